import { OpenFile, Poll } from '../../../core/file/open-file.js';
import type { Kernel } from '../../../core/kernel/kernel.js';
import { SIGNAL_LATENCY_MS, statusOf, type Thread } from '../machine/thread.js';

/** The signals that a signalfd reads. Undefined if that descriptor is closed, though a copy may not be. */
export function signalsReadBy(thread: Thread, fd: number): bigint | undefined {
  const digits = /^sigmask:\t(\w+)/m.exec(thread.describe(fd) ?? '');
  return digits ? BigInt(`0x${digits[1]}`) : undefined;
}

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
    // Its thread may have been forgotten, and must then open nothing that it would keep.
    const pending = statusOf(this.thread.tid)?.pendingSignals;
    return pending && pending & this.readMask() ? Poll.POLLIN : 0;
  }

  protected close(): void {
    this.timer.dispose();
  }

  /** The program can change it with a call that is not trapped. */
  private readMask(): bigint {
    return (this.mask = signalsReadBy(this.thread, this.fd) ?? this.mask);
  }

  private look(): void {
    if (this.poll()) this.waiters.wake(Poll.POLLIN);
    this.timer.start(SIGNAL_LATENCY_MS);
  }
}
