import type { Process } from '../../core/process/process.js';
import { taskOf } from '../../core/process/spawn.js';
import type { Scheduler } from '../../core/sim/scheduler.js';
import type { Timer } from '../../core/sim/timers.js';
import { stopClock } from './descriptor.js';

/** The timer of `socket.setTimeout`, on the network's clock. As in Node, it keeps nothing alive. */
export class IdleTimer {
  private readonly scheduler: Scheduler;
  private readonly timer: Timer;
  private milliseconds = 0;

  constructor(os: Process, expired: () => void) {
    const task = taskOf(os);
    this.scheduler = task.kernel.scheduler;
    this.timer = this.scheduler.timer(() => {
      if (task.endedBy) return;
      stopClock(task);
      queueMicrotask(() => this.milliseconds > 0 && expired());
    });
  }

  /** @param milliseconds 0 turns it off */
  set(milliseconds: number): void {
    this.milliseconds = milliseconds;
    if (milliseconds === 0) this.timer.dispose();
    this.noteActivity();
  }

  noteActivity(): void {
    if (this.milliseconds === 0) return;
    this.timer.start(this.milliseconds);
    this.scheduler.settle();
  }
}
