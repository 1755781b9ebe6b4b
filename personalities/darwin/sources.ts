import { citing } from '../../core/personality/evidence.js';

export const source = citing('kernel-source', 'xnu-11417');
export const reference = citing('manual', 'kpi_socket.h reference (2008)');
