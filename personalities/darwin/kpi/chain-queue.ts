import { ByteRing } from '../../../core/storage/byte-ring.js';
import { cloneBytes, copyBytes } from '../../../core/storage/bytes.js';

interface Part {
  readonly bytes: Uint8Array;
  /** Its first byte's place among all that were ever queued. */
  readonly start: number;
}

/** A TCP send buffer that keeps the memory it is given. It does what a sender asks of its ring, and no more. */
export class ChainQueue extends ByteRing {
  private parts: Part[] = [];
  private front = 0;

  /** Takes the place of `ring`, with whatever that holds. */
  constructor(ring: ByteRing) {
    super();
    if (ring.length > 0) for (const part of ring.lend(0, ring.length)) this.adopt(part);
  }

  adopt(bytes: Uint8Array): void {
    if (bytes.length > 0) this.parts.push({ bytes, start: this.front + this.length });
    this.length += bytes.length;
  }

  override append(source: Uint8Array, from: number, count: number): void {
    this.adopt(cloneBytes(source, from, from + count));
  }

  override copyOut(offset: number, target: Uint8Array, to: number, count: number): void {
    const first = this.front + offset;
    for (let index = this.indexOf(first), done = 0; done < count; index++) {
      const { bytes, start } = this.parts[index];
      const from = first + done - start;
      const span = Math.min(count - done, bytes.length - from);
      copyBytes(bytes, from, target, to + done, span);
      done += span;
    }
  }

  override discard(count: number): void {
    this.front += count;
    this.length -= count;
    // Spent parts go in batches, which keeps the cost of each constant.
    const spent = this.length === 0 ? this.parts.length : this.indexOf(this.front);
    if (2 * spent >= this.parts.length) this.parts = this.parts.slice(spent);
  }

  override clear(): void {
    this.discard(this.length);
  }

  private indexOf(place: number): number {
    let [low, high] = [0, this.parts.length - 1];
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (this.parts[middle].start <= place) low = middle;
      else high = middle - 1;
    }
    return low;
  }
}
