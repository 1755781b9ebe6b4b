import { fail, type Outcome } from '../../../core/base/step.js';
import type { Timer } from '../../../core/clock/timers.js';
import { Poll, READABLE, WRITABLE } from '../../../core/file/open-file.js';
import type { Kernel } from '../../../core/kernel/kernel.js';
import { linuxHeaders } from '../../../personalities/linux/abi/headers.js';
import { Conduit, type Level } from '../../../personalities/shared/events/lookout.js';
import { pollNow } from '../files/real-file.js';
import { WeakFile } from '../files/weak-file.js';
import { SHORTAGE } from '../machine/budget.js';
import { refusalOf } from '../machine/memory.js';
import { EPOLLET, FILE_REQUESTS, FileType, Sys } from '../machine/numbers.js';
import { Block, Errno, fileStatus, sys } from '../machine/system.js';
import type { Thread } from '../machine/thread.js';
import type { Reactor } from '../reactor.js';
import type { WatchedProcess } from './process.js';

const EVENT = linuxHeaders.structure('epoll_event');
const EVENTS = READABLE | WRITABLE | Poll.POLLPRI | Poll.POLLRDHUP;
const ENDED = Poll.POLLHUP | Poll.POLLERR;
const F_GETPIPE_SZ = 1032;
const SEEK_CUR = 1;
const PIPE_BUF = 512;
/** Nothing tells of a regular file that grows, so its size is looked at. */
const LOOK_INTERVAL_MS = 20;
const NOTHING: Level = { isReady: false, count: 0, isEnded: false };
const scratch = new Block(EVENT.size);

function queuedIn(fd: number): number {
  return sys(Sys.ioctl, fd, FILE_REQUESTS.FIONREAD, scratch.address) < 0 ? 0 : scratch.bytes.readInt32LE(0);
}

/**
 * A real file under one descriptor. It holds no copy, which would keep a pipe's other end from seeing the last `close`,
 * and borrows one for each look.
 */
export class RealConduit extends Conduit {
  readonly isPipe: boolean;
  private weak: WeakFile | undefined = undefined;
  private timer: Timer | undefined = undefined;

  private constructor(
    kernel: Kernel,
    private readonly reactor: Reactor,
    private readonly process: WatchedProcess,
    private readonly fd: number,
    private readonly status: NonNullable<ReturnType<typeof fileStatus>>,
  ) {
    super(kernel);
    this.isPipe = (status.mode & FileType.MASK) === FileType.PIPE;
  }

  static open(
    kernel: Kernel,
    reactor: Reactor,
    process: WatchedProcess,
    thread: Thread,
    fd: number,
  ): Outcome<RealConduit> {
    const status = thread.using(fd, fileStatus);
    if (!status) return fail('EBADF');
    const conduit = new RealConduit(kernel, reactor, process, fd, status);
    const weak = WeakFile.to(thread, fd, EVENTS | EPOLLET);
    if (typeof weak !== 'number') conduit.listen(weak);
    else if (weak !== -Errno.EPERM) return fail(refusalOf(weak).code);
    else if (conduit.isRegular) conduit.watchSize();
    return conduit;
  }

  /** A file that epoll refuses is known only by its inode. */
  isIn(thread: Thread): boolean {
    if (this.weak) return this.weak.is(thread, this.fd);
    return thread.using(this.fd, fileStatus)?.inode === this.status.inode;
  }

  poll(): number {
    return this.using((copy) => pollNow(copy, EVENTS)) ?? 0;
  }

  level(side: 'read' | 'write'): Level {
    return (
      this.using((copy) => (this.isRegular ? this.fileLevel(copy, side) : this.streamLevel(copy, side))) ?? NOTHING
    );
  }

  dispose(): void {
    this.timer?.dispose();
    if (this.weak) this.reactor.discard(this.weak.disown());
  }

  protected close(): void {
    // No descriptor of polysock's refers to it.
  }

  private get isRegular(): boolean {
    return (this.status.mode & FileType.MASK) === FileType.REGULAR;
  }

  private fileLevel(copy: number, side: 'read' | 'write'): Level {
    const count = side === 'read' ? (fileStatus(copy)?.size ?? 0) - sys(Sys.lseek, copy, 0, SEEK_CUR) : 0;
    return { isReady: side === 'write' || count !== 0, count, isEnded: false };
  }

  private streamLevel(copy: number, side: 'read' | 'write'): Level {
    const events = pollNow(copy, EVENTS);
    const isReady = (events & (side === 'read' ? Poll.POLLIN : Poll.POLLOUT)) !== 0;
    const room = (): number => (this.isPipe ? sys(Sys.fcntl, copy, F_GETPIPE_SZ) - queuedIn(copy) : PIPE_BUF);
    return {
      isReady,
      count: !isReady ? 0 : side === 'read' ? queuedIn(copy) : room(),
      isEnded: (events & ENDED) !== 0,
    };
  }

  private using<T>(act: (copy: number) => T): T | undefined {
    let result: T | undefined;
    try {
      this.process.holds((thread) => (result = thread.using(this.fd, act)) !== undefined);
    } catch (error) {
      if (error !== SHORTAGE) throw error;
    }
    return result;
  }

  private listen(weak: WeakFile): void {
    const takeEdge = (): number =>
      sys(Sys.epoll_wait, weak.holder, scratch.address, 1, 0) > 0 ? EVENT.fields.events.get(scratch.bytes) : 0;
    this.weak = weak;
    // The first edge is only how the file stands.
    takeEdge();
    this.reactor.watch(weak.holder, Poll.POLLIN, () => {
      const events = takeEdge();
      if (events !== 0) this.wake(events & ENDED ? events | READABLE | WRITABLE : events);
    });
  }

  private watchSize(): void {
    let { size } = this.status;
    const timer = (this.timer = this.kernel.scheduler.timer(() => {
      const before = size;
      size = this.using(fileStatus)?.size ?? size;
      timer.start(LOOK_INTERVAL_MS);
      if (size !== before) this.waiters.wake(READABLE);
    }));
    timer.start(LOOK_INTERVAL_MS);
  }

  private wake(events: number): void {
    this.waiters.wake(events);
    this.kernel.scheduler.settle();
  }
}
