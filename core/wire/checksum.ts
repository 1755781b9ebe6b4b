// The Internet checksum (RFC 1071).
import { type IpAddress, isV4 } from './address.js';

const LITTLE_ENDIAN = new Uint8Array(Uint16Array.of(1).buffer)[0] === 1;
/** Below this, making a view of words costs more than it saves. */
const WORDWISE_FROM = 128;

function fold(sum: number): number {
  while (sum > 0xffff) sum = (sum % 0x10000) + Math.floor(sum / 0x10000);
  return sum;
}

/** The folded ones'-complement sum of the bytes from `start` to `end`, added to `initial`. */
export function sumBytes(bytes: Uint8Array, start: number, end: number, initial = 0): number {
  let sum = initial;
  let at = start;
  if (end - at >= WORDWISE_FROM && ((bytes.byteOffset + at) & 1) === 0) {
    if ((bytes.byteOffset + at) & 2) sum += (bytes[at++] << 8) | bytes[at++];
    const words = new Int32Array(bytes.buffer, bytes.byteOffset + at, ((end - at) >>> 3) << 1);
    let low = 0;
    let high = 0;
    for (let index = 0; index < words.length; index += 2) {
      const first = words[index];
      const second = words[index + 1];
      low = (low + (first & 0xffff) + (second & 0xffff)) | 0;
      high = (high + (first >>> 16) + (second >>> 16)) | 0;
    }
    // The sum may be taken in either byte order and swapped afterwards (section 2B).
    const native = fold((low >>> 0) + (high >>> 0));
    sum += LITTLE_ENDIAN ? ((native & 0xff) << 8) | (native >>> 8) : native;
    at += words.length * 4;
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
  return isV4(address) ? (address >>> 16) + (address & 0xffff) : Number(address % 0xffffn);
}

/** The sum of the pseudo-header (RFC 9293 section 3.1, RFC 8200 section 8.1). */
export function pseudoHeaderSum(source: IpAddress, destination: IpAddress, protocol: number, length: number): number {
  return fold(sumAddress(source) + sumAddress(destination) + protocol + length);
}
