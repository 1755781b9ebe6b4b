import { citing } from '../../core/base/evidence.js';

export const source = citing('kernel-source', 'FreeBSD 14.2');
export const earlierSource = citing('kernel-source', 'FreeBSD 14.0-STABLE');
export const manual = citing('manual', 'FreeBSD');
export const book = citing('manual', 'The Design and Implementation of the FreeBSD Operating System, section 11.6');
