// The TCP header (RFC 9293 section 3.1) and its options (RFC 7323, RFC 2018).
import type { Range } from '../storage/range-set.js';
import { read16, read32, write16, write32 } from './fields.js';

export const FIN = 0x01;
export const SYN = 0x02;
export const RST = 0x04;
export const PSH = 0x08;
export const ACK = 0x10;
export const URG = 0x20;

export const TCP_HEADER = 20;
export const TCP_CHECKSUM_AT = 16;
export const TIMESTAMP_OPTION_SPACE = 12;
export const LARGEST_WINDOW_SHIFT = 14;

const Option = { END: 0, NOP: 1, MSS: 2, WINDOW_SCALE: 3, SACK_PERMITTED: 4, SACK: 5, TIMESTAMPS: 8 } as const;

/** A TCP header, with sequence numbers as they are on the wire. */
export class TcpHeader {
  urgent = 0;
  mss: number | undefined = undefined;
  windowShift: number | undefined = undefined;
  sackPermitted = false;
  sack: Range[] | undefined = undefined;
  timestamp: number | undefined = undefined;
  timestampEcho = 0;

  constructor(
    public sourcePort: number,
    public destinationPort: number,
    public sequence: number,
    public acknowledgment: number,
    public flags: number,
    public window: number,
  ) {}
}

/** A received segment. Its data is `bytes` from `start` to `end`. */
export interface TcpSegment {
  readonly header: TcpHeader;
  readonly bytes: Uint8Array;
  readonly start: number;
  readonly end: number;
}

export function parseTcp(bytes: Uint8Array, at: number, end: number): TcpSegment | undefined {
  if (end - at < TCP_HEADER) return undefined;
  const start = at + (bytes[at + 12] >>> 4) * 4;
  if (start < at + TCP_HEADER || start > end) return undefined;
  const header = new TcpHeader(
    read16(bytes, at),
    read16(bytes, at + 2),
    read32(bytes, at + 4),
    read32(bytes, at + 8),
    bytes[at + 13],
    read16(bytes, at + 14),
  );
  header.urgent = read16(bytes, at + 18);
  return parseOptions(header, bytes, at + TCP_HEADER, start) ? { header, bytes, start, end } : undefined;
}

function parseOptions(header: TcpHeader, bytes: Uint8Array, at: number, end: number): boolean {
  while (at < end && bytes[at] !== Option.END) {
    const kind = bytes[at];
    if (kind === Option.NOP) {
      at++;
      continue;
    }
    const length = at + 1 < end ? bytes[at + 1] : 0;
    if (length < 2 || at + length > end) return false;
    if (kind === Option.TIMESTAMPS && length === 10) {
      header.timestamp = read32(bytes, at + 2);
      header.timestampEcho = read32(bytes, at + 6);
    } else if (kind === Option.MSS && length === 4) {
      header.mss = read16(bytes, at + 2);
    } else if (kind === Option.WINDOW_SCALE && length === 3) {
      header.windowShift = Math.min(bytes[at + 2], LARGEST_WINDOW_SHIFT);
    } else if (kind === Option.SACK_PERMITTED && length === 2) {
      header.sackPermitted = true;
    } else if (kind === Option.SACK && length % 8 === 2) {
      header.sack = [];
      for (let block = at + 2; block < at + length; block += 8) {
        header.sack.push({ start: read32(bytes, block), end: read32(bytes, block + 4) });
      }
    }
    at += length;
  }
  return true;
}

export function tcpHeaderLength(header: TcpHeader): number {
  let length = TCP_HEADER;
  if (header.mss !== undefined) length += 4;
  if (header.timestamp !== undefined) length += TIMESTAMP_OPTION_SPACE;
  else if (header.sackPermitted) length += 4;
  if (header.windowShift !== undefined) length += 4;
  if (header.sack) length += 4 + 8 * header.sack.length;
  return length;
}

/** Writes the header with a zero checksum. */
export function writeTcpHeader(bytes: Uint8Array, at: number, header: TcpHeader): void {
  write16(bytes, at, header.sourcePort);
  write16(bytes, at + 2, header.destinationPort);
  write32(bytes, at + 4, header.sequence);
  write32(bytes, at + 8, header.acknowledgment);
  bytes[at + 12] = tcpHeaderLength(header) << 2;
  bytes[at + 13] = header.flags;
  write16(bytes, at + 14, header.window);
  write32(bytes, at + TCP_CHECKSUM_AT, header.urgent);
  at += TCP_HEADER;

  const padding = (Option.NOP << 8) | Option.NOP;
  const lead = header.sackPermitted ? (Option.SACK_PERMITTED << 8) | 2 : padding;
  if (header.mss !== undefined) at = putWord(bytes, at, (Option.MSS << 8) | 4, header.mss);
  if (header.timestamp !== undefined) {
    at = putWord(bytes, at, lead, (Option.TIMESTAMPS << 8) | 10);
    at = putPair(bytes, at, header.timestamp, header.timestampEcho);
  } else if (header.sackPermitted) {
    at = putWord(bytes, at, padding, lead);
  }
  if (header.windowShift !== undefined) {
    at = putWord(bytes, at, (Option.NOP << 8) | Option.WINDOW_SCALE, (3 << 8) | header.windowShift);
  }
  if (header.sack) {
    at = putWord(bytes, at, padding, (Option.SACK << 8) | (2 + 8 * header.sack.length));
    for (const block of header.sack) at = putPair(bytes, at, block.start, block.end);
  }
}

function putWord(bytes: Uint8Array, at: number, high: number, low: number): number {
  write32(bytes, at, (high << 16) | low);
  return at + 4;
}

function putPair(bytes: Uint8Array, at: number, first: number, second: number): number {
  write32(bytes, at, first);
  write32(bytes, at + 4, second);
  return at + 8;
}
