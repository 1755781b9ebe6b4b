// Ties a network's clock to Node's event loop.
import type { Scheduler } from '../../core/clock/scheduler.js';
import type { Timer } from '../../core/clock/timers.js';
import type { Kernel } from '../../core/kernel/kernel.js';
import type { Process } from '../../core/network/process.js';
import { taskOf } from '../../core/network/spawn.js';

// Taken now, so that a test framework's fake timers do not stop the sockets.
const { setImmediate } = globalThis;

/** Node's TLS, and many programs, finish their work in `setImmediate`. A virtual clock stands still for this many turns. */
const QUIET_TURNS = 4;
/** Programs that never wait must not keep a virtual clock, and so their timeouts, from moving at all. */
const EVENTS_PER_MS = 1024;

/** Gives one host's events to its programs as Node would: each in a turn of its own, never amid promise reactions. */
export class EventLoop {
  private readonly scheduler: Scheduler;
  private readonly brake: Timer;
  private turnsToWait = 0;
  private events = 0;

  constructor({ scheduler }: Kernel) {
    this.scheduler = scheduler;
    this.brake = scheduler.timer(() => {
      // To the scheduler this is a call that went on, so it looks again in the next turn.
      scheduler.beginWait();
      scheduler.endWait();
      if (--this.turnsToWait > 0) queueMicrotask(() => this.brake.start(0));
    });
  }

  static of(os: Process): EventLoop {
    return taskOf(os).kernel.state(EventLoop);
  }

  /** Runs the program's code in a later turn. What it throws is an uncaught exception. */
  later(action: () => void): void {
    if (this.scheduler.isVirtual && ++this.events % EVENTS_PER_MS === 0) {
      return void this.scheduler.sleep(1).then(() => this.later(action));
    }
    this.holdClock();
    setImmediate(() => {
      this.holdClock();
      action();
    });
  }

  nextTurn(): Promise<void> {
    return new Promise((resolve) => this.later(resolve));
  }

  /** Keeps a virtual clock from moving on before the program has reacted to what just happened. */
  holdClock(): void {
    if (!this.scheduler.isVirtual) return;
    this.turnsToWait = QUIET_TURNS;
    if (!this.brake.isRunning) this.brake.start(0);
  }
}
