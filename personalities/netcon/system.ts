import type { System } from '../../core/abi/c/system.js';

export const NETCON_SYSTEM: System = {
  name: 'NetCon',
  macros: {},
  headers: {
    'socket.h': ['sys/socket.h'],
    'ns.h': ['sys/socket.h', 'netinet/in.h'],
    'netns/ns.h': ['ns.h'],
    'sys/time.h': ['sys/select.h'],
    'sys/ioctl.h': ['sys/filio.h', 'sys/sockio.h'],
  },
  text: { 'ns.h': '#define sns_port sns_addr.x_port' },
  libraries: ['socket'],
  isTraditional: true,
};
