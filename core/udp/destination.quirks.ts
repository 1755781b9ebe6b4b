// Which destinations a UDP socket takes.
import {
  ANY,
  boundUdp,
  connectedUdp,
  dualStackUdp,
  hasIpv6,
  LOOPBACK,
  sendSize,
  withFlags,
} from '../inet/probe-kit.js';
import { bindSomewhere, status, udp } from '../probing/kit.js';
import type { Probed } from '../probing/stage.js';
import { defineCompound } from '../quirks/compound.js';
import { defineQuirk } from '../quirks/quirk.js';
import { defineCell, defineTable } from '../quirks/table.js';

const OWN_FAMILY = 'Give an AF_INET6 socket IPv4 addresses in mapped form, and always set the family.';

export const udpTakesSockaddrIn = defineQuirk({
  id: 'udp-takes-sockaddr-in',
  summary: 'Whether a dual-stack UDP socket takes a destination of the family AF_INET',
  answers: [false, true],
  portable: OWN_FAMILY,
  probe: ({ os, peer }) => sendSize(os, dualStackUdp(os), 1, boundUdp(peer).address),
});

/** True: it means AF_INET on an IPv4 socket, and no address on an IPv6 one. False: `connect-inet-unspec` decides. */
export const sendtoUdpUnspec = defineQuirk({
  id: 'sendto-udp-unspec',
  summary: 'Whether a UDP send has a meaning of its own for a destination of the family AF_UNSPEC',
  answers: [false, true],
  portable: OWN_FAMILY,
  probe: ({ os }) =>
    Promise.all(
      [udp(os), ...(hasIpv6(os) ? [dualStackUdp(os)] : [])].map((fd) =>
        status(() => os.sendto(fd, 'x', 0, { address: LOOPBACK, port: 9, family: os.constants.AF_UNSPEC })),
      ),
    ),
});

export const sendtoUdp6ForeignFamily = defineCell({
  id: 'sendto-udp6-foreign-family',
  summary: 'The error of a send on an AF_INET6 UDP socket to a family that is not of the Internet',
  answers: ['as-connect', 'EINVAL'],
  portable: OWN_FAMILY,
  probe: ({ os }) => status(() => os.sendto(dualStackUdp(os), 'x', 0, { address: '::1', port: 9, family: 200 })),
});

export const udpLenientFamily = defineCompound({
  id: 'udp-lenient-family',
  summary: 'Whether a datagram socket takes a destination of a family other than its own',
  parts: [udpTakesSockaddrIn, sendtoUdpUnspec, sendtoUdp6ForeignFamily],
  answers: [
    [false, false, false, 'as-connect'],
    [true, true, true, 'EINVAL'],
  ],
});

export const sendtoUdpConnected = defineCell({
  id: 'sendto-udp-connected',
  summary: 'What sendto with an address does on a connected datagram socket',
  answers: ['EISCONN', 'sent'],
  portable: 'Use send, or a null address, once the socket is connected.',
  async probe({ os, peer }) {
    const { address } = boundUdp(peer);
    return sendSize(os, await connectedUdp(os, address), 1, address);
  },
});

/** Asked only over IPv4, and where the socket's address or the destination is a wildcard. */
export const sendtoUdpDuplicate = defineCell({
  id: 'sendto-udp-duplicate',
  summary: 'What sendto does when another socket on the same port is connected to that destination',
  answers: ['sent', 'EADDRINUSE'],
  portable: 'Send to a peer through the socket that is connected to it.',
  async probe({ os, peer }) {
    const option = 'SO_REUSEPORT' in os.constants ? 'SO_REUSEPORT' : 'SO_REUSEADDR';
    const first = boundUdp(os, option);
    const second = withFlags(os, udp(os), option);
    os.bind(second, { address: ANY, port: first.address.port });
    const { address } = boundUdp(peer);
    await os.connect(first.fd, address);
    return sendSize(os, second, 1, address);
  },
});

/**
 * An errno comes from the search for a source, so a socket that has an address sends the datagram, and it is lost. With
 * `no-route`, every socket gets the error of `no-route-send-ipv6`.
 */
export const sendtoIpv6Any = defineCell({
  id: 'sendto-ipv6-any',
  summary: 'What sendto does with a datagram for the address ::',
  answers: ['as-connect', 'ENETUNREACH', 'no-route'],
  portable: 'Send to ::1, not to the address that getsockname gives for a wildcard socket.',
  probe: ({ os }) => sendSize(os, dualStackUdp(os), 1, { address: '::', port: 9 }),
});

export const sendUdpNoPeer = defineCell({
  id: 'send-udp-no-peer',
  summary: 'The error of a UDP send that has neither an address nor a peer',
  answers: ['EDESTADDRREQ', 'EINVAL'],
  portable: 'Keep track of whether a socket is connected; do not find out from an error.',
  probe: ({ os }) => status(() => os.send(bindSomewhere(os, udp(os)).fd, 'x')),
});

