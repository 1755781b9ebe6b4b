/** Memory that has been made ready for a kernel: a pointer, and the length that goes with it. */
export class Span {
  /** Whether it names a path. */
  isPath = false;
  /** Whether its length is false, so that nothing may be mapped after it. */
  isFenced = false;

  /**
   * @param target the memory, or an address at which there is none
   * @param length in the unit that the call counts in. Where the call takes it through a pointer, the call's answer
   * replaces it.
   */
  constructor(
    readonly target: Uint8Array | bigint,
    public length: bigint,
  ) {}

  /** Never null, even for no bytes. */
  static of(memory: ArrayBufferView, length: number | bigint = memory.byteLength): Span {
    return new Span(new Uint8Array(memory.buffer, memory.byteOffset, memory.byteLength), BigInt(length));
  }

  static null(length = 0): Span {
    return new Span(0n, BigInt(length));
  }

  /** What stands for an argument that is no buffer at all. The kernel answers EFAULT once it gets that far. */
  static bad(length = 16): Span {
    return new Span(1n, BigInt(length));
  }
}
