// The orders of `send-udp-checks` that are known. A personality may state any other.

// prettier-ignore
export const UDP_SEND_ORDERS = {
  stateFirst: [
    'take-port', 'shut', 'error', 'urgent', 'peer', 'send-buffer', 'address', 'size', 'control', 'corked', 'connected',
    'port-zero', 'route', 'packet-size', 'room',
  ],
  portLast: [
    'shut', 'error', 'urgent', 'peer', 'send-buffer', 'address', 'size', 'control', 'corked', 'port-zero-ipv6',
    'connected', 'port-zero', 'route', 'take-port', 'packet-size', 'room',
  ],
  peerThenState: [
    'take-port', 'peer-unless-error', 'shut', 'error', 'urgent', 'peer', 'send-buffer', 'address', 'size', 'control',
    'corked', 'connected', 'port-zero', 'route', 'packet-size', 'room',
  ],
  roomThenState: [
    'peer', 'send-buffer', 'room', 'take-port', 'shut', 'error', 'urgent', 'address', 'size', 'control', 'corked',
    'connected', 'port-zero', 'route', 'packet-size',
  ],
  argumentsFirst: [
    'take-port', 'length-field-ipv4', 'urgent', 'peer', 'send-buffer', 'address', 'port-zero', 'control', 'corked',
    'connected', 'route', 'packet-size', 'error', 'shut', 'room',
  ],
  sizeThenState: [
    'size-before-state', 'shut', 'error', 'take-port', 'length-field', 'urgent', 'peer', 'send-buffer', 'address',
    'control', 'corked', 'connected', 'port-zero', 'route', 'packet-size', 'room',
  ],
  urgentFirst: [
    'urgent', 'shut', 'error', 'peer', 'send-buffer', 'room', 'address-ipv6', 'control', 'port-zero-ipv6', 'connected',
    'address', 'size', 'corked', 'port-zero', 'route', 'take-port', 'packet-size',
  ],
  sizeThenStateThenPort: [
    'family-size', 'shut', 'error', 'urgent', 'take-port', 'peer', 'connected', 'send-buffer', 'address', 'control',
    'corked', 'port-zero', 'route', 'packet-size', 'room',
  ],
} as const;
