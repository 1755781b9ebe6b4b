import { NotOnPlatformError, UsageError } from '../base/errors.js';
import type { Evidence, Fact } from '../base/evidence.js';
import type { ErrorCode } from '../base/step.js';
import { type Declare, Headers } from './c/headers.js';
import type { Posix } from './c/posix.js';
import type { System } from './c/system.js';

/** Numbers by their C names. */
export type Numbers = Readonly<Record<string, number>>;

/** How a platform lays out the structures that calls take. */
export interface Layout {
  /** The order of bytes in a number. */
  readonly byteOrder: 'little' | 'big';
  /** The size of `long`, `size_t` and both fields of `timeval`. */
  readonly longSize: 4 | 8;
  /** The size of `tv_usec`, if that is not a `long`. */
  readonly microsecondsSize?: 4 | 8;
  /** Whether a `sockaddr` starts with a length byte and a family byte, not a 16-bit family. */
  readonly sockaddrHasLength: boolean;
  /** The size of `sockaddr_in6`. */
  readonly sockaddrIn6Size: number;
  /** The size of `cmsg_len`. */
  readonly cmsgLengthSize: 4 | 8;
  /** What `CMSG_ALIGN` rounds up to. */
  readonly cmsgAlignment: 4 | 8;
}

/** What a C compiler would learn from a platform's headers. */
export interface AbiDefinition {
  /** Error numbers. */
  readonly errno: Numbers;
  /** Signal numbers. */
  readonly signals: Numbers;
  /** Every other constant. */
  readonly constants: Numbers;
  /** Structure layouts. */
  readonly layout: Layout;
  /** @internal Its types, structures and calls, where they are known. */
  readonly declarations?: Fact<Declare>;
  /** @internal What its compiler offers besides. */
  readonly system?: System;
  /** How all this is known. */
  readonly evidence: Evidence;
}

/** Translates one group of flags between a platform's bits and the core's. */
class FlagMap {
  /** The platform's bits that have a meaning in the core. */
  readonly known: number = 0;
  private readonly pairs: (readonly [platform: number, core: number])[] = [];

  constructor(constants: Numbers, coreBits: Numbers) {
    for (const [name, core] of Object.entries(coreBits)) {
      if (!(name in constants)) continue;
      this.pairs.push([constants[name], core]);
      this.known |= constants[name];
    }
  }

  toCore(flags: number): number {
    let result = 0;
    if (flags !== 0) for (const [platform, core] of this.pairs) if (flags & platform) result |= core;
    return result;
  }

  toPlatform(flags: number): number {
    let result = 0;
    if (flags !== 0) for (const [platform, core] of this.pairs) if (flags & core) result |= platform;
    return result;
  }
}

/** A platform's numbers, indexed for use. */
export class Abi {
  readonly layout: Layout;
  readonly littleEndian: boolean;
  /** Its structures and calls. The type checker knows the names that POSIX has. */
  readonly headers: Headers;
  /** Every constant, errno and signal. Reading one that is missing gives undefined. */
  readonly numbers: Numbers;
  /** The same for programs: reading one that is missing throws, as a compiler would refuse it. */
  readonly constants: Numbers;
  private readonly flagMaps = new Map<Numbers, FlagMap>();

  constructor(
    readonly definition: AbiDefinition,
    private readonly platform: string,
  ) {
    this.layout = definition.layout;
    this.littleEndian = definition.layout.byteOrder === 'little';
    this.headers = new Headers(definition.layout, definition.declarations as Fact<Declare<Posix>> | undefined);
    // Without a prototype V8 starts with a hash table, and skips a chain of some 700 hidden classes.
    this.numbers = Object.assign(Object.create(null), definition.errno, definition.signals, definition.constants);
    // As the prototype, the proxy is reached only by names that are missing.
    const refuseMissing = new Proxy(
      {},
      {
        get(target, name, receiver) {
          if (name === 'SIG_IGN' || name === 'SIG_DFL') {
            throw new UsageError(`${name} is no number here. Give signal() 'ignore' or 'default'.`);
          }
          if (typeof name === 'string' && /^[A-Z]/.test(name)) throw new NotOnPlatformError(name, platform);
          return Reflect.get(target, name, receiver);
        },
      },
    );
    const copy = Object.assign(Object.create(null), this.numbers);
    this.constants = Object.freeze(Object.setPrototypeOf(copy, refuseMissing));
  }

  flags(coreBits: Numbers): FlagMap {
    let map = this.flagMaps.get(coreBits);
    if (!map) this.flagMaps.set(coreBits, (map = new FlagMap(this.numbers, coreBits)));
    return map;
  }

  /** The name under which this platform reports an error. */
  errorName(code: ErrorCode): ErrorCode {
    const { errno } = this.definition;
    if (code === 'EWOULDBLOCK' && errno.EAGAIN === errno.EWOULDBLOCK) return 'EAGAIN';
    if (code.startsWith('EAI_')) return code in this.numbers ? code : 'EAI_FAIL';
    // A quirk borrowed from another platform may name an error that this one has no number for.
    return code in errno ? code : 'EIO';
  }

  errno(code: ErrorCode): number {
    const name = this.errorName(code);
    return this.definition.errno[name] ?? this.numbers[name];
  }

  /** The first constant with this value whose name matches. */
  nameOf(value: number, pattern: RegExp): string | undefined {
    return Object.keys(this.numbers).find((name) => this.numbers[name] === value && pattern.test(name));
  }

  toString(): string {
    return `the ABI of ${this.platform}`;
  }
}
