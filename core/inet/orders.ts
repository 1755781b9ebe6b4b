// The orders of `bind-inet-checks` and `send-raw-checks` that are known. A personality may state any other.

export const BIND_ORDERS = {
  boundFirst: ['name', 'bound', 'scope', 'address', 'group', 'port'],
  groupBeforeBound: ['name', 'group', 'bound', 'scope', 'address', 'port'],
  boundLast: ['name', 'scope', 'bound-ipv6', 'address', 'group', 'port', 'bound'],
  lengthAfterBound: ['family', 'group', 'bound', 'name', 'scope', 'address', 'port'],
  boundFirstOnTcp: ['name', 'bound-tcp', 'scope', 'address', 'group', 'port', 'bound'],
} as const;

export const RAW_SEND_ORDERS = {
  argumentsFirst: ['connected', 'urgent', 'peer', 'route', 'error', 'shut', 'room'],
  roomFirst: ['connected', 'send-buffer', 'room', 'urgent', 'peer', 'route', 'error', 'shut'],
  urgentThenState: ['urgent', 'shut', 'error', 'peer', 'send-buffer', 'room', 'connected', 'route'],
  stateThenUrgent: ['shut', 'error', 'urgent', 'peer', 'connected', 'route', 'room'],
  ignoringUrgent: ['shut', 'error', 'peer', 'send-buffer', 'room', 'connected', 'route'],
} as const;
