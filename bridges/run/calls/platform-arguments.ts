import type { Structure } from '../../../core/abi/c/structure.js';
import type { Step } from '../../../core/base/step.js';
import { Refusal, type Span } from '../machine/memory.js';
import { readSignedWord, readWord } from '../machine/system.js';
import type { TrappedCall } from '../trapped-call.js';

const WORD = 8;
const MOST_COPIED = 64 * 1024 * 1024;

/** Carries out a call that Linux lacks. It may throw a `Refusal`. */
export type PlatformHandler = (call: TrappedCall, args: CallArguments) => Step<number>;

/** The arguments of such a call, by the names in its declaration. */
export class CallArguments {
  private readonly bytes: Buffer;

  constructor(
    private readonly call: TrappedCall,
    private readonly names: readonly string[],
  ) {
    this.bytes = call.memory.read(call.words[1], WORD * names.length);
  }

  /** Platforms may declare one call with different parameters. */
  has(name: string): boolean {
    return this.names.includes(name);
  }

  int(name: string): number {
    return this.bytes.readInt32LE(this.offsetOf(name));
  }

  /** A pointer or a size. */
  word(name: string): number {
    return readWord(this.bytes, this.offsetOf(name));
  }

  /** All 64 bits, without a sign. */
  big(name: string): bigint {
    return this.bytes.readBigUInt64LE(this.offsetOf(name));
  }

  /** Changes one in the program's memory, for the library to read, or for the call if it starts again. */
  store(name: string, value: bigint): void {
    const word = new Uint8Array(BigUint64Array.of(value).buffer);
    this.call.memory.write(this.call.words[1] + this.offsetOf(name), word);
  }

  private offsetOf(name: string): number {
    if (!this.has(name)) throw new Error(`${name} is not among the declared parameters.`);
    return WORD * this.names.indexOf(name);
  }
}

/** A structure that only the platform has. */
export function declared({ caller }: TrappedCall, tag: string): Structure {
  return caller.kernel.abi.headers.structure(tag as never);
}

/** A `struct timespec` as it is, for the platform to judge. */
export function readTimeout({ memory }: TrappedCall, address: number): { sec: number; nsec: number } | null {
  const bytes = address === 0 ? undefined : memory.glance(address, 2 * WORD);
  return bytes ? { sec: readSignedWord(bytes, 0), nsec: readSignedWord(bytes, WORD) } : null;
}

export function storeSize({ memory }: TrappedCall, address: number, size: number): void {
  memory.write(address, new Uint8Array(BigInt64Array.of(BigInt(size)).buffer));
}

/** Data that goes with a call, such as the headers of `sendfile`. */
export function copyData(call: TrappedCall, spans: readonly Span[]): Uint8Array[] {
  if (spans.reduce((total, { length }) => total + length, 0) > MOST_COPIED) {
    call.noteUnreproduced('over 64 MiB of memory in sendfile or connectx');
    throw new Refusal('ENOBUFS');
  }
  return spans.map(({ address, length }) => call.memory.read(address, length));
}
