import { isObject } from '../abi/numbers.js';
import { wrongShape } from '../abi/shapes.js';
import { type ErrorCode, fail, Failure, type Outcome, type Step } from '../base/step.js';
import type { OpenFile } from '../file/open-file.js';
import { Socket } from '../socket/socket.js';
import type { Kernel } from './kernel.js';

/** Why a descriptor gives no socket. There are just two, and no other failure passes for one. */
class NoSocket extends Failure {
  static readonly closed = new NoSocket('EBADF');
  static readonly otherFile = new NoSocket('ENOTSOCK');
  declare private readonly isOneOfTwo: true;

  private constructor(code: ErrorCode) {
    super(code);
  }
}

export const BAD_DESCRIPTOR = NoSocket.closed;
const NOT_A_SOCKET = NoSocket.otherFile;

/** The same as `instanceof Failure`, without its walk through a socket's many prototypes. */
export function isNoSocket(found: Socket | NoSocket): found is NoSocket {
  return found === BAD_DESCRIPTOR || found === NOT_A_SOCKET;
}

function asSocket(file: Outcome<OpenFile>): Socket | NoSocket {
  return file instanceof Socket ? file : file === BAD_DESCRIPTOR ? BAD_DESCRIPTOR : NOT_A_SOCKET;
}

function refuseNonNumber(fd: unknown): Failure {
  // The whole result of `accept`, awaited or not.
  if (fd instanceof Promise || (isObject(fd) && 'fd' in fd)) throw wrongShape('a descriptor', fd);
  return BAD_DESCRIPTOR;
}

/** One process's open files, by number. */
export class DescriptorTable {
  readonly closeOnExec = new Set<number>();
  /** Told of each number that is about to be freed. */
  readonly onClose = new Set<(fd: number) => void>();
  /** What the process has raised its limit to, if that is above the host's. */
  raisedLimit = 0;
  private readonly files: (OpenFile | undefined)[] = [];
  /** Those of `files` that are sockets, which saves every call the test. */
  private readonly sockets: (Socket | undefined)[] = [];
  /** No number below this is free. */
  private searchFrom = 0;
  private count = 0;

  constructor(private readonly kernel: Kernel) {}

  file(fd: unknown): Outcome<OpenFile> {
    return typeof fd === 'number' ? (this.files[fd] ?? BAD_DESCRIPTOR) : refuseNonNumber(fd);
  }

  socket(fd: unknown): Socket | NoSocket {
    return (typeof fd === 'number' ? this.sockets[fd] : undefined) ?? asSocket(this.file(fd));
  }

  refersTo(fd: number, file: OpenFile): boolean {
    return this.files[fd] === file;
  }

  get freeCount(): number {
    return Math.max(this.kernel.limits.descriptors, this.raisedLimit) - this.count;
  }

  /** Why so many new files cannot be opened, if they cannot. */
  refuseNewFile(wanted = 1): Failure | undefined {
    if (this.freeCount < wanted) return fail('EMFILE');
    return this.kernel.openFiles + wanted > this.kernel.limits.openFiles ? fail('ENFILE') : undefined;
  }

  lowestFree(from = 0): number {
    while (this.files[this.searchFrom]) this.searchFrom++;
    let fd = Math.max(from, this.searchFrom);
    while (this.files[fd]) fd++;
    return fd;
  }

  /** Takes a reference to the file. The caller has checked that there is room. */
  install(file: OpenFile, closeOnExec = false, fd = this.lowestFree()): number {
    file.retain();
    this.files[fd] = file;
    this.sockets[fd] = file instanceof Socket ? file : undefined;
    this.count++;
    if (closeOnExec) this.closeOnExec.add(fd);
    return fd;
  }

  /** Frees the number at once. What is returned tells when the file has closed. */
  close(fd: number): Step<void> {
    const file = this.files[fd];
    if (!file) return BAD_DESCRIPTOR;
    if (this.onClose.size > 0) for (const listener of this.onClose) listener(fd);
    this.files[fd] = this.sockets[fd] = undefined;
    this.count--;
    if (this.closeOnExec.size > 0) this.closeOnExec.delete(fd);
    this.searchFrom = Math.min(this.searchFrom, fd);
    return file.release();
  }

  *[Symbol.iterator](): IterableIterator<[fd: number, file: OpenFile]> {
    for (const [fd, file] of this.files.entries()) if (file) yield [fd, file];
  }
}
