import type { Scheduler } from '../../core/clock/scheduler.js';
import type { Timer } from '../../core/clock/timers.js';
import type { Process } from '../../core/network/process.js';
import { taskOf } from '../../core/network/spawn.js';
import { EventLoop } from './event-loop.js';

/** A timer on the network's clock. Like that of `socket.setTimeout`, it keeps nothing alive. */
export class Timeout {
  private readonly scheduler: Scheduler;
  private readonly timer: Timer;
  private milliseconds = 0;

  constructor(os: Process, expired: () => void) {
    const task = taskOf(os);
    this.scheduler = task.kernel.scheduler;
    this.timer = this.scheduler.timer(() => {
      EventLoop.of(os).later(() => this.milliseconds > 0 && !this.timer.isRunning && !task.endedBy && expired());
    });
  }

  /** @param milliseconds 0 turns it off */
  set(milliseconds: number): void {
    this.milliseconds = milliseconds;
    if (milliseconds === 0) this.timer.dispose();
    this.restart();
  }

  restart(): void {
    if (this.milliseconds === 0) return;
    this.timer.start(this.milliseconds);
    this.scheduler.settle();
  }
}
