import { assumed, citing, type Fact } from '../../core/base/evidence.js';

export const manual = citing('manual', "Cisco IOS for S/390 C/Socket Programmer's Reference,");

/** For what the manual leaves open: it says that a function without notes is equivalent to that of 4.3BSD. */
export function asBsd<const T>(value: T): Fact<T> {
  return assumed(value, 'the manual is silent, and claims to follow 4.3BSD where it notes no difference');
}

export function siteSetting<const T>(value: T): Fact<T> {
  return assumed(value, 'each site chooses this in sockcfg');
}