export const sendtoPortZero = defineTable({
  id: 'sendto-port-zero',
  portable: 'Do not answer a datagram whose source port is 0.',
  cells: {
    wildcard: {
      summary: 'What sendto does with a datagram for port 0, on a socket without a specific local address',
      answers: ['EADDRNOTAVAIL', 'EINVAL', 'sent'],
      probe: ({ os, peer }) => sendSize(os, boundUdp(os).fd, 1, { address: peer.host.address, port: 0 }),
    },
    bound: {
      summary: 'What sendto does with a datagram for port 0, on a socket with a specific local address',
      answers: ['sent', 'EINVAL'],
      probe({ os }) {
        const fd = udp(os);
        os.bind(fd, { address: LOOPBACK, port: 0 });
        return sendSize(os, fd, 1, { address: LOOPBACK, port: 0 });
      },
    },
  },
});

export const sendtoUdpPortZero = defineCompound({
  id: 'sendto-udp-port-zero',
  summary: 'What sendto does with a datagram for port 0',
  parts: [sendtoPortZero.wildcard, sendtoPortZero.bound],
  answers: [
    ['EADDRNOTAVAIL', 'EADDRNOTAVAIL', 'sent'],
    ['EINVAL', 'EINVAL', 'EINVAL'],
    ['sent', 'sent', 'sent'],
  ],
});

/** True: any family and length pass, and 0.0.0.0 does not stand for this host but gives EHOSTUNREACH. */
export const sendtoUdpBoundUnchecked = defineQuirk({
  id: 'sendto-udp-bound-unchecked',
  summary: 'Whether a UDP socket that is bound to one IPv4 address takes the destination of a send as it stands',
  answers: [false, true],
  portable: 'Always set the family, and send to 127.0.0.1, not to 0.0.0.0.',
  probe({ os }) {
    const fd = udp(os);
    os.bind(fd, { address: LOOPBACK, port: 0 });
    const names = [{ address: LOOPBACK, family: 200 }, { address: '0.0.0.0' }];
    return Promise.all(names.map((name) => status(() => os.sendto(fd, 'x', 0, { ...name, port: 9 }))));
  },
});

const MAPPED = { address: `::ffff:${LOOPBACK}`, port: 9 };

function boundDualStack(os: Probed, address: string): number {
  const fd = dualStackUdp(os);
  os.bind(fd, { address, port: 0 });
  return fd;
}

const v6OnlyUdp = (os: Probed): number => withFlags(os, dualStackUdp(os), 'IPV6_V6ONLY');

/**
 * `as-tcp`: `across-versions` decides, or with IPV6_V6ONLY `ipv6-mapped-v6only`. `lost`: the send succeeds. It stands for
 * a datagram whose source is made of the socket's address, read as one of the other version, which no reply can reach.
 */
export const udpVersions = defineTable({
  id: 'udp-versions',
  portable: 'Use one socket for each version of IP.',
  cells: {
    connect: {
      summary: 'The error of connect on a dual-stack UDP socket whose own address is of the other version of IP',
      answers: ['as-tcp', 'EINVAL'],
      probe: ({ os }) => status(() => os.connect(boundDualStack(os, MAPPED.address), { address: '::1', port: 9 })),
    },
    'send-to-ipv4': {
      summary: 'The error of sendto an IPv4 address on a dual-stack UDP socket that has an IPv6 address',
      answers: ['as-tcp', 'EADDRNOTAVAIL', 'lost'],
      probe: ({ os }) => sendSize(os, boundDualStack(os, '::1'), 1, MAPPED),
    },
    'send-to-ipv6': {
      summary: 'The error of sendto an IPv6 address on a dual-stack UDP socket that has a mapped IPv4 address',
      answers: ['as-tcp', 'EHOSTUNREACH', 'lost'],
      probe: ({ os }) => sendSize(os, boundDualStack(os, MAPPED.address), 1, { address: '::1', port: 9 }),
    },
    'v6only-connect': {
      summary: 'The error of connect to a mapped IPv4 address on a UDP socket with IPV6_V6ONLY',
      answers: ['as-tcp', 'EHOSTUNREACH'],
      probe: ({ os }) => status(() => os.connect(v6OnlyUdp(os), MAPPED)),
    },
    'v6only-send': {
      summary: 'What sendto a mapped IPv4 address does on a UDP socket with IPV6_V6ONLY',
      answers: ['as-tcp', 'sent'],
      probe: ({ os }) => sendSize(os, v6OnlyUdp(os), 1, MAPPED),
    },
  },
});
