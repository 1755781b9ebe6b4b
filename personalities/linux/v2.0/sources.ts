import { assumed, citing, type Fact } from '../../../core/base/evidence.js';

/** The last pre-release, which calls itself 2.0.34. */
export const source = citing('kernel-source', 'Linux 2.0.34pre16');
export const commentary = citing('manual', 'Linux IP Stacks Commentary, Sockets API Overview,');

export function asToday<const T>(value: T): Fact<T> {
  return assumed(value, 'as on linux-6');
}
