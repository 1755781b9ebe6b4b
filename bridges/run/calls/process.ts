// Calls about the process itself, which would otherwise come between it and polysock. Each export is the handler of the
// system call of its name.
import { type Step, Wait, WaitQueue } from '../../../core/base/step.js';
import { Ptrace, Restart } from '../machine/numbers.js';
import type { Request } from '../machine/protocol.js';
import { statusOf } from '../machine/thread.js';
import { PASS, type TrappedCall } from '../trapped-call.js';

const LOOK_INTERVAL_MS = 2;
/** A thread that is in `vfork`, or in a slow device, does not stop until that is over. */
const PATIENCE_MS = 2000;
/** The keeper may find no room for another process. */
const MOST_ANCHOR_ATTEMPTS = 3;

function isTracedByKeeper({ facilities }: TrappedCall, tid: number): boolean {
  const status = statusOf(tid);
  return status?.tracer === facilities.keeper.pid && !status.hasEnded;
}

/** Holds a call back for as long as the keeper has work to do on a thread, which may be the caller. */
function afterKeeper(call: TrappedCall, request: Request): Step<number> {
  const { keeper, callers } = call.facilities;
  const { scheduler } = call.caller.kernel;
  const looks = new WaitQueue();
  const timer = scheduler.timer(() => looks.wake(0));
  const retry = (): Step<number> => {
    const thread = callers.of(request.tid);
    if (!thread || !isTracedByKeeper(call, request.tid)) return PASS;
    thread.isSummoned = true;
    keeper.request(request);
    timer.start(LOOK_INTERVAL_MS);
    return wait;
  };
  const wait: Wait<number> = new Wait([looks], retry, {
    deadline: scheduler.now() + PATIENCE_MS,
    timedOut: () => PASS,
    interrupted: () => Restart.ALWAYS,
  });
  return retry();
}

/** A thread has one tracer at most, so the keeper gives way to a debugger or a sanitizer. */
export function ptrace(call: TrappedCall): Step<number> {
  const tid = call.ints[0] === Ptrace.TRACEME ? call.caller.thread.tid : call.ints[1];
  if (tid <= 0 || !isTracedByKeeper(call, tid)) return PASS;
  call.facilities.keeper.noteUntraced();
  return afterKeeper(call, { kind: 'release', tid });
}

/** It is trapped only where a process needs an anchor once its first thread has ended. */
export function exit(call: TrappedCall): Step<number> {
  const { caller, facilities } = call;
  const { tid, pid } = caller.thread;
  const leavesOthers = tid === pid && (caller.thread.status()?.threads ?? 0) > 1;
  if (!leavesOthers || facilities.callers.hasAnchor(pid)) return PASS;
  if (isTracedByKeeper(call, tid) && caller.anchorAttempts++ < MOST_ANCHOR_ATTEMPTS) {
    return afterKeeper(call, { kind: 'anchor', tid });
  }
  call.noteUnreproduced("epoll after the first thread's end");
  return PASS;
}

/** PR_SET_DUMPABLE. A process that made itself undumpable would hide its memory from an unprivileged supervisor. */
export function prctl(call: TrappedCall): Step<number> {
  if (call.words[1] !== 0 || statusOf(process.pid)?.mayInspectAnyProcess) return PASS;
  call.noteUnreproduced('PR_SET_DUMPABLE');
  return 0;
}

export function arch_prctl(): Step<number> {
  return PASS;
}
