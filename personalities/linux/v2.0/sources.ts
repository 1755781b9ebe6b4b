import { assumed, citing, type Fact } from '../../../core/base/evidence.js';

export const source = citing('kernel-source', 'Linux 2.0.34,');
/** For files that were read in another of the late 2.0 releases. */
export const lateSource = citing('kernel-source', 'a late Linux 2.0 release,');
export const commentary = citing('manual', 'Linux IP Stacks Commentary, Sockets API Overview,');

/** For files that were read only in a release that is known to differ from 2.0.34 in places. */
export function nearby<const T>(value: T, place: string): Fact<T> {
  return assumed(value, `as in ${place} of a neighbouring release`);
}

export function asToday<const T>(value: T): Fact<T> {
  return assumed(value, 'as on linux-6');
}
