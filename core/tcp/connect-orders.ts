// The orders of `connect-tcp-checks` that are known. A personality may state any other.

const REST = ['port-zero', 'port-class', 'route', 'role', 'endpoints'] as const;

export const TCP_CONNECT_ORDERS = {
  stateFirst: ['unspec', 'state', 'listener', 'address', 'group', ...REST],
  addressBeforeListener: ['unspec', 'state', 'address', 'group', 'listener', ...REST],
  portBeforeRoute: ['unspec', 'state', 'listener', 'address', 'group', 'take-port', ...REST],
  portBeforeLength: ['unspec', 'state', 'listener', 'family', 'take-port', 'address', 'group', ...REST],
  addressBeforeState: [
    'error',
    'unspec',
    'address',
    'port-zero',
    'state',
    'listener',
    'group',
    'port-class',
    'route',
    'role',
    'endpoints',
  ],
} as const;
