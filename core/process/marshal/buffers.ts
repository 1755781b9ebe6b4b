import { isObject, toInt } from '../../abi/numbers.js';
import { asBytes, wrongShape } from '../../abi/shapes.js';
import { fail, Failure, INVALID, type Outcome } from '../../base/step.js';
import { refusal } from '../../quirks/table.js';
import type { Services } from '../../services/services.js';
import { ForeignVector } from '../../storage/foreign-vector.js';
import { IoVector } from '../../storage/io-vector.js';
import { iovCount, iovLengthOverflow, recvLengthOverflow } from '../buffer.quirks.js';

export const BAD_POINTER = fail('EFAULT');
const INT_MAX = 2n ** 31n - 1n;
const encoder = new TextEncoder();

export type Direction = 'send' | 'receive';

/** Memory, and the length that the program claimed for it as a `size_t`. */
export interface Region {
  readonly memory: Uint8Array;
  readonly length: bigint;
}

export function toRegion(given: unknown, direction: Direction, sizeBits = 64): Region | undefined {
  if (typeof given === 'string' && direction === 'send') return toRegion(encoder.encode(given), direction);
  if (!isObject(given)) return undefined;
  const whole = asBytes(given);
  if (whole) return { memory: whole, length: BigInt(whole.length) };
  const { buffer, length } = given;
  if (buffer === null) return undefined;
  const memory = asBytes(buffer);
  if (!memory || !(typeof length === 'bigint' || Number.isInteger(length))) {
    throw wrongShape('a buffer: a Uint8Array, or { buffer, length }', given);
  }
  const claimed = BigInt(length as number | bigint);
  const largest = 2n ** BigInt(sizeBits) - 1n;
  return { memory, length: claimed > largest ? largest : BigInt.asUintN(sizeBits, claimed) };
}

const sizeBits = ({ abi }: Services): number => 8 * abi.layout.longSize;
const overflows = (kernel: Services, length: bigint): boolean => length >> BigInt(sizeBits(kernel) - 1) !== 0n;

/** A receive that claims too much room is harmless while the data fits. A send would read past its memory. */
function usable({ memory, length }: Region, direction: Direction): Outcome<Uint8Array> {
  if (length <= memory.length) return memory.subarray(0, Number(length));
  return direction === 'receive' ? memory : BAD_POINTER;
}

/** The buffer of `send`, `recv`, `read` or `write`. */
export function toBuffer(kernel: Services, given: unknown, direction: Direction): Outcome<IoVector> {
  return given instanceof Uint8Array ? IoVector.of(given) : regionToBuffer(kernel, given, direction);
}

function regionToBuffer(kernel: Services, given: unknown, direction: Direction): Outcome<IoVector> {
  if (given instanceof ForeignVector) return given;
  const region = toRegion(given, direction, sizeBits(kernel));
  if (!region) return BAD_POINTER;
  if (region.length > INT_MAX) {
    const rule = kernel.ask(recvLengthOverflow);
    const isRefused = rule === 'EINVAL-over-int-max' || (rule === 'EINVAL' && overflows(kernel, region.length));
    if (isRefused) return fail('EINVAL', recvLengthOverflow);
  }
  const memory = usable(region, direction);
  return memory instanceof Failure ? memory : IoVector.of(memory);
}

/** Why a call does not take this many vectors, if it does not. A negative count is as bad as a huge one. */
export function refuseVectorCount(
  kernel: Services,
  count: number,
  call: 'sendmsg' | 'recvmsg' | 'readv',
): Failure | undefined {
  if (count > 0 && count <= kernel.limits.vectors) return undefined;
  return refusal(kernel, iovCount[`${call}-${count === 0 ? 'none' : 'too-many'}`]);
}

/** The buffers of a vectored call. `readv` stands for `writev` too. */
export function toVectors(
  kernel: Services,
  header: { readonly iov?: unknown; readonly iovlen?: unknown },
  direction: Direction,
  call: 'sendmsg' | 'recvmsg' | 'readv',
): Outcome<IoVector> {
  const { iov, iovlen } = header;
  if (iov instanceof ForeignVector) return refuseVectorCount(kernel, iov.count, call) ?? iov;
  if (!('iov' in header)) throw wrongShape('a header with iov', header);
  if (isObject(iov) && !Array.isArray(iov)) throw wrongShape('an array of buffers', iov);
  if (!Array.isArray(iov)) return BAD_POINTER;
  const count = iovlen === undefined ? iov.length : toInt(iovlen);
  const failure = refuseVectorCount(kernel, count, call) ?? (count > iov.length ? BAD_POINTER : undefined);
  if (failure) return failure;
  const given: unknown[] = Array.from(iov.slice(0, count));
  const buffers = given.every((part) => part instanceof Uint8Array) ? given : checkRegions(kernel, given, direction);
  if (buffers instanceof Failure) return buffers;
  return new IoVector(
    buffers,
    buffers.reduce((sum, buffer) => sum + buffer.length, 0),
  );
}

function checkRegions(kernel: Services, given: readonly unknown[], direction: Direction): Outcome<Uint8Array[]> {
  const regions = given.map((part) => toRegion(part, direction, sizeBits(kernel)));
  if (!regions.every((region) => region !== undefined)) return BAD_POINTER;
  if (regions.some(({ length }) => overflows(kernel, length))) return INVALID;
  const total = regions.reduce((sum, { length }) => sum + length, 0n);
  if (overflows(kernel, total)) {
    const failure = refusal(kernel, iovLengthOverflow);
    if (failure) return failure;
  } else if (total > INT_MAX && kernel.ask(recvLengthOverflow) === 'EINVAL-over-int-max') {
    return fail('EINVAL', recvLengthOverflow);
  }
  const buffers = regions.map((region) => usable(region, direction));
  return buffers.every((buffer) => buffer instanceof Uint8Array) ? buffers : BAD_POINTER;
}
