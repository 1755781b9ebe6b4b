// The orders of `connect-unix-checks`, `send-unix-stream-checks`, `send-unix-dgram-checks` and
// `send-unix-seqpacket-checks` that are known. A personality may state any other.

export const UNIX_CONNECT_ORDERS = {
  stateFirst: ['state', 'address', 'take-name', 'listener', 'room'],
  stateLast: ['address', 'take-name', 'listener', 'room', 'state'],
  connectedFirst: ['connected', 'address', 'state', 'take-name', 'listener', 'room'],
} as const;

// prettier-ignore
export const UNIX_STREAM_SEND_ORDERS = {
  controlFirst: ['control', 'record-end', 'urgent', 'address', 'peer', 'shut', 'deaf'],
  recordThenListener: [
    'record-end', 'listener', 'shut', 'peer-unless-bare', 'stopped', 'urgent', 'control', 'connect', 'address', 'peer',
    'deaf',
  ],
  stateThenAddress: ['record-end', 'shut', 'peer', 'urgent', 'address', 'control', 'deaf'],
  listenerFirst: [
    'listener', 'record-end', 'shut', 'peer-unless-bare', 'stopped', 'urgent', 'control', 'connect', 'address', 'peer',
    'deaf',
  ],
} as const;

export const UNIX_DGRAM_SEND_ORDERS = {
  controlFirst: ['control', 'urgent', 'address', 'take-name', 'size', 'error', 'shut', 'connected', 'room'],
  stateBeforeSize: ['urgent', 'shut', 'error', 'peer', 'size', 'control', 'connected', 'address', 'take-name', 'room'],
  sizeBeforeState: ['urgent', 'size', 'control', 'shut', 'error', 'peer', 'address', 'connected', 'take-name', 'room'],
  stateFirst: ['shut', 'error', 'peer', 'connected', 'take-name', 'urgent', 'size', 'address', 'control', 'room'],
} as const;

// prettier-ignore
export const UNIX_SEQPACKET_SEND_ORDERS = {
  controlFirst: ['control', 'peer', 'shut', 'error', 'urgent', 'take-name', 'size', 'deaf', 'room'],
  peerFirst: ['peer', 'error', 'control', 'urgent', 'take-name', 'size', 'shut', 'deaf', 'room'],
  listenerFirst: [
    'listener', 'shut', 'error', 'peer-unless-bare', 'size', 'stopped', 'urgent', 'control', 'connect', 'peer',
    'take-name', 'deaf', 'room',
  ],
  shutFirst: ['shut', 'error', 'peer', 'urgent', 'control', 'take-name', 'size', 'deaf', 'room'],
} as const;
