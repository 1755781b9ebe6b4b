// The supervisor's own calls to the real kernel.
import { constants } from 'node:os';
import { addressOf, boundFunction, errno, SystemCallError } from '../../libc/libc.js';
import { AT_FDCWD, IOVEC_SIZE, MOST_IOVECS, O_CLOEXEC, Sys } from './numbers.js';

export const Errno = constants.errno;

const INTERRUPTED = -Errno.EINTR;

let syscall: ((...parameters: number[]) => number) | undefined;

/** Makes a system call. As in the kernel, failure is a negated errno. */
export function sysOnce(number: number, a = 0, b = 0, c = 0, d = 0, e = 0, f = 0): number {
  const result = (syscall ??= boundFunction('long syscall(long, long, long, long, long, long, long)'))(
    number,
    a,
    b,
    c,
    d,
    e,
    f,
  );
  return result === -1 ? -errno() : result;
}

/** The same, again and again while signals interrupt it. */
export function sys(number: number, a = 0, b = 0, c = 0, d = 0, e = 0, f = 0): number {
  for (;;) {
    const result = sysOnce(number, a, b, c, d, e, f);
    if (result !== INTERRUPTED) return result;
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

/** Memory for one step, which grows to what is asked. Pages that are never touched cost nothing. */
export class Scratch {
  private block = new Block(0);

  atLeast(size: number): Block {
    if (size > this.block.bytes.length) this.block = new Block(2 ** Math.ceil(Math.log2(size)));
    return this.block;
  }
}

const localVectors = new Block(MOST_IOVECS * IOVEC_SIZE);

/** The address of an array of `struct iovec` for some of our own memory, until the next call. */
export function vectorsOf(views: readonly Uint8Array[]): number {
  views.forEach((view, index) => {
    writeWord(localVectors.bytes, index * IOVEC_SIZE, view.length > 0 ? Number(addressOf(view)) : 0);
    writeWord(localVectors.bytes, index * IOVEC_SIZE + 8, view.length);
  });
  return localVectors.address;
}

const pathName = new Block(64);

/** The address of a short path as a C string, until the next call. */
export function shortPath(path: string): number {
  for (let index = 0; index < path.length; index++) pathName.bytes[index] = path.charCodeAt(index);
  pathName.bytes[path.length] = 0;
  return pathName.address;
}

/** Opens a file of /proc for reading. @returns its descriptor, or a negated errno */
export function openProc(path: string): number {
  return sys(Sys.openat, AT_FDCWD, shortPath(`/proc/${path}`), O_CLOEXEC);
}

/** Room for the status of a thread in very many groups. */
const text = new Block(2 ** 20);

/** The text of an open file of /proc, by a call that the filter never traps. Undefined once its thread is gone. */
export function textOf(fd: number): string | undefined {
  const length = sys(Sys.pread64, fd, text.address, text.bytes.length, 0);
  return length < 0 ? undefined : text.bytes.toString('latin1', 0, length);
}

/** @param open stands in for `openProc` */
export function readProc(path: string, open = openProc): string | undefined {
  const fd = open(path);
  if (fd < 0) return undefined;
  const content = textOf(fd);
  close(fd);
  return content;
}

const stat = new Block(144);

/** The parts of `struct stat` that matter here. */
export function fileStatus(fd: number): { inode: number; mode: number; size: number } | undefined {
  if (sys(Sys.fstat, fd, stat.address) < 0) return undefined;
  const { bytes } = stat;
  return { inode: readWord(bytes, 8), mode: bytes.readUInt32LE(24), size: readWord(bytes, 48) };
}
