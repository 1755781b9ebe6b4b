import type { ByteRing } from '../../core/storage/byte-ring.js';
import { ForeignVector } from '../../core/storage/foreign-vector.js';
import { BAD_ADDRESS, type Memory, type Span, spansAfter } from './machine/memory.js';
import { type Block, Scratch } from './machine/system.js';

/** It grows to the most that a socket's buffer has taken or given in one step. */
const transit = new Scratch();
/** Never written, so it takes no memory. */
const blank = new Scratch();

/** The first `length` bytes of a block, cut as the program's buffers are. */
export function cutLike(spans: readonly Span[], { memory }: Block, length: number): Uint8Array[] {
  let at = 0;
  return spans.map((span) => {
    const size = Math.min(span.length, length - at);
    at += size;
    return new Uint8Array(memory, at - size, size);
  });
}

/** The program's buffers. A bad address ends a step on a stream before that has changed, so no byte is lost. */
export class ProgramBuffers extends ForeignVector {
  /** Whether a message could not be stored. As in the kernel, it is gone all the same. */
  private hasFaulted = false;

  /** @param length how much of the spans to use */
  constructor(
    private readonly memory: Memory,
    private readonly spans: readonly Span[],
    length: number,
  ) {
    super(length, spans.length);
  }

  /** Buffers of the same lengths, for those who only describe the call. */
  get outline(): Uint8Array[] {
    return cutLike(this.spans, blank.atLeast(this.length), this.length);
  }

  /** How many bytes had arrived safely when a bad address ended the call. */
  get saved(): number {
    return this.hasFaulted ? 0 : this.done;
  }

  /** Passes on the result of a receive, unless its message could not be stored. */
  checked(result: number): number {
    if (this.hasFaulted) throw BAD_ADDRESS;
    return result;
  }

  drainToRing(ring: ByteRing, count: number): void {
    ring.append(this.fetch(count), 0, count);
  }

  drainToBytes(target: Uint8Array, to: number): void {
    const count = this.remaining;
    target.set(this.fetch(count).subarray(0, count), to);
  }

  fillFromRing(ring: ByteRing, from: number, count: number): void {
    const block = transit.atLeast(count);
    ring.copyOut(from, block.bytes, 0, count);
    if (this.memory.scatter(this.rest, block, count) < count) throw BAD_ADDRESS;
    this.done += count;
  }

  fillFromBytes(source: Uint8Array, count: number): void {
    const block = transit.atLeast(count);
    block.bytes.set(count === source.length ? source : source.subarray(0, count));
    this.hasFaulted ||= this.memory.scatter(this.rest, block, count) < count;
    this.done += count;
  }

  private get rest(): readonly Span[] {
    return this.done === 0 ? this.spans : spansAfter(this.spans, this.done);
  }

  private fetch(count: number): Uint8Array {
    const block = transit.atLeast(count);
    if (this.memory.gather(this.rest, block, count) < count) throw BAD_ADDRESS;
    this.done += count;
    return block.bytes;
  }
}

/** A call's parameter with an outline in place of any such buffers. @param isVector whether it stands for an array */
export function outlined(parameter: unknown, isVector: boolean): unknown {
  if (parameter instanceof ProgramBuffers) return isVector ? parameter.outline : parameter.outline[0];
  if (typeof parameter !== 'object' || parameter === null) return parameter;
  if ('iov' in parameter) return { ...parameter, iov: outlined(parameter.iov, true) };
  const isBatch = Array.isArray(parameter) && parameter[0]?.iov !== undefined;
  return isBatch ? parameter.map((header) => outlined(header, true)) : parameter;
}
