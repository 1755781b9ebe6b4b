// For each of polysock's sockets the program holds one end of a real socket pair, and the supervisor the other. The
// real kernel then does the counting for dup, fork and exec, and the last close shows as a hang-up.
import type { Step } from '../../../core/base/step.js';
import { type OpenFile, Poll } from '../../../core/file/open-file.js';
import { type Cache, dropCache, hasRoomForCache, noteCache, openLasting, SHORTAGE } from '../machine/budget.js';
import { refusalOf } from '../machine/memory.js';
import { AF_UNIX, EPOLLET, FILE_REQUESTS, Msg, O_CLOEXEC, SOCK_STREAM, Sys } from '../machine/numbers.js';
import { Block, close, fileStatus, sys } from '../machine/system.js';
import type { Thread } from '../machine/thread.js';
import type { Reactor } from '../reactor.js';
import { WeakFile } from './weak-file.js';

const [SOL_SOCKET, SO_SNDBUF] = [1, 7];
const ints = new Block(8);
/** More than a quarter of the smallest send buffer, which is where a socket stops being writable. */
const ballast = new Block(2048);

/** After so many calls, a socket is worth a weak reference. */
const BUSY = 32;

export class StandIn implements Cache {
  private calls = 0;
  /** Comparing a descriptor with this takes half as long as asking /proc what it is. */
  weak: WeakFile | undefined = undefined;
  /** How many of the bytes that lie in it are accounted for. */
  knownBytes = 0;

  constructor(
    readonly file: OpenFile,
    private readonly inode: number,
  ) {}

  /** @returns whether it has a weak reference */
  noteCall(thread: Thread, fd: number): boolean {
    if (++this.calls === BUSY && hasRoomForCache()) this.refer(thread, fd);
    return this.weak !== undefined;
  }

  empty(): void {
    if (this.weak) close(this.weak.disown());
    this.weak = undefined;
  }

  private refer(thread: Thread, fd: number): void {
    try {
      const weak = WeakFile.to(thread, fd);
      if (typeof weak === 'number') return;
      this.weak = weak;
      noteCache(this);
      // Another thread may have put another file in its place meanwhile.
      if (thread.identify(fd) !== this.inode || !weak.is(thread, fd)) dropCache(this);
    } catch (error) {
      if (error !== SHORTAGE) throw error;
    }
  }
}

interface StandInEvents {
  /** The program has closed one, and the file has lost that reference. */
  closed(file: OpenFile, closing: Step<void>): void;
  /** One has been written to by a call that was not trapped, as by a process outside the run that was given it. */
  strayData(): void;
}

/** @returns our end, or a negated errno. The other is in `ints`. */
function openPair(): number {
  const result = sys(Sys.socketpair, AF_UNIX, SOCK_STREAM | O_CLOEXEC, 0, ints.address);
  return result < 0 ? result : ints.bytes.readInt32LE(0);
}

export class StandIns {
  private readonly byInode = new Map<number, StandIn>();

  constructor(
    private readonly reactor: Reactor,
    private readonly events: StandInEvents,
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
    let ours: number;
    try {
      ours = openLasting(openPair, () => close(ints.bytes.readInt32LE(4)));
      if (ours < 0) throw refusalOf(ours);
    } catch (error) {
      file.release();
      throw error;
    }
    const theirs = ints.bytes.readInt32LE(4);
    const inode = fileStatus(theirs)?.inode ?? 0;
    const standIn = new StandIn(file, inode);
    this.byInode.set(inode, standIn);
    this.reactor.watch(ours, Poll.POLLIN | EPOLLET, (events) => {
      this.lookForStrayData(standIn, ours);
      if (!(events & Poll.POLLHUP)) return;
      this.reactor.discard(ours);
      this.byInode.delete(inode);
      dropCache(standIn);
      this.events.closed(file, file.release());
    });
    const fd = handOver(theirs);
    close(theirs);
    return fd;
  }

  /** Makes the program's end of a stand-in unwritable, so that the real kernel never finds it ready. */
  silence(thread: Thread, fd: number): void {
    const standIn = this.withInode(thread.identify(fd));
    if (!standIn) return;
    thread.using(fd, (copy) => {
      sys(Sys.setsockopt, copy, SOL_SOCKET, SO_SNDBUF, ballast.address, 4);
      standIn.knownBytes += Math.max(0, sys(Sys.sendto, copy, ballast.address, ballast.bytes.length, Msg.DONTWAIT));
    });
  }

  private lookForStrayData(standIn: StandIn, ours: number): void {
    sys(Sys.ioctl, ours, FILE_REQUESTS.FIONREAD, ints.address);
    const queued = ints.bytes.readInt32LE(0);
    if (queued > standIn.knownBytes) this.events.strayData();
    standIn.knownBytes = queued;
  }
}
