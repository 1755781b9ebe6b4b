import type { System } from '../../core/abi/c/system.js';
import { BSD_HEADERS } from '../shared/bsd/headers.js';

export const FREEBSD_SYSTEM: System = {
  name: 'FreeBSD',
  macros: { __FreeBSD__: 14 },
  headers: { ...BSD_HEADERS, 'osreldate.h': [], 'sys/param.h': ['osreldate.h'], 'sys/endian.h': ['endian.h'] },
  text: { 'osreldate.h': '#define __FreeBSD_version 1400500' },
  borrows: ['eventfd', 'timerfd_create', 'ppoll', 'pipe2', 'dup3'],
};
