const SMALLEST_STORE = 2048;
const SPARES_PER_SIZE = 4;
const LARGEST_SPARE = 8 * 1024 * 1024;

/** Stores that empty rings gave back, by the logarithm of their size. An idle ring then holds no memory. */
const spares: Store[][] = Array.from({ length: 32 }, () => []);

/** The memory of a ring. Its size is a power of two. */
export class Store {
  readonly bytes: Uint8Array;
  /** Kept at hand, since asking a typed array for its buffer is a call into the runtime. */
  private readonly buffer: ArrayBuffer;
  private lastView: Uint8Array;
  private lastStart = 0;

  constructor(readonly size: number) {
    this.buffer = new ArrayBuffer(size);
    this.lastView = this.bytes = new Uint8Array(this.buffer);
  }

  static atLeast(size: number): Store {
    const order = 32 - Math.clz32(Math.max(size, SMALLEST_STORE) - 1);
    return spares[order].pop() ?? new Store(2 ** order);
  }

  /** A dialogue asks for the same stretch again and again, and a new view costs more than a short copy. */
  view(start: number, count: number): Uint8Array {
    if (start !== this.lastStart || count !== this.lastView.length) {
      this.lastView = new Uint8Array(this.buffer, start, count);
      this.lastStart = start;
    }
    return this.lastView;
  }

  giveBack(): void {
    if (this.size === 0 || this.size > LARGEST_SPARE) return;
    const pool = spares[31 - Math.clz32(this.size)];
    if (pool.length < SPARES_PER_SIZE) pool.push(this);
  }
}

export const NO_STORE = new Store(0);
