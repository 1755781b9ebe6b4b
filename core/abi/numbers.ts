import { viewOf } from '../wire/fields.js';
import type { Abi } from './abi.js';

export const INT_SIZE = 4;

/** An argument as C would pass it for an `int`. What is no number at all becomes -1, which most calls refuse. */
export function toInt(value: unknown): number {
  return typeof value === 'number'
    ? value | 0
    : value === undefined
      ? 0
      : typeof value === 'boolean'
        ? Number(value)
        : -1;
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}

export function encodeInts({ littleEndian }: Abi, values: readonly number[]): Uint8Array {
  const bytes = new Uint8Array(INT_SIZE * values.length);
  const view = viewOf(bytes);
  values.forEach((value, index) => view.setInt32(INT_SIZE * index, value, littleEndian));
  return bytes;
}

export function decodeInts({ littleEndian }: Abi, bytes: Uint8Array): number[] {
  const view = viewOf(bytes);
  return Array.from({ length: Math.floor(bytes.length / INT_SIZE) }, (_, index) =>
    view.getInt32(INT_SIZE * index, littleEndian),
  );
}

export function readSized({ littleEndian }: Abi, bytes: Uint8Array, at: number, size: 4 | 8): number {
  return size === 4 ? viewOf(bytes).getInt32(at, littleEndian) : Number(viewOf(bytes).getBigInt64(at, littleEndian));
}

export function writeSized({ littleEndian }: Abi, bytes: Uint8Array, at: number, size: 4 | 8, value: number): void {
  if (size === 4) viewOf(bytes).setInt32(at, value, littleEndian);
  else viewOf(bytes).setBigInt64(at, BigInt(Number.isFinite(value) ? Math.trunc(value) : -1), littleEndian);
}
