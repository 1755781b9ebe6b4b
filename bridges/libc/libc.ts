// The C library of this machine, through koffi. Nothing is loaded until the first call.
import { createRequire } from 'node:module';
import { constants } from 'node:os';
import type Koffi from 'koffi';
import type { LibraryHandle } from 'koffi';
import { UsageError } from '../../core/base/errors.js';

let loaded: typeof Koffi | undefined;
let library: LibraryHandle | undefined;

/** The koffi module. Throws a `UsageError` that names the cause where it cannot be used. */
export function koffi(): typeof Koffi {
  if (loaded) return loaded;
  if (process.platform !== 'linux' || !['x64', 'arm64'].includes(process.arch)) {
    const machine = `${process.platform} on ${process.arch}`;
    throw new UsageError(`This needs Linux on x64 or arm64, because it calls the real kernel. This is ${machine}.`);
  }
  try {
    return (loaded = createRequire(import.meta.url)('koffi') as typeof Koffi);
  } catch (cause) {
    const advice = 'Install it with "npm install koffi".';
    throw new UsageError(`This needs the optional package koffi, which did not load. ${advice}`, { cause });
  }
}

/** What can be passed to C: a number, a string, the memory of a typed array, or a null pointer. */
type CArgument = number | bigint | string | ArrayBufferView | null;

/**
 * A function of the C library by its prototype, such as `'int close(int)'`, bound on its first call.
 * Declare a variadic function with the fixed arguments that you pass: on both processors they travel alike.
 */
export function cFunction<Result = number>(prototype: string): (...parameters: CArgument[]) => Result {
  let bound: ((...parameters: CArgument[]) => Result) | undefined;
  return (...parameters) => {
    bound ??= boundFunction<Result>(prototype);
    return bound(...parameters);
  };
}

/** The same, bound at once, which saves a step in each call. */
export function boundFunction<Result = number>(prototype: string): (...parameters: CArgument[]) => Result {
  return libc().func(prototype);
}

function libc(): LibraryHandle {
  // The program's own symbols, so that the name of its C library does not matter.
  return (library ??= koffi().load(null));
}

/** The address of a function or variable of the C library. */
export function symbolAddress(name: string): bigint {
  return koffi().address(libc().symbol(name));
}

/** The address of a typed array's memory, for a pointer inside a structure. Keep the array alive while C uses it. */
export function addressOf(memory: ArrayBufferView): bigint {
  return koffi().address(memory);
}

/** `errno` as the last call on this thread left it. */
export function errno(): number {
  return koffi().errno();
}

/** The C name of one of this machine's error numbers. */
export function errnoName(number: number): string {
  const { errno: numbers } = constants;
  if (number === numbers.EOPNOTSUPP) return 'EOPNOTSUPP';
  return Object.entries(numbers).find(([, value]) => value === number)?.[0] ?? `errno ${number}`;
}

/** A call that polysock made for its own purposes failed. */
export class SystemCallError extends Error {
  override readonly name = 'SystemCallError';
  /** The error's C name. */
  readonly code: string;

  constructor(action: string, number: number) {
    super(`Could not ${action}: ${errnoName(number)}`);
    this.code = errnoName(number);
  }
}

/** Passes on a call's result, or throws if it is negative. `action` completes "Could not …". */
export function checked(result: number, action: string): number {
  if (result < 0) throw new SystemCallError(action, errno());
  return result;
}
