import { ByteRing } from './byte-ring.js';
import { copyBytes } from './bytes.js';

const NO_BUFFERS: readonly Uint8Array[] = [];

/** A cursor over the caller's buffers: the source of a send, or the target of a receive. */
export class IoVector {
  /** How many bytes have been moved. */
  done = 0;
  private index = 0;
  private offset = 0;

  /** @param current the first of `buffers`, which may be left empty if that is the only one */
  constructor(
    private readonly buffers: readonly Uint8Array[],
    readonly length: number,
    private current = buffers[0],
  ) {}

  static of(buffer: Uint8Array): IoVector {
    return new IoVector(NO_BUFFERS, buffer.length, buffer);
  }

  get remaining(): number {
    return this.length - this.done;
  }

  rewind(): void {
    if (this.index > 0) [this.current] = this.buffers;
    this.done = this.index = this.offset = 0;
  }

  skip(count: number): void {
    while (count > 0) count -= this.advance(this.span(count));
  }

  drainToRing(ring: ByteRing, count: number): void {
    while (count > 0) {
      const span = this.span(count);
      ring.append(this.current, this.offset, span);
      count -= this.advance(span);
    }
  }

  drainToBytes(target: Uint8Array, to: number): void {
    while (this.done < this.length) {
      const span = this.span(this.remaining);
      copyBytes(this.current, this.offset, target, to, span);
      to += this.advance(span);
    }
  }

  /** Takes all that remains, as a new array. */
  drain(): Uint8Array {
    const bytes = new Uint8Array(this.remaining);
    this.drainToBytes(bytes, 0);
    return bytes;
  }

  /** Takes the next `count` bytes, as a new array. */
  drainPart(count: number): Uint8Array {
    const ring = new ByteRing();
    const bytes = new Uint8Array(count);
    this.drainToRing(ring, count);
    ring.copyOut(0, bytes, 0, count);
    ring.discard(count);
    return bytes;
  }

  fillFromRing(ring: ByteRing, from: number, count: number): void {
    for (const end = from + count; from < end;) {
      const span = this.span(end - from);
      ring.copyOut(from, this.current, this.offset, span);
      from += this.advance(span);
    }
  }

  fillFromBytes(source: Uint8Array, count: number): void {
    for (let from = 0; from < count;) {
      const span = this.span(count - from);
      copyBytes(source, from, this.current, this.offset, span);
      from += this.advance(span);
    }
  }

  /** How much of `count` the current buffer can take. */
  private span(count: number): number {
    if (this.offset === this.current.length) this.stepOverUsedBuffers();
    const left = this.current.length - this.offset;
    return count < left ? count : left;
  }

  private stepOverUsedBuffers(): void {
    do this.current = this.buffers[++this.index];
    while (this.current.length === 0);
    this.offset = 0;
  }

  private advance(count: number): number {
    this.offset += count;
    this.done += count;
    return count;
  }
}
