// The data that both ends of a transfer know.
import { createHash } from 'node:crypto';

export const CHUNK = 131_072;
export const SECONDS = 1;
/** The stream repeats after a prime number of bytes, so a misplaced chunk shows. */
const PERIOD = 262_139;

const block = createHash('shake128', { outputLength: PERIOD }).digest();
const stream = Buffer.concat([block, block]);

export const chunkAt = (position) => stream.subarray(position % PERIOD, (position % PERIOD) + CHUNK);

/** @returns the position after the `length` bytes that were checked */
export function check(buffer, length, position) {
  const start = position % PERIOD;
  if (stream.compare(buffer, 0, length, start, start + length) !== 0) throw new Error(`Wrong data at ${position}.`);
  return position + length;
}
