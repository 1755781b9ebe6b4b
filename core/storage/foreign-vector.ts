import { IoVector } from './io-vector.js';

/**
 * Buffers in the memory of another process, which a call takes in place of one buffer or of an array of them. Bytes
 * move only as a socket takes or gives them, so the size of the buffers costs nothing. A subclass overrides the ways
 * to drain it, to fill it, or both.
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
}
