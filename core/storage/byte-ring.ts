import { copyBytes, putBytes } from './bytes.js';
import { Fifo } from './fifo.js';
import { NO_STORE, Store, Tape } from './store.js';

/** Up to this much, copying a packet's headers along with its data is cheaper than making a view without them. */
const LONGEST_HEADERS = 128;

const MOST_RESTING = 8;
const LARGEST_RESTING_STORE = 65_536;

/** The few rings that keep their store while empty, as those of a dialogue need it again at once. Oldest first. */
const resting = new Fifo<ByteRing>();

/** A byte queue that grows on demand. Bytes can be placed beyond its end, and joined to it later. */
export class ByteRing {
  length = 0;
  private store = NO_STORE;
  private head = 0;
  /** The end of everything placed, which is past `length` while there are gaps. */
  private extent = 0;
  /** How far from the front bytes may be placed. Once some are lent, what leaves the front is never used again. */
  private room = 0;
  private isLent = false;
  private givesStoreBack = true;

  append(source: Uint8Array, from: number, count: number): void {
    this.place(this.length, source, from, count);
    this.length += count;
  }

  /** Stores bytes at `offset` from the front without making them part of the queue. */
  place(offset: number, source: Uint8Array, from: number, count: number): void {
    if (count === 0) return;
    const isFirst = this.extent === 0 && offset === 0 && !this.isLent;
    if (isFirst && from <= LONGEST_HEADERS && from + count === source.length) this.startWith(source, from, count);
    else this.copyIn(offset, source, from, count);
  }

  /** Joins `count` placed bytes to the queue. */
  commit(count: number): void {
    this.length += count;
  }

  copyOut(offset: number, target: Uint8Array, to: number, count: number): void {
    if (count === 0) return;
    const { store } = this;
    const start = (this.head + offset) & (store.size - 1);
    const beforeWrap = store.size - start;
    if (count <= beforeWrap) return putBytes(target, store.view(start, count), to);
    putBytes(target, store.view(start, beforeWrap), to);
    putBytes(target, store.view(0, count - beforeWrap), to + beforeWrap);
  }

  get isOnTape(): boolean {
    return this.store instanceof Tape;
  }

  /** Takes a vacant tape for its store, until it outgrows that. Not if it would do so soon. */
  moveTo(tape: Tape): void {
    if (this.extent > tape.size / 2) return;
    this.copyOut(0, tape.bytes, 0, this.extent);
    this.replaceStore(tape);
    this.isLent = true;
  }

  leaveTape(): void {
    if (!this.isOnTape) return;
    if (this.extent === 0) this.replaceStore(NO_STORE);
    else this.grow(this.extent);
  }

  /** Views of queued bytes, which stay as they are for good. Not for a ring on a tape. */
  lend(offset: number, count: number): Uint8Array[] {
    this.isLent = true;
    return this.stretches(offset, count);
  }

  /** Views of the ring's own memory, which are good until it next changes. */
  stretches(offset: number, count: number): Uint8Array[] {
    const { bytes, size } = this.store;
    const start = (this.head + offset) & (size - 1);
    const afterWrap = start + count - size;
    return [bytes.subarray(start, start + count), ...(afterWrap > 0 ? [bytes.subarray(0, afterWrap)] : [])];
  }

  /** Appends what `fill` puts in the ring's own memory. If that throws, the queue is as it was. */
  appendInPlace(count: number, fill: (stretches: Uint8Array[]) => void): void {
    this.reserve(this.length + count);
    fill(this.stretches(this.length, count));
    this.length += count;
    this.extent = Math.max(this.extent, this.length);
  }

  byteAt(offset: number): number {
    return this.store.bytes[(this.head + offset) & (this.store.size - 1)];
  }

  discard(count: number): void {
    this.length -= count;
    this.extent -= count;
    if (this.isLent) return this.passLent(count);
    this.head = this.extent === 0 ? 0 : (this.head + count) & (this.store.size - 1);
    if (this.extent === 0 && this.givesStoreBack) this.rest();
  }

  /** Forgets what was placed but never joined. */
  dropPlaced(): void {
    this.extent = this.length;
    this.discard(0);
  }

  clear(): void {
    this.extent = this.length;
    this.discard(this.length);
  }

  private startWith(source: Uint8Array, from: number, count: number): void {
    if (from + count > this.room) this.replaceStore(Store.atLeast(from + count));
    this.head = from;
    this.extent = count;
    putBytes(this.store.bytes, source, 0);
  }

  private passLent(count: number): void {
    const { store } = this;
    if (store instanceof Tape) {
      // Whoever borrows the next bytes counts pages, so they start a new one.
      if (this.extent === 0) count += -(this.head + count) & (store.pageSize - 1);
      this.room += store.pass(count);
    } else if (this.extent === 0) {
      return this.replaceStore(NO_STORE);
    }
    this.head = (this.head + count) & (store.size - 1);
    this.room -= count;
  }

  /** It has become empty, and is not among the resting rings with this store. */
  private rest(): void {
    const { size } = this.store;
    if (size === 0 || size > LARGEST_RESTING_STORE) return this.replaceStore(NO_STORE);
    this.givesStoreBack = false;
    resting.push(this);
    if (resting.length > MOST_RESTING) resting.shift()?.stopResting();
  }

  private stopResting(): void {
    this.givesStoreBack = true;
    if (this.extent === 0) this.replaceStore(NO_STORE);
  }

  private copyIn(offset: number, source: Uint8Array, from: number, count: number): void {
    this.reserve(offset + count);
    const { bytes, size } = this.store;
    const start = (this.head + offset) & (size - 1);
    const beforeWrap = Math.min(count, size - start);
    copyBytes(source, from, bytes, start, beforeWrap);
    if (beforeWrap < count) copyBytes(source, from + beforeWrap, bytes, 0, count - beforeWrap);
    this.extent = Math.max(this.extent, offset + count);
  }

  private reserve(end: number): void {
    if (end > this.room) this.grow(end * (this.isLent ? 2 : 1));
  }

  private grow(needed: number): void {
    const larger = Store.atLeast(needed);
    this.copyOut(0, larger.bytes, 0, this.extent);
    this.replaceStore(larger);
  }

  private replaceStore(next: Store): void {
    if (!this.isLent || this.isOnTape) this.store.giveBack();
    this.store = next;
    this.room = next.size;
    this.isLent = false;
    this.givesStoreBack = true;
    this.head = 0;
  }
}
