// `poll`, `select` and epoll.
import { isObject, toInt } from '../../../core/abi/numbers.js';
import type { SelectResult } from '../../../core/abi/values.js';
import { machineHeaders } from '../headers.js';
import { Span } from '../span.js';
import type { NativeTask } from '../task.js';
import { timeoutAs } from '../time.js';

const POLLFD = machineHeaders.structure('pollfd');
const EVENT = machineHeaders.structure('epoll_event');
const MOST_EVENTS = 4096;

export async function poll(task: NativeTask, given: unknown, timeout: unknown = -1): Promise<number> {
  const entries: unknown[] = Array.isArray(given) ? Array.from(given) : [undefined];
  if (!entries.every(isObject)) throw task.error('poll', task.numbers.EFAULT);
  const bytes = new Uint8Array(POLLFD.size * entries.length);
  entries.forEach(({ fd, events }, at) =>
    POLLFD.write(bytes, POLLFD.size * at, { fd: toInt(fd) < 0 ? -1 : task.real(fd), events: toInt(events) }),
  );
  const call = { fds: Span.of(bytes, entries.length), timeout };
  const count = toInt(timeout) === 0 ? task.call('poll', call) : await task.block('poll', call);
  const { revents } = POLLFD.fields;
  entries.forEach((entry, at) => Reflect.set(entry, 'revents', revents.get(bytes, POLLFD.size * at) & 0xffff));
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
  const { span: timeout, isZero } = timeoutAs('timeval', parameters[3]);
  const [readfds, writefds, errorfds] = maps.map((map) => Span.of(map));
  const call = { nfds: nfds < 0 ? nfds : limit, readfds, writefds, errorfds, timeout };
  const count = isZero ? task.call('select', call) : await task.block('select', call);
  const isSet = (map: Uint8Array, real = 0): boolean => (map[real >> 3] & (1 << (real & 7))) !== 0;
  const [read, write, except] = sets.map((set, at) => set.filter((fd) => isSet(maps[at], reals.get(fd))));
  return { count, read, write, except };
}

export function epoll_create(task: NativeTask, size: unknown): number {
  return task.install('epoll_create', task.call('epoll_create', { size }));
}

export function epoll_create1(task: NativeTask, flags: unknown): number {
  return task.install('epoll_create1', task.call('epoll_create1', { flags }));
}

export function epoll_ctl(task: NativeTask, ...[epfd, operation, fd, given]: unknown[]): void {
  const event = isObject(given)
    ? Span.of(EVENT.pack({ events: toInt(given.events), data: task.host.epollData.push(given.data) - 1 }))
    : Span.null();
  task.call('epoll_ctl', { epfd: task.real(epfd), operation, fd: task.real(fd), event });
}

export async function epoll_wait(task: NativeTask, ...[epfd, most, timeout = -1]: unknown[]): Promise<object[]> {
  const room = Math.min(toInt(most), MOST_EVENTS);
  const bytes = new Uint8Array(EVENT.size * Math.max(1, room));
  const call = { epfd: task.real(epfd), events: Span.of(bytes, room), timeout };
  const count = toInt(timeout) === 0 ? task.call('epoll_wait', call) : await task.block('epoll_wait', call);
  return Array.from({ length: count }, (_, at) => ({
    events: EVENT.fields.events.get(bytes, EVENT.size * at),
    data: task.host.epollData[EVENT.fields.data.get(bytes, EVENT.size * at)],
  }));
}
