// The Internet checksum (RFC 1071).
import { type IpAddress, isV4 } from './address.js';
import { sharedViewOf } from './fields.js';

/** Below this, making a view may cost more than it saves. */
const WORDWISE_FROM = 128;
/** No packet is this long. Masking an offset with it shows V8 that adding to it cannot overflow. */
const OFFSET_MASK = 0x3fffffff;

/** The sum of a word's two 16-bit fields. */
export function halves(word: number): number {
  return (word & 0xffff) + (word >>> 16);
}

/** Adds the carries of a 32-bit sum back in. */
export function fold(sum: number): number {
  return halves(halves(sum));
}

function sumOfFour(view: DataView, at: number): number {
  const firstTwo = view.getUint32(at, true) + view.getUint32(at + 4, true);
  return firstTwo + view.getUint32(at + 8, true) + view.getUint32(at + 12, true);
}

/** Adds whole groups of four words as little-endian, and swaps the sum afterwards (section 2B). */
function sumWords(view: DataView, start: number, end: number): number {
  let whole = 0;
  for (; start + 64 <= end; start += 64) {
    const at = start & OFFSET_MASK;
    whole += sumOfFour(view, at) + sumOfFour(view, at + 16) + sumOfFour(view, at + 32) + sumOfFour(view, at + 48);
  }
  for (; start < end; start += 16) whole += sumOfFour(view, start);
  const sum = fold(fold(whole >>> 0) + Math.floor(whole / 2 ** 32));
  return ((sum & 0xff) << 8) | (sum >>> 8);
}

/** The folded ones'-complement sum of the bytes from `start` to `end`, added to `initial`. */
export function sumBytes(bytes: Uint8Array, start: number, end: number, initial = 0): number {
  let sum = initial;
  let at = start;
  if (end - start >= WORDWISE_FROM) {
    at += (end - start) & ~15;
    sum += sumWords(sharedViewOf(bytes), start, at);
  }
  for (; at + 1 < end; at += 2) sum += (bytes[at] << 8) | bytes[at + 1];
  if (at < end) sum += bytes[at] << 8;
  return fold(sum);
}

/** The value for a checksum field; 0 when taken over bytes whose field is already right. */
export function checksum(bytes: Uint8Array, start: number, end: number, initial = 0): number {
  return sumBytes(bytes, start, end, initial) ^ 0xffff;
}

function sumAddress(address: IpAddress): number {
  return isV4(address) ? halves(address) : Number(address % 0xffffn);
}

/** The sum of the pseudo-header (RFC 9293 section 3.1, RFC 8200 section 8.1). */
export function pseudoHeaderSum(source: IpAddress, destination: IpAddress, protocol: number, length: number): number {
  return fold(sumAddress(source) + sumAddress(destination) + protocol + length);
}
