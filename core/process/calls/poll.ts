// `poll` and `select`.
import { isObject, toInt } from '../../abi/numbers.js';
import { withoutPrefixes, wrongShape } from '../../abi/shapes.js';
import type { SelectResult } from '../../abi/values.js';
import { Failure, INTERRUPTED, INVALID, type Outcome, type Step, Wait, type WaitTerms } from '../../base/step.js';
import { ANY_EVENT, type OpenFile, Poll, PolledFiles, READABLE, WRITABLE } from '../../file/open-file.js';
import { BAD_DESCRIPTOR } from '../../kernel/descriptor-table.js';
import type { Kernel } from '../../kernel/kernel.js';
import type { Task } from '../../kernel/task.js';
import { refusal } from '../../quirks/table.js';
import { pollHangupAfterData, pollUrgentBand, selectClosedMeanwhile } from '../../socket/readiness.quirks.js';
import { Socket } from '../../socket/socket.js';
import {
  pollHearsUnasked,
  pollHoldsFiles,
  pollPeerFin,
  pollWokenKeepsOut,
  selectHangup,
} from '../descriptor.quirks.js';
import { BAD_POINTER } from '../marshal/buffers.js';

const { POLLIN, POLLPRI, POLLOUT, POLLERR, POLLHUP, POLLNVAL, POLLRDBAND, POLLRDHUP, POLLWRBAND } = Poll;
const URGENT = POLLPRI | POLLRDBAND;
const ANY_READ = READABLE | URGENT;
const ANY_WRITE = WRITABLE | POLLWRBAND;

/**
 * Looks again whenever one of the files stirs, until `isReady` holds or the time is up. No signal restarts such a call.
 * @param timeoutMs negative for no limit
 * @param kindOn names what it wants of the file of that index, for calls that may wait in great numbers
 */
export function waitForFiles<T>(
  kernel: Kernel,
  watched: readonly OpenFile[] | PolledFiles,
  timeoutMs: number,
  look: () => T | Failure,
  isReady: (result: T) => boolean,
  kindOn?: WaitTerms<T>['kindOn'],
): Step<T> {
  const deadline = timeoutMs < 0 ? Infinity : kernel.scheduler.now() + timeoutMs;
  let wait: Wait<T> | undefined;
  const retry = (): Step<T> => {
    const result = look();
    if (result instanceof Failure || timeoutMs === 0 || isReady(result)) return result;
    if (wait) return wait;
    const [files, alsoHolds] = watched instanceof PolledFiles ? [watched.files, watched] : [watched];
    if (alsoHolds) alsoHolds.keepsOpen = kernel.ask(pollHoldsFiles);
    const queues = files.map((file) => file.waiters);
    const terms = { deadline, timedOut: look, interrupted: () => INTERRUPTED, alsoHolds, kindOn };
    return (wait = new Wait(queues, retry, terms));
  };
  return retry();
}

function isListener(file: OpenFile): file is Socket & { acceptQueue: object } {
  return file instanceof Socket && file.acceptQueue !== undefined;
}

/** Whether a `poll` that waits never looks at the file again. */
function isUnwatched(file: Outcome<OpenFile>, asked: number): boolean {
  if (!(file instanceof Socket) || asked & (isListener(file) ? READABLE : ANY_READ | POLLRDHUP | WRITABLE))
    return false;
  return !file.kernel.ask(pollHearsUnasked);
}

/** Whether data uses up what a `poll` that waits has asked of the receiving side, without being reported. */
function isSpentByData(file: Outcome<OpenFile>, asked: number): boolean {
  if (asked & READABLE || !(asked & (URGENT | POLLHUP)) || !(file instanceof Socket)) return false;
  return (file.poll() & READABLE) !== 0 && !file.kernel.ask(pollHangupAfterData);
}

/** What `poll` reports of a file, given what was asked. Both are in the core's bits. */
export function pollEvents(file: OpenFile, asked: number): number {
  // A listener's error is news only to those who would accept.
  if (!(asked & READABLE) && isListener(file) && file.error) return 0;
  let state = file.poll(asked);
  if (state & asked & URGENT && file instanceof Socket && file.kernel.ask(pollUrgentBand) === 'neither')
    state &= ~URGENT;
  const hasEnded = file instanceof Socket && (file.receiveShut || file.sendShut || asked === 0);
  if (!hasEnded || file.kernel.ask(pollPeerFin) === 'by-state') return state & (asked | POLLERR | POLLHUP | POLLNVAL);

  let events = 0;
  if (file.acceptQueue) events = file.acceptQueue.length > 0 ? asked & READABLE : 0;
  else if (asked & (ANY_READ | POLLHUP))
    events = file.receiveShut ? POLLHUP | (asked & ANY_READ) : state & asked & ANY_READ;
  if (asked & ANY_WRITE) events |= file.sendShut ? POLLHUP : events & POLLHUP ? 0 : state & asked & ANY_WRITE;
  return events;
}

