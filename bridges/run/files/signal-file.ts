import { readFileSync } from 'node:fs';
import { OpenFile, Poll } from '../../../core/file/open-file.js';
import type { Kernel } from '../../../core/kernel/kernel.js';
import { SIGNAL_LATENCY_MS, type Thread } from '../machine/thread.js';

/** The twin of a signalfd. Whether it is ready is worked out from /proc. */
export class SignalFile extends OpenFile {
  private mask = 0n;
  private readonly timer = this.kernel.scheduler.timer(() => this.look());

  constructor(
    kernel: Kernel,
    private thread: Thread,
    private fd: number,
  ) {
    super(kernel);
    this.readMask();
    this.timer.start(SIGNAL_LATENCY_MS);
  }

  /** From now on it reports on that thread's signals. */
  readBy(thread: Thread, fd: number): void {
    this.thread = thread;
    this.fd = fd;
  }

  poll(): number {
    const pending = this.thread.status()?.pendingSignals;
    return pending && pending & this.readMask() ? Poll.POLLIN : 0;
  }

  protected close(): void {
    this.timer.dispose();
  }

  /** The program can change it with a call that is not trapped. */
  private readMask(): bigint {
    try {
      const digits = /^sigmask:\t(\w+)/m.exec(readFileSync(`/proc/${this.thread.tid}/fdinfo/${this.fd}`, 'latin1'));
      if (digits) this.mask = BigInt(`0x${digits[1]}`);
    } catch {
      // That descriptor is closed, though a copy may not be.
    }
    return this.mask;
  }

  private look(): void {
    if (this.poll()) this.waiters.wake(Poll.POLLIN);
    this.timer.start(SIGNAL_LATENCY_MS);
  }
}
