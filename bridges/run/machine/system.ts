// The supervisor's own calls to the real kernel.
import { constants } from 'node:os';
import { addressOf, cFunction, errno, SystemCallError } from '../../libc/libc.js';
import { Sys } from './numbers.js';

export const Errno = constants.errno;

const syscall = cFunction('long syscall(long, long, long, long, long, long, long)');

/** Makes a system call, again if a signal interrupts it. As in the kernel, failure is a negated errno. */
export function sys(number: number, a = 0, b = 0, c = 0, d = 0, e = 0, f = 0): number {
  for (;;) {
    const result = syscall(number, a, b, c, d, e, f);
    if (result !== -1) return result;
    const error = errno();
    if (error !== Errno.EINTR) return -error;
  }
}

/** Passes on the result of `sys`, or throws. `action` completes "Could not …". */
export function must(result: number, action: string): number {
  if (result < 0) throw new SystemCallError(action, -result);
  return result;
}

export function close(fd: number): void {
  sys(Sys.close, fd);
}

const HIGH = 2 ** 32;

/** Reads a pointer or a size. One too large for a number becomes one that is just as invalid. */
export function readWord(bytes: Buffer, offset: number): number {
  return wordOf(bytes.readInt32LE(offset), bytes.readInt32LE(offset + 4));
}

export function wordOf(low: number, high: number): number {
  return high === 0 && low >= 0 ? low : Math.min((low >>> 0) + (high >>> 0) * HIGH, Number.MAX_SAFE_INTEGER);
}

/** `writeWord` for the path of every call. @param index counts words */
export function storeWord(fields: Int32Array, index: number, value: number): void {
  fields[2 * index] = value;
  fields[2 * index + 1] = value / HIGH;
}

export function readSignedWord(bytes: Buffer, offset: number): number {
  return bytes.readUInt32LE(offset) + bytes.readInt32LE(offset + 4) * HIGH;
}

export function writeWord(bytes: Buffer, offset: number, value: number): void {
  bytes.writeInt32LE(value | 0, offset);
  bytes.writeInt32LE(Math.floor(value / HIGH), offset + 4);
}

/** Memory that stays where it is, so that the kernel can be given its address. */
export class Block {
  readonly bytes: Buffer;
  readonly memory: ArrayBuffer;
  private location = 0;

  constructor(size: number) {
    this.memory = new ArrayBuffer(size);
    this.bytes = Buffer.from(this.memory);
  }

  static of(content: Uint8Array): Block {
    const block = new Block(content.length + 1);
    block.bytes.set(content);
    return block;
  }

  get address(): number {
    return (this.location ||= Number(addressOf(this.bytes)));
  }
}

const stat = new Block(144);

/** The parts of `struct stat` that matter here. */
export function fileStatus(fd: number): { inode: number; mode: number; size: number } | undefined {
  if (sys(Sys.fstat, fd, stat.address) < 0) return undefined;
  const { bytes } = stat;
  return { inode: readWord(bytes, 8), mode: bytes.readUInt32LE(24), size: readWord(bytes, 48) };
}
