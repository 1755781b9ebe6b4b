import { readFileSync } from 'node:fs';
import type { Kernel } from '../../../core/kernel.js';
import { OpenFile, Poll } from '../../../core/process/open-file.js';
import { SIGNAL_LATENCY_MS, type Thread } from '../machine/thread.js';

/** A signalfd. The kernel reports on the signals of whoever polls one, so ours has to be worked out from /proc. */
export class SignalFile extends OpenFile {
  private readonly mask: bigint;
  private readonly timer = this.kernel.scheduler.timer(() => this.look());

  constructor(
    kernel: Kernel,
    private readonly thread: Thread,
    fd: number,
  ) {
    super(kernel);
    const details = readFileSync(`/proc/${thread.tid}/fdinfo/${fd}`, 'latin1');
    this.mask = BigInt(`0x${/^sigmask:\t(\w+)/m.exec(details)?.[1] ?? 0}`);
    this.timer.start(SIGNAL_LATENCY_MS);
  }

  poll(): number {
    return (this.thread.status()?.pendingSignals ?? 0n) & this.mask ? Poll.POLLIN : 0;
  }

  protected close(): void {
    this.timer.dispose();
  }

  private look(): void {
    if (this.poll()) this.waiters.wake(Poll.POLLIN);
    this.timer.start(SIGNAL_LATENCY_MS);
  }
}
