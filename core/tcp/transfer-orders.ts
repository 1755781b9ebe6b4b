// The orders of `send-tcp-checks` and `recv-oob-tcp-checks` that are known. A personality may state any other.

export const TCP_SEND_ORDERS = {
  listenerFirst: ['listener', 'record', 'shut', 'error', 'state', 'control', 'address'],
  errorBeforeListener: ['record', 'shut', 'error', 'listener', 'state', 'control', 'address'],
  controlBeforeListener: ['record', 'shut', 'error', 'control', 'listener', 'state', 'address'],
  recordThenListener: ['record', 'listener', 'shut', 'error', 'state', 'control', 'address'],
} as const;

export const TCP_URGENT_ORDERS = {
  stateFirst: ['state', 'urgent'],
  urgentFirst: ['urgent', 'state'],
  connectionFirst: ['unconnected', 'state', 'urgent'],
} as const;
