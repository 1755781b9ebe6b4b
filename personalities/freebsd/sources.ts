import { citing } from '../../core/personality/evidence.js';

export const source = citing('kernel-source', 'FreeBSD 14.2');
/** For what was looked up in another tree of the 14 series. */
export const source14 = citing('kernel-source', 'FreeBSD 14');
export const manual = citing('manual', 'FreeBSD');
export const book = citing('manual', 'The Design and Implementation of the FreeBSD Operating System, section 11.6');
