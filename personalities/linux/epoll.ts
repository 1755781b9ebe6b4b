// epoll(7). A wake-up puts an interest on the ready list; `epoll_wait` then asks its file what is still true.
import { isObject, toInt } from '../../core/abi/numbers.js';
import { fail, Failure, INVALID, type Outcome, type Step, type Watcher } from '../../core/base/step.js';
import { NullFile, OpenFile, Poll, READABLE } from '../../core/file/open-file.js';
import type { Extension } from '../../core/kernel/parts.js';
import type { Task } from '../../core/kernel/task.js';
import { waitForFiles } from '../../core/process/calls/poll.js';
import { asCalls } from '../../core/process/calls/table.js';
import { BAD_POINTER } from '../../core/process/marshal/buffers.js';
import { FILE_CONSTANTS } from './abi/file.js';
import type { EpollEvent } from './api.js';

const { EPOLLIN, EPOLLOUT, EPOLLERR, EPOLLHUP, EPOLLET, EPOLLONESHOT, EPOLLEXCLUSIVE, EPOLLWAKEUP } = FILE_CONSTANTS;
const { EPOLL_CTL_ADD, EPOLL_CTL_DEL, EPOLL_CTL_MOD, EPOLL_CLOEXEC } = FILE_CONSTANTS;

const ALLOWED_WITH_EXCLUSIVE = EPOLLIN | EPOLLOUT | EPOLLERR | EPOLLHUP | EPOLLWAKEUP | EPOLLET | EPOLLEXCLUSIVE;
/** The longest chain of instances that watch each other: EP_MAX_NESTS links. */
const LONGEST_CHAIN = 4;
/** EP_MAX_EVENTS. */
const MOST_EVENTS = Math.floor((2 ** 31 - 1) / 12);

/** It belongs to a number and a file together, and lasts until the file's last descriptor is closed. */
class Interest implements Watcher {
  flags = 0;
  data: unknown;
  /** In the core's bits; none once a one-shot interest has fired. */
  wanted = 0;

  constructor(
    private readonly epoll: Epoll,
    readonly file: OpenFile,
    readonly fd: number,
  ) {}

  get events(): number {
    return this.file.poll() & this.wanted;
  }

  arm({ events, data }: EpollEvent): void {
    this.flags = events;
    this.data = data;
    this.wanted = this.file.kernel.abi.flags(Poll).toCore(events | EPOLLERR | EPOLLHUP) & ~Poll.POLLNVAL;
    if (this.events !== 0) this.epoll.markReady(this);
  }

  notify(events: number): void {
    if (this.file.references === 0) this.epoll.forget(this);
    // The wake-up for data does not say whether it is urgent.
    else if ((events & READABLE ? events | Poll.POLLPRI : events) & this.wanted) this.epoll.markReady(this);
  }
}

class Epoll extends OpenFile {
  private readonly interests = new Map<OpenFile, Map<number, Interest>>();
  /** In the order in which they will be reported. */
  private readonly ready = new Set<Interest>();
  /** The instances that this one watches, and those that watch it. */
  private readonly inner = new Set<Epoll>();
  private readonly outer = new Set<Epoll>();

  find(file: OpenFile, fd: number): Interest | undefined {
    return this.interests.get(file)?.get(fd);
  }

  add(file: OpenFile, fd: number, event: EpollEvent): Outcome<void> {
    if (file instanceof Epoll) {
      if (file.reaches(this) || this.depth('outer') + 1 + file.depth('inner') > LONGEST_CHAIN) return fail('ELOOP');
      this.inner.add(file);
      file.outer.add(this);
    }
    const interest = new Interest(this, file, fd);
    this.interests.set(file, (this.interests.get(file) ?? new Map()).set(fd, interest));
    file.waiters.add(interest);
    return interest.arm(event);
  }

  remove(interest: Interest): void {
    interest.file.waiters.remove(interest);
    this.forget(interest);
  }

  forget(interest: Interest): void {
    const { file, fd } = interest;
    const byNumber = this.interests.get(file);
    this.ready.delete(interest);
    byNumber?.delete(fd);
    if (byNumber?.size) return;
    this.interests.delete(file);
    if (file instanceof Epoll && this.inner.delete(file)) file.outer.delete(this);
  }

