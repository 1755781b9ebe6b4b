// `poll`, `select` and epoll.
import { isObject, toInt } from '../../../core/abi/numbers.js';
import type { SelectResult } from '../../../core/abi/values.js';
import { Span } from '../span.js';
import type { RealTask } from '../task.js';
import { timeoutAs } from '../time.js';

const MOST_EVENTS = 4096;

export async function poll(task: RealTask, given: unknown, timeout: unknown = -1): Promise<number> {
  const entries: unknown[] = Array.isArray(given) ? Array.from(given) : [undefined];
  if (!entries.every(isObject)) throw task.error('poll', task.numbers.EFAULT);
  const pollfd = task.headers.structure('pollfd');
  const bytes = new Uint8Array(pollfd.size * entries.length);
  entries.forEach(({ fd, events }, at) =>
    pollfd.write(bytes, pollfd.size * at, { fd: toInt(fd) < 0 ? -1 : task.real(fd), events: toInt(events) }),
  );
  const call = { fds: Span.of(bytes, entries.length), timeout };
  const count = toInt(timeout) === 0 ? task.call('poll', call) : await task.block('poll', call);
  const { revents } = pollfd.fields;
  entries.forEach((entry, at) => Reflect.set(entry, 'revents', revents.get(bytes, pollfd.size * at) & 0xffff));
  return count;
}

export async function select(task: RealTask, ...parameters: unknown[]): Promise<SelectResult> {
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
  // A set is an array of `long`s.
  const { byteOrder, longSize } = task.headers.layout;
  const byteOf = (real: number): number => (real >> 3) ^ (byteOrder === 'big' ? longSize - 1 : 0);
  const maps = sets.map((set) => {
    const map = new Uint8Array(8 * Math.ceil(limit / 64));
    for (const real of set.map((fd) => task.real(fd))) map[byteOf(real)] |= 1 << (real & 7);
    return map;
  });
  const reals = new Map(task.files);
  const { span: timeout, isZero } = timeoutAs(task, 'timeval', parameters[3]);
  const [readfds, writefds, errorfds] = maps.map((map) => Span.of(map));
  const call = { nfds: nfds < 0 ? nfds : limit, readfds, writefds, errorfds, timeout };
  const count = isZero ? task.call('select', call) : await task.block('select', call);
  const isSet = (map: Uint8Array, real = 0): boolean => (map[byteOf(real)] & (1 << (real & 7))) !== 0;
  const [read, write, except] = sets.map((set, at) => set.filter((fd) => isSet(maps[at], reals.get(fd))));
  return { count, read, write, except };
}

export function epoll_create(task: RealTask, size: unknown): number {
  return task.install('epoll_create', task.call('epoll_create', { size }));
}

export function epoll_create1(task: RealTask, flags: unknown): number {
  return task.install('epoll_create1', task.call('epoll_create1', { flags }));
}

export function epoll_ctl(task: RealTask, ...[epfd, operation, fd, given]: unknown[]): void {
  const event = isObject(given)
    ? Span.of(
        task.headers
          .structure('epoll_event')
          .pack({ events: toInt(given.events), data: task.host.userData.push(given.data) - 1 }),
      )
    : Span.null();
  task.call('epoll_ctl', { epfd: task.real(epfd), operation, fd: task.real(fd), event });
}

export async function epoll_wait(task: RealTask, ...[epfd, most, timeout = -1]: unknown[]): Promise<object[]> {
  const room = Math.min(toInt(most), MOST_EVENTS);
  const event = task.headers.structure('epoll_event');
  const bytes = new Uint8Array(event.size * Math.max(1, room));
  const call = { epfd: task.real(epfd), events: Span.of(bytes, room), timeout };
  const count = toInt(timeout) === 0 ? task.call('epoll_wait', call) : await task.block('epoll_wait', call);
  return Array.from({ length: count }, (_, at) => ({
    events: event.fields.events.get(bytes, event.size * at),
    data: task.host.userData[event.fields.data.get(bytes, event.size * at)],
  }));
}
