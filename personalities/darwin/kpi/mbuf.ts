import { isObject } from '../../../core/abi/numbers.js';
import { UsageError } from '../../../core/base/errors.js';
import type { ByteRing } from '../../../core/storage/byte-ring.js';
import { cloneBytes, NO_BYTES } from '../../../core/storage/bytes.js';
import { IoVector } from '../../../core/storage/io-vector.js';
import { ChainQueue } from './chain-queue.js';
import type { Mbuf } from './types.js';

const freed = new WeakSet<object>();

/** Takes a chain away from its holder. A chain that would make a kernel panic is refused, and left as it was. */
export function takeChain(chain: unknown): Uint8Array[] {
  const links = new Set<Mbuf>();
  for (let link = chain; link !== null && link !== undefined; link = (link as Mbuf).next) {
    if (!isMbuf(link)) throw new UsageError('An mbuf is an object with a Uint8Array as "data", and perhaps a "next".');
    if (freed.has(link)) throw new UsageError('This mbuf has already been sent or freed.');
    if (links.has(link)) throw new UsageError('This chain of mbufs runs in a circle.');
    links.add(link);
  }
  return Array.from(links, (link) => {
    const { data } = link;
    freed.add(link);
    Reflect.set(link, 'data', NO_BYTES);
    Reflect.set(link, 'next', null);
    return data;
  });
}

function isMbuf(value: unknown): value is Mbuf {
  return isObject(value) && value.data instanceof Uint8Array;
}

/** The source of a send whose buffers now belong to the stack. */
export class ChainSource extends IoVector {
  constructor(private readonly parts: readonly Uint8Array[]) {
    super(
      parts,
      parts.reduce((sum, part) => sum + part.length, 0),
    );
  }

  override drainToRing(ring: ByteRing, count: number): void {
    if (!(ring instanceof ChainQueue) || count < this.length) return super.drainToRing(ring, count);
    for (const part of this.parts) ring.adopt(part);
    this.skip(count);
  }

  override drain(): Uint8Array {
    if (this.parts.length !== 1 || this.done > 0) return super.drain();
    this.skip(this.length);
    return this.parts[0];
  }
}

/** The target of a receive that takes the socket's memory in place of a copy. */
export class ChainTarget extends IoVector {
  private parts: Uint8Array[] = [];

  /** @param peeks whether the bytes also stay queued, so that the caller needs a copy of its own after all */
  constructor(
    length: number,
    private readonly peeks: boolean,
  ) {
    super([], length);
  }

  get chain(): Mbuf | null {
    return this.parts.reduceRight<Mbuf | null>((next, data) => ({ data, next }), null);
  }

  override rewind(): void {
    super.rewind();
    this.parts = [];
  }

  override fillFromRing(ring: ByteRing, from: number, count: number): void {
    if (count > 0) for (const part of ring.lend(from, count)) this.fillFromBytes(part, part.length);
  }

  override fillFromBytes(source: Uint8Array, count: number): void {
    this.parts.push(this.peeks ? cloneBytes(source, 0, count) : source.subarray(0, count));
    this.done += count;
  }
}
