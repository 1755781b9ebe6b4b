import { isObject, toInt } from '../../core/abi/numbers.js';
import type { SelectResult } from '../../core/abi/values.js';
import { UsageError } from '../../core/base/errors.js';
import { Failure, type Outcome, type Step, Wait, WOULD_BLOCK } from '../../core/base/step.js';
import { BAD_DESCRIPTOR } from '../../core/kernel/descriptor-table.js';
import type { Task } from '../../core/kernel/task.js';
import { select as selectFiles, toTimeout } from '../../core/process/calls/poll.js';
import { refusal } from '../../core/quirks/table.js';
import type { MvsSelectResult } from './api.js';
import { selectLongTimeout, selectNothing } from './calls.quirks.js';
import { ecbArgument, type EventControlBlock } from './ecb.js';
import { refuseDescriptor } from './subsystem.js';
import { workAreaOf } from './tasks.js';

/** What 4.3BSD calls too large. */
const LONGEST_TIMEOUT_SECONDS = 100_000_000;
const MICROSECONDS_PER_SECOND = 1_000_000;

function isTooLarge(timeout: unknown): boolean {
  if (isObject(timeout) && toInt(timeout.usec ?? timeout.tv_usec) >= MICROSECONDS_PER_SECOND) return true;
  return (toTimeout(timeout) ?? 0) > 1000 * LONGEST_TIMEOUT_SECONDS;
}

/** Splits off `nfds`, which may be left out, and reads each set once. */
function readArguments(parameters: readonly unknown[]): { nfds: number; sets: unknown[]; rest: unknown[] } {
  const hasCount = typeof parameters[0] === 'number';
  const [read, write, except, ...rest] = parameters.slice(hasCount ? 1 : 0);
  const sets = [read, write, except].map((set) =>
    isObject(set) && Symbol.iterator in set ? [...(set as Iterable<unknown>)] : set,
  );
  return { nfds: hasCount ? toInt(parameters[0]) : 2 ** 31 - 1, sets, rest };
}

function selectSockets(
  task: Task,
  { nfds, sets, rest: [timeout] }: ReturnType<typeof readArguments>,
  hasEcbs: boolean,
): Step<SelectResult> {
  const fds = sets.flatMap((set) => (Array.isArray(set) ? set : [])).filter((fd) => toInt(fd) < nfds);
  const hasNothing = nfds === 0 || (fds.length === 0 && !hasEcbs);
  let failure = hasNothing ? refusal(task.kernel, selectNothing) : undefined;
  failure ??= isTooLarge(timeout) ? refusal(task.kernel, selectLongTimeout) : undefined;
  for (const fd of fds) failure ??= refuseDescriptor(task, fd);
  return failure ?? selectFiles(task, nfds, ...sets, timeout);
}

export function select(task: Task, ...parameters: unknown[]): Step<SelectResult> {
  return selectSockets(task, readArguments(parameters), false);
}

export function mvsselect(task: Task, ...parameters: unknown[]): Step<MvsSelectResult> {
  const given = readArguments(parameters);
  const list = given.rest[1] ?? [];
  if (!Array.isArray(list)) throw new UsageError('mvsselect takes its ECBs as an array, after the timeout.');
  const ecbs = Array.from(list, (ecb) => ecbArgument('mvsselect', ecb));
  if (!workAreaOf(task).hasHadSocket) return BAD_DESCRIPTOR;
  return alsoWaitFor(ecbs, selectSockets(task, given, ecbs.length > 0));
}

function alsoWaitFor(ecbs: readonly EventControlBlock[], step: Step<SelectResult>): Step<MvsSelectResult> {
  const withPosted = (outcome: Outcome<SelectResult>): Outcome<MvsSelectResult> => {
    if (outcome instanceof Failure) return outcome;
    const posted = [...ecbs.keys()].filter((index) => ecbs[index].isPosted);
    return { ...outcome, count: outcome.count + posted.length, posted };
  };
  if (!(step instanceof Wait)) return withPosted(step);
  const { deadline, timedOut, interrupted } = step.terms;
  const look = (): Outcome<MvsSelectResult> => withPosted(timedOut?.() ?? WOULD_BLOCK);
  if (ecbs.some((ecb) => ecb.isPosted)) return look();
  return new Wait([...step.queues, ...ecbs.map((ecb) => ecb.waiters)], () => alsoWaitFor(ecbs, step.retry()), {
    deadline,
    timedOut: look,
    interrupted: interrupted && (() => withPosted(interrupted())),
  });
}
