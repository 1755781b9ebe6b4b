// kqueue, on the systems that have it.
import { isObject, toInt } from '../../../core/abi/numbers.js';
import { NotReproducedError, UsageError } from '../../../core/base/errors.js';
import { Span } from '../span.js';
import type { RealTask } from '../task.js';
import { timeoutAs } from '../time.js';

const MOST_EVENTS = 4096;

export function kqueue(task: RealTask): number {
  return task.install('kqueue', task.call('kqueue', {}));
}

export async function kevent(task: RealTask, ...[kq, given, most, limit]: unknown[]): Promise<object[]> {
  const { host, numbers, personality } = task;
  const list: unknown = given ?? [];
  if (!Array.isArray(list) || !list.every(isObject))
    throw new UsageError('kevent takes its changes as an array, or null.');
  const event = task.headers.structure('kevent');
  const changes = list.map(({ ident, filter, flags, fflags, data, udata = 0 }) => {
    // The other filters watch processes, files and signals, which are not the scenario's.
    const other = filter !== numbers.EVFILT_READ && filter !== numbers.EVFILT_WRITE;
    const name = other && personality.abi.nameOf(toInt(filter), /^EVFILT_/);
    if (name) throw new NotReproducedError(name, host.platform);
    const numeric = { filter: toInt(filter), flags: toInt(flags), fflags: toInt(fflags), data: toInt(data) };
    return { ...numeric, ident: task.real(ident), udata: host.userData.push({ ident, udata }) - 1 };
  });
  const room = Math.min(toInt(most), MOST_EVENTS);
  const bytes = new Uint8Array(event.size * Math.max(1, room));
  const { span: timeout, isZero } = timeoutAs(task, 'timespec', limit);
  const changelist = Span.of(event.pack(...changes), changes.length);
  const call = { kq: task.real(kq), changelist, eventlist: Span.of(bytes, room), timeout };
  const count = isZero ? task.call('kevent', call) : await task.block('kevent', call);
  return Array.from({ length: count }, (_, at) => {
    const [filter, flags, fflags, data, udata] = (['filter', 'flags', 'fflags', 'data', 'udata'] as const).map((name) =>
      event.fields[name].get(bytes, event.size * at),
    );
    return { filter, flags, fflags, data, ...(host.userData[udata] as object) };
  });
}
