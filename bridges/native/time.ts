import { isObject, toInt } from '../../core/abi/numbers.js';
import { machineHeaders } from './headers.js';
import { Span } from './span.js';

const TIMEVAL = machineHeaders.structure('timeval');
const TIMESPEC = machineHeaders.structure('timespec');

/** A timeout, given in milliseconds or as a `timeval`, as that structure. A null pointer stands for no limit. */
export function timeoutAs(structure: 'timeval' | 'timespec', given: unknown): { span: Span; isZero: boolean } {
  if (given === undefined || given === null || given === Infinity) return { span: Span.null(), isZero: false };
  const ms = typeof given === 'number' && Number.isFinite(given) ? given : -1;
  const [sec, usec] = (isObject(given) ? [given.sec, given.usec] : [ms / 1000, (ms % 1000) * 1000]).map(toInt);
  const bytes =
    structure === 'timeval'
      ? TIMEVAL.pack({ tv_sec: sec, tv_usec: usec })
      : TIMESPEC.pack({ tv_sec: sec, tv_nsec: 1000 * usec });
  return { span: Span.of(bytes), isZero: sec === 0 && usec === 0 };
}

/** The time that a call stores in that structure. */
export function fetchTime(structure: 'timeval' | 'timespec', call: (span: Span) => unknown): object {
  const bytes = new Uint8Array((structure === 'timeval' ? TIMEVAL : TIMESPEC).size);
  call(Span.of(bytes));
  return structure === 'timeval'
    ? { sec: TIMEVAL.fields.tv_sec.get(bytes), usec: TIMEVAL.fields.tv_usec.get(bytes) }
    : { sec: TIMESPEC.fields.tv_sec.get(bytes), nsec: TIMESPEC.fields.tv_nsec.get(bytes) };
}
