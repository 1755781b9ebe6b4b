import { Failure, INTERRUPTED, type Outcome, Wait, type WaitQueue, type Watcher, WOULD_BLOCK } from '../base/step.js';
import type { Job } from '../clock/scheduler.js';
import type { Timer } from '../clock/timers.js';
import { PolledFiles, WRITABLE } from '../file/open-file.js';
import { Crowd, Place, type WaitingCall } from './crowd.js';
import type { Task } from './task.js';

/** A call that waits. It tries again whenever what it waits for may have happened. */
export class BlockedCall<T = unknown> implements Watcher, Job, WaitingCall {
  earlier: BlockedCall | undefined = undefined;
  later: BlockedCall | undefined = undefined;
  private wait: Wait<T> | undefined = undefined;
  private timer: Timer | undefined = undefined;
  private isQueued = false;
  /** For each of its queues on which it is one of a crowd. */
  private places: (Place | undefined)[] | undefined = undefined;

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

  get ignoresRoom(): boolean {
    return this.alsoHolds instanceof PolledFiles && !this.alsoHolds.wantsRoom;
  }

  notify(events = 0): void {
    if (this.isQueued || (events === WRITABLE && this.ignoresRoom)) return;
    this.isQueued = true;
    this.task.kernel.scheduler.retry(this);
  }

  run(): void {
    this.isQueued = false;
    this.retry();
  }

  retry(): void {
    if (this.wait === undefined) return;
    const step = this.wait.retry();
    if (step instanceof Wait) this.watch(step);
    else this.finish(step);
  }

  /** @param restart whether the handler asked for restarts, which few calls with a time limit get */
  interrupt(restart = false): void {
    if (!this.wait) return;
    const { interrupted, deadline = Infinity, restart: startAgain } = this.wait.terms;
    if (interrupted) this.finish(interrupted());
    else if (restart && startAgain && deadline !== Infinity) this.timeOutAt(startAgain());
    else if (!restart || deadline !== Infinity) this.finish(INTERRUPTED);
  }

  /** What a signal would end it with, if that is a result and no error. */
  partialResult(): T | undefined {
    const outcome = this.wait?.terms.interrupted?.();
    return outcome instanceof Failure ? undefined : outcome;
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
    letGo(wait);
    return true;
  }

  private watch(wait: Wait<T>): void {
    const previous = this.wait;
    const { holds, deadline = Infinity } = wait.terms;
    this.wait = wait;
    holds?.retain();
    wait.terms.alsoHolds?.retain();
    if (previous !== undefined) this.unwatch(previous, wait);
    wait.queues.forEach((queue, index) => {
      const isAlone = this.places?.[index] === undefined && (!queue.isCrowded || previous?.queues[index] === queue);
      if (isAlone) queue.add(this);
      else this.standInCrowd(wait, index);
    });
    // Only now, since what it lets go of may be what it waits for next.
    if (previous !== undefined) letGo(previous);
    if (deadline === Infinity) this.timer?.stop();
    else this.timeOutAt(deadline);
  }

  private standInCrowd({ queues, terms }: Wait<T>, index: number): void {
    const places = (this.places ??= []);
    const place = (places[index] ??= new Place(Crowd.on(queues[index], this.task.kernel.scheduler), this));
    place.crowd.seat(place, terms, index);
  }

  private timeOutAt(deadline: number): void {
    this.timer ??= this.task.kernel.scheduler.timer(() => this.timeOut());
    this.timer.startAt(deadline);
  }

  /** @param next keeps the places that it will need too */
  private unwatch({ queues }: Wait<T>, next?: Wait<T>): void {
    const { places } = this;
    queues.forEach((queue, index) => {
      const place = places?.[index];
      if (places === undefined || place === undefined) return queue.remove(this);
      if (next?.queues[index] === queue) return;
      place.crowd.leave(place);
      places[index] = undefined;
    });
  }

  private timeOut(): void {
    const { timedOut, renewedDeadline } = this.wait?.terms ?? {};
    const renewed = renewedDeadline?.() ?? -Infinity;
    if (renewed <= this.task.kernel.scheduler.now()) this.finish(timedOut ? timedOut() : WOULD_BLOCK);
    else if (renewed !== Infinity) this.timeOutAt(renewed);
  }
}

function letGo({ terms }: Wait<unknown>): void {
  terms.alsoHolds?.release();
  terms.holds?.release();
}

/** The calls that wait on a queue, in the order in which they will be tried. */
export function callsWaitingOn(queue: WaitQueue): BlockedCall[] {
  const all = [...queue].flatMap((watcher): unknown => (watcher instanceof Crowd ? watcher.calls : watcher));
  return all.filter((call) => call instanceof BlockedCall);
}
