// For each of polysock's sockets the program holds one end of a real socket pair, and the supervisor the other. The
// real kernel then does the counting for dup, fork and exec, and the last close shows as a hang-up.
import type { Step } from '../../../core/base/step.js';
import type { OpenFile } from '../../../core/file/open-file.js';
import { refusalOf } from '../machine/memory.js';
import { O_CLOEXEC, Sys } from '../machine/numbers.js';
import type { Reactor } from '../machine/reactor.js';
import { Block, close, fileStatus, sys } from '../machine/system.js';
import type { Thread } from '../machine/thread.js';
import { WeakFile } from './weak-file.js';

const [AF_UNIX, SOCK_STREAM, SOL_SOCKET, SO_SNDBUF, MSG_DONTWAIT] = [1, 1, 1, 7, 0x40];
const pair = new Block(8);
/** More than a quarter of the smallest send buffer, which is where a socket stops being writable. */
const ballast = new Block(2048);

/** After so many calls, a socket is worth a weak reference. */
const BUSY = 32;

export class StandIn {
  private calls = 0;
  /** Comparing a descriptor with this takes half as long as asking /proc what it is. */
  weak: WeakFile | undefined = undefined;

  constructor(
    readonly file: OpenFile,
    private readonly inode: number,
  ) {}

  /** @returns whether it has a weak reference */
  noteCall(thread: Thread, fd: number): boolean {
    if (++this.calls !== BUSY) return this.weak !== undefined;
    const weak = WeakFile.to(thread, fd);
    if (typeof weak === 'number') return false;
    // Another thread may have put another file in its place meanwhile.
    if (thread.identify(fd) === this.inode && weak.is(thread, fd)) this.weak = weak;
    else close(weak.holder);
    return this.weak !== undefined;
  }
}

export class StandIns {
  private readonly byInode = new Map<number, StandIn>();

  /** @param afterClose is told when the program has closed one, and the file has lost that reference */
  constructor(
    private readonly reactor: Reactor,
    private readonly afterClose: (file: OpenFile, closing: Step<void>) => void,
  ) {}

  withInode(inode: number): StandIn | undefined {
    return this.byInode.get(inode);
  }

  /**
   * Makes a stand-in that keeps `file` open. If `handOver` does not pass it on, the file loses the reference again.
   * @returns what `handOver` does
   */
  create(file: OpenFile, handOver: (fd: number) => number): number {
    file.retain();
    const result = sys(Sys.socketpair, AF_UNIX, SOCK_STREAM | O_CLOEXEC, 0, pair.address);
    if (result < 0) {
      file.release();
      throw refusalOf(result);
    }
    const [ours, theirs] = [pair.bytes.readInt32LE(0), pair.bytes.readInt32LE(4)];
    const inode = fileStatus(theirs)?.inode ?? 0;
    const standIn = new StandIn(file, inode);
    this.byInode.set(inode, standIn);
    this.reactor.watch(ours, 0, () => {
      this.reactor.discard(ours);
      this.byInode.delete(inode);
      if (standIn.weak) close(standIn.weak.holder);
      standIn.weak = undefined;
      this.afterClose(file, file.release());
    });
    const fd = handOver(theirs);
    close(theirs);
    return fd;
  }
}

/** Makes the program's end of a stand-in unwritable, so that the real kernel never finds it ready. */
export function silence(fd: number): void {
  sys(Sys.setsockopt, fd, SOL_SOCKET, SO_SNDBUF, ballast.address, 4);
  sys(Sys.sendto, fd, ballast.address, ballast.bytes.length, MSG_DONTWAIT);
}
