// The errors for an interface, a source address or a version of IP that a socket cannot use.
import type { InetAddress } from '../abi/values.js';
import { getOption, open, setOption, status, tcp, udp } from '../probing/kit.js';
import type { Probed, Stage } from '../probing/stage.js';
import { defineQuirk } from '../quirks/quirk.js';
import { defineTable } from '../quirks/table.js';
import { dualStackUdp, LOOPBACK } from './probe-kit.js';

const NO_SUCH_INDEX = 99;
const ALL_NODES_NOWHERE = { address: 'ff02::1', port: 9, scopeId: NO_SUCH_INDEX };
/** From the ranges for documentation (RFC 5737 and RFC 3849). */
const FOREIGN_V4 = [192, 0, 2, 1];
const FOREIGN_V6 = [0x20, 0x01, 0x0d, 0xb8, ...new Array<number>(11).fill(0), 1];
const IN6_PKTINFO_SIZE = 20;

const udp6 = (os: Probed): number => open(os, 'AF_INET6', 'SOCK_DGRAM');

function sendWithOrigin6(os: Probed, source: readonly number[], index: number): Promise<string> {
  const data = new Uint8Array(IN6_PKTINFO_SIZE);
  data.set(source);
  data[16] = index;
  const control = [{ level: os.constants.IPPROTO_IPV6, type: os.constants.IPV6_PKTINFO, data }];
  return status(() => os.sendmsg(udp6(os), { iov: ['x'], address: { address: '::1', port: 9 }, control }));
}

export const unknownInterface = defineTable({
  id: 'unknown-interface',
  portable: 'Take the index from if_nametoindex, and treat any error as an interface that has gone.',
  cells: {
    bind: {
      summary: 'The error of bind to a link-scoped address whose scope is no interface',
      answers: ['ENODEV', 'ENXIO', 'EINVAL', 'EADDRNOTAVAIL'],
      probe: ({ os }) => status(() => os.bind(udp6(os), { ...ALL_NODES_NOWHERE, port: 0 })),
    },
    destination: {
      summary: 'The error of connect or a send to a link-scoped address whose scope is no interface',
      answers: ['ENETUNREACH', 'ENXIO', 'EINVAL'],
      probe: ({ os }) => status(() => os.connect(udp6(os), ALL_NODES_NOWHERE)),
    },
    pktinfo: {
      summary: 'The error of a send whose IP_PKTINFO or IPV6_PKTINFO names no interface',
      answers: ['ENODEV', 'ENXIO'],
      probe: ({ os }) => sendWithOrigin6(os, [], NO_SUCH_INDEX),
    },
    'multicast-if': {
      summary: 'The error of IPV6_MULTICAST_IF for an index that is no interface',
      answers: ['ENODEV', 'EADDRNOTAVAIL', 'EINVAL'],
      probe: ({ os }) => status(() => setOption(os, udp6(os), 'IPV6_MULTICAST_IF', NO_SUCH_INDEX)),
    },
    'join-by-address': {
      summary: 'The error of IP_ADD_MEMBERSHIP and its kin when no index is given, and no interface fits',
      answers: ['ENODEV', 'EADDRNOTAVAIL'],
      portable:
        'Name the interface by one of its addresses, and take ENODEV and EADDRNOTAVAIL alike: there is none for the group.',
      probe: ({ os }) =>
        status(() =>
          setOption(os, udp(os), 'IP_ADD_MEMBERSHIP', { multiaddr: '239.1.2.3', interface: FOREIGN_V4.join('.') }),
        ),
    },
    'join-by-index': {
      summary: 'The error of IPV6_JOIN_GROUP and its kin for an index that is no interface',
      answers: ['ENODEV', 'EADDRNOTAVAIL', 'ENXIO'],
      probe: ({ os }) =>
        status(() => setOption(os, udp6(os), 'IPV6_JOIN_GROUP', { multiaddr: 'ff35::1', interface: NO_SUCH_INDEX })),
    },
  },
});

export const foreignSource = defineTable({
  id: 'foreign-source',
  portable: 'Answer from the address that the request came to, and be ready for it to have gone since.',
  cells: {
    ipv4: {
      summary: "The error of a send whose IP_PKTINFO names a source that is not the host's",
      answers: ['ENETUNREACH', 'EADDRNOTAVAIL'],
      probe({ os }) {
        const data = Uint8Array.of(0, 0, 0, 0, ...FOREIGN_V4, 0, 0, 0, 0);
        const control = [{ level: os.constants.IPPROTO_IP, type: os.constants.IP_PKTINFO, data }];
        return status(() => os.sendmsg(udp(os), { iov: ['x'], address: { address: LOOPBACK, port: 9 }, control }));
      },
    },
    ipv6: {
      summary: "The error of a send whose IPV6_PKTINFO names a source that is not the host's",
      answers: ['EINVAL', 'EADDRNOTAVAIL'],
      probe: ({ os }) => sendWithOrigin6(os, FOREIGN_V6, 0),
    },
  },
});

/** A probe that binds a dual-stack socket to one address, and connects it to another. */
function crossing(from: string, to: InetAddress['address']) {
  return ({ os }: Stage): Promise<string> => {
    const fd = dualStackUdp(os);
    os.bind(fd, { address: from, port: 0 });
    return status(() => os.connect(fd, { address: to, port: 9 }));
  };
}

export const acrossVersions = defineTable({
  id: 'across-versions',
  portable: 'Use one socket for each version of IP.',
  cells: {
    'to-ipv4': {
      summary: 'The error for an IPv4 destination of a socket that is bound to an IPv6 address',
      answers: ['ENETUNREACH'],
      probe: crossing('::1', `::ffff:${LOOPBACK}`),
    },
    'to-ipv6': {
      summary: 'The error for an IPv6 destination of a socket that is bound to a mapped IPv4 address',
      answers: ['EAFNOSUPPORT'],
      probe: crossing(`::ffff:${LOOPBACK}`, '::1'),
    },
  },
});

export const tosKeepsEcnBits = defineQuirk({
  id: 'tos-keeps-ecn-bits',
  summary: 'Whether IP_TOS on a TCP socket keeps the two bits that belong to ECN (RFC 3168 section 5)',
  answers: [false, true],
  portable: 'Leave the two lowest bits of IP_TOS clear.',
  probe({ os }) {
    const fd = tcp(os);
    setOption(os, fd, 'IP_TOS', 0x13);
    return Promise.resolve(getOption(os, fd, 'IP_TOS'));
  },
});
