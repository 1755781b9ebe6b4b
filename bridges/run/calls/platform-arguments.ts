import type { Step } from '../../../core/base/step.js';
import { readWord } from '../machine/system.js';
import type { TrappedCall } from '../trapped-call.js';

const WORD = 8;

/** Carries out a call that Linux lacks. It may throw a `Refusal`. */
export type PlatformHandler = (call: TrappedCall, args: CallArguments) => Step<number>;

/** The arguments of such a call, by the names in its declaration. */
export class CallArguments {
  private readonly bytes: Buffer;

  constructor(
    { memory, words }: TrappedCall,
    private readonly names: readonly string[],
  ) {
    this.bytes = memory.read(words[1], WORD * names.length);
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

  private offsetOf(name: string): number {
    if (!this.has(name)) throw new Error(`${name} is not among the declared parameters.`);
    return WORD * this.names.indexOf(name);
  }
}
