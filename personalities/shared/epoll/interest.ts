import type { Watcher } from '../../../core/base/step.js';
import { type OpenFile, Poll, READABLE } from '../../../core/file/open-file.js';
import type { DescriptorTable } from '../../../core/kernel/descriptor-table.js';
import type { EpollEvent } from './api.js';
import { EPOLL_CONSTANTS } from './constants.js';
import { epollWriteNormal } from './epoll.quirks.js';

const { POLLPRI, POLLOUT, POLLERR, POLLHUP, POLLNVAL, POLLWRNORM, POLLWRBAND } = Poll;
const EVENTS = Object.values(Poll).reduce((all, bit) => all | bit, 0) & ~POLLNVAL;

/** What an interest tells of its file's wake-ups. */
export interface Owner {
  markReady(interest: Interest): void;
  noteClosed(interest: Interest): void;
}

/** One file that an epoll instance watches, under the number by which it was added. */
export class Interest implements Watcher {
  flags = 0;
  data: unknown = undefined;
  /** None once a one-shot interest has fired. */
  wanted = 0;
  /** The table that has closed its number since. A child may still have it open. */
  closedIn: DescriptorTable | undefined = undefined;
  private hasOneWriteBit = false;

  constructor(
    private readonly owner: Owner,
    readonly file: OpenFile,
    readonly fd: number,
  ) {}

  get events(): number {
    const events = this.file.poll(this.wanted) & this.wanted;
    // POLLWRBAND has the number of EPOLLWRNORM there, and is taken for it.
    return this.hasOneWriteBit && events & POLLOUT && this.wanted & POLLWRBAND ? events | POLLWRNORM : events;
  }

  has(flag: 'EPOLLET' | 'EPOLLONESHOT' | 'EPOLLEXCLUSIVE'): boolean {
    return (this.flags & EPOLL_CONSTANTS[flag]) !== 0;
  }

  arm({ events, data }: EpollEvent): void {
    this.flags = events;
    this.data = data;
    this.wanted = (events | POLLERR | POLLHUP) & EVENTS;
    this.hasOneWriteBit =
      (events & (POLLWRNORM | POLLWRBAND)) !== 0 && this.file.kernel.ask(epollWriteNormal) === 'as-EPOLLOUT';
    if (this.hasOneWriteBit && events & POLLWRNORM) this.wanted = (this.wanted & ~POLLWRNORM) | POLLOUT;
  }

  notify(events: number): void {
    if (this.file.references === 0) return this.owner.noteClosed(this);
    // The wake-up for data does not say whether it is urgent.
    const news = (events & READABLE ? events | POLLPRI : events) & this.wanted;
    // The end of one direction may be a hang-up, and is news to the other only if it is.
    if (news === POLLHUP ? this.events & POLLHUP : news) this.owner.markReady(this);
  }
}
