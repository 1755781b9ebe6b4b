// epoll(7). A wake-up puts an interest on the ready list; `epoll_wait` then asks its file what is still true.
import type { Failure } from '../../../core/base/step.js';
import { OpenFile, READABLE } from '../../../core/file/open-file.js';
import type { DescriptorTable } from '../../../core/kernel/descriptor-table.js';
import { decide } from '../../../core/quirks/table.js';
import type { EpollEvent } from './api.js';
import { epollCtlLoop, epollNestedEdges, epollOrder } from './epoll.quirks.js';
import { Interest, type Owner } from './interest.js';

/** The longest chain of instances that watch each other, in links. */
const LONGEST_CHAIN = 4;

/** Stands for the number of an item that no program has a descriptor for. */
export const NO_DESCRIPTOR = 2 ** 31 - 1;

/** An instance whose interests each belong to a number and a file together, and last until that file closes. */
export class Epoll extends OpenFile implements Owner {
  private readonly interests = new Map<OpenFile, Map<number, Interest>>();
  /** In the order in which they became ready. */
  private readonly ready = new Set<Interest>();
  /** The instances that this one watches, and those that watch it. */
  private readonly inner = new Set<Epoll>();
  private readonly outer = new Set<Epoll>();
  /** Where events come by descriptor: the number at which the next search starts, and the highest ever added. */
  private nextFd = 0;
  private highestFd = 0;

  /** What EPOLL_CTL_MOD and EPOLL_CTL_DEL act on. @param file undefined if the number is not open */
  find(fd: number, file: OpenFile | undefined): Interest | undefined {
    return file && this.interests.get(file)?.get(fd);
  }

  /** Whether an interest still holds for a process that has this table. */
  isAlive(_interest: Interest, _table?: DescriptorTable): boolean {
    return true;
  }

  refuseToWatch(file: OpenFile): Failure | undefined {
    if (!(file instanceof Epoll)) return undefined;
    const isLoop = file.reaches(this) || this.depth('outer') + 1 + file.depth('inner') > LONGEST_CHAIN;
    return isLoop ? decide(this.kernel, epollCtlLoop) : undefined;
  }

  /** @param _table the one in which `fd` is open */
  add(file: OpenFile, fd: number, event: EpollEvent, _table?: DescriptorTable): Interest {
    if (file instanceof Epoll) {
      this.inner.add(file);
      file.outer.add(this);
    }
    const interest = new Interest(this, file, fd);
    this.interests.set(file, (this.interests.get(file) ?? new Map()).set(fd, interest));
    this.highestFd = Math.max(this.highestFd, fd);
    file.waiters.add(interest);
    interest.arm(event);
    if (interest.events !== 0) this.markReady(interest);
    return interest;
  }

  change(interest: Interest, _file: OpenFile, event: EpollEvent, _table: DescriptorTable): void {
    interest.arm(event);
    if (interest.events !== 0) this.markReady(interest);
  }

  remove(interest: Interest): void {
    interest.file.waiters.remove(interest);
    this.forget(interest);
  }

  noteClosed(interest: Interest): void {
    this.forget(interest);
  }

  markReady(interest: Interest): void {
    this.ready.add(interest);
    this.waiters.wake(READABLE);
  }

  /** A level-triggered interest goes to the back of the list, so that a short array starves nobody. */
  harvest(most: number, table: DescriptorTable): EpollEvent[] {
    const found: EpollEvent[] = [];
    const stillReady: Interest[] = [];
    for (const interest of this.inOrder()) {
      if (found.length === most) break;
      this.ready.delete(interest);
      if (!this.isAlive(interest, table)) {
        this.remove(interest);
        continue;
      }
      const { events, data, fd } = interest;
      if (events === 0) continue;
      if (found.push({ events, data }) === most) this.nextFd = fd === this.highestFd ? 0 : fd + 1;
      if (interest.has('EPOLLONESHOT')) interest.wanted = 0;
      else if (!this.waitsForEdge(interest)) stillReady.push(interest);
    }
    for (const interest of stillReady) this.ready.add(interest);
    return found;
  }

  poll(): number {
    for (const interest of this.ready) {
      if (!this.isAlive(interest)) continue;
      if (interest.events !== 0) return READABLE;
      this.ready.delete(interest);
    }
    return 0;
  }

  protected close(): void {
    for (const byNumber of this.interests.values()) for (const interest of byNumber.values()) this.remove(interest);
  }

  protected forget(interest: Interest): void {
    const { file, fd } = interest;
    const byNumber = this.interests.get(file);
    this.ready.delete(interest);
    byNumber?.delete(fd);
    if (byNumber?.size) return;
    this.interests.delete(file);
    if (file instanceof Epoll && this.inner.delete(file)) file.outer.delete(this);
  }

  private inOrder(): Iterable<Interest> {
    const { ready, nextFd } = this;
    if (ready.size < 2 || this.kernel.ask(epollOrder) === 'as-ready') return ready;
    return [...ready].sort((a, b) => Number(a.fd < nextFd) - Number(b.fd < nextFd) || a.fd - b.fd);
  }

  private waitsForEdge(interest: Interest): boolean {
    return interest.has('EPOLLET') && (!(interest.file instanceof Epoll) || this.kernel.ask(epollNestedEdges));
  }

  private reaches(target: Epoll): boolean {
    return this === target || [...this.inner].some((each) => each.reaches(target));
  }

  private depth(direction: 'inner' | 'outer'): number {
    return Math.max(0, ...[...this[direction]].map((each) => 1 + each.depth(direction)));
  }
}
