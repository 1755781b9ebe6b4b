import { citing } from '../../core/personality/evidence.js';

export const measured = citing('measured', 'Linux 6.18 on x86-64');
export const measuredNearby = citing('measured', 'Linux 6.1, 6.12 and 7.3 on x86-64');
export const manual = citing('manual', 'Linux');
