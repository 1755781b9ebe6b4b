// Ethernet II framing (RFC 894, RFC 2464) and ARP (RFC 826).
import { type IpAddress, isV4 } from './address.js';
import { read16, read32, write16, write32 } from './fields.js';

/** A 48-bit hardware address. */
export type MacAddress = number;

export const ETHERNET_HEADER = 14;
export const BROADCAST_MAC = 0xffff_ffff_ffff;
export const EtherType = { IPV4: 0x0800, ARP: 0x0806, IPV6: 0x86dd } as const;

export function readMac(bytes: Uint8Array, at: number): MacAddress {
  return read16(bytes, at) * 2 ** 32 + read32(bytes, at + 2);
}

export function writeMac(bytes: Uint8Array, at: number, mac: MacAddress): void {
  write16(bytes, at, Math.floor(mac / 2 ** 32));
  write32(bytes, at + 2, mac >>> 0);
}

export function isGroupMac(mac: MacAddress): boolean {
  return Math.floor(mac / 2 ** 40) % 2 === 1;
}

/** RFC 1112 section 6.4 and RFC 2464 section 7. */
export function multicastMac(group: IpAddress): MacAddress {
  return isV4(group) ? 0x0100_5e00_0000 + (group & 0x7fffff) : 0x3333_0000_0000 + Number(group & 0xffffffffn);
}

/** The link-local IPv6 address that goes with a hardware address (RFC 2464 sections 4 and 5). */
export function linkLocalAddress(mac: MacAddress): bigint {
  const flipped = BigInt(mac) ^ (2n << 40n);
  return (0xfe80n << 112n) | ((flipped >> 24n) << 40n) | (0xfffen << 24n) | (flipped & 0xffffffn);
}

export function writeEthernetHeader(frame: Uint8Array, to: MacAddress, from: MacAddress, type: number): void {
  writeMac(frame, 0, to);
  writeMac(frame, 6, from);
  write16(frame, 12, type);
}

/** A new frame around an IP packet of either version. */
export function frameIp(to: MacAddress, from: MacAddress, packet: Uint8Array): Uint8Array {
  const frame = new Uint8Array(ETHERNET_HEADER + packet.length);
  writeEthernetHeader(frame, to, from, packet[0] >>> 4 === 6 ? EtherType.IPV6 : EtherType.IPV4);
  frame.set(packet, ETHERNET_HEADER);
  return frame;
}

export interface ArpMessage {
  readonly isRequest: boolean;
  readonly senderMac: MacAddress;
  readonly sender: number;
  readonly targetMac: MacAddress;
  readonly target: number;
}

const ARP_LENGTH = 28;
const ARP_IPV4_OVER_ETHERNET = Uint8Array.of(0, 1, 8, 0, 6, 4, 0);

export function parseArp(bytes: Uint8Array): ArpMessage | undefined {
  if (bytes.length < ARP_LENGTH || ARP_IPV4_OVER_ETHERNET.some((byte, at) => bytes[at] !== byte)) return undefined;
  if (bytes[7] !== 1 && bytes[7] !== 2) return undefined;
  return {
    isRequest: bytes[7] === 1,
    senderMac: readMac(bytes, 8),
    sender: read32(bytes, 14),
    targetMac: readMac(bytes, 18),
    target: read32(bytes, 24),
  };
}

export function encodeArp(message: ArpMessage): Uint8Array {
  const bytes = new Uint8Array(ARP_LENGTH);
  bytes.set(ARP_IPV4_OVER_ETHERNET);
  bytes[7] = message.isRequest ? 1 : 2;
  writeMac(bytes, 8, message.senderMac);
  write32(bytes, 14, message.sender);
  writeMac(bytes, 18, message.targetMac);
  write32(bytes, 24, message.target);
  return bytes;
}
