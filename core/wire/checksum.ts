// The Internet checksum (RFC 1071).
import { type IpAddress, isV4 } from './address.js';

const LITTLE_ENDIAN = new Uint8Array(Uint16Array.of(1).buffer)[0] === 1;
/** Below this, making a view of words costs more than it saves. */
const WORDWISE_FROM = 128;

/** The sum of a word's two 16-bit fields. */
export function halves(word: number): number {
  return (word & 0xffff) + (word >>> 16);
}

/** Adds the carries of a 32-bit sum back in. */
export function fold(sum: number): number {
  return halves(halves(sum));
}

/** The words are added in the machine's byte order, and the sum swapped afterwards (section 2B). */
function sumWords(words: Uint32Array): number {
  let first = 0;
  let second = 0;
  for (let index = 0; index < words.length; index += 4) {
    first += words[index] + words[index + 1];
    second += words[index + 2] + words[index + 3];
  }
  const whole = first + second;
  const sum = fold(fold(whole >>> 0) + Math.floor(whole / 2 ** 32));
  return LITTLE_ENDIAN ? ((sum & 0xff) << 8) | (sum >>> 8) : sum;
}

/** The folded ones'-complement sum of the bytes from `start` to `end`, added to `initial`. */
export function sumBytes(bytes: Uint8Array, start: number, end: number, initial = 0): number {
  let sum = initial;
  let at = start;
  const origin = end - at >= WORDWISE_FROM ? bytes.byteOffset : -1;
  if (origin >= 0 && ((origin + at) & 1) === 0) {
    if ((origin + at) & 2) sum += (bytes[at++] << 8) | bytes[at++];
    const count = ((end - at) >>> 4) << 2;
    sum += sumWords(new Uint32Array(bytes.buffer, origin + at, count));
    at += 4 * count;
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
