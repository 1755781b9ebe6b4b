import type { Outcome } from '../../../../core/base/step.js';
import type { Kernel } from '../../../../core/kernel/kernel.js';
import type { Task } from '../../../../core/kernel/task.js';
import { Ev, type Kevent } from './kevent.js';
import { kqueueDisabledStaysActive } from './kqueue.quirks.js';

/** What only a real program can meet, or only thousands of calls, so that no probe could show it. */
export interface Dialect {
  /** Whether the write filter ends with a pipe's reader: it fires for the last time, and adding it gives EPIPE. */
  readonly refusesWidowedPipe: boolean;
  /** How many timers a host can have. */
  readonly mostTimers: number;
}

/** A kqueue, as its registrations see it. */
export interface Queue {
  readonly kernel: Kernel;
  readonly dialect: Dialect;
  activate(knote: Knote): void;
  deactivate(knote: Knote): void;
  drop(knote: Knote): void;
}

/** One registration: an identifier and a filter. */
export abstract class Knote {
  isEnabled = true;
  /** Whether it fired while it was disabled, and nothing has looked at it since. */
  isActive = false;

  /** @param event what it reports, which `fires` keeps up to date */
  constructor(
    protected readonly queue: Queue,
    readonly event: Kevent,
  ) {}

  /** Starts to watch, with the change that made it. If that fails, it is ended. */
  abstract attach(task: Task, change: Kevent): Outcome<void>;

  /** Takes in a later change. */
  abstract touch(change: Kevent): Outcome<void>;

  abstract fires(): boolean;

  abstract end(): void;

  /** False if its descriptor has turned out to be closed. */
  isCurrent(): boolean {
    return true;
  }

  /** Gives the event to the program. */
  take(): Kevent {
    const { event } = this;
    const taken = { ...event };
    if (event.flags & Ev.CLEAR) event.fflags = event.data = 0;
    return taken;
  }

  /** To be called when it may have begun to fire. */
  protected stir(): void {
    if (!this.isEnabled) this.isActive ||= this.queue.kernel.ask(kqueueDisabledStaysActive) && this.fires();
    else if (this.fires()) this.queue.activate(this);
  }
}
