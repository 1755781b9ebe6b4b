// What the signals of a thread ask of the call in which it waits.
import { threadsOf } from './machine/descendants.js';
import { type Status, STOP_SIGNALS } from './machine/status.js';
import { statusOf } from './machine/thread.js';
import type { TrappedCall } from './trapped-call.js';

/**
 * - `handler`: a signal is due that runs a handler, or ends the process.
 * - `stop`: the process is stopping.
 * - `detour`: the thread is wanted for a moment, as by a debugger, and the program is to notice nothing.
 * - `real-call`: a signal is due only under the call's own mask, which only the real call can put in force.
 */
export type Demand = 'handler' | 'stop' | 'detour' | 'real-call';

/** Undefined if the call is to go on waiting. */
export function demandOn(call: TrappedCall, status: Status): Demand | undefined {
  const { pendingSignals: pending, blockedSignals: blocked } = status;
  const mask = call.signalMask ?? blocked;
  if (pending & ~mask & blocked) return 'real-call';
  const due = pending & ~mask & ~status.ignoredSignals;
  // The kernel puts a trapped call to sleep interruptibly. When a signal wakes it and the supervisor has the call
  // already, it goes back to sleep, now uninterruptibly. So does a thread that has been given a descriptor.
  const isWoken = status.state === 'D' && (!call.hasInstalled || due !== 0n);
  if (!isWoken && !(due & status.ownPendingSignals)) return undefined;
  if (due) return due & ~(STOP_SIGNALS & ~status.caughtSignals) ? 'handler' : 'stop';
  // To let go would deliver a signal that the call's mask holds back.
  if (pending & mask & ~blocked) return undefined;
  if (call.caller.isSummoned || ![0, call.facilities.keeper.pid].includes(status.tracer)) return 'detour';
  // Otherwise the signal is one that the process ignores, or another thread has taken it.
  return isStopping(call) ? 'stop' : undefined;
}

/** Whether another thread has stopped for good. The keeper also stops one for each signal, but not for two looks. */
function isStopping(call: TrappedCall): boolean {
  const before = call.stoppedSibling;
  call.stoppedSibling = undefined;
  for (const tid of threadsOf(call.caller.pid)) {
    const status = statusOf(tid);
    // Those that wait as this one does prove nothing.
    if (!status || status.hasEnded || status.state === 'D') continue;
    if (status.isStopped) call.stoppedSibling = `${tid} ${status.switches}`;
    break;
  }
  return before !== undefined && before === call.stoppedSibling;
}
