// Two kinds of real file have a twin in polysock.
//
// An epoll instance: the real one keeps the program's real files, and its twin the sockets. The real one is itself one
// more item of the twin. A signalfd: the kernel reports on the signals of whoever polls it, so we cannot.
import type { Watcher } from '../../../core/base/step.js';
import { type OpenFile, Poll } from '../../../core/file/open-file.js';
import type { Task } from '../../../core/kernel/task.js';
import { linuxHeaders } from '../../../personalities/linux/abi/headers.js';
import { Epoll, NO_DESCRIPTOR } from '../../../personalities/shared/epoll/instance.js';
import { EpollOperation, Sys } from '../machine/numbers.js';
import { Block, Errno, sys } from '../machine/system.js';
import { FileKind, type Thread } from '../machine/thread.js';
import type { Reactor } from '../reactor.js';
import { RealFile } from './real-file.js';
import { SignalFile } from './signal-file.js';
import { Order, WeakFile } from './weak-file.js';

/** The `data` of the item that stands for all real files. */
export const REAL_FILES = Symbol('real files');

const FEWEST_TO_SWEEP = 8;
const NO_EVENTS = new Block(linuxHeaders.structure('epoll_event').size);

export interface Twin {
  readonly real: WeakFile;
  /** Readable when the real file is. */
  readonly holder: RealFile;
  readonly file: OpenFile;
  /** What keeps both open: descriptors in the owner's table. Empty once they are closed. */
  readonly owned: number[];
}

export class Twins {
  /** In the kernel's order of their real files. Nothing tells of one that closes, so they are swept up now and then. */
  private sorted: Twin[] = [];
  private sweepAt = FEWEST_TO_SWEEP;
  /** Those that are no item of an epoll instance yet. */
  private readonly unwatched = new WeakMap<OpenFile, Twin>();
  /** Items that may be ready. An epoll instance must not report one that has closed. */
  private readonly stirred = new Set<Twin>();

  /** @param owner a process of polysock's */
  constructor(
    private readonly owner: Task,
    private readonly reactor: Reactor,
  ) {}

  /** @param kind what `fd` is known to be: `FileKind.EPOLL` or `FileKind.SIGNALFD` */
  of(thread: Thread, fd: number, kind: number): Twin {
    if (this.sorted.length >= this.sweepAt) this.sweep();
    const { sorted } = this;
    let [low, high] = [0, sorted.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      const order = sorted[middle].real.compare(thread.tid, fd);
      if (order === Order.SAME) return sorted[middle];
      if (order === Order.CLOSED) this.drop(sorted.splice(middle, 1)[0]);
      if (order === Order.AFTER) low = middle + 1;
      else high = order === Order.CLOSED ? high - 1 : middle;
    }
    const twin = this.adopt(thread, fd, kind);
    sorted.splice(low, 0, twin);
    return twin;
  }

  noteItem(file: OpenFile): void {
    const twin = this.unwatched.get(file);
    if (!twin) return;
    const watcher: Watcher = { notify: () => this.stirred.add(twin) };
    this.unwatched.delete(file);
    file.waiters.add(watcher);
    watcher.notify(0);
  }

  dropClosedItems(): void {
    if (this.stirred.size === 0) return;
    for (const twin of this.stirred) {
      if (twin.real.isClosed) this.drop(twin);
      if (twin.owned.length === 0 || twin.file.poll() === 0) this.stirred.delete(twin);
    }
  }

  /**
   * The kernel limits the paths from one file through nested epoll instances, the more the deeper they are: to 50 under
   * the three levels that we add, and to 500 under the one that we cannot do without (`path_limits` in fs/eventpoll.c).
   * @returns whether those limits let `fd` be added to the real instance `epollFd`
   */
  makeRoomFor(thread: Thread, epollFd: number, fd: number): boolean {
    const tryToAdd = (epoll: number, item: number): number =>
      sys(Sys.epoll_ctl, epoll, EpollOperation.ADD, item, NO_EVENTS.address) ||
      sys(Sys.epoll_ctl, epoll, EpollOperation.DEL, item);
    const isOverLimit = (): boolean =>
      thread.using(epollFd, (epoll) => thread.using(fd, (item) => tryToAdd(epoll, item))) === -Errno.EINVAL;
    if (!isOverLimit()) return true;
    this.sweep();
    for (const { holder } of this.sorted) holder.watchByLooking();
    this.owner.kernel.scheduler.settle();
    return !isOverLimit();
  }

  private adopt(thread: Thread, fd: number, kind: number): Twin {
    const { kernel, descriptors } = this.owner;
    const real = WeakFile.required(thread, fd);
    const holder = new RealFile(kernel, this.reactor, () => real.holder);
    const isEpoll = kind === FileKind.EPOLL;
    const twinFd = isEpoll ? this.call('epoll_create1', 0) : descriptors.install(new SignalFile(kernel, thread, fd));
    const holderFd = descriptors.install(holder);
    holder.watch();
    const file = descriptors.file(twinFd) as OpenFile;
    if (file instanceof Epoll) file.add(holder, NO_DESCRIPTOR, { events: Poll.POLLIN, data: REAL_FILES });
    const twin = { real, holder, file, owned: [twinFd, holderFd] };
    this.unwatched.set(twin.file, twin);
    return twin;
  }

  private sweep(): void {
    for (const twin of this.sorted) if (twin.real.isClosed) this.drop(twin);
    this.sorted = this.sorted.filter(({ owned }) => owned.length > 0);
    this.sweepAt = Math.max(FEWEST_TO_SWEEP, 2 * this.sorted.length);
  }

  private drop({ real, owned }: Twin): void {
    real.disown();
    for (const fd of owned.splice(0)) this.owner.descriptors.close(fd);
  }

  private call(name: string, ...parameters: unknown[]): number {
    return this.owner.kernel.personality.index.calls[name].step(this.owner, ...(parameters as never[])) as number;
  }
}
