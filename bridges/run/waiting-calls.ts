// A signal does not end a call that the supervisor has received, and nothing tells the supervisor of it. So the
// threads that wait are looked at every few milliseconds, and before their calls take anything.
import { Failure, INTERRUPTED, type Outcome, type Step, Wait, WOULD_BLOCK } from '../../core/base/step.js';
import type { BlockedCall } from '../../core/kernel/blocked-call.js';
import type { Listener } from './machine/listener.js';
import { Restart } from './machine/numbers.js';
import { SIGNAL_LATENCY_MS } from './machine/thread.js';
import { type Demand, demandOn } from './signal-demands.js';
import { PASS, type TrappedCall } from './trapped-call.js';

/** Looking at a thread takes some microseconds. This keeps that to a small share of the time, however many wait. */
const PAUSE_PER_THREAD_MS = 0.05;

/** What `WaitingCalls` needs of the supervisor. */
export interface CallRunner {
  /** Runs part of a call, and turns what that throws into a failure. */
  attempt(call: TrappedCall, action: () => Step<number>): Step<number>;
  /** @param outcome may also be `PASS`, or one of `Restart` */
  answer(call: TrappedCall, outcome: Outcome<number>): void;
}

interface Waiting {
  readonly blocked: BlockedCall<number>;
  /** What the platform's call waits for at present. */
  wait: Wait<number>;
}

export class WaitingCalls {
  private readonly calls = new Map<TrappedCall, Waiting>();
  private timer: NodeJS.Timeout | undefined = undefined;

  constructor(
    private readonly listener: Listener,
    private readonly runner: CallRunner,
  ) {}

  add(call: TrappedCall, wait: Wait<number>): void {
    const blocked = call.caller.block(call.name, call.ints[0], this.guarded(call, wait), (outcome) => {
      this.calls.delete(call);
      this.runner.answer(call, outcome);
    });
    this.calls.set(call, { blocked, wait });
    const ending = call.signalMask === undefined ? undefined : this.inspect(call, wait);
    if (ending !== undefined) blocked.finish(ending);
    this.plan();
  }

  /** Ends the calls of threads that were killed, so that they let go of their files. */
  dropKilled(): void {
    for (const [call, { blocked }] of this.calls) if (!this.listener.isWaiting(call.notification)) blocked.finish(PASS);
  }

  close(): void {
    clearTimeout(this.timer);
    for (const [call, { blocked }] of this.calls) {
      blocked.abandon();
      call.end();
    }
  }

  private guarded(call: TrappedCall, wait: Wait<number>): Wait<number> {
    const { timedOut, deadline = Infinity } = wait.terms;
    const retry = (): Step<number> => {
      // A thread that was killed or cancelled must not take a connection or data with it.
      if (!this.listener.isWaiting(call.notification)) return PASS;
      const ending = call.onlyLooks ? undefined : this.check(call, wait);
      const step = ending ?? this.runner.attempt(call, wait.retry);
      if (!(step instanceof Wait)) return step;
      (this.calls.get(call) as Waiting).wait = step;
      return this.guarded(call, step);
    };
    return new Wait(wait.queues, retry, {
      ...wait.terms,
      deadline: Math.min(deadline, call.deadline),
      timedOut: () => (timedOut ? this.outcomeOf(call, timedOut) : WOULD_BLOCK),
    });
  }

  private plan(): void {
    if (this.timer || this.calls.size === 0) return;
    const look = (): void => {
      this.timer = undefined;
      for (const [call, waiting] of [...this.calls]) {
        if (!this.calls.has(call)) continue;
        const isPlain = call.signalMask === undefined && this.listener.isWaiting(call.notification);
        const ending = isPlain ? this.check(call, waiting.wait) : this.inspect(call, waiting.wait);
        if (ending === undefined) continue;
        waiting.blocked.finish(ending);
        call.caller.kernel.scheduler.settle();
      }
      this.plan();
    };
    this.timer = setTimeout(look, Math.max(SIGNAL_LATENCY_MS, PAUSE_PER_THREAD_MS * this.calls.size));
  }

  /** A quicker `inspect`, which misses only a signal that the thread blocks. */
  private check(call: TrappedCall, wait: Wait<number>): Outcome<number> | undefined {
    return call.caller.thread.isUndisturbed ? undefined : this.inspect(call, wait);
  }

  /** @returns the call's result, if what has happened to its thread ends it */
  private inspect(call: TrappedCall, wait: Wait<number>): Outcome<number> | undefined {
    const status = call.caller.thread.status();
    if (!status || !this.listener.isWaiting(call.notification)) return PASS;
    const demand = demandOn(call, status);
    if (demand !== 'real-call') return demand && this.interrupt(call, wait, demand);
    // It finds nothing ready, and ends with the signal.
    for (const fd of call.standIns) call.facilities.standIns.silence(call.caller.thread, fd);
    return PASS;
  }

  /** See "Interruption of system calls" in signal(7). */
  private interrupt(call: TrappedCall, { terms }: Wait<number>, demand: Demand): Outcome<number> {
    const { interrupted, deadline = Infinity } = terms;
    const outcome = interrupted ? this.outcomeOf(call, interrupted) : INTERRUPTED;
    call.caller.isSummoned = false;
    if (!(outcome instanceof Failure) || outcome.code !== 'EINTR') return outcome;
    const restarts = !interrupted && (deadline === Infinity || terms.restart !== undefined);
    const outlastsStops = restarts || call.onlyLooks || call.name === 'connect';
    if (demand === 'stop' && !outlastsStops) return INTERRUPTED;
    if (demand !== 'handler') call.caller.deadline = Math.min(deadline, call.deadline);
    return restarts ? Restart.IF_HANDLER_ASKS : Restart.UNLESS_HANDLED;
  }

  private outcomeOf(call: TrappedCall, action: () => Outcome<number>): Outcome<number> {
    return this.runner.attempt(call, action) as Outcome<number>;
  }
}
