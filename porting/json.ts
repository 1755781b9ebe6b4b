// What a scenario returns, as plain data that can be compared, sent between threads and printed.
import { sha256 } from '@noble/hashes/sha2.js';
import { bytesToHex } from '@noble/hashes/utils.js';
import { SocketError, UsageError } from '../core/base/errors.js';
import { counted } from './text.js';

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

/** The keys that lead to one part of a value. */
export type Path = readonly string[];

const MOST_VALUES = 100_000;
/** One string that stands in many places is small in memory, but not once it is sent and printed. */
const MOST_CHARACTERS = 100_000_000;
const DEEPEST = 100;
const LONGEST_LISTED_BYTES = 4096;

/** Unlike `JSON.stringify`, this keeps apart values that differ: maps, sets, errors, NaN and big integers. */
export function toJson(root: unknown): Json | undefined {
  const ancestors = new Set<object>();
  let values = 0;
  let characters = 0;

  function countText(text: string): string {
    if ((characters += text.length) > MOST_CHARACTERS) throw tooLarge(counted(MOST_CHARACTERS, 'character'));
    return text;
  }

  function convert(value: unknown): Json {
    if (++values > MOST_VALUES || ancestors.size > DEEPEST) {
      throw tooLarge(`${counted(MOST_VALUES, 'value')} or ${DEEPEST} levels`);
    }
    if (value === undefined || value === null) return null;
    if (typeof value === 'boolean') return value;
    if (typeof value === 'string') return countText(value);
    if (typeof value === 'number') return Number.isFinite(value) ? value + 0 : String(value);
    if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
    if (typeof value !== 'object') return `[${typeof value}]`;
    if (ancestors.has(value)) return '[circular]';
    ancestors.add(value);
    const converted = convertObject(value);
    ancestors.delete(value);
    return converted;
  }

  function convertObject(value: object): Json {
    if (value instanceof SocketError) return { code: value.code, syscall: value.syscall };
    if (value instanceof Error) return { name: value.name, message: countText(String(value.message)) };
    if (value instanceof Promise) throw new UsageError('The result holds a promise. Await it before returning.');
    if (value instanceof Uint8Array) return bytesToJson(value);
    if (value instanceof ArrayBuffer) return bytesToJson(new Uint8Array(value));
    if (value instanceof DataView) return bytesToJson(new Uint8Array(value.buffer, value.byteOffset, value.byteLength));
    if (value instanceof RegExp) return String(value);
    if ('toJSON' in value && typeof value.toJSON === 'function') return convert(value.toJSON());
    if (Symbol.iterator in value) return Array.from(value as Iterable<unknown>, convert);
    const defined = Object.entries(value).filter(([, field]) => field !== undefined);
    return Object.fromEntries(defined.map(([key, field]) => [countText(key), convert(field)]));
  }

  return root === undefined ? undefined : convert(root);
}

function tooLarge(limit: string): UsageError {
  return new UsageError(`The result holds more than ${limit}. Return only what was observed.`);
}

function bytesToJson(bytes: Uint8Array): Json {
  if (bytes.length <= LONGEST_LISTED_BYTES) return [...bytes];
  return { bytes: bytes.length, sha256: bytesToHex(sha256(bytes)) };
}

function hasParts(value: Json | undefined): value is { [key: string]: Json } {
  return typeof value === 'object' && value !== null;
}

/** The smallest parts in which two values differ. The order of an object's keys is no difference. */
export function differingPaths(a: Json | undefined, b: Json | undefined, path: Path = []): Path[] {
  if (!hasParts(a) || !hasParts(b)) return a === b ? [] : [path];
  if (Array.isArray(a) !== Array.isArray(b) || (Array.isArray(a) && a.length !== b.length)) return [path];
  const keys = new Set([...Object.keys(a), ...Object.keys(b)]);
  return [...keys].flatMap((key) => differingPaths(valueAt(a, [key]), valueAt(b, [key]), [...path, key]));
}

export function sameJson(a: Json | undefined, b: Json | undefined): boolean {
  return differingPaths(a, b).length === 0;
}

export function valueAt(value: Json | undefined, path: Path): Json | undefined {
  return path.reduce((part, key) => (hasParts(part) && Object.hasOwn(part, key) ? part[key] : undefined), value);
}

/** On one line, as it would be written in JavaScript. */
export function showJson(value: Json | undefined): string {
  if (Array.isArray(value)) return `[${value.map(showJson).join(', ')}]`;
  if (!hasParts(value)) return String(JSON.stringify(value));
  const showKey = (key: string): string => (/^[a-z_$][\w$]*$/i.test(key) ? key : JSON.stringify(key));
  const fields = Object.entries(value).map(([key, field]) => `${showKey(key)}: ${showJson(field)}`);
  return fields.length === 0 ? '{}' : `{ ${fields.join(', ')} }`;
}
