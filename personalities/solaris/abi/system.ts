import type { System } from '../../../core/abi/c/system.js';

export const SOLARIS_SYSTEM: System = {
  name: 'SunOS',
  macros: { __sun: 1, __sun__: 1, __SVR4: 1, __svr4__: 1 },
  headers: { 'sys/socket.h': ['sys/uio.h'], 'sys/port.h': ['port.h'], 'stropts.h': ['sys/ioctl.h'] },
  // FIONREAD and its kin are not in <sys/ioctl.h> unless a program asks.
  text: { 'sys/ioctl.h': '#ifdef BSD_COMP\n#include <sys/filio.h>\n#include <sys/sockio.h>\n#endif' },
  ipv6Union: ['_S6_un', '_S6_u'],
  borrows: ['sendfile', 'ppoll'],
  libraries: ['socket', 'nsl', 'xnet', 'sendfile'],
};

export const ILLUMOS_SYSTEM: System = {
  ...SOLARIS_SYSTEM,
  macros: { ...SOLARIS_SYSTEM.macros, __illumos__: 1 },
  borrows: ['sendfile', 'ppoll', 'epoll_create', 'eventfd', 'timerfd_create', 'signalfd', 'pipe2', 'dup3'],
};