  markReady(interest: Interest): void {
    this.ready.add(interest);
    this.waiters.wake(READABLE);
  }

  /** A level-triggered interest goes to the back of the list, so that a short array starves nobody. */
  harvest(most: number): EpollEvent[] {
    const bits = this.kernel.abi.flags(Poll);
    const found: EpollEvent[] = [];
    const stillReady: Interest[] = [];
    for (const interest of this.ready) {
      if (found.length === most) break;
      this.ready.delete(interest);
      const { events, data, flags } = interest;
      if (events === 0) continue;
      found.push({ events: bits.toPlatform(events), data });
      if (flags & EPOLLONESHOT) interest.wanted = 0;
      else if (!(flags & EPOLLET)) stillReady.push(interest);
    }
    for (const interest of stillReady) this.ready.add(interest);
    return found;
  }

  poll(): number {
    for (const interest of this.ready) {
      if (interest.events !== 0) return READABLE;
      this.ready.delete(interest);
    }
    return 0;
  }

  protected close(): void {
    for (const byNumber of this.interests.values()) for (const interest of byNumber.values()) this.remove(interest);
  }

  private reaches(target: Epoll): boolean {
    return this === target || [...this.inner].some((each) => each.reaches(target));
  }

  private depth(direction: 'inner' | 'outer'): number {
    return Math.max(0, ...[...this[direction]].map((each) => 1 + each.depth(direction)));
  }
}

function epoll_create1({ kernel, descriptors }: Task, flags?: unknown): Outcome<number> {
  if (toInt(flags) & ~EPOLL_CLOEXEC) return INVALID;
  return descriptors.refuseNewFile() ?? descriptors.install(new Epoll(kernel), toInt(flags) !== 0);
}

function epoll_create(task: Task, size: unknown): Outcome<number> {
  return toInt(size) > 0 ? epoll_create1(task) : INVALID;
}

function epoll_ctl({ descriptors }: Task, epfd: unknown, op: unknown, fd: unknown, given?: unknown): Outcome<void> {
  if (op !== EPOLL_CTL_DEL && !isObject(given)) return BAD_POINTER;
  const event = isObject(given) ? { events: toInt(given.events), data: given.data } : { events: 0, data: undefined };
  const [epoll, file] = [descriptors.file(epfd), descriptors.file(fd)];
  if (epoll instanceof Failure) return epoll;
  if (file instanceof Failure) return file;
  if (file instanceof NullFile) return fail('EPERM');
  if (!(epoll instanceof Epoll) || file === epoll) return INVALID;
  if (op !== EPOLL_CTL_DEL && event.events & EPOLLEXCLUSIVE) {
    if (op === EPOLL_CTL_MOD || file instanceof Epoll || event.events & ~ALLOWED_WITH_EXCLUSIVE) return INVALID;
  }

  const interest = epoll.find(file, fd as number);
  if (op === EPOLL_CTL_ADD) return interest ? fail('EEXIST') : epoll.add(file, fd as number, event);
  if (op !== EPOLL_CTL_DEL && op !== EPOLL_CTL_MOD) return INVALID;
  if (!interest) return fail('ENOENT');
  if (op === EPOLL_CTL_DEL) return epoll.remove(interest);
  return interest.flags & EPOLLEXCLUSIVE ? INVALID : interest.arm(event);
}

function epoll_wait(task: Task, epfd: unknown, maxEvents: unknown, timeoutMs: unknown = -1): Step<EpollEvent[]> {
  const epoll = task.descriptors.file(epfd);
  const most = toInt(maxEvents);
  if (epoll instanceof Failure) return epoll;
  if (most <= 0 || most > MOST_EVENTS || !(epoll instanceof Epoll)) return INVALID;
  const harvest = (): EpollEvent[] => epoll.harvest(most);
  return waitForFiles(
    task.kernel,
    [epoll],
    toInt(timeoutMs),
    harvest,
    (found) => found.length > 0,
    () => 'events',
  );
}

export const epoll: Extension = {
  calls: { ...asCalls(false, { epoll_create, epoll_create1, epoll_ctl }), ...asCalls(true, { epoll_wait }) },
};
