// The program's memory. process_vm_readv(2) heeds page protections, so a bad pointer fails as it would in the kernel.
import { errnoName } from '../../libc/libc.js';
import { IOVEC_SIZE, MOST_IOVECS, Sys } from './numbers.js';
import { Block, storeWord, sys } from './system.js';

/** Ends a trapped call with an error of Linux's own, such as EFAULT. It is no `Error`, as those are slow to make. */
export class Refusal {
  constructor(readonly code: `E${string}`) {}
}

/** The refusal for a negated errno of one of our own calls. */
export function refusalOf(result: number): Refusal {
  return new Refusal(errnoName(-result) as `E${string}`);
}

export const BAD_ADDRESS = new Refusal('EFAULT');
export const BAD_ARGUMENT = new Refusal('EINVAL');

/** A run of the program's memory: a `struct iovec`. */
export interface Span {
  readonly address: number;
  readonly length: number;
}

/** Our own `iovec`, followed by the program's. */
const vectors = new Block((1 + MOST_IOVECS) * IOVEC_SIZE);
const vectorFields = new Int32Array(vectors.memory);
const small = new Block(4096);

export class Memory {
  constructor(private readonly tid: number) {}

  /** @throws Refusal unless all of it can be read */
  read(address: number, length: number): Buffer {
    const block = length <= small.bytes.length ? small : new Block(length);
    if (this.gather([{ address, length }], block, length) < length) throw BAD_ADDRESS;
    return block === small ? Buffer.from(small.bytes.subarray(0, length)) : block.bytes;
  }

  /** @throws Refusal unless all of it can be written */
  write(address: number, content: Uint8Array): void {
    const { length } = content;
    const block = length <= small.bytes.length ? small : new Block(length);
    block.bytes.set(content);
    if (this.scatter([{ address, length }], block, length) < length) throw BAD_ADDRESS;
  }

  readInt(address: number): number {
    return this.read(address, 4).readInt32LE(0);
  }

  writeInts(address: number, ...values: number[]): void {
    this.write(address, new Uint8Array(Int32Array.from(values).buffer));
  }

  /** Whether a byte can be stored there. Only for memory that the call is about to overwrite. */
  isWritable(address: number): boolean {
    const byte = [{ address, length: 1 }];
    return this.gather(byte, small, 1) === 1 && this.scatter(byte, small, 1) === 1;
  }

  /** Copies `length` bytes from the spans. Returns how many came before any fault. */
  gather(spans: readonly Span[], into: Block, length: number): number {
    return this.transfer(Sys.process_vm_readv, spans, into, length);
  }

  /** Copies `length` bytes to the spans. Returns how many went before any fault. */
  scatter(spans: readonly Span[], from: Block, length: number): number {
    return this.transfer(Sys.process_vm_writev, spans, from, length);
  }

  private transfer(call: number, spans: readonly Span[], local: Block, length: number): number {
    if (length === 0) return 0;
    const { address } = vectors;
    storeWord(vectorFields, 0, local.address);
    storeWord(vectorFields, 1, length);
    const count = spans.length;
    for (let index = 0; index < count; index++) {
      storeWord(vectorFields, 2 * index + 2, spans[index].address);
      storeWord(vectorFields, 2 * index + 3, Math.min(spans[index].length, length));
    }
    return Math.max(0, sys(call, this.tid, address, 1, address + IOVEC_SIZE, count));
  }
}
