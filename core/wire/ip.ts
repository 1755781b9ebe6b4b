// IPv4 (RFC 791) and IPv6 (RFC 8200) headers.
import { type IpAddress, isV4, readV6, writeAddress } from './address.js';
import { checksum, fold, halves } from './checksum.js';
import { read16, read32, sharedViewOf, write16, write32 } from './fields.js';

export const Protocol = {
  HOP_BY_HOP: 0,
  ICMP: 1,
  IGMP: 2,
  TCP: 6,
  UDP: 17,
  ROUTING: 43,
  FRAGMENT: 44,
  ICMPV6: 58,
  NONE: 59,
  DESTINATION_OPTIONS: 60,
  RAW: 255,
} as const;

export const IPV4_HEADER = 20;
export const IPV6_HEADER = 40;
export const IPV6_FRAGMENT_HEADER = 8;
export const IPV4_MIN_MTU = 68;
export const IPV6_MIN_MTU = 1280;
export const LARGEST_LENGTH_FIELD = 0xffff;
const DONT_FRAGMENT = 0x4000;
export const MORE_FRAGMENTS = 0x2000;
const OFFSET_MASK = 0x1fff;

export interface IpFragment {
  readonly id: number;
  readonly offset: number;
  readonly more: boolean;
}

/** A parsed IP packet. Its payload is `bytes` from `start` to `end`. */
export interface IpPacket {
  readonly bytes: Uint8Array;
  readonly source: IpAddress;
  readonly destination: IpAddress;
  readonly protocol: number;
  /** Where the byte that gave `protocol` is. */
  readonly protocolAt: number;
  readonly ttl: number;
  readonly tos: number;
  readonly dontFragment: boolean;
  readonly fragment: IpFragment | undefined;
  readonly start: number;
  readonly end: number;
}

export function baseHeaderLength(address: IpAddress): number {
  return isV4(address) ? IPV4_HEADER : IPV6_HEADER;
}

/** @param quoted whether these are the first bytes of a packet inside an ICMP error, so cut short and unchecked */
export function parseIp(bytes: Uint8Array, quoted = false): IpPacket | undefined {
  if (bytes.length < IPV4_HEADER) return undefined;
  const version = bytes[0] >>> 4;
  return version === 4 ? parseV4(bytes, quoted) : version === 6 ? parseV6(bytes, quoted) : undefined;
}

function parseV4(bytes: Uint8Array, quoted: boolean): IpPacket | undefined {
  const view = sharedViewOf(bytes);
  const first = view.getInt32(0);
  const start = ((first >>> 24) & 0xf) * 4;
  const end = quoted ? bytes.length : first & 0xffff;
  if (start < IPV4_HEADER || start > end || end > bytes.length) return undefined;
  const second = view.getInt32(4);
  const third = view.getInt32(8);
  const source = view.getUint32(12);
  const destination = view.getUint32(16);
  const sum = halves(first) + halves(second) + halves(third) + halves(source) + halves(destination);
  if (!quoted && v4Checksum(bytes, start, sum) !== 0) return undefined;
  const flags = second & 0xffff;
  const more = (flags & MORE_FRAGMENTS) !== 0;
  const offset = (flags & OFFSET_MASK) * 8;
  return {
    bytes,
    source,
    destination,
    protocol: (third >>> 16) & 0xff,
    protocolAt: 9,
    ttl: third >>> 24,
    tos: (first >>> 16) & 0xff,
    dontFragment: (flags & DONT_FRAGMENT) !== 0,
    fragment: more || offset > 0 ? { id: second >>> 16, offset, more } : undefined,
    start,
    end,
  };
}

/** Every packet needs this twice, so it starts from the sum of the fixed fields, which the caller has at hand. */
function v4Checksum(bytes: Uint8Array, length: number, sum: number): number {
  return length === IPV4_HEADER ? fold(sum) ^ 0xffff : checksum(bytes, IPV4_HEADER, length, sum);
}

