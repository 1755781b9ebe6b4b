// An object of the wrong shape is a slip that a C compiler would catch. An errno for it would pass for a finding.
import { UsageError } from '../base/errors.js';

const C_PREFIX = /^(l|tv|imr|ipv6mr|af)_/;
const FIELDS_SHOWN = 4;
const LONGEST_SHOWN = 40;

/** The bytes of any typed array, view or ArrayBuffer, without copying. */
export function asBytes(given: unknown): Uint8Array | undefined {
  if (given instanceof Uint8Array) return given;
  if (given instanceof ArrayBuffer) return new Uint8Array(given);
  return ArrayBuffer.isView(given) ? new Uint8Array(given.buffer, given.byteOffset, given.byteLength) : undefined;
}

/** A small structure, whose fields may have their C names: `tv_sec` becomes `sec`. */
export function withoutPrefixes(given: object): Record<string, unknown> {
  return Object.fromEntries(Object.entries(given).map(([name, value]) => [name.replace(C_PREFIX, ''), value]));
}

const quote = (text: string): string => JSON.stringify(text.slice(0, LONGEST_SHOWN));

function describe(given: object | string): string {
  if (typeof given === 'string') return `the text ${quote(given)}`;
  if (Array.isArray(given)) return 'an array';
  if (given instanceof Promise) return 'a promise, which needs an await';
  if (asBytes(given)) return 'bytes';
  const fields = Object.entries(given).slice(0, FIELDS_SHOWN);
  const names = fields.map(([name, value]) => quote(name) + (value === undefined ? ' (undefined)' : ''));
  return `an object with ${names.join(', ') || 'no fields'}`;
}

/** @param expected what would have been right, such as `'a descriptor'` */
export function wrongShape(expected: string, given: object | string): UsageError {
  return new UsageError(`Expected ${expected}, but got ${describe(given)}.`);
}

/** @param extra the argument after a call's last, where the flags land if the length is given as in C */
export function refuseLengthArgument(call: string, extra: unknown): void {
  if (typeof extra === 'number') throw takesNoLength(call);
}

function takesNoLength(call: string): UsageError {
  return new UsageError(`${call} takes no length argument. Pass a subarray, or { buffer, length }.`);
}
