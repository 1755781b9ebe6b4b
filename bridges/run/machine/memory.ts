// The program's memory. process_vm_readv(2) heeds page protections, so a bad pointer fails as it would in the kernel.
import { errnoName } from '../../libc/libc.js';
import { IOVEC_SIZE, MOST_IOVECS, Sys } from './numbers.js';
import { Block, readSignedWord, readWord, storeWord, sys, vectorsOf } from './system.js';

/** Ends a trapped call with an error of Linux's own, such as EFAULT. It is no `Error`, as those are slow to make. */
export class Refusal {
  constructor(readonly code: `E${string}`) {}
}

/** One that comes in the middle of a transfer. If some bytes have been moved, the call gives their count instead. */
export class Shortfall extends Refusal {
  constructor(
    code: `E${string}`,
    readonly moved: number,
  ) {
    super(code);
  }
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

/** What is left of some spans after their first `count` bytes. */
export function spansAfter(spans: readonly Span[], count: number): Span[] {
  const rest: Span[] = [];
  for (const { address, length } of spans) {
    if (length > count) rest.push({ address: address + count, length: length - count });
    count = Math.max(0, count - length);
  }
  return rest;
}

/** Our side of a copy: the start of a block, or views of just the right length. */
type Local = Block | readonly Uint8Array[];

/** Our own `iovec`, followed by the program's. */
const vectors = new Block((1 + MOST_IOVECS) * IOVEC_SIZE);
const vectorFields = new Int32Array(vectors.memory);
const small = new Block(4096);

export class Memory {
  constructor(private readonly tid: number) {}

  /** @throws Refusal unless all of it can be read */
  read(address: number, length: number): Buffer {
    const bytes = this.glance(address, length);
    return bytes === small.bytes ? Buffer.from(bytes.subarray(0, length)) : bytes;
  }

  /** The same without a copy. What it returns may be longer, and is good only until the next use of any memory. */
  glance(address: number, length: number): Buffer {
    const block = length <= small.bytes.length ? small : new Block(length);
    if (this.transferOne(Sys.process_vm_readv, address, block, length) < length) throw BAD_ADDRESS;
    return block.bytes;
  }

  /** @throws Refusal unless all of it can be written */
  write(address: number, content: Uint8Array): void {
    const { length } = content;
    const block = length <= small.bytes.length ? small : new Block(length);
    block.bytes.set(content);
    this.writeFrom(address, block, length);
  }

  writeFrom(address: number, block: Block, length: number): void {
    if (this.transferOne(Sys.process_vm_writev, address, block, length) < length) throw BAD_ADDRESS;
  }

  /** An array of `struct iovec`. */
  readSpans(address: number, count: number): Span[] {
    const bytes = this.glance(address, count * IOVEC_SIZE);
    const spans: Span[] = [];
    for (let at = 0; at < count * IOVEC_SIZE; at += IOVEC_SIZE) {
      const length = readSignedWord(bytes, at + 8);
      if (length < 0) throw BAD_ARGUMENT;
      spans.push({ address: readWord(bytes, at), length });
    }
    return spans;
  }

  readInt(address: number): number {
    return this.glance(address, 4).readInt32LE(0);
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
  gather(spans: readonly Span[], into: Local, length: number): number {
    return this.transfer(Sys.process_vm_readv, spans, into, length);
  }

  /** Copies `length` bytes to the spans. Returns how many went before any fault. */
  scatter(spans: readonly Span[], from: Local, length: number): number {
    return this.transfer(Sys.process_vm_writev, spans, from, length);
  }

  private transfer(call: number, spans: readonly Span[], local: Local, length: number): number {
    const count = spans.length;
    for (let index = 0; index < count; index++) {
      storeWord(vectorFields, 2 * index + 2, spans[index].address);
      storeWord(vectorFields, 2 * index + 3, Math.min(spans[index].length, length));
    }
    return this.transferListed(call, count, local, length);
  }

  private transferOne(call: number, address: number, local: Block, length: number): number {
    storeWord(vectorFields, 2, address);
    storeWord(vectorFields, 3, length);
    return this.transferListed(call, 1, local, length);
  }

  private transferListed(call: number, count: number, local: Local, length: number): number {
    if (length === 0) return 0;
    const { address } = vectors;
    if (!(local instanceof Block)) {
      return Math.max(0, sys(call, this.tid, vectorsOf(local), local.length, address + IOVEC_SIZE, count));
    }
    storeWord(vectorFields, 0, local.address);
    storeWord(vectorFields, 1, length);
    return Math.max(0, sys(call, this.tid, address, 1, address + IOVEC_SIZE, count));
  }
}