export function poll({ kernel, descriptors }: Task, given: unknown, timeoutMs: unknown = -1): Step<number> {
  if (!Array.isArray(given)) return BAD_POINTER;
  if (given.length > kernel.limits.descriptors) return INVALID;
  const entries: unknown[] = Array.from(given);
  if (!entries.every(isObject)) return BAD_POINTER;
  const bits = kernel.abi.flags(Poll);
  /** Known once it has had to wait. */
  let watched: typeof entries | undefined;
  const spent = new Set<unknown>();
  const look = (): number => {
    let count = 0;
    for (const entry of watched ?? entries) {
      const file = descriptors.file(entry.fd);
      const asked = bits.toCore(toInt(entry.events)) & (spent.has(entry) ? ANY_WRITE : ANY_EVENT);
      let events = !(file instanceof Failure) ? pollEvents(file, asked) : toInt(entry.fd) < 0 ? 0 : POLLNVAL;
      const lacksOut = events & POLLHUP && asked & WRITABLE & ~events && file instanceof Socket && file.sendShut;
      if (watched && lacksOut && kernel.ask(pollWokenKeepsOut)) events |= asked & WRITABLE;
      Reflect.set(entry, 'revents', bits.toPlatform(events));
      if (events !== 0) count++;
      else if (toInt(timeoutMs) !== 0 && isSpentByData(file, asked)) spent.add(entry);
    }
    if (count === 0 && toInt(timeoutMs) !== 0) {
      watched ??= entries.filter(({ fd, events }) => !isUnwatched(descriptors.file(fd), bits.toCore(toInt(events))));
    }
    return count;
  };
  const open = entries.filter(({ fd }) => !(descriptors.file(fd) instanceof Failure));
  const fds = open.map(({ fd }) => fd);
  const files = fds.map((fd) => descriptors.file(fd) as OpenFile);
  const wantsRoom = entries.some(({ events }) => bits.toCore(toInt(events)) & ANY_WRITE);

  const kindOn = (index: number): string | undefined => {
    const { fd, events } = open[index];
    return descriptors.file(fd) === files[index] ? `poll ${toInt(events)} ${wantsRoom}` : undefined;
  };
  const polled = new PolledFiles(fds, files, wantsRoom);
  polled.onForget = (closed) => void (watched = watched?.filter(({ fd }) => fd !== closed));
  return waitForFiles(kernel, polled, toInt(timeoutMs), look, (count) => count > 0, kindOn);
}

/** Which of the three sets of `select` a file is ready in, as POLLIN, POLLOUT and POLLPRI. */
export function selectEvents(file: OpenFile, asked?: number): number {
  const state = file.poll(asked);
  let events = state & (POLLIN | POLLOUT | POLLPRI);
  if (state & POLLERR) events |= POLLIN | POLLOUT;
  if (!(state & POLLHUP)) return events;
  const sets = file.kernel.ask(selectHangup);
  return events | POLLIN | (sets === 'read' ? 0 : POLLOUT) | (sets === 'read+write+except' ? POLLPRI : 0);
}

/** @returns milliseconds, -1 for no limit, or undefined for a bad value */
export function toTimeout(given: unknown): number | undefined {
  if (given === undefined || given === null || given === Infinity) return -1;
  if (!isObject(given)) return typeof given === 'number' && given >= 0 ? given : undefined;
  const { sec, usec, nsec } = withoutPrefixes(given);
  if ((sec ?? usec ?? nsec) === undefined) throw wrongShape('a timeout in milliseconds, or { sec, usec }', given);
  const parts = [toInt(sec) * 1000, toInt(usec) / 1000, toInt(nsec) / 1e6];
  return parts.every((part) => part >= 0) ? parts[0] + parts[1] + parts[2] : undefined;
}

function toSet(given: unknown): unknown[] | undefined {
  if (given === undefined || given === null) return [];
  return isObject(given) && Symbol.iterator in given ? [...new Set(given as Iterable<unknown>)] : undefined;
}

export function select({ kernel, descriptors }: Task, ...parameters: unknown[]): Step<SelectResult> {
  const nfds = typeof parameters[0] === 'number' ? toInt(parameters.shift()) : Infinity;
  const timeoutMs = toTimeout(parameters[3]);
  if (nfds < 0 || timeoutMs === undefined) return INVALID;
  const sets = [0, 1, 2].map((index) => toSet(parameters[index])?.filter((fd) => toInt(fd) < nfds));
  if (!sets.every((set) => set !== undefined)) return BAD_POINTER;
  const fds = sets.flat();
  const files = fds.map((fd) => descriptors.file(fd));
  if (!files.every((file): file is OpenFile => !(file instanceof Failure))) return BAD_DESCRIPTOR;

  const transferring = new Set(sets[2].length > 0 ? [...sets[0], ...sets[1]] : []);
  const look = (): SelectResult | Failure => {
    const closed = fds.some((fd) => descriptors.file(fd) instanceof Failure) && refusal(kernel, selectClosedMeanwhile);
    if (closed) return closed;
    const [read, write, except] = [POLLIN, POLLOUT, POLLPRI].map((event, index) =>
      (sets[index] as number[])
        .filter((fd) => {
          const file = descriptors.file(fd);
          const asked = event === POLLPRI && !transferring.has(fd) ? POLLPRI : undefined;
          return file instanceof Failure || selectEvents(file, asked) & event;
        })
        .sort((a, b) => a - b),
    );
    return { count: read.length + write.length + except.length, read, write, except };
  };
  const wantsRoom = sets[1].length > 0;
  const kindOn = (index: number): string | undefined => {
    const set = index < sets[0].length ? 'read' : index < sets[0].length + sets[1].length ? 'write' : 'except';
    const isSame = descriptors.file(fds[index]) === files[index];
    return isSame ? `select ${set} ${transferring.has(fds[index])} ${wantsRoom}` : undefined;
  };
  return waitForFiles(
    kernel,
    new PolledFiles(fds, files, wantsRoom),
    timeoutMs,
    look,
    ({ count }) => count > 0,
    kindOn,
  );
}
