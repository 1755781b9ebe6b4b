// A signal does not end a call that the supervisor has received, and nothing tells the supervisor of it. So the
// threads that wait are looked at every few milliseconds.
import { Failure, INTERRUPTED, type Outcome, type Step, Wait, WOULD_BLOCK } from '../../core/base/step.js';
import type { BlockedCall } from '../../core/kernel/blocked-call.js';
import { silence } from './files/stand-ins.js';
import type { Listener } from './machine/listener.js';
import { Restart } from './machine/numbers.js';
import { close } from './machine/system.js';
import { SIGNAL_LATENCY_MS, type Status } from './machine/thread.js';
import { PASS, type TrappedCall } from './trapped-call.js';

/** Looking at a thread takes some microseconds. This keeps that to a small share of the time, however many wait. */
const PAUSE_PER_THREAD_MS = 0.2;

/** What `WaitingCalls` needs of the supervisor. */
export interface CallRunner {
  /** Runs part of a call, and turns what that throws into a failure. */
  attempt(call: TrappedCall, action: () => Step<number>): Step<number>;
  /** @param outcome may also be `PASS`, or one of `Restart` */
  answer(call: TrappedCall, outcome: Outcome<number>): void;
}

export class WaitingCalls {
  private readonly calls = new Map<TrappedCall, BlockedCall<number>>();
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
    this.calls.set(call, blocked);
    if (call.signalMask !== undefined) this.inspect(call, blocked);
    this.plan();
  }

  /** Ends the calls of threads that were killed, so that they let go of their files. */
  dropKilled(): void {
    for (const [call, blocked] of this.calls) if (!this.listener.isWaiting(call.notification)) blocked.finish(PASS);
  }

  close(): void {
    clearTimeout(this.timer);
    for (const [call, blocked] of this.calls) {
      blocked.abandon();
      call.end();
    }
  }

  private guarded(call: TrappedCall, { queues, retry, terms }: Wait<number>): Wait<number> {
    const { timedOut, interrupted, deadline = Infinity } = terms;
    const outcomeOf = (action: () => Outcome<number>): Outcome<number> =>
      this.runner.attempt(call, action) as Outcome<number>;
    const guardedRetry = (): Step<number> => {
      // A thread that was killed must not take a connection or data with it.
      if (!this.listener.isWaiting(call.notification)) return PASS;
      const step = this.runner.attempt(call, retry);
      return step instanceof Wait ? this.guarded(call, step) : step;
    };
    return new Wait(queues, guardedRetry, {
      ...terms,
      timedOut: () => (timedOut ? outcomeOf(timedOut) : WOULD_BLOCK),
      interrupted: () => {
        const outcome = interrupted ? outcomeOf(interrupted) : INTERRUPTED;
        if (!(outcome instanceof Failure) || outcome.code !== 'EINTR') return outcome;
        return interrupted || deadline !== Infinity ? Restart.UNLESS_HANDLED : Restart.IF_HANDLER_ASKS;
      },
    });
  }

  private plan(): void {
    if (this.timer || this.calls.size === 0) return;
    const look = (): void => {
      this.timer = undefined;
      for (const [call, blocked] of [...this.calls]) {
        this.inspect(call, blocked);
        call.caller.kernel.scheduler.settle();
      }
      this.plan();
    };
    this.timer = setTimeout(look, Math.max(SIGNAL_LATENCY_MS, PAUSE_PER_THREAD_MS * this.calls.size));
  }

  private inspect(call: TrappedCall, blocked: BlockedCall<number>): void {
    const status = call.caller.thread.status();
    if (!status || !this.listener.isWaiting(call.notification)) return blocked.finish(PASS);
    const mask = call.signalMask;
    if (mask === undefined) return isSignalled(call, status) ? blocked.interrupt() : undefined;
    const { pendingSignals: pending, blockedSignals } = status;
    if (pending & ~mask & blockedSignals) {
      // Only the real call can lift the thread's mask. It finds nothing ready, and ends with the signal.
      for (const fd of call.standIns) {
        const copy = call.caller.thread.borrow(fd);
        silence(copy);
        close(copy);
      }
      blocked.finish(PASS);
    } else if (isSignalled(call, status) && (pending & ~mask || !(pending & ~blockedSignals))) {
      blocked.interrupt();
    }
  }
}

/** A thread that has been given a descriptor also goes back to sleep uninterruptibly, so its state proves nothing. */
function isSignalled({ hasInstalled }: TrappedCall, status: Status): boolean {
  return status.isSignalled && (!hasInstalled || (status.pendingSignals & ~status.blockedSignals) !== 0n);
}
