import { fail, Failure, INVALID, type Outcome } from '../../../../core/base/step.js';
import type { Task } from '../../../../core/kernel/task.js';
import { Ev, type Kevent } from './kevent.js';
import { Knote } from './knote.js';
import { timerAbsolute, timerRestart, timerUnknownFlags, timerWithoutPeriod } from './sources.quirks.js';

/** In milliseconds. A unit of NOTE_MACHTIME is a nanosecond on x86-64. */
const UNITS = { NOTE_SECONDS: 1000, NOTE_MSECONDS: 1, NOTE_USECONDS: 1e-3, NOTE_NSECONDS: 1e-6, NOTE_MACHTIME: 1e-6 };
/** Keeps the rounding of a sum from costing a whole period. */
const SLACK = 1e-6;

interface Schedule {
  readonly due: number;
  /** Infinity for a timer that fires once. */
  readonly period: number;
}

class TimerCount {
  count = 0;
}

/** EVFILT_TIMER. Once it has fired it rests until its event is taken, and then counts the periods that have passed. */
export class TimerKnote extends Knote {
  private readonly timer = this.queue.kernel.scheduler.timer(() => this.expire());
  private schedule: Schedule = { due: Infinity, period: Infinity };
  private isAbsolute = false;

  attach({ kernel }: Task, change: Kevent): Outcome<void> {
    const { count } = kernel.state(TimerCount);
    kernel.state(TimerCount).count++;
    const schedule = this.read(change);
    if (schedule instanceof Failure) return schedule;
    if (count >= this.queue.dialect.mostTimers) return fail('ENOMEM');
    this.isAbsolute = this.asksAbsolute(change);
    if (!this.isAbsolute) this.event.flags |= Ev.CLEAR;
    else if (kernel.ask(timerAbsolute) === 'fires-once') this.event.flags |= Ev.CLEAR | Ev.ONESHOT;
    return this.start(schedule);
  }

  touch(change: Kevent): Outcome<void> {
    const { queue, event } = this;
    const isAlways = queue.kernel.ask(timerRestart) === 'on-any-change';
    if (!isAlways && !(change.flags & Ev.ADD)) return undefined;
    const schedule = isAlways && this.asksAbsolute(change) !== this.isAbsolute ? INVALID : this.read(change);
    if (schedule instanceof Failure && isAlways) return schedule;
    this.timer.stop();
    queue.deactivate(this);
    event.data = 0;
    if (!(schedule instanceof Failure)) return this.start(schedule);
    // The change itself succeeds, and the error comes as the timer's event.
    this.schedule = { due: Infinity, period: Infinity };
    event.flags |= Ev.ERROR;
    event.data = queue.kernel.abi.errno(schedule.code);
    return undefined;
  }

  fires(): boolean {
    return this.event.data !== 0;
  }

  override take(): Kevent {
    const { due, period } = this.schedule;
    if (period === Infinity) return super.take();
    const count = 1 + Math.floor((this.queue.kernel.scheduler.now() - due) / period + SLACK);
    const taken = { ...super.take(), data: count };
    this.schedule = { due: due + count * period, period };
    this.timer.startAt(this.schedule.due);
    return taken;
  }

  end(): void {
    this.timer.dispose();
    this.queue.kernel.state(TimerCount).count--;
  }

  private asksAbsolute({ fflags }: Kevent): boolean {
    return (fflags & this.absoluteFlag) !== 0;
  }

  private get absoluteFlag(): number {
    const { NOTE_ABSTIME, NOTE_ABSOLUTE } = this.queue.kernel.abi.numbers;
    return NOTE_ABSTIME ?? NOTE_ABSOLUTE;
  }

  private read(change: Kevent): Outcome<Schedule> {
    const { kernel } = this.queue;
    const { numbers } = kernel.abi;
    const units = Object.entries(UNITS).filter(([name]) => change.fflags & numbers[name]);
    if (units.length > 1) return INVALID;
    const [unitName, unit] = units[0] ?? ['NOTE_MSECONDS', 1];
    const unknown = change.fflags & ~numbers[unitName] & ~this.absoluteFlag;
    if (unknown && kernel.ask(timerUnknownFlags) === 'EINVAL') return fail('EINVAL', timerUnknownFlags);

    const now = kernel.scheduler.now();
    let count = Number(change.data);
    if (count <= 0) {
      if (kernel.ask(timerWithoutPeriod) === 'fires-once') return { due: now, period: Infinity };
      if (count < 0) return fail('EINVAL', timerWithoutPeriod);
      if (!(this.event.flags & Ev.ONESHOT)) count = 1;
    }
    if (!this.asksAbsolute(change)) return { due: now + count * unit, period: count * unit || Infinity };
    const clock = unitName === 'NOTE_MACHTIME' ? now : kernel.scheduler.epochTime();
    return { due: now + count * unit - clock, period: Infinity };
  }

  private start(schedule: Schedule): void {
    this.schedule = schedule;
    if (schedule.due > this.queue.kernel.scheduler.now()) this.timer.startAt(schedule.due);
    else this.event.data = 1;
  }

  private expire(): void {
    this.event.data = 1;
    this.stir();
  }
}
