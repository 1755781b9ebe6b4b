// `poll`, `select` and epoll.
import { isObject, toInt } from '../../../core/abi/numbers.js';
import type { SelectResult } from '../../../core/abi/values.js';
import type { NativeTask } from '../task.js';
import { timeWords } from '../time.js';

/** `struct epoll_event` is packed on x86-64 alone. */
const EVENT_WORDS = process.arch === 'x64' ? 3 : 4;
const MOST_EVENTS = 4096;

export async function poll(task: NativeTask, given: unknown, timeoutMs: unknown = -1): Promise<number> {
  const entries: unknown[] = Array.isArray(given) ? Array.from(given) : [undefined];
  if (!entries.every(isObject)) throw task.error('poll', task.numbers.EFAULT);
  // `struct pollfd`: the descriptor, then `events` and `revents` in one word.
  const words = Int32Array.from(
    entries.flatMap(({ fd, events }) => [toInt(fd) < 0 ? -1 : task.real(fd), toInt(events) & 0xffff]),
  );
  const parameters = [words, entries.length, toInt(timeoutMs)];
  const count = toInt(timeoutMs) === 0 ? task.call('poll', parameters) : await task.block('poll', parameters);
  entries.forEach((entry, at) => Reflect.set(entry, 'revents', words[2 * at + 1] >>> 16));
  return count;
}

export async function select(task: NativeTask, ...parameters: unknown[]): Promise<SelectResult> {
  const { EBADF, EFAULT } = task.numbers;
  const nfds = typeof parameters[0] === 'number' ? toInt(parameters.shift()) : Infinity;
  const sets = [0, 1, 2].map((at) => {
    const set = parameters[at] ?? [];
    if (!isObject(set) || !(Symbol.iterator in set)) throw task.error('select', EFAULT);
    return [...new Set(set as Iterable<number>)].filter((fd) => toInt(fd) < nfds).sort((a, b) => a - b);
  });
  // No real number can stand for a closed descriptor here: Linux ignores those past the end of its table.
  if (sets.flat().some((fd) => !task.files.has(fd))) throw task.error('select', EBADF);
  const limit = 1 + Math.max(0, ...sets.flat().map((fd) => task.real(fd)));
  const maps = sets.map((set) => {
    const map = new Uint8Array(8 * Math.ceil(limit / 64));
    for (const real of set.map((fd) => task.real(fd))) map[real >> 3] |= 1 << (real & 7);
    return map;
  });
  const reals = new Map(task.files);
  const timeout = timeWords(parameters[3], 'microseconds');
  const words = [nfds < 0 ? nfds : limit, ...maps, timeout];
  const count = timeout?.every((part) => part === 0n) ? task.call('select', words) : await task.block('select', words);
  const isSet = (map: Uint8Array, real = 0): boolean => (map[real >> 3] & (1 << (real & 7))) !== 0;
  const [read, write, except] = sets.map((set, at) => set.filter((fd) => isSet(maps[at], reals.get(fd))));
  return { count, read, write, except };
}

export function epoll_create(task: NativeTask, size: unknown): number {
  return task.install('epoll_create', task.call('epoll_create', [toInt(size)]));
}

export function epoll_create1(task: NativeTask, flags: unknown): number {
  return task.install('epoll_create1', task.call('epoll_create1', [toInt(flags)]));
}

export function epoll_ctl(task: NativeTask, ...[epfd, operation, fd, given]: unknown[]): void {
  const event = isObject(given) ? new Int32Array(EVENT_WORDS) : null;
  if (event && isObject(given)) {
    event[0] = toInt(given.events);
    event[EVENT_WORDS - 2] = task.host.epollData.push(given.data) - 1;
  }
  task.call('epoll_ctl', [task.real(epfd), toInt(operation), task.real(fd), event]);
}

export async function epoll_wait(task: NativeTask, ...[epfd, most, timeoutMs = -1]: unknown[]): Promise<object[]> {
  const room = Math.min(toInt(most), MOST_EVENTS);
  const events = new Uint32Array(EVENT_WORDS * Math.max(1, room));
  const words = [task.real(epfd), events, room, toInt(timeoutMs)];
  const count = toInt(timeoutMs) === 0 ? task.call('epoll_wait', words) : await task.block('epoll_wait', words);
  return Array.from({ length: count }, (_, at) => ({
    events: events[EVENT_WORDS * at],
    data: task.host.epollData[events[EVENT_WORDS * (at + 1) - 2]],
  }));
}
