import { toInt } from '../../../../core/abi/numbers.js';
import { withoutPrefixes } from '../../../../core/abi/shapes.js';
import { UsageError } from '../../../../core/base/errors.js';
import { fail, Failure, INTERRUPTED, INVALID, type Outcome, type Step, Wait } from '../../../../core/base/step.js';
import { BAD_DESCRIPTOR } from '../../../../core/kernel/descriptor-table.js';
import type { Call, Extension } from '../../../../core/kernel/parts.js';
import type { Task } from '../../../../core/kernel/task.js';
import { lookoutOf, noteExit } from '../../events/lookout.js';
import { Ev, type Kevent, type KeventChange, type KeventTimeout } from './kevent.js';
import type { Dialect } from './knote.js';
import { Kqueue } from './kqueue.js';
import * as quirks from './kqueue.quirks.js';
import * as sourceQuirks from './sources.quirks.js';

function open(task: Task, dialect: Dialect, closeOnExec: boolean): Outcome<number> {
  return task.descriptors.refuseNewFile() ?? task.descriptors.install(new Kqueue(task, dialect), closeOnExec);
}

function kevent(task: Task, kq: number, changes: unknown, nevents = 0, timeout?: KeventTimeout): Step<Kevent[]> {
  const list = readChanges(changes);
  const timeoutMs = readTimeout(timeout);
  if (!Number.isInteger(nevents)) throw new UsageError('kevent takes the most events to give as a whole number.');
  const { kernel } = task;
  if (timeoutMs instanceof Failure && kernel.ask(quirks.kqueueTimeoutCheck) === 'first') return timeoutMs;
  const queue = task.descriptors.file(kq);
  if (!(queue instanceof Kqueue) || queue.pid !== task.pid) return BAD_DESCRIPTOR;

  lookoutOf(kernel).catchUp(task);
  const receipts = applyAll(task, queue, list, nevents);
  if (receipts instanceof Failure || receipts.length > 0 || nevents === 0) return receipts;
  if (nevents < 0) {
    return kernel.ask(quirks.kqueueNegativeRoom) === 'EINVAL' ? fail('EINVAL', quirks.kqueueNegativeRoom) : [];
  }
  return timeoutMs instanceof Failure ? timeoutMs : scan(task, queue, nevents, timeoutMs);
}

/** @returns an event for each change that failed or asked for a receipt */
function applyAll(task: Task, queue: Kqueue, changes: readonly Kevent[], room: number): Outcome<Kevent[]> {
  const { kernel } = queue;
  const receipts: Kevent[] = [];
  for (const change of changes) {
    if (change.filter === 0 && kernel.ask(quirks.kqueueEmptyFilter) === 'skipped') continue;
    const failure = queue.apply(task, change);
    if (!failure && !(change.flags & Ev.RECEIPT)) continue;
    if (receipts.length >= room) {
      if (failure) return failure;
      if (kernel.ask(quirks.kqueueReceiptWithoutRoom) === 'stops') return [];
      continue;
    }
    const flags = Ev.ERROR | (kernel.ask(quirks.kqueueReportedFlags) === 'echoed' ? change.flags : 0);
    receipts.push({ ...change, flags, data: failure ? kernel.abi.errno(failure.code) : 0 });
  }
  return receipts;
}

function scan(task: Task, queue: Kqueue, room: number, timeoutMs: number): Step<Kevent[]> {
  const deadline = queue.kernel.scheduler.now() + timeoutMs;
  // The call is never restarted after a signal. One that the queue watches wakes it first, and so gives an event.
  const interrupted = (): Outcome<Kevent[]> => {
    lookoutOf(task.kernel).catchUp(task);
    const events = queue.collect(room);
    return events.length > 0 ? events : INTERRUPTED;
  };
  const look = (): Step<Kevent[]> => {
    const events = queue.collect(room);
    if (events.length > 0 || timeoutMs === 0) return events;
    const terms = {
      deadline,
      holds: queue,
      timedOut: () => [],
      interrupted,
      kindOn: () => 'events',
    };
    return new Wait<Kevent[]>([queue.waiters], look, terms);
  };
  return look();
}

/** A C program can give 64 bits, which come as a bigint where no number holds them. */
const isWhole = (value: unknown): boolean => Number.isInteger(value) || typeof value === 'bigint';

function readChanges(changes: unknown): Kevent[] {
  if (changes === null || changes === undefined) return [];
  if (!Array.isArray(changes)) throw new UsageError('kevent takes its changes as an array, or null.');
  return Array.from(changes, (change: KeventChange | null, index) => {
    const { ident, filter, flags, fflags = 0, data = 0, udata = 0, ext } = change ?? ({} as KeventChange);
    if (![ident, data].every(isWhole) || ![filter, flags, fflags].every(Number.isInteger)) {
      throw new UsageError(`Change ${index} of kevent needs whole numbers for ident, filter, flags, fflags and data.`);
    }
    return { ident, filter, flags: flags & ~Ev.SYSFLAGS, fflags: fflags >>> 0, data, udata, ...(ext && { ext }) };
  });
}

function readTimeout(timeout: KeventTimeout | undefined): Outcome<number> {
  if (timeout === null || timeout === undefined) return Infinity;
  const { sec, nsec } =
    typeof timeout === 'number' ? { sec: 0, nsec: 0 } : (withoutPrefixes(timeout) as typeof timeout);
  const ms = typeof timeout === 'number' ? timeout : sec * 1000 + nsec / 1e6;
  if (Number.isNaN(ms)) throw new UsageError('kevent takes its timeout as milliseconds, { sec, nsec } or null.');
  return ms < 0 || sec < 0 || nsec < 0 || nsec >= 1e9 ? INVALID : ms;
}

export function kqueueExtension(dialect: Dialect): Extension {
  const kqueue = (task: Task): Outcome<number> => open(task, dialect, task.kernel.ask(quirks.kqueueCloseOnExec));
  return {
    calls: { kqueue: { blocks: false, step: kqueue }, kevent: { blocks: true, step: kevent } },
    quirks: [...Object.values(quirks), ...Object.values(sourceQuirks)],
    beforeExit: noteExit,
  };
}

/** FreeBSD's `kqueuex`, and `kqueue1` as NetBSD has it. */
export function kqueueWithFlags(dialect: Dialect): Extension {
  const taking = (flag: string, ignored = ''): Call => ({
    blocks: false,
    step(task, flags: unknown) {
      const { numbers } = task.kernel.abi;
      const given = toInt(flags) & ~numbers[ignored];
      return given & ~numbers[flag] ? INVALID : open(task, dialect, given !== 0);
    },
  });
  return { calls: { kqueuex: taking('KQUEUE_CLOEXEC'), kqueue1: taking('O_CLOEXEC', 'O_NONBLOCK') } };
}