function parseV6(bytes: Uint8Array, quoted: boolean): IpPacket | undefined {
  const end = quoted ? bytes.length : IPV6_HEADER + read16(bytes, 4);
  if (end < IPV6_HEADER || end > bytes.length) return undefined;
  let protocolAt = 6;
  let start = IPV6_HEADER;
  let fragment: IpFragment | undefined;
  while (!fragment && isExtensionHeader(bytes[protocolAt])) {
    const kind = bytes[protocolAt];
    if (start + 8 > end) return undefined;
    const next = start + (kind === Protocol.FRAGMENT ? IPV6_FRAGMENT_HEADER : (bytes[start + 1] + 1) * 8);
    if (next > end || !mayPass(bytes, kind, start, next)) return undefined;
    if (kind === Protocol.FRAGMENT) {
      const field = read16(bytes, start + 2);
      fragment = { id: read32(bytes, start + 4), offset: field & ~7, more: (field & 1) !== 0 };
    }
    protocolAt = start;
    start = next;
  }
  return {
    bytes,
    source: readV6(bytes, 8),
    destination: readV6(bytes, 24),
    protocol: bytes[protocolAt],
    protocolAt,
    ttl: bytes[7],
    tos: (read16(bytes, 0) >>> 4) & 0xff,
    dontFragment: true,
    fragment,
    start,
    end,
  };
}

function isExtensionHeader(kind: number): boolean {
  const { HOP_BY_HOP, ROUTING, FRAGMENT, DESTINATION_OPTIONS } = Protocol;
  return kind === HOP_BY_HOP || kind === ROUTING || kind === FRAGMENT || kind === DESTINATION_OPTIONS;
}

/** Whether a node that knows no options and no routing types may step over this header (sections 4.1 to 4.4). */
function mayPass(bytes: Uint8Array, kind: number, start: number, end: number): boolean {
  if (kind === Protocol.FRAGMENT) return true;
  if (kind === Protocol.ROUTING) return bytes[start + 3] === 0;
  if (kind === Protocol.HOP_BY_HOP && start !== IPV6_HEADER) return false;
  let at = start + 2;
  while (at < end) {
    if (bytes[at] >>> 6 !== 0) return false;
    at += bytes[at] === 0 ? 1 : 2 + bytes[at + 1];
  }
  return at === end;
}

export interface IpHeader {
  readonly source: IpAddress;
  readonly destination: IpAddress;
  readonly protocol: number;
  readonly ttl: number;
  readonly tos: number;
  readonly id: number;
  readonly dontFragment: boolean;
  /** IPv4 options padded to four bytes, or an IPv6 hop-by-hop header whose first byte is still to be filled in. */
  readonly options: Uint8Array;
}

/** Writes the header at the front of a packet that is exactly as long as `bytes`. */
export function writeIpHeader(bytes: Uint8Array, header: IpHeader): void {
  const { destination, options } = header;
  if (options.length > 0) bytes.set(options, baseHeaderLength(destination));
  if (isV4(destination)) writeV4Header(bytes, header, header.source as number, destination);
  else writeV6Header(bytes, header);
}

function writeV4Header(bytes: Uint8Array, header: IpHeader, source: number, destination: number): void {
  const view = sharedViewOf(bytes);
  const length = IPV4_HEADER + header.options.length;
  const first = 0x40000000 | (length << 22) | ((header.tos & 0xff) << 16) | (bytes.length & 0xffff);
  const second = (header.id << 16) | (header.dontFragment ? DONT_FRAGMENT : 0);
  const third = (header.ttl << 24) | ((header.protocol & 0xff) << 16);
  const sum = halves(first) + halves(second) + halves(third) + halves(source) + halves(destination);
  view.setInt32(0, first);
  view.setInt32(4, second);
  view.setInt32(8, third | v4Checksum(bytes, length, sum));
  view.setInt32(12, source);
  view.setInt32(16, destination);
}

function writeV6Header(bytes: Uint8Array, header: IpHeader): void {
  write32(bytes, 0, 0x60000000 | (header.tos << 20));
  write16(bytes, 4, bytes.length - IPV6_HEADER);
  bytes[6] = Protocol.HOP_BY_HOP;
  bytes[header.options.length > 0 ? IPV6_HEADER : 6] = header.protocol;
  bytes[7] = header.ttl;
  writeAddress(bytes, 8, header.source);
  writeAddress(bytes, 24, header.destination);
}

/** Brings an IPv4 header's checksum up to date. */
export function sealV4Header(bytes: Uint8Array): void {
  write16(bytes, 10, 0);
  write16(bytes, 10, checksum(bytes, 0, (bytes[0] & 0xf) * 4));
}
