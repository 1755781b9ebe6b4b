import { addressOf } from '../libc/libc.js';

const NOWHERE = new Uint8Array(8);

/** Memory that has been made ready for the kernel: a pointer, and the length that goes with it. */
export class Span {
  /** Whether it names a path. */
  isPath = false;

  /**
   * @param length in the unit that the call counts in. Where the call takes it through a pointer, the call's answer
   * replaces it.
   * @param memory is kept alive as long as the span is
   */
  constructor(
    readonly address: bigint,
    public length: bigint,
    readonly memory?: ArrayBufferView,
  ) {}

  /** Never null, even for no bytes. */
  static of(memory: ArrayBufferView, length: number | bigint = memory.byteLength): Span {
    return new Span(addressOf(memory.byteLength > 0 ? memory : NOWHERE), BigInt(length), memory);
  }

  static null(length = 0): Span {
    return new Span(0n, BigInt(length));
  }

  /** What stands for an argument that is no buffer at all. The kernel answers EFAULT once it gets that far. */
  static bad(length = 16): Span {
    return new Span(1n, BigInt(length));
  }
}
