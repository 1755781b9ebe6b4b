import type { ByteRing } from './byte-ring.js';
import { IoVector } from './io-vector.js';

/**
 * Buffers in the memory of another process, which a call takes in place of one buffer or of an array of them. Bytes
 * move only as a socket takes or gives them, so the size of the buffers costs nothing.
 */
export abstract class ForeignVector extends IoVector {
  /** @param count how many buffers there are */
  constructor(
    length: number,
    readonly count: number,
  ) {
    super([], length);
  }

  override skip(count: number): void {
    this.done += count;
  }

  abstract override drainToRing(ring: ByteRing, count: number): void;
  abstract override drainToBytes(target: Uint8Array, to: number): void;
  abstract override fillFromRing(ring: ByteRing, from: number, count: number): void;
  abstract override fillFromBytes(source: Uint8Array, count: number): void;
}
