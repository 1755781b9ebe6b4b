import { citing } from '../../core/base/evidence.js';

export const source = citing('kernel-source', 'xnu-11417');
/** For what was looked up in the release before. */
export const earlierSource = citing('kernel-source', 'xnu-10002');
export const reference = citing('manual', 'kpi_socket.h reference (2008)');
