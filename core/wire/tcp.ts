// The TCP header (RFC 9293 section 3.1) and its options (RFC 7323, RFC 2018).
import type { Range } from '../storage/range-set.js';
import { sharedViewOf } from './fields.js';

export const FIN = 0x01;
export const SYN = 0x02;
export const RST = 0x04;
export const PSH = 0x08;
export const ACK = 0x10;
export const URG = 0x20;

/** A flag of a TCP segment. */
export type TcpFlag = 'SYN' | 'FIN' | 'RST' | 'PSH' | 'ACK' | 'URG';

export const TCP_HEADER = 20;
export const TCP_CHECKSUM_AT = 16;
export const TIMESTAMP_OPTION_SPACE = 12;
export const LARGEST_WINDOW_SHIFT = 14;

const Option = { END: 0, NOP: 1, MSS: 2, WINDOW_SCALE: 3, SACK_PERMITTED: 4, SACK: 5, TIMESTAMPS: 8 } as const;
const PADDING = (Option.NOP << 8) | Option.NOP;
const TIMESTAMPS_KIND_AND_LENGTH = (Option.TIMESTAMPS << 8) | 10;
/** The first word of the layout in RFC 7323 appendix A, which nearly every segment has. */
const PADDED_TIMESTAMPS = (PADDING << 16) | TIMESTAMPS_KIND_AND_LENGTH;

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
  const view = sharedViewOf(bytes);
  const ports = view.getInt32(at);
  const control = view.getInt32(at + 12);
  const start = at + (control >>> 28) * 4;
  if (start < at + TCP_HEADER || start > end) return undefined;
  const header = new TcpHeader(
    ports >>> 16,
    ports & 0xffff,
    view.getUint32(at + 4),
    view.getUint32(at + 8),
    (control >>> 16) & 0xff,
    control & 0xffff,
  );
  header.urgent = view.getUint16(at + 18);
  at += TCP_HEADER;
  if (start - at >= TIMESTAMP_OPTION_SPACE && view.getInt32(at) === PADDED_TIMESTAMPS) {
    readTimestamps(header, view, at + 4);
    at += TIMESTAMP_OPTION_SPACE;
  }
  return at === start || parseOptions(header, view, at, start) ? { header, bytes, start, end } : undefined;
}

function readTimestamps(header: TcpHeader, view: DataView, at: number): void {
  header.timestamp = view.getUint32(at);
  header.timestampEcho = view.getUint32(at + 4);
}

function parseOptions(header: TcpHeader, view: DataView, at: number, end: number): boolean {
  while (at < end) {
    const kind = view.getUint8(at);
    if (kind === Option.END) break;
    if (kind === Option.NOP) {
      at++;
      continue;
    }
    const length = at + 1 < end ? view.getUint8(at + 1) : 0;
    if (length < 2 || at + length > end) return false;
    if (kind === Option.TIMESTAMPS && length === 10) {
      readTimestamps(header, view, at + 2);
    } else if (kind === Option.MSS && length === 4) {
      header.mss = view.getUint16(at + 2);
    } else if (kind === Option.WINDOW_SCALE && length === 3) {
      header.windowShift = Math.min(view.getUint8(at + 2), LARGEST_WINDOW_SHIFT);
    } else if (kind === Option.SACK_PERMITTED && length === 2) {
      header.sackPermitted = true;
    } else if (kind === Option.SACK && length % 8 === 2) {
      header.sack = [];
      for (let block = at + 2; block < at + length; block += 8) {
        header.sack.push({ start: view.getUint32(block), end: view.getUint32(block + 4) });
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
  if (header.sack !== undefined) length += 4 + 8 * header.sack.length;
  return length;
}

/** Writes the header with a zero checksum. */
export function writeTcpHeader(bytes: Uint8Array, at: number, header: TcpHeader): void {
  const view = sharedViewOf(bytes);
  const optionsEnd = writeOptions(view, at + TCP_HEADER, header);
  putWord(view, at, header.sourcePort, header.destinationPort);
  putPair(view, at + 4, header.sequence, header.acknowledgment);
  putWord(view, at + 12, ((optionsEnd - at) << 10) | (header.flags & 0xff), header.window);
  view.setInt32(at + TCP_CHECKSUM_AT, header.urgent);
}

/** @returns where they end */
function writeOptions(view: DataView, at: number, header: TcpHeader): number {
  const lead = header.sackPermitted ? (Option.SACK_PERMITTED << 8) | 2 : PADDING;
  if (header.mss !== undefined) at = putWord(view, at, (Option.MSS << 8) | 4, header.mss);
  if (header.timestamp !== undefined) {
    at = putWord(view, at, lead, TIMESTAMPS_KIND_AND_LENGTH);
    at = putPair(view, at, header.timestamp, header.timestampEcho);
  } else if (header.sackPermitted) {
    at = putWord(view, at, PADDING, lead);
  }
  if (header.windowShift !== undefined) {
    at = putWord(view, at, (Option.NOP << 8) | Option.WINDOW_SCALE, (3 << 8) | header.windowShift);
  }
  return header.sack === undefined ? at : writeSack(view, at, header.sack);
}

function writeSack(view: DataView, at: number, blocks: readonly Range[]): number {
  at = putWord(view, at, PADDING, (Option.SACK << 8) | (2 + 8 * blocks.length));
  for (const block of blocks) at = putPair(view, at, block.start, block.end);
  return at;
}

function putWord(view: DataView, at: number, high: number, low: number): number {
  view.setInt32(at, (high << 16) | (low & 0xffff));
  return at + 4;
}

function putPair(view: DataView, at: number, first: number, second: number): number {
  view.setInt32(at, first);
  view.setInt32(at + 4, second);
  return at + 8;
}
