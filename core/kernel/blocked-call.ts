import { INTERRUPTED, type Outcome, Wait, type Watcher, WOULD_BLOCK } from '../base/step.js';
import type { Job } from '../clock/scheduler.js';
import type { Timer } from '../clock/timers.js';
import { PolledFiles, WRITABLE } from '../file/open-file.js';
import type { Task } from './task.js';

/** A call that waits. It tries again whenever what it waits for may have happened. */
export class BlockedCall<T = unknown> implements Watcher, Job {
  earlier: BlockedCall | undefined = undefined;
  later: BlockedCall | undefined = undefined;
  private wait: Wait<T> | undefined = undefined;
  private timer: Timer | undefined = undefined;
  private isQueued = false;

  constructor(
    readonly task: Task,
    /** The call's name. */
    readonly name: string,
    /** Its first argument, which for most calls is a descriptor. */
    readonly subject: unknown,
    wait: Wait<T>,
    private readonly resolve: (outcome: Outcome<T>) => void,
  ) {
    task.blockedCalls.add(this as BlockedCall);
    task.kernel.scheduler.beginWait();
    this.watch(wait);
  }

  /** The file that it keeps open. */
  get holds(): unknown {
    return this.wait?.terms.holds;
  }

  get alsoHolds(): unknown {
    return this.wait?.terms.alsoHolds;
  }

  notify(events = 0): void {
    if (this.isQueued) return;
    if (events === WRITABLE && this.alsoHolds instanceof PolledFiles && !this.alsoHolds.wantsRoom) return;
    this.isQueued = true;
    this.task.kernel.scheduler.retry(this);
  }

  run(): void {
    this.isQueued = false;
    if (this.wait === undefined) return;
    const step = this.wait.retry();
    if (step instanceof Wait) this.watch(step);
    else this.finish(step);
  }

  /** @param restart whether the handler asked for restarts, which no call with a time limit gets */
  interrupt(restart = false): void {
    if (!this.wait) return;
    const { interrupted, deadline = Infinity } = this.wait.terms;
    if (interrupted) this.finish(interrupted());
    else if (!restart || deadline !== Infinity) this.finish(INTERRUPTED);
  }

  finish(outcome: Outcome<T>): void {
    if (this.abandon()) this.resolve(outcome);
  }

  /** Stops waiting, without a result. @returns whether it still waited */
  abandon(): boolean {
    const { wait, task } = this;
    if (wait === undefined) return false;
    this.wait = undefined;
    this.timer?.dispose();
    task.blockedCalls.delete(this as BlockedCall);
    task.kernel.scheduler.endWait();
    this.unwatch(wait);
    return true;
  }

  private watch(wait: Wait<T>): void {
    const previous = this.wait;
    const { holds, deadline = Infinity } = wait.terms;
    this.wait = wait;
    holds?.retain();
    wait.terms.alsoHolds?.retain();
    if (previous !== undefined) this.unwatch(previous);
    wait.queues.forEach((queue) => queue.add(this));
    if (deadline === Infinity) this.timer?.stop();
    else this.timeOutAt(deadline);
  }

  private timeOutAt(deadline: number): void {
    this.timer ??= this.task.kernel.scheduler.timer(() => this.timeOut());
    this.timer.startAt(deadline);
  }

  private unwatch({ queues, terms }: Wait<T>): void {
    queues.forEach((queue) => queue.remove(this));
    terms.alsoHolds?.release();
    terms.holds?.release();
  }

  private timeOut(): void {
    const timedOut = this.wait?.terms.timedOut;
    this.finish(timedOut ? timedOut() : WOULD_BLOCK);
  }
}
