// The program's epoll descriptors are real, and the real kernel keeps what they have to do with real files. Each has
// a twin in polysock for the sockets, and the real instance is one more item of that twin.
import type { Kernel } from '../../../core/kernel.js';
import { type OpenFile, Poll } from '../../../core/process/open-file.js';
import type { Task } from '../../../core/process/task.js';
import { refusalOf } from '../machine/memory.js';
import { EPOLL_EVENT_SIZE, EpollOperation, O_CLOEXEC, Sys } from '../machine/numbers.js';
import type { Reactor } from '../machine/reactor.js';
import { Block, close, Errno, must, sys } from '../machine/system.js';
import type { Thread } from '../machine/thread.js';
import { RealFile } from './real-file.js';
import type { SignalFile } from './signal-file.js';

/** The `data` of the item that stands for all real files. */
export const REAL_FILES = Symbol('real files');

const KCMP_EPOLL_TFD = 7;
const scratch = new Block(EPOLL_EVENT_SIZE);

export interface Epoll {
  readonly twin: OpenFile;
  /** The signalfds among its items, by the program's descriptor. */
  readonly signalFiles: Map<number, SignalFile>;
}

interface Entry extends Epoll {
  /**
   * An epoll instance of ours whose one item is the program's. An item keeps no file open, so this can tell which
   * instance a descriptor refers to, whether that is ready, and whether it still exists.
   */
  readonly holder: number;
  /** The descriptor under which that item was added. */
  readonly item: number;
  /** The descriptors of the twin and the holder in the owner's table. */
  readonly owned: readonly number[];
}

export class Epolls {
  private entries: Entry[] = [];
  /** The instance that each descriptor number referred to last. */
  private readonly likely = new Map<number, Entry>();

  /** @param owner a process of polysock's, which holds the twins */
  constructor(
    private readonly owner: Task,
    private readonly reactor: Reactor,
  ) {}

  /** @param fd known to be an epoll descriptor */
  of(thread: Thread, fd: number): Epoll {
    const matches = (entry: Entry): boolean => compare(thread.tid, fd, entry) === 0;
    let entry = this.likely.get(fd);
    if (entry && matches(entry)) return entry;
    entry = this.entries.find(matches) ?? this.adopt(thread, fd);
    this.likely.set(fd, entry);
    return entry;
  }

  private adopt(thread: Thread, fd: number): Entry {
    this.dropClosed();
    const { kernel, descriptors } = this.owner;
    const item = thread.borrow(fd);
    if (item < 0) throw refusalOf(item);
    const holder = must(sys(Sys.epoll_create1, O_CLOEXEC), 'create an epoll instance');
    scratch.bytes.writeUInt32LE(Poll.POLLIN, 0);
    sys(Sys.epoll_ctl, holder, EpollOperation.ADD, item, scratch.address);
    close(item);
    const real = new RealFile(kernel, this.reactor, () => holder);
    real.watch();

    const owned = [call(kernel, 'epoll_create1', this.owner, 0) as number, descriptors.install(real)];
    call(kernel, 'epoll_ctl', this.owner, owned[0], EpollOperation.ADD, owned[1], {
      events: Poll.POLLIN,
      data: REAL_FILES,
    });
    const entry = { twin: descriptors.file(owned[0]) as OpenFile, signalFiles: new Map(), holder, item, owned };
    if (compare(thread.tid, fd, entry) === -Errno.ENOSYS)
      must(-Errno.ENOSYS, 'use kcmp, which epoll needs (CONFIG_KCMP)');
    this.entries.push(entry);
    return entry;
  }

  private dropClosed(): void {
    const closed = this.entries.filter((entry) => compare(process.pid, entry.holder, entry) === -Errno.ENOENT);
    if (closed.length === 0) return;
    for (const { owned, signalFiles } of closed) {
      for (const fd of owned) this.owner.descriptors.close(fd);
      for (const file of signalFiles.values()) file.release();
    }
    this.entries = this.entries.filter((entry) => !closed.includes(entry));
    this.likely.clear();
  }
}

function call({ personality }: Kernel, name: string, task: Task, ...parameters: unknown[]): unknown {
  return personality.index.calls[name].step(task, ...(parameters as never[]));
}

/** Compares a descriptor with the holder's item. 0 means that they are one file. */
function compare(tid: number, fd: number, { holder, item }: Entry): number {
  [holder, item, 0].forEach((field, index) => scratch.bytes.writeUInt32LE(field, 4 * index));
  return sys(Sys.kcmp, tid, process.pid, KCMP_EPOLL_TFD, fd, scratch.address);
}
