import { isObject, toInt } from '../../../core/abi/numbers.js';
import { fail, Failure, INVALID, type Outcome, type Step, Wait } from '../../../core/base/step.js';
import { NullFile, type OpenFile } from '../../../core/file/open-file.js';
import type { Extension } from '../../../core/kernel/parts.js';
import type { Task } from '../../../core/kernel/task.js';
import { waitForFiles } from '../../../core/process/calls/poll.js';
import { asCalls } from '../../../core/process/calls/table.js';
import { BAD_POINTER } from '../../../core/process/marshal/buffers.js';
import { decide } from '../../../core/quirks/table.js';
import type { EpollEvent } from './api.js';
import { EpollByDescriptor } from './by-descriptor.js';
import { EPOLL_CONSTANTS } from './constants.js';
import * as quirks from './epoll.quirks.js';
import { Epoll } from './instance.js';

const { EPOLLIN, EPOLLOUT, EPOLLERR, EPOLLHUP, EPOLLET, EPOLLEXCLUSIVE, EPOLLWAKEUP } = EPOLL_CONSTANTS;
const { EPOLL_CTL_ADD, EPOLL_CTL_DEL, EPOLL_CTL_MOD, EPOLL_CLOEXEC } = EPOLL_CONSTANTS;

const ALLOWED_WITH_EXCLUSIVE = EPOLLIN | EPOLLOUT | EPOLLERR | EPOLLHUP | EPOLLWAKEUP | EPOLLET | EPOLLEXCLUSIVE;
/** Linux's EP_MAX_EVENTS. */
const MOST_EVENTS = Math.floor((2 ** 31 - 1) / 12);
const NOT_THERE = fail('ENOENT');

function epoll_create1({ kernel, descriptors }: Task, flags?: unknown): Outcome<number> {
  if (toInt(flags) & ~EPOLL_CLOEXEC) return INVALID;
  const Instance = kernel.ask(quirks.epollInterestOwner) === 'file' ? Epoll : EpollByDescriptor;
  return descriptors.refuseNewFile() ?? descriptors.install(new Instance(kernel), toInt(flags) !== 0);
}

function epoll_create(task: Task, size: unknown): Outcome<number> {
  return toInt(size) > 0 ? epoll_create1(task) : INVALID;
}

function epoll_ctl(task: Task, epfd: unknown, op: unknown, fd: unknown, given?: unknown): Outcome<void> {
  const { kernel, descriptors } = task;
  const isKnown = op === EPOLL_CTL_ADD || op === EPOLL_CTL_MOD || op === EPOLL_CTL_DEL;
  if (op !== EPOLL_CTL_DEL && !isObject(given)) return BAD_POINTER;
  const event = isObject(given) ? { events: toInt(given.events), data: given.data } : { events: 0, data: undefined };
  const [epoll, file] = [descriptors.file(epfd), descriptors.file(fd)];
  if (epoll instanceof Failure) return epoll;
  const goesByNumber = epoll instanceof EpollByDescriptor && isKnown && op !== EPOLL_CTL_ADD && toInt(fd) >= 0;
  const unfit = file instanceof Failure ? file : refuseFile(epoll, file);
  if (unfit && !goesByNumber) return unfit;
  if (!(epoll instanceof Epoll)) return INVALID;
  if (op !== EPOLL_CTL_DEL && event.events & EPOLLEXCLUSIVE) {
    const isMisused = file instanceof Epoll || event.events & ~ALLOWED_WITH_EXCLUSIVE;
    if (op === EPOLL_CTL_MOD || (isMisused && kernel.ask(quirks.epollExclusive) === 'restricted')) return INVALID;
  }
  if (!isKnown) return decide(kernel, quirks.epollCtlUnknown);

  const interest = epoll.find(toInt(fd), file instanceof Failure ? undefined : file);
  if (op === EPOLL_CTL_ADD) {
    return interest && epoll.isAlive(interest, descriptors) ? fail('EEXIST') : add(task, epoll, toInt(fd), event);
  }
  if (!interest) return NOT_THERE;
  if (op === EPOLL_CTL_DEL || unfit) epoll.remove(interest);
  if (op === EPOLL_CTL_DEL) return undefined;
  if (unfit) return unfit;
  if (interest.has('EPOLLEXCLUSIVE') && kernel.ask(quirks.epollExclusive) === 'restricted') return INVALID;
  const loop = interest.file === file ? undefined : epoll.refuseToWatch(file as OpenFile);
  return loop ?? epoll.change(interest, file as OpenFile, event, descriptors);
}

function refuseFile(epoll: OpenFile, file: OpenFile): Failure | undefined {
  if (file instanceof NullFile) return fail('EPERM');
  return file === epoll ? INVALID : undefined;
}

function add({ descriptors }: Task, epoll: Epoll, fd: number, event: EpollEvent): Failure | undefined {
  const file = descriptors.file(fd) as OpenFile;
  return epoll.refuseToWatch(file) ?? void epoll.add(file, fd, event, descriptors);
}

function epoll_wait(task: Task, epfd: unknown, maxEvents: unknown, timeout: unknown = -1): Step<EpollEvent[]> {
  const { kernel, descriptors } = task;
  const epoll = descriptors.file(epfd);
  const [most, timeoutMs] = [toInt(maxEvents), toInt(timeout)];
  if (epoll instanceof Failure) return epoll;
  if (most <= 0 || most > MOST_EVENTS || !(epoll instanceof Epoll)) return INVALID;
  const harvest = (): EpollEvent[] => epoll.harvest(most, descriptors);
  const hasAny = (found: EpollEvent[]): boolean => found.length > 0;
  const step = waitForFiles(kernel, [epoll], timeoutMs, harvest, hasAny, () => 'events');
  if (step instanceof Wait && kernel.ask(quirks.epollWaitRestarts)) {
    const { terms } = step;
    terms.interrupted = undefined;
    terms.restart = () => (terms.deadline = timeoutMs < 0 ? Infinity : kernel.scheduler.now() + timeoutMs);
  }
  return step;
}

export const epoll: Extension = {
  calls: { ...asCalls(false, { epoll_create, epoll_create1, epoll_ctl }), ...asCalls(true, { epoll_wait }) },
  quirks: Object.values(quirks),
};
