import type { ByteRing } from '../../core/storage/byte-ring.js';
import { ForeignVector } from '../../core/storage/foreign-vector.js';
import { BAD_ADDRESS, type Memory, Shortfall, type Span, spansAfter } from './machine/memory.js';
import { Block, Scratch } from './machine/system.js';

/** From here on, saving a copy is worth finding the address of a ring's own memory. */
const LARGE = 8192;
/** It grows to the size of the longest message. */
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

  /** Passes on the result of a receive, unless its message could not be stored. */
  checked(result: number): number {
    if (this.hasFaulted) throw BAD_ADDRESS;
    return result;
  }

  override drainToRing(ring: ByteRing, count: number): void {
    if (count < LARGE) return ring.append(this.fetch(count), 0, count);
    ring.appendInPlace(count, (stretches) => this.advanceBy(count, this.memory.gather(this.rest, stretches, count)));
  }

  override drainToBytes(target: Uint8Array, to: number): void {
    const count = this.remaining;
    target.set(this.fetch(count).subarray(0, count), to);
  }

  override fillFromRing(ring: ByteRing, from: number, count: number): void {
    const local = count < LARGE ? transit.atLeast(count) : ring.stretches(from, count);
    if (local instanceof Block) ring.copyOut(from, local.bytes, 0, count);
    this.advanceBy(count, this.memory.scatter(this.rest, local, count));
  }

  override fillFromBytes(source: Uint8Array, count: number): void {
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
    this.advanceBy(count, this.memory.gather(this.rest, block, count));
    return block.bytes;
  }

  private advanceBy(count: number, copied: number): void {
    if (copied < count) throw new Shortfall('EFAULT', this.done);
    this.done += count;
  }
}

/** A call's parameter with an outline in place of any such buffers. @param isVector whether it stands for an array */
export function outlined(parameter: unknown, isVector: boolean): unknown {
  if (parameter instanceof ProgramBuffers && isVector) return parameter.outline;
  if (parameter instanceof ForeignVector)
    return new Uint8Array(blank.atLeast(parameter.length).memory, 0, parameter.length);
  if (typeof parameter !== 'object' || parameter === null) return parameter;
  if ('iov' in parameter) return { ...parameter, iov: outlined(parameter.iov, true) };
  const isBatch = Array.isArray(parameter) && parameter[0]?.iov !== undefined;
  return isBatch ? parameter.map((header) => outlined(header, true)) : parameter;
}
