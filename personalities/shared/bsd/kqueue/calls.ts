import { withoutPrefixes } from '../../../../core/abi/shapes.js';
import { UsageError } from '../../../../core/base/errors.js';
import { Failure, INTERRUPTED, INVALID, type Outcome, type Step, Wait } from '../../../../core/base/step.js';
import { BAD_DESCRIPTOR } from '../../../../core/kernel/descriptor-table.js';
import type { Extension } from '../../../../core/kernel/parts.js';
import type { Task } from '../../../../core/kernel/task.js';
import { Ev, type Kevent, type KeventChange, type KeventTimeout } from './kevent.js';
import { Kqueue } from './kqueue.js';
import * as quirks from './kqueue.quirks.js';

function kqueue(task: Task): Outcome<number> {
  return task.descriptors.refuseNewFile() ?? task.descriptors.install(new Kqueue(task));
}

function kevent(task: Task, kq: number, changes: unknown, nevents = 0, timeout?: KeventTimeout): Step<Kevent[]> {
  const list = readChanges(changes);
  const timeoutMs = readTimeout(timeout);
  if (!Number.isInteger(nevents)) throw new UsageError('kevent takes the most events to give as a whole number.');
  const queue = task.descriptors.file(kq);
  if (!(queue instanceof Kqueue)) return BAD_DESCRIPTOR;

  const receipts = applyAll(queue, list, nevents);
  if (receipts instanceof Failure || receipts.length > 0 || nevents <= 0) return receipts;
  return timeoutMs instanceof Failure ? timeoutMs : scan(queue, nevents, timeoutMs);
}

/** @returns an event for each change that failed or asked for a receipt */
function applyAll(queue: Kqueue, changes: readonly Kevent[], room: number): Outcome<Kevent[]> {
  const { kernel } = queue;
  const receipts: Kevent[] = [];
  for (const change of changes) {
    const failure = queue.apply(change);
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

function scan(queue: Kqueue, room: number, timeoutMs: number): Step<Kevent[]> {
  const deadline = queue.kernel.scheduler.now() + timeoutMs;
  const look = (): Step<Kevent[]> => {
    const events = queue.collect(room);
    if (events.length > 0 || timeoutMs === 0) return events;
    // The call is never restarted after a signal.
    const terms = {
      deadline,
      holds: queue,
      timedOut: () => [],
      interrupted: () => INTERRUPTED,
      kindOn: () => 'events',
    };
    return new Wait<Kevent[]>([queue.waiters], look, terms);
  };
  return look();
}

function readChanges(changes: unknown): Kevent[] {
  if (changes === null || changes === undefined) return [];
  if (!Array.isArray(changes)) throw new UsageError('kevent takes its changes as an array, or null.');
  return Array.from(changes, (change: KeventChange | null, index) => {
    const { ident, filter, flags, fflags = 0, data = 0, udata = 0 } = change ?? ({} as KeventChange);
    if (![ident, filter, flags, fflags, data].every(Number.isInteger)) {
      throw new UsageError(`Change ${index} of kevent needs whole numbers for ident, filter, flags, fflags and data.`);
    }
    return { ident, filter, flags: flags & ~Ev.SYSFLAGS, fflags, data, udata };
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

export const kqueueExtension: Extension = {
  calls: { kqueue: { blocks: false, step: kqueue }, kevent: { blocks: true, step: kevent } },
  quirks: Object.values(quirks),
};
