import { assumed, citing, type Fact } from '../../core/base/evidence.js';

export const measured = citing('measured', 'Linux 6.18 on x86-64');
/** Read in 6.12.122. */
export const source = citing('kernel-source', 'Linux 6.12');
export const manual = citing('manual', 'Linux');

/** For what no probe can show on a kernel, and no manual says. */
export const unrecorded = <const T>(value: T): Fact<T> => assumed(value, 'no recording of Linux shows it');
