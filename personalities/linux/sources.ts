import { citing } from '../../core/base/evidence.js';

export const measured = citing('measured', 'Linux 6.18 on x86-64');
export const measuredOnLater = citing('measured', 'Linux 7.3 on x86-64');
export const manual = citing('manual', 'Linux');
