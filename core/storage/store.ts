import { putBytes } from './bytes.js';

const SMALLEST_STORE = 2048;
const SPARES_PER_SIZE = 4;
const LARGEST_SPARE = 8 * 1024 * 1024;

/** Stores of one size that empty rings gave back. So idle rings hold no memory, but for the latest few. */
class Pool {
  first: Store | undefined = undefined;
  vacancies: number;

  constructor(readonly size: number) {
    this.vacancies = size > 0 && size <= LARGEST_SPARE ? SPARES_PER_SIZE : 0;
  }
}

/** By the logarithm of their size. */
const pools = new Array<Pool | undefined>(32).fill(undefined);

/** The memory of a ring. Its size is a power of two. */
export class Store {
  readonly size: number;
  readonly bytes: Uint8Array;
  /** Kept at hand, since asking a typed array for its buffer is a call into the runtime. */
  private readonly buffer: ArrayBuffer;
  /** A dialogue asks for the same stretches again and again, and a new view costs more than a short copy. */
  private frontView: Uint8Array;
  private innerView: Uint8Array;
  private innerStart = 0;
  private nextSpare: Store | undefined = undefined;

  constructor(
    private readonly pool: Pool,
    buffer = new ArrayBuffer(pool.size),
  ) {
    this.size = buffer.byteLength;
    this.buffer = buffer;
    this.frontView = this.innerView = this.bytes = new Uint8Array(this.buffer);
  }

  static atLeast(size: number): Store {
    const order = 32 - Math.clz32((size - 1) | (SMALLEST_STORE - 1));
    const pool = (pools[order] ??= new Pool((1 << order) >>> 0));
    const spare = pool.first;
    if (spare === undefined) return new Store(pool);
    pool.first = spare.nextSpare;
    pool.vacancies++;
    spare.nextSpare = undefined;
    return spare;
  }

  /** A store that starts with a copy of `bytes`. */
  static holding(bytes: Uint8Array): Store {
    const store = Store.atLeast(bytes.length);
    putBytes(store.bytes, bytes, 0);
    return store;
  }

  view(start: number, count: number): Uint8Array {
    if (start === 0) return this.frontView.length === count ? this.frontView : this.newView(0, count);
    return start === this.innerStart && this.innerView.length === count ? this.innerView : this.newView(start, count);
  }

  giveBack(): void {
    const { pool } = this;
    if (pool.vacancies === 0) return;
    pool.vacancies--;
    this.nextSpare = pool.first;
    pool.first = this;
  }

  private newView(start: number, count: number): Uint8Array {
    const view = new Uint8Array(this.buffer, start, count);
    if (start === 0) return (this.frontView = view);
    this.innerStart = start;
    return (this.innerView = view);
  }
}

export const NO_STORE = new Store(new Pool(0));

/** A store of which no byte is written twice: its owner puts new pages in place of those that the ring has passed. */
export abstract class Tape extends Store {
  constructor(
    buffer: ArrayBuffer,
    readonly pageSize: number,
  ) {
    super(new Pool(0), buffer);
  }

  /** The front of the ring has moved on by `count`. @returns how many more bytes may now be written */
  abstract pass(count: number): number;

  /** The ring has left. The next one starts at the front. */
  abstract override giveBack(): void;
}
