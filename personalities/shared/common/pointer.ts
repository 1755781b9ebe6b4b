import { isObject } from '../../../core/abi/numbers.js';

/** A pointer to a result: pass `{}` and read `value` afterwards. `null` is a null pointer. */
export interface Pointer<T> {
  /** What it points to. */
  value?: T;
}

/** Stores a result, unless the pointer is null. */
export function store(pointer: unknown, value: unknown): void {
  if (isObject(pointer)) Reflect.set(pointer, 'value', value);
}

/** An `off_t` or a size. What is no number counts as 0. */
export function toOffset(value: unknown): number {
  return typeof value === 'number' || typeof value === 'bigint' ? Math.trunc(Number(value)) || 0 : 0;
}

/** The number that a pointer leads to. Undefined for a null pointer. */
export function load(pointer: unknown): number | undefined {
  return isObject(pointer) ? toOffset(pointer.value) : undefined;
}
