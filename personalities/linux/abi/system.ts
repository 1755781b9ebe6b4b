import type { System } from '../../../core/abi/c/system.js';

export const LINUX_SYSTEM: System = {
  name: 'Linux',
  macros: { __linux__: 1, __linux: 1 },
  headers: { 'sys/ioctl.h': ['sys/filio.h', 'sys/sockio.h'] },
};
