import { isObject, toInt } from '../../core/abi/numbers.js';
import { Span } from './span.js';
import type { RealTask } from './task.js';

/** A timeout, given in milliseconds or as a `timeval` or `timespec`, as that structure. A null pointer stands for no limit. */
export function timeoutAs(
  { headers }: RealTask,
  structure: 'timeval' | 'timespec',
  given: unknown,
): { span: Span; isZero: boolean } {
  if (given === undefined || given === null || given === Infinity) return { span: Span.null(), isZero: false };
  const ms = typeof given === 'number' && Number.isFinite(given) ? given : -1;
  const [sec, usec] = (isObject(given) ? [given.sec, given.usec] : [ms / 1000, (ms % 1000) * 1000]).map(toInt);
  const nsec = isObject(given) && 'nsec' in given ? toInt(given.nsec) : 1000 * usec;
  const bytes =
    structure === 'timeval'
      ? headers.structure('timeval').pack({ tv_sec: sec, tv_usec: usec })
      : headers.structure('timespec').pack({ tv_sec: sec, tv_nsec: nsec });
  return { span: Span.of(bytes), isZero: sec === 0 && nsec === 0 };
}

/** The time that a call stores in that structure. */
export function fetchTime(
  { headers }: RealTask,
  structure: 'timeval' | 'timespec',
  call: (span: Span) => unknown,
): object {
  const [timeval, timespec] = [headers.structure('timeval'), headers.structure('timespec')];
  const bytes = new Uint8Array((structure === 'timeval' ? timeval : timespec).size);
  call(Span.of(bytes));
  return structure === 'timeval'
    ? { sec: timeval.fields.tv_sec.get(bytes), usec: timeval.fields.tv_usec.get(bytes) }
    : { sec: timespec.fields.tv_sec.get(bytes), nsec: timespec.fields.tv_nsec.get(bytes) };
}
