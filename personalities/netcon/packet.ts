// The header that IPX shares with Xerox's Internet Datagram Protocol, and the Ethernet framings that carry it.
import { concatBytes } from '../../core/storage/bytes.js';
import { type MacAddress, readMac, writeMac } from '../../core/wire/ethernet.js';
import { read16, read32, write16, write32 } from '../../core/wire/fields.js';

/** `struct ns_addr`. */
export interface NsEndpoint {
  readonly net: number;
  readonly host: MacAddress;
  readonly port: number;
}

export interface NsPacket {
  readonly type: number;
  readonly destination: NsEndpoint;
  readonly source: NsEndpoint;
  readonly data: Uint8Array;
}

export const NS_HEADER = 30;
const NO_CHECKSUM = 0xffff;
/** The least that an Ethernet frame carries (IEEE 802.3 clause 4.4.2). */
const SHORTEST_PAYLOAD = 46;

export interface Framing {
  /** The EtherType; left out where that field holds a length. */
  readonly etherType?: number;
  /** What comes before the packet. */
  readonly prefix: Uint8Array;
  /** XNS sums its packets and pads them to whole words. IPX does neither. */
  readonly isXns?: boolean;
}

export const FRAMINGS = {
  'ethernet-ii': { etherType: 0x8137, prefix: Uint8Array.of() },
  '802.3': { prefix: Uint8Array.of() },
  '802.2': { prefix: Uint8Array.of(0xe0, 0xe0, 0x03) },
  snap: { prefix: Uint8Array.of(0xaa, 0xaa, 0x03, 0, 0, 0, 0x81, 0x37) },
  xns: { etherType: 0x0600, prefix: Uint8Array.of(), isXns: true },
} satisfies Record<string, Framing>;

export function readEndpoint(bytes: Uint8Array, at: number): NsEndpoint {
  return { net: read32(bytes, at), host: readMac(bytes, at + 4), port: read16(bytes, at + 10) };
}

export function writeEndpoint(bytes: Uint8Array, at: number, { net, host, port }: NsEndpoint): void {
  write32(bytes, at, net);
  writeMac(bytes, at + 4, host);
  write16(bytes, at + 10, port);
}

export function encodePacket(packet: NsPacket, isXns = false): Uint8Array {
  const length = NS_HEADER + packet.data.length;
  const bytes = new Uint8Array(isXns ? length + (length % 2) : length);
  write16(bytes, 2, length);
  bytes[5] = packet.type;
  writeEndpoint(bytes, 6, packet.destination);
  writeEndpoint(bytes, 18, packet.source);
  bytes.set(packet.data, NS_HEADER);
  write16(bytes, 0, isXns ? xnsChecksum(bytes, length) : NO_CHECKSUM);
  return bytes;
}

/** What goes into an Ethernet frame after the two addresses. */
export function encodeFrame(framing: Framing, packet: NsPacket): { type: number; payload: Uint8Array } {
  const bytes = encodePacket(packet, framing.isXns);
  const framed = framing.prefix.length + bytes.length;
  const padding = new Uint8Array(Math.max(0, SHORTEST_PAYLOAD - framed));
  return { type: framing.etherType ?? framed, payload: concatBytes([framing.prefix, bytes, padding]) };
}

/** The packet in a frame's payload, whose data is only borrowed, or why there is none. */
export function parseFrame(
  { etherType, prefix, isXns }: Framing,
  payload: Uint8Array,
): NsPacket | 'unknown-protocol' | 'malformed' | 'bad-checksum' {
  if (prefix.some((byte, at) => payload[at] !== byte)) return 'unknown-protocol';
  const bytes = payload.subarray(prefix.length);
  const sum = read16(bytes, 0);
  // Nothing but its leading ones tells a raw 802.3 frame from one with an LLC header.
  if (etherType === undefined && prefix.length === 0 && sum !== NO_CHECKSUM) return 'unknown-protocol';
  const length = read16(bytes, 2);
  if (length < NS_HEADER || length > bytes.length) return 'malformed';
  if (isXns && sum !== NO_CHECKSUM && sum !== xnsChecksum(bytes, length)) return 'bad-checksum';
  return {
    type: bytes[5],
    destination: readEndpoint(bytes, 6),
    source: readEndpoint(bytes, 18),
    data: bytes.subarray(NS_HEADER, length),
  };
}

/** Adds each word after the checksum field in ones' complement, rotating left each time. The pad byte is summed. */
function xnsChecksum(bytes: Uint8Array, length: number): number {
  let sum = 0;
  for (let at = 2; at < length; at += 2) {
    sum += read16(bytes, at);
    sum = (sum & 0xffff) + (sum >>> 16);
    sum = ((sum << 1) | (sum >>> 15)) & 0xffff;
  }
  return sum === NO_CHECKSUM ? 0 : sum;
}
