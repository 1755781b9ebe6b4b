// The orders of `connect-udp-checks` that are known. A personality may state any other.

export const UDP_CONNECT_ORDERS = {
  portBeforeAddress: ['disconnect', 'leave-peer', 'take-port', 'address', 'port-zero', 'route', 'duplicate'],
  portFirst: ['take-port', 'disconnect', 'leave-peer', 'address', 'port-zero', 'route', 'duplicate'],
  portAfterRoute: ['disconnect', 'leave-peer', 'address', 'port-zero', 'route', 'take-port', 'duplicate'],
} as const;
