// Two kinds of real file have a twin in polysock.
//
// An epoll instance: the real one keeps the program's real files, and its twin the sockets. The real one is itself one
// more item of the twin. A signalfd: the kernel reports on the signals of whoever polls it, so we cannot.
import { type OpenFile, Poll } from '../../../core/file/open-file.js';
import type { Task } from '../../../core/kernel/task.js';
import { EpollOperation } from '../machine/numbers.js';
import type { Reactor } from '../machine/reactor.js';
import { FileKind, type Thread } from '../machine/thread.js';
import { RealFile } from './real-file.js';
import { SignalFile } from './signal-file.js';
import { WeakFile } from './weak-file.js';

/** The `data` of the item that stands for all real files. */
export const REAL_FILES = Symbol('real files');

interface Entry {
  readonly real: WeakFile;
  readonly twin: OpenFile;
  /** What keeps both open: descriptors in the owner's table. */
  readonly owned: readonly number[];
}

export class Twins {
  private readonly entries = new Map<OpenFile, Entry>();
  /** Those that are items of an epoll instance, which must lose them as soon as they close. */
  private readonly items = new Set<Entry>();
  /** The entry that a process's descriptor referred to last. */
  private readonly likely = new Map<number, Entry>();

  /** @param owner a process of polysock's */
  constructor(
    private readonly owner: Task,
    private readonly reactor: Reactor,
  ) {}

  /** @param kind what `fd` is known to be: `FileKind.EPOLL` or `FileKind.SIGNALFD` */
  of(thread: Thread, fd: number, kind: number): OpenFile {
    const key = thread.pid * 2 ** 31 + fd;
    let entry = this.likely.get(key);
    if (!entry?.real.is(thread, fd)) {
      entry = [...this.entries.values()].find(({ real }) => real.is(thread, fd)) ?? this.adopt(thread, fd, kind);
      this.likely.set(key, entry);
    }
    if (entry.twin instanceof SignalFile) entry.twin.readBy(thread, fd);
    return entry.twin;
  }

  noteItem(file: OpenFile): void {
    const entry = this.entries.get(file);
    if (entry) this.items.add(entry);
  }

  dropClosedItems(): void {
    if (this.items.size > 0) this.dropClosed(this.items);
  }

  private adopt(thread: Thread, fd: number, kind: number): Entry {
    this.dropClosed(this.entries.values());
    const { kernel, descriptors } = this.owner;
    const real = WeakFile.required(thread, fd);
    const holder = new RealFile(kernel, this.reactor, () => real.holder);
    const isEpoll = kind === FileKind.EPOLL;
    const twinFd = isEpoll ? this.call('epoll_create1', 0) : descriptors.install(new SignalFile(kernel, thread, fd));
    const holderFd = descriptors.install(holder);
    holder.watch();
    if (isEpoll)
      this.call('epoll_ctl', twinFd, EpollOperation.ADD, holderFd, { events: Poll.POLLIN, data: REAL_FILES });
    const entry = { real, twin: descriptors.file(twinFd) as OpenFile, owned: [twinFd, holderFd] };
    this.entries.set(entry.twin, entry);
    return entry;
  }

  private dropClosed(among: Iterable<Entry>): void {
    for (const entry of among) {
      if (!entry.real.isClosed) continue;
      for (const fd of entry.owned) this.owner.descriptors.close(fd);
      this.entries.delete(entry.twin);
      this.items.delete(entry);
      this.likely.clear();
    }
  }

  private call(name: string, ...parameters: unknown[]): number {
    return this.owner.kernel.personality.index.calls[name].step(this.owner, ...(parameters as never[])) as number;
  }
}
