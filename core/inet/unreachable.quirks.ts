// What a program is told when there is no way to its peer.
import { listening, open, status, tcp, udp } from '../probing/kit.js';
import { defineQuirk } from '../quirks/quirk.js';
import { defineCell, defineTable } from '../quirks/table.js';
import { boundUdp, dualStackUdp, sendSize } from './probe-kit.js';

const ALL_ALIKE = 'Treat ENETDOWN, ENETUNREACH, EHOSTDOWN, EHOSTUNREACH and any errno that you do not know alike.';
const OUR_INTERFACE = 'The interface that goes down would be polysock’s, not the kernel’s.';
/** For documentation (RFC 5737, RFC 3849), so no host has a route to them. */
const [NOWHERE, NOWHERE_V6] = ['192.0.2.1', '2001:db8::1'].map((address) => ({ address, port: 9 }));

export const noRoute = defineTable({
  id: 'no-route',
  portable: ALL_ALIKE,
  cells: {
    'connect-ipv4': {
      summary: 'The error of connect to an IPv4 address to which there is no route',
      answers: ['ENETUNREACH'],
      probe: ({ os }) => status(() => os.connect(tcp(os), NOWHERE)),
    },
    'connect-ipv6': {
      summary: 'The error of connect to an IPv6 address to which there is no route',
      answers: ['ENETUNREACH', 'EHOSTUNREACH'],
      probe: ({ os }) => status(() => os.connect(open(os, 'AF_INET6', 'SOCK_STREAM'), NOWHERE_V6)),
    },
    'connect-down': {
      summary: 'The error of a connect whose only route is through an interface that is down',
      answers: ['ENETUNREACH', 'ENETDOWN'],
      virtualOnly: OUR_INTERFACE,
      probe({ os, peer }) {
        os.host.interface().down();
        return status(() => os.connect(tcp(os), { address: peer.host.address, port: 9 }));
      },
    },
    'send-ipv4': {
      summary: 'The error of a datagram send to an IPv4 address to which there is no route',
      answers: ['ENETUNREACH', 'EDESTUNREACH'],
      probe: ({ os }) => sendSize(os, boundUdp(os).fd, 1, NOWHERE),
    },
    'send-ipv6': {
      summary: 'The error of a datagram send to an IPv6 address to which there is no route',
      answers: ['ENETUNREACH', 'EHOSTUNREACH'],
      probe: ({ os }) => sendSize(os, dualStackUdp(os), 1, NOWHERE_V6),
    },
    'send-down': {
      id: 'send-interface-down',
      summary: 'The error of a datagram send whose only route is through an interface that is down',
      answers: ['ENETUNREACH', 'ENETDOWN'],
      virtualOnly: OUR_INTERFACE,
      probe({ os, peer }) {
        const [{ fd }, { address }] = [boundUdp(os), boundUdp(peer)];
        os.host.interface().down();
        return sendSize(os, fd, 1, address);
      },
    },
  },
});

/**
 * The source is settled if the socket has a local address, or the destination is on the loopback network. With an errno,
 * only the packet fails: UDP connects, and a TCP socket goes on connecting although its connect gave the error.
 */
export const noRouteWithSource = defineCell({
  id: 'no-route-with-source',
  summary: 'The error for an IPv4 address to which there is no route, when the source address is settled without one',
  answers: ['as-without', 'EHOSTUNREACH'],
  portable: ALL_ALIKE,
  async probe({ os }) {
    const fd = udp(os);
    os.bind(fd, { address: os.host.address, port: 0 });
    return [await sendSize(os, fd, 1, NOWHERE), await status(() => os.connect(fd, NOWHERE))];
  },
});

/** As `no-route-with-source`. The source is settled if the socket has a local address. */
export const noRouteWithSourceIpv6 = defineCell({
  id: 'no-route-with-source-ipv6',
  summary: 'The error for an IPv6 address to which there is no route, when the source address is settled without one',
  answers: ['as-without', 'EHOSTUNREACH'],
  portable: ALL_ALIKE,
  async probe({ os }) {
    const fd = dualStackUdp(os);
    os.bind(fd, { address: '::1', port: 0 });
    return [await sendSize(os, fd, 1, NOWHERE_V6), await status(() => os.connect(fd, NOWHERE_V6))];
  },
});

/**
 * An errno stands for every report from the network but a refusal and an unreachable host. The error is then ENETDOWN if
 * the peer is behind an interface that is down.
 */
export const networkUnreachable = defineCell({
  id: 'network-unreachable',
  summary: 'The pending error when the network reports that it has no way to the peer',
  answers: ['by-cause', 'EDESTUNREACH'],
  portable: ALL_ALIKE,
  probe({ os, peer, network }) {
    const { address } = listening(peer);
    network.intercept(({ protocol }) => (protocol === 'tcp' ? { icmp: 'net-unreachable' } : 'pass'));
    return status(() => os.connect(tcp(os), address));
  },
});

/**
 * `invalid-route`: connect and send both give EINVAL. With an errno, UDP connects and only the packet fails, as with
 * `no-route-with-source`, and such a source does not make the loopback the interface for a group or a broadcast.
 * `invalid-source`: connect gives EADDRNOTAVAIL, and a send ENETUNREACH.
 */
export const loopbackSourceOutward = defineCell({
  id: 'loopback-source-outward',
  summary: 'The error for a destination on another host, when the socket is bound to 127.0.0.1',
  answers: ['invalid-route', 'EADDRNOTAVAIL', 'invalid-source'],
  portable: 'Bind a socket to the loopback only if all its peers are on this host.',
  async probe({ os, peer }) {
    const [fd, { address }] = [udp(os), boundUdp(peer)];
    os.bind(fd, { address: '127.0.0.1', port: 0 });
    return [await sendSize(os, fd, 1, address), await status(() => os.connect(fd, address))];
  },
});

export const sendHostDown = defineQuirk({
  id: 'send-host-down',
  summary: 'Whether a datagram send fails once its next hop has left five ARP requests unanswered',
  answers: [false, true],
  portable: 'Treat ENETDOWN, ENETUNREACH, EHOSTDOWN and EHOSTUNREACH alike, as a lost datagram.',
  virtualOnly: 'The ARP requests would be polysock’s, not the kernel’s.',
  async probe({ os, network }) {
    os.host.attach(network.addLink({ type: 'ethernet' }), { address: '192.0.2.1/24' });
    const fd = udp(os);
    const send = (): Promise<string> => status(() => os.sendto(fd, 'x', 0, { address: '192.0.2.2', port: 9 }));
    for (let second = 0; second < 5; second++) {
      await send();
      await network.sleep(1000);
    }
    return send();
  },
});
