import { citing } from '../../core/base/evidence.js';

/** illumos-gate, commit 367731f049. */
export const source = citing('kernel-source', 'illumos');
/** illumos-gate, commit bb93684319. */
export const source2023 = citing('kernel-source', 'illumos (December 2023)');
/** OpenSolaris, commit 6e81d8da75: one month older than the manual. */
export const source2007 = citing('kernel-source', 'OpenSolaris (2007)');
export const manual = citing('manual', 'Solaris');
