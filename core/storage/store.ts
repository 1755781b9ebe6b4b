const SMALLEST_STORE = 2048;
const SPARES_PER_SIZE = 4;
const LARGEST_SPARE = 8 * 1024 * 1024;

/** Stores that empty rings gave back, by the logarithm of their size. An idle ring then holds no memory. */
const pools = Array.from({ length: 32 }, () => ({
  count: 0,
  spares: new Array<Store | undefined>(SPARES_PER_SIZE).fill(undefined),
}));

/** The memory of a ring. Its size is a power of two. */
export class Store {
  readonly bytes: Uint8Array;
  /** Kept at hand, since asking a typed array for its buffer is a call into the runtime. */
  private readonly buffer: ArrayBuffer;
  /** A dialogue asks for the same stretches again and again, and a new view costs more than a short copy. */
  private frontView: Uint8Array;
  private innerView: Uint8Array;
  private innerStart = 0;

  constructor(readonly size: number) {
    this.buffer = new ArrayBuffer(size);
    this.frontView = this.innerView = this.bytes = new Uint8Array(this.buffer);
  }

  static atLeast(size: number): Store {
    const order = 32 - Math.clz32(Math.max(size, SMALLEST_STORE) - 1);
    const pool = pools[order];
    return pool.count > 0 ? (pool.spares[--pool.count] as Store) : new Store(2 ** order);
  }

  view(start: number, count: number): Uint8Array {
    if (start === 0) {
      if (count !== this.frontView.length) this.frontView = new Uint8Array(this.buffer, 0, count);
      return this.frontView;
    }
    if (start !== this.innerStart || count !== this.innerView.length) {
      this.innerView = new Uint8Array(this.buffer, start, count);
      this.innerStart = start;
    }
    return this.innerView;
  }

  giveBack(): void {
    if (this.size === 0 || this.size > LARGEST_SPARE) return;
    const pool = pools[31 - Math.clz32(this.size)];
    if (pool.count < SPARES_PER_SIZE) pool.spares[pool.count++] = this;
  }
}

export const NO_STORE = new Store(0);
