// epoll, over sockets mixed with real files. Each export is the handler of the system call of its name.
import { Failure, type Step, Wait, whenDone } from '../../../core/base/step.js';
import { RealFile } from '../files/real-file.js';
import { REAL_FILES } from '../files/twins.js';
import { BAD_ADDRESS } from '../machine/memory.js';
import { EPOLL_EVENT_SIZE, EpollOperation, Sys } from '../machine/numbers.js';
import { close, sys } from '../machine/system.js';
import { FileKind } from '../machine/thread.js';
import { PASS, type TrappedCall } from '../trapped-call.js';
import { readSignalMask, readTimespec, toZero, wholeMilliseconds } from './arguments.js';

interface ReadyItem {
  readonly events: number;
  readonly data: bigint | typeof REAL_FILES;
}

/** The rest stay ready for the next call. */
const MOST_EVENTS = 4096;
const MOST_SPURIOUS = 100;

function isInstance({ caller, facilities, ints: [fd] }: TrappedCall): boolean {
  if (caller.thread.identify(fd) !== FileKind.EPOLL) return false;
  facilities.twins.dropClosedItems();
  caller.descriptors.pin(fd, facilities.twins.of(caller.thread, fd, FileKind.EPOLL));
  return true;
}

export function epoll_create1(call: TrappedCall): Step<number> {
  call.facilities.auditor.useEpoll();
  return PASS;
}

export const epoll_create = epoll_create1;

export function epoll_ctl(call: TrappedCall): Step<number> {
  const [epollFd, operation, fd] = call.ints;
  const target = call.caller.descriptors.pollable(fd);
  if (target instanceof Failure || target instanceof RealFile || !isInstance(call)) return PASS;
  call.facilities.twins.noteItem(target);
  const bytes = operation === EpollOperation.DEL ? undefined : call.memory.read(call.words[3], EPOLL_EVENT_SIZE);
  const event = bytes && { events: bytes.readUInt32LE(0), data: bytes.readBigUInt64LE(4) };
  return toZero(call.invoke('epoll_ctl', epollFd, operation, fd, event));
}

/** Stores the events of sockets, then those of real files if the twin says that there are any. */
function deliver(call: TrappedCall, items: readonly ReadyItem[], room: number): number {
  const block = call.buffer(room * EPOLL_EVENT_SIZE);
  let count = 0;
  for (const { events, data } of items) {
    if (data === REAL_FILES) continue;
    block.bytes.writeUInt32LE(events >>> 0, count * EPOLL_EVENT_SIZE);
    block.bytes.writeBigUInt64LE(data, count++ * EPOLL_EVENT_SIZE + 4);
  }
  if (count < items.length) {
    const real = call.caller.thread.borrow(call.ints[0]);
    count += Math.max(0, sys(Sys.epoll_wait, real, block.address + count * EPOLL_EVENT_SIZE, room - count, 0));
    close(real);
  }
  const length = count * EPOLL_EVENT_SIZE;
  if (call.memory.scatter([{ address: call.words[1], length }], block, length) < length) throw BAD_ADDRESS;
  return count;
}

function waitFor(call: TrappedCall, timeout: number): Step<number> {
  if (!isInstance(call)) return PASS;
  const [fd, , maxEvents] = call.ints;
  const room = Math.min(maxEvents, MOST_EVENTS);
  const { scheduler } = call.caller.kernel;
  const deadline = scheduler.now() + timeout;
  const begin = (left: number): Step<number> =>
    follow(call.invoke<ReadyItem[]>('epoll_wait', fd, room, wholeMilliseconds(left)));
  const finish = (items: ReadyItem[] | Failure): number | Failure =>
    items instanceof Failure ? items : deliver(call, items, room);
  const follow = (step: Step<ReadyItem[]>): Step<number> => {
    if (step instanceof Wait) {
      const { terms } = whenDone(step, finish) as Wait<number>;
      return new Wait(step.queues, () => follow(step.retry()), terms);
    }
    const outcome = finish(step);
    const left = timeout < 0 ? Infinity : deadline - scheduler.now();
    // A real file may have ceased to be ready between the two looks, and the program must not see an early timeout.
    const wasSpurious = outcome === 0 && (step as ReadyItem[]).length > 0 && left > 0 && ++spurious < MOST_SPURIOUS;
    return wasSpurious ? begin(timeout < 0 ? -1 : left) : outcome;
  };
  let spurious = 0;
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
