import { ANY_EVENT, OpenFile, Poll } from '../../../core/file/open-file.js';
import type { Kernel } from '../../../core/kernel/kernel.js';
import { linuxHeaders } from '../../../personalities/linux/abi/headers.js';
import { EPOLLET, Sys } from '../machine/numbers.js';
import type { Reactor } from '../machine/reactor.js';
import { Block, sys } from '../machine/system.js';

/** The core's bits for readiness are Linux's. */
const EVERY_EVENT = Object.values(Poll).reduce((bits: number, bit) => bits | bit, 0) & ~Poll.POLLNVAL;
const POLLFD = linuxHeaders.structure('pollfd');
const entry = new Block(POLLFD.size);

/** Which of `events` a descriptor of ours has at this moment. Errors and a hang-up always count. */
export function pollNow(fd: number, events: number): number {
  POLLFD.fields.fd.set(entry.bytes, 0, fd);
  POLLFD.fields.events.set(entry.bytes, 0, events);
  POLLFD.fields.revents.set(entry.bytes, 0, 0);
  sys(Sys.poll, entry.address, 1, 0);
  return POLLFD.fields.revents.get(entry.bytes);
}

/** A file of the real kernel, such as a pipe, in a form that the core can poll and pass in a message. */
export class RealFile extends OpenFile {
  private copy: number | undefined = undefined;
  private isWatched = false;

  /** @param open gives a descriptor of the supervisor's for it, or a negated errno. Most files never need one. */
  constructor(
    kernel: Kernel,
    private readonly reactor: Reactor,
    private readonly open: () => number,
  ) {
    super(kernel);
  }

  get fd(): number {
    return (this.copy ??= this.open());
  }

  poll(): number {
    return this.fd < 0 ? Poll.POLLNVAL : pollNow(this.fd, EVERY_EVENT);
  }

  /** From now on, wakes its waiters whenever the real kernel would. */
  watch(): void {
    this.isWatched ||= this.reactor.watch(this.fd, EVERY_EVENT | EPOLLET, () => {
      this.waiters.wake(ANY_EVENT & ~Poll.POLLNVAL);
      this.kernel.scheduler.settle();
    });
  }

  protected close(): void {
    if (this.copy !== undefined && this.copy >= 0) this.reactor.discard(this.copy);
  }
}
