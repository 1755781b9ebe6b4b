// epoll, over sockets mixed with real files. Each export is the handler of the system call of its name.
import { Failure, type Outcome, type Step } from '../../../core/base/step.js';
import type { OpenFile } from '../../../core/file/open-file.js';
import { linuxHeaders } from '../../../personalities/linux/abi/headers.js';
import { RealFile } from '../files/real-file.js';
import { REAL_FILES } from '../files/twins.js';
import { EpollOperation, Sys } from '../machine/numbers.js';
import { Scratch, sys } from '../machine/system.js';
import { PASS, type TrappedCall } from '../trapped-call.js';
import { readSignalMask, readTimespec, toZero, wholeMilliseconds } from './arguments.js';
import { follow } from './follow.js';

interface ReadyItem {
  readonly events: number;
  readonly data: bigint | typeof REAL_FILES;
}

const EVENT = linuxHeaders.structure('epoll_event');
const MOST_SPURIOUS = 100;
/** No process has more files open: the default of fs.nr_open. */
const MOST_REAL_EVENTS = 2 ** 20;
const results = new Scratch();

function isInstance({ caller, facilities, ints }: TrappedCall): boolean {
  facilities.twins.dropClosedItems();
  return caller.descriptors.isEpoll(ints[0]);
}

export function epoll_create1(call: TrappedCall): Step<number> {
  call.facilities.auditor.useEpoll();
  return PASS;
}

export const epoll_create = epoll_create1;

export function epoll_ctl(call: TrappedCall): Step<number> {
  const [epollFd, operation, fd] = call.ints;
  const target = call.caller.descriptors.pollable(fd);
  const isNew = operation === EpollOperation.ADD;
  // A platform may still have an interest under a number that was closed.
  if ((target instanceof Failure && isNew) || (target instanceof RealFile && !isNew) || !isInstance(call)) return PASS;
  const { twins } = call.facilities;
  if (target instanceof RealFile) {
    if (!twins.makeRoomFor(call.caller.thread, epollFd, fd)) call.noteUnreproduced('one file in over 500 epoll items');
    return PASS;
  }
  if (isNew) twins.noteItem(target as OpenFile);
  const bytes = operation === EpollOperation.DEL ? undefined : call.memory.glance(call.words[3], EVENT.size);
  const event = bytes && { events: EVENT.fields.events.get(bytes), data: EVENT.fields.data.getBig(bytes) };
  return toZero(call.invoke('epoll_ctl', epollFd, operation, fd, event));
}

/** Stores the events of sockets, then those of real files if the twin says that there are any. */
function deliver({ caller, memory, ints, words }: TrappedCall, items: readonly ReadyItem[]): number {
  const hasRealFiles = items.some(({ data }) => data === REAL_FILES);
  const room = Math.min(ints[2], items.length + (hasRealFiles ? MOST_REAL_EVENTS : 0));
  const block = results.atLeast(room * EVENT.size);
  let count = 0;
  for (const { events, data } of items) {
    if (data === REAL_FILES) continue;
    EVENT.fields.events.set(block.bytes, count * EVENT.size, events);
    EVENT.fields.data.setBig(block.bytes, count++ * EVENT.size, data);
  }
  if (hasRealFiles) {
    const harvest = (real: number): number =>
      sys(Sys.epoll_wait, real, block.address + count * EVENT.size, room - count);
    count += Math.max(0, caller.thread.using(ints[0], harvest) ?? 0);
  }
  memory.writeFrom(words[1], block, count * EVENT.size);
  return count;
}

function waitFor(call: TrappedCall, timeout: number): Step<number> {
  if (!isInstance(call)) return PASS;
  const [fd, , maxEvents] = call.ints;
  const { scheduler } = call.caller.kernel;
  const deadline = timeout > 0 ? scheduler.now() + timeout : timeout < 0 ? Infinity : 0;
  let spurious = 0;
  const end = (items: Outcome<ReadyItem[]>): Outcome<number> =>
    items instanceof Failure ? items : deliver(call, items);
  const next = (items: Outcome<ReadyItem[]>): Step<number> => {
    const outcome = end(items);
    if (outcome !== 0 || (items as ReadyItem[]).length === 0 || ++spurious === MOST_SPURIOUS) return outcome;
    // A real file may have ceased to be ready between the two looks, and the program must not see an early timeout.
    const left = deadline - scheduler.now();
    return left > 0 ? begin(timeout < 0 ? -1 : left) : 0;
  };
  const begin = (left: number): Step<number> =>
    follow(call.invoke<ReadyItem[]>('epoll_wait', fd, maxEvents, wholeMilliseconds(left)), next, end);
  return begin(timeout);
}

export function epoll_wait(call: TrappedCall): Step<number> {
  return waitFor(call, call.ints[3]);
}

export function epoll_pwait(call: TrappedCall): Step<number> {
  readSignalMask(call, call.words[4], call.words[5]);
  return waitFor(call, call.ints[3]);
}

export function epoll_pwait2(call: TrappedCall): Step<number> {
  readSignalMask(call, call.words[4], call.words[5]);
  return waitFor(call, readTimespec(call, call.words[3]));
}
