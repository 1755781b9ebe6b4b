// Packets that no stack sent: the resets and ICMP errors that tests inject.
import { z } from 'zod';
import { NO_BYTES } from '../storage/bytes.js';
import { type IpAddress, isV4 } from '../wire/address.js';
import { checksum, pseudoHeaderSum } from '../wire/checksum.js';
import { write16 } from '../wire/fields.js';
import {
  encodeIcmpError,
  ICMP_CHECKSUM_AT,
  ICMP_CONDITIONS,
  type IcmpCondition,
  icmpError,
  isIcmpError,
} from '../wire/icmp.js';
import { baseHeaderLength, type IpPacket, IPV6_MIN_MTU, Protocol, writeIpHeader } from '../wire/ip.js';
import { ACK, FIN, parseTcp, RST, SYN, TCP_CHECKSUM_AT, TCP_HEADER, TcpHeader, writeTcpHeader } from '../wire/tcp.js';

/** An ICMP error to inject. */
export interface IcmpFault {
  /** What it reports, such as `'host-unreachable'`. It is sent as ICMP or ICMPv6, to suit the packet. */
  readonly icmp: IcmpCondition;
  /** For `'too-big'`, the MTU that it reports. Default 1280. */
  readonly mtu?: number;
}

/** What can come back in place of an answer: a TCP reset, or an ICMP error. */
export type Refusal = 'reset' | IcmpFault;

export const ICMP_FAULT = z.strictObject({ icmp: z.enum(ICMP_CONDITIONS), mtu: z.int().min(0).max(0xffff).optional() });

/** With the headers, this stays below the 576 bytes of RFC 1812 section 4.3.2.3. */
const LONGEST_QUOTE = 512;

/** An IP packet around `payload`, whose checksum field at `checksumAt` is filled in. */
export function forgePacket(
  source: IpAddress,
  destination: IpAddress,
  protocol: number,
  payload: Uint8Array,
  checksumAt: number,
): Uint8Array {
  const start = baseHeaderLength(source);
  const bytes = new Uint8Array(start + payload.length);
  bytes.set(payload, start);
  const pseudo = protocol === Protocol.ICMP ? 0 : pseudoHeaderSum(source, destination, protocol, payload.length);
  write16(bytes, start + checksumAt, checksum(bytes, start, bytes.length, pseudo));
  const fields = { ttl: 64, tos: 0, id: 0, dontFragment: true, options: NO_BYTES };
  writeIpHeader(bytes, { source, destination, protocol, ...fields });
  return bytes;
}

export function forgeSegment(source: IpAddress, destination: IpAddress, header: TcpHeader): Uint8Array {
  const segment = new Uint8Array(TCP_HEADER);
  writeTcpHeader(segment, 0, header);
  return forgePacket(source, destination, Protocol.TCP, segment, TCP_CHECKSUM_AT);
}

/**
 * The packet with which `reporter` would refuse `packet`; undefined where the RFCs allow no answer.
 * A reset always comes from the packet's own destination.
 */
export function forgeRefusal(
  packet: IpPacket,
  refusal: Refusal,
  reporter = packet.destination,
): Uint8Array | undefined {
  if (packet.fragment?.offset) return undefined;
  return refusal === 'reset' ? forgeReset(packet) : forgeIcmpError(packet, refusal, reporter);
}

/** RFC 9293 section 3.10.7.1. */
function forgeReset({ bytes, start, end, protocol, source, destination }: IpPacket): Uint8Array | undefined {
  const segment = protocol === Protocol.TCP ? parseTcp(bytes, start, end) : undefined;
  if (!segment || segment.header.flags & RST) return undefined;
  const { sourcePort, destinationPort, sequence, acknowledgment, flags } = segment.header;
  const next = (sequence + end - segment.start + (flags & SYN ? 1 : 0) + (flags & FIN ? 1 : 0)) >>> 0;
  const header =
    flags & ACK
      ? new TcpHeader(destinationPort, sourcePort, acknowledgment, 0, RST, 0)
      : new TcpHeader(destinationPort, sourcePort, 0, next, RST | ACK, 0);
  return forgeSegment(destination, source, header);
}

function forgeIcmpError(packet: IpPacket, { icmp, mtu }: IcmpFault, reporter: IpAddress): Uint8Array | undefined {
  const { bytes, start, end, source } = packet;
  const v4 = isV4(source);
  const protocol = v4 ? Protocol.ICMP : Protocol.ICMPV6;
  if (packet.protocol === protocol && isIcmpError(bytes[start], v4)) return undefined;
  const error = icmpError(icmp, v4, icmp === 'too-big' ? (mtu ?? IPV6_MIN_MTU) : 0);
  const message = encodeIcmpError(error, v4, bytes.subarray(0, Math.min(end, LONGEST_QUOTE)));
  return forgePacket(reporter, source, protocol, message, ICMP_CHECKSUM_AT);
}
