import type { Timer } from '../../../core/clock/timers.js';
import { ANY_EVENT, OpenFile, Poll } from '../../../core/file/open-file.js';
import type { Kernel } from '../../../core/kernel/kernel.js';
import { linuxHeaders } from '../../../personalities/linux/abi/headers.js';
import { EPOLLET, Sys } from '../machine/numbers.js';
import { Block, Errno, sys } from '../machine/system.js';
import type { Reactor } from '../reactor.js';

/** The core's bits for readiness are Linux's. */
const EVERY_EVENT = Object.values(Poll).reduce((bits: number, bit) => bits | bit, 0) & ~Poll.POLLNVAL;
const POLLFD = linuxHeaders.structure('pollfd');
const LOOK_INTERVAL_MS = 5;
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
  private timer: Timer | undefined = undefined;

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
    if (this.isWatched) return;
    this.isWatched = true;
    const result = this.reactor.watch(this.fd, EVERY_EVENT | EPOLLET, () => {
      this.wake();
      this.kernel.scheduler.settle();
    });
    if (result < 0 && result !== -Errno.EPERM && this.fd >= 0) this.watchByLooking();
  }

  /** The same some milliseconds late, without the two levels of epoll that `watch` adds. See `Twins.makeRoomFor`. */
  watchByLooking(): void {
    if (this.timer) return;
    this.isWatched = true;
    this.reactor.unwatch(this.fd);
    this.timer = this.kernel.scheduler.timer(() => {
      if (this.poll() !== 0) this.wake();
      this.timer?.start(LOOK_INTERVAL_MS);
    });
    this.timer.start(LOOK_INTERVAL_MS);
  }

  protected close(): void {
    this.timer?.dispose();
    if (this.copy !== undefined && this.copy >= 0) this.reactor.discard(this.copy);
  }

  private wake(): void {
    this.waiters.wake(ANY_EVENT & ~Poll.POLLNVAL);
  }
}
