import { isObject, toInt } from '../../core/abi/numbers.js';

/** A timeout, given in milliseconds or as a `timeval`, as a `timeval` or a `timespec`. Null stands for no limit. */
export function timeWords(given: unknown, fraction: 'microseconds' | 'nanoseconds'): BigInt64Array | null {
  if (given === undefined || given === null || given === Infinity) return null;
  const ms = typeof given === 'number' && Number.isFinite(given) ? given : -1;
  const [sec, usec] = isObject(given) ? [given.sec, given.usec] : [ms / 1000, (ms % 1000) * 1000];
  return BigInt64Array.of(BigInt(toInt(sec)), BigInt(toInt(usec)) * (fraction === 'nanoseconds' ? 1000n : 1n));
}
