// The memory of one call: what the kernel is pointed at, kept alive until the call has ended.
import { toInt } from '../../core/abi/numbers.js';
import { type Direction, toRegion } from '../../core/process/marshal/buffers.js';
import { addressOf, cFunction, checked } from '../libc/libc.js';

const mmap = cFunction<number | bigint>('intptr_t mmap(intptr_t, size_t, int, int, int, long)');
const mprotect = cFunction('int mprotect(intptr_t, size_t, int)');
const munmap = cFunction('int munmap(intptr_t, size_t)');
const copyIn = cFunction('void memcpy(intptr_t, void *, size_t)');
const copyOut = cFunction('void memcpy(void *, intptr_t, size_t)');

const [PROT_NONE, PROT_READ_WRITE, MAP_PRIVATE_ANONYMOUS] = [0, 3, 0x22];
/** A multiple of every page size. */
const PAGE = 65_536;
const IOV_MAX = 1024;
const NOWHERE = new Uint8Array(8);

/** An address and a length, as two arguments or as a `struct iovec`. */
export type Span = readonly [address: bigint, length: bigint];

/** What stands for an argument that is no buffer at all. The kernel answers EFAULT once it gets that far. */
export const BAD_SPAN: Span = [1n, 16n];

export class Frame {
  /** Whether the call names a path, and so must be made from the host's own directory. */
  hasPath = false;
  private readonly kept: ArrayBufferView[] = [];
  private readonly cleanUps: (() => void)[] = [];

  /** Never null, even for no bytes. */
  pointer(memory: ArrayBufferView): bigint {
    this.kept.push(memory);
    return addressOf(memory.byteLength > 0 ? memory : NOWHERE);
  }

  span(memory: ArrayBufferView): Span {
    return [this.pointer(memory), BigInt(memory.byteLength)];
  }

  /** A program's buffer, with the length that it claims. */
  buffer(given: unknown, direction: Direction): Span {
    const region = toRegion(given, direction);
    if (!region) return BAD_SPAN;
    const { memory, length } = region;
    return [length <= memory.length ? this.pointer(memory) : this.fenced(memory), length];
  }

  /** An array of `struct iovec`, and its count. */
  vectors(iov: unknown, iovlen: unknown, direction: Direction): Span {
    if (!Array.isArray(iov)) return [BAD_SPAN[0], 1n];
    const count = iovlen === undefined ? iov.length : toInt(iovlen);
    // The kernel refuses a larger count without reading the array.
    const spans = Array.from({ length: count >>> 0 > IOV_MAX ? 0 : count }, (_, at) => this.buffer(iov[at], direction));
    return [this.pointer(BigUint64Array.from(spans.flat())), BigInt.asUintN(64, BigInt(count))];
  }

  end(): void {
    for (const cleanUp of this.cleanUps.splice(0)) cleanUp();
  }

  /** A copy that ends where the mapping does, so that a false length gives EFAULT and cannot reach Node's heap. */
  private fenced(memory: Uint8Array): bigint {
    const size = Math.ceil(memory.length / PAGE) * PAGE;
    const mapped = mmap(0, size + PAGE, PROT_READ_WRITE, MAP_PRIVATE_ANONYMOUS, -1, 0);
    const base = BigInt(checked(Number(mapped), 'map a buffer'));
    const start = base + BigInt(size - memory.length);
    checked(mprotect(base + BigInt(size), PAGE, PROT_NONE), 'fence a buffer');
    copyIn(start, memory, memory.length);
    this.cleanUps.push(() => {
      copyOut(memory, start, memory.length);
      munmap(base, size + PAGE);
    });
    return start;
  }
}
