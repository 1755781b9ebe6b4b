// The headers of table 3-3 in the manual, and those that its synopses name.
import type { System } from '../../core/abi/c/system.js';

export const MVS_SYSTEM: System = {
  name: 'OS/390',
  macros: { __MVS__: 1 },
  headers: {
    // prettier-ignore
    'socket.h': [
      'sys/types.h', 'sys/socket.h', 'sys/time.h', 'sys/select.h', 'sys/param.h', 'sys/stat.h', 'sys/ioctl.h', 'fcntl.h',
      'unistd.h',
    ],
    'acs.h': ['socket.h'],
    'sockvar.h': ['socket.h'],
    'types.h': ['sys/types.h'],
    'uio.h': ['sys/uio.h'],
    'inet.h': ['netinet/in.h', 'arpa/inet.h'],
    'in.h': ['inet.h'],
    'ip.h': ['netinet/ip.h'],
    'tcp.h': ['netinet/tcp.h'],
    'if.h': ['net/if.h'],
    'sys/ioctl.h': ['sys/filio.h', 'sys/sockio.h'],
  },
  text: {
    'errno.h': '#define GET_ERRNO errno',
    // It takes no time zone here.
    'socket.h': '#define gettimeofday(time, ...) gettimeofday(time, 0)',
  },
  isTraditional: true,
};
