import { citing } from '../../core/base/evidence.js';

export const measured = citing('measured', 'Linux 6.18 on x86-64');
/** Read in 6.12.122. */
export const source = citing('kernel-source', 'Linux 6.12');
export const manual = citing('manual', 'Linux');
