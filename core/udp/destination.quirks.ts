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

/** The error comes from the search for a source. A socket that has an address sends the datagram, and it is lost. */
export const sendtoIpv6Any = defineCell({
  id: 'sendto-ipv6-any',
  summary: 'What sendto does with a datagram for the address ::',
  answers: ['as-connect', 'ENETUNREACH'],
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
