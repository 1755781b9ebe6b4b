import { settle, status, udp } from '../probing/kit.js';
import { defineQuirk } from '../quirks/quirk.js';

/**
 * - `zero`: as RFC 792 has it.
 * - `internetwork-control`: that precedence, with the service bits of the offending packet (RFC 1812 section 4.3.2.5).
 */
export const icmpErrorTos = defineQuirk({
  id: 'icmp-error-tos',
  summary: 'The type of service in the ICMP errors that a host sends',
  answers: ['zero', 'internetwork-control'],
  portable: 'Do not tell ICMP errors apart by their type of service.',
  async probe(stage) {
    const { os, peer, network } = stage;
    const seen: number[] = [];
    network.intercept(({ from, bytes }) => {
      if (from === os.host && bytes[0] >> 4 === 4) seen.push(bytes[1]);
      return 'pass';
    });
    await peer.sendto(udp(peer), 'x', 0, { address: os.host.address, port: 9 });
    await settle(stage);
    return seen;
  },
});

/** `one-address`: it has no broadcast address, and no route leads to any but the addresses that it was given. */
export const loopbackNetwork = defineQuirk({
  id: 'loopback-network',
  summary: 'Whether all of 127.0.0.0/8 is routed to the loopback',
  answers: ['routed', 'one-address'],
  portable: 'Use 127.0.0.1 and different ports, or configure an alias.',
  probe: ({ os }) => status(() => os.sendto(udp(os), 'x', 0, { address: '127.0.0.2', port: 9 })),
});

/** `as-unicast`: it follows the routing table, needs no SO_BROADCAST, and cannot be bound. */
export const limitedBroadcast = defineQuirk({
  id: 'limited-broadcast',
  summary: 'How a datagram for 255.255.255.255 is sent',
  answers: ['as-broadcast', 'as-unicast'],
  portable: 'Send to the broadcast address of the interface that you mean.',
  probe: ({ os }) => status(() => os.bind(udp(os), { address: '255.255.255.255', port: 0 })),
});

export const multicastFollowsSource = defineQuirk({
  id: 'multicast-follows-source',
  summary: 'Whether the local address of a socket chooses the interface for IPv4 multicast, where no option does',
  answers: [true, false],
  portable: 'Set IP_MULTICAST_IF before you send to a group.',
  probe({ os }) {
    const fd = udp(os);
    os.bind(fd, { address: '127.0.0.1', port: 0 });
    return status(() => os.sendto(fd, 'x', 0, { address: '224.0.0.1', port: 9 }));
  },
});
