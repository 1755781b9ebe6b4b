import { copyBytes, NO_BYTES } from './bytes.js';

const SMALLEST_STORE = 2048;
const SPARES_PER_SIZE = 4;
const LARGEST_SPARE = 8 * 1024 * 1024;

/** Stores that empty rings gave back, by the logarithm of their size. An idle ring then holds no memory. */
const spares: Uint8Array[][] = Array.from({ length: 32 }, () => []);

/** A byte queue that grows on demand. Bytes can be placed beyond its end, and joined to it later. */
export class ByteRing {
  length = 0;
  private store: Uint8Array = NO_BYTES;
  private head = 0;
  /** The end of everything placed, which is past `length` while there are gaps. */
  private extent = 0;
  /** How far from the front bytes may be placed. Once some are lent, what leaves the front is never used again. */
  private room = 0;
  private isLent = false;

  append(source: Uint8Array, from: number, count: number): void {
    this.place(this.length, source, from, count);
    this.length += count;
  }

  /** Stores bytes at `offset` from the front without making them part of the queue. */
  place(offset: number, source: Uint8Array, from: number, count: number): void {
    if (count === 0) return;
    if (offset + count > this.room) this.grow((offset + count) * (this.isLent ? 2 : 1));
    const { store } = this;
    const start = (this.head + offset) & (store.length - 1);
    const beforeWrap = Math.min(count, store.length - start);
    copyBytes(source, from, store, start, beforeWrap);
    if (beforeWrap < count) copyBytes(source, from + beforeWrap, store, 0, count - beforeWrap);
    this.extent = Math.max(this.extent, offset + count);
  }

  /** Joins `count` placed bytes to the queue. */
  commit(count: number): void {
    this.length += count;
  }

  copyOut(offset: number, target: Uint8Array, to: number, count: number): void {
    if (count === 0) return;
    const { store } = this;
    const start = (this.head + offset) & (store.length - 1);
    const beforeWrap = Math.min(count, store.length - start);
    copyBytes(store, start, target, to, beforeWrap);
    if (beforeWrap < count) copyBytes(store, 0, target, to + beforeWrap, count - beforeWrap);
  }

  /** Views of queued bytes, which stay as they are for good. */
  lend(offset: number, count: number): Uint8Array[] {
    const { store } = this;
    const start = (this.head + offset) & (store.length - 1);
    const afterWrap = start + count - store.length;
    this.isLent = true;
    return [store.subarray(start, start + count), ...(afterWrap > 0 ? [store.subarray(0, afterWrap)] : [])];
  }

  byteAt(offset: number): number {
    return this.store[(this.head + offset) & (this.store.length - 1)];
  }

  discard(count: number): void {
    this.head = (this.head + count) & (this.store.length - 1);
    this.length -= count;
    this.extent -= count;
    if (this.isLent) this.room -= count;
    if (this.extent === 0) this.replaceStore(NO_BYTES);
  }

  /** Forgets what was placed but never joined. */
  dropPlaced(): void {
    this.extent = this.length;
    this.discard(0);
  }

  clear(): void {
    this.length = 0;
    this.dropPlaced();
  }

  private grow(needed: number): void {
    const order = 32 - Math.clz32(Math.max(needed, SMALLEST_STORE) - 1);
    const larger = spares[order].pop() ?? new Uint8Array(2 ** order);
    this.copyOut(0, larger, 0, this.extent);
    this.replaceStore(larger);
  }

  private replaceStore(next: Uint8Array): void {
    const size = this.store.length;
    if (size > 0 && size <= LARGEST_SPARE && !this.isLent) {
      const pool = spares[31 - Math.clz32(size)];
      if (pool.length < SPARES_PER_SIZE) pool.push(this.store);
    }
    this.store = next;
    this.room = next.length;
    this.isLent = false;
    this.head = 0;
  }
}
