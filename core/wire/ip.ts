// IPv4 (RFC 791) and IPv6 (RFC 8200) headers.
import { type IpAddress, isV4, readV6, writeAddress } from './address.js';
import { checksum, fold } from './checksum.js';
import { read16, read32, write16, write32 } from './fields.js';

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
  const start = (bytes[0] & 0xf) * 4;
  const end = quoted ? bytes.length : read16(bytes, 2);
  if (start < IPV4_HEADER || start > end || end > bytes.length) return undefined;
  const id = read16(bytes, 4);
  const flags = read16(bytes, 6);
  const source = read32(bytes, 12);
  const destination = read32(bytes, 16);
  const fields = read16(bytes, 0) + end + id + flags + read16(bytes, 8) + read16(bytes, 10);
  if (!quoted && v4Checksum(bytes, start, fields, source, destination) !== 0) return undefined;
  const more = (flags & MORE_FRAGMENTS) !== 0;
  const offset = (flags & OFFSET_MASK) * 8;
  return {
    bytes,
    source,
    destination,
    protocol: bytes[9],
    protocolAt: 9,
    ttl: bytes[8],
    tos: bytes[1],
    dontFragment: (flags & DONT_FRAGMENT) !== 0,
    fragment: more || offset > 0 ? { id, offset, more } : undefined,
    start,
    end,
  };
}

/** Every packet needs this twice, so it starts from the sum of the 16-bit fields, which the caller has at hand. */
function v4Checksum(bytes: Uint8Array, length: number, fields: number, source: number, destination: number): number {
  const sum = fields + (source >>> 16) + (source & 0xffff) + (destination >>> 16) + (destination & 0xffff);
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
  const { source, destination, options } = header;
  if (options.length > 0) bytes.set(options, baseHeaderLength(destination));
  if (isV4(destination)) {
    const length = IPV4_HEADER + options.length;
    const first = 0x4000 | (length << 6) | (header.tos & 0xff);
    const flags = header.dontFragment ? DONT_FRAGMENT : 0;
    const ttlAndProtocol = ((header.ttl & 0xff) << 8) | (header.protocol & 0xff);
    const fields = first + (bytes.length & 0xffff) + (header.id & 0xffff) + flags + ttlAndProtocol;
    write16(bytes, 0, first);
    write16(bytes, 2, bytes.length);
    write16(bytes, 4, header.id);
    write16(bytes, 6, flags);
    write16(bytes, 8, ttlAndProtocol);
    write16(bytes, 10, v4Checksum(bytes, length, fields, source as number, destination));
    write32(bytes, 12, source as number);
    write32(bytes, 16, destination);
  } else {
    write32(bytes, 0, 0x60000000 | (header.tos << 20));
    write16(bytes, 4, bytes.length - IPV6_HEADER);
    bytes[6] = Protocol.HOP_BY_HOP;
    bytes[options.length > 0 ? IPV6_HEADER : 6] = header.protocol;
    bytes[7] = header.ttl;
    writeAddress(bytes, 8, source);
    writeAddress(bytes, 24, destination);
  }
}

/** Brings an IPv4 header's checksum up to date. */
export function sealV4Header(bytes: Uint8Array): void {
  write16(bytes, 10, 0);
  write16(bytes, 10, checksum(bytes, 0, (bytes[0] & 0xf) * 4));
}
