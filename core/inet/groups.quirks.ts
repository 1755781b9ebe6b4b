// What the options of RFC 3678 do where it leaves room, or where a platform departs from it.
import type { GroupRequest } from '../abi/values.js';
import { open, settle, status } from '../probing/kit.js';
import type { Stage } from '../probing/stage.js';
import { defineQuirk } from '../quirks/quirk.js';
import { defineTable } from '../quirks/table.js';
import { receiveNow } from './probe-kit.js';

const [LOOPBACK_INDEX, INDEX] = [1, 2];
const NO_SUCH_INDEX = 99;
const V4 = { multiaddr: '232.1.2.3', source: '10.0.0.2', interface: INDEX };
const V6 = { multiaddr: 'ff35::1', source: 'fd00::2', interface: INDEX };

/** A probe that sets these options in turn on one socket, and gives what became of each. */
function setting(request: GroupRequest, options: string[], isV6 = request.multiaddr.includes(':')) {
  return async ({ os }: Stage): Promise<string[]> => {
    const fd = open(os, isV6 ? 'AF_INET6' : 'AF_INET', 'SOCK_DGRAM');
    const level = os.constants[isV6 ? 'IPPROTO_IPV6' : 'IPPROTO_IP'];
    const outcomes: string[] = [];
    for (const name of options)
      outcomes.push(await status(() => os.setsockopt(fd, level, os.constants[name], request)));
    return outcomes;
  };
}

export const groupRequest = defineTable({
  id: 'multicast-request',
  portable: 'Name the interface by its index, and fill in the family and any length field of each address.',
  cells: {
    'no-index': {
      summary: 'What the interface index 0 means to the MCAST_ options of IPv4, and to those that block a source',
      answers: ['default-interface', 'EADDRNOTAVAIL'],
      probe: setting({ ...V4, interface: 0 }, ['MCAST_JOIN_GROUP']),
    },
    'no-index-ipv6': {
      summary: 'What the interface index 0 means to the MCAST_ options that join or leave an IPv6 group',
      answers: ['default-interface', 'EADDRNOTAVAIL'],
      probe: setting({ ...V6, interface: 0 }, ['MCAST_JOIN_GROUP']),
    },
    'unknown-index': {
      summary: 'The error of an MCAST_ option whose interface does not exist',
      answers: ['EADDRNOTAVAIL', 'ENODEV', 'ENXIO'],
      probe: setting({ ...V4, interface: NO_SUCH_INDEX }, ['MCAST_JOIN_GROUP']),
    },
    'leave-unknown-index': {
      summary: 'The error of MCAST_LEAVE_GROUP on an interface that does not exist',
      answers: ['EADDRNOTAVAIL', 'ENXIO'],
      probe: setting({ ...V4, interface: NO_SUCH_INDEX }, ['MCAST_LEAVE_GROUP']),
    },
    'unknown-address': {
      summary: "The error of IP_ADD_SOURCE_MEMBERSHIP and its kin for an interface address that is not the host's",
      answers: ['EADDRNOTAVAIL', 'ENODEV'],
      portable: 'Name the interface by one of its own addresses, and take ENODEV and EADDRNOTAVAIL alike.',
      probe: setting({ ...V4, interface: '192.0.2.1' }, ['IP_ADD_SOURCE_MEMBERSHIP']),
    },
    'wrong-family': {
      summary: 'What an MCAST_ option of IPv6, or one with a source, does with an address of another family',
      answers: ['EINVAL', 'EADDRNOTAVAIL', 'takes-ipv4-on-ipv6'],
      probe: setting(V4, ['MCAST_JOIN_GROUP'], true),
    },
    'leave-no-group': {
      summary: 'The error of MCAST_LEAVE_GROUP for an IPv4 address that is no group',
      answers: ['EINVAL', 'EADDRNOTAVAIL'],
      probe: setting({ ...V4, multiaddr: V4.source }, ['MCAST_LEAVE_GROUP']),
    },
  },
});

export const groupFilter = defineTable({
  id: 'multicast-filter',
  portable:
    'Use either the any-source or the source-specific options on one group, and leave it before you change over.',
  cells: {
    'not-joined': {
      summary: 'The error of blocking, unblocking or leaving a source of a group that the socket has not joined',
      answers: ['EADDRNOTAVAIL', 'EINVAL'],
      probe: setting(V4, ['MCAST_BLOCK_SOURCE']),
    },
    'other-mode': {
      summary: 'What joining a source does after an any-source join that has blocked none, and the other way round',
      answers: ['EINVAL', 'changes-mode'],
      probe: setting(V4, ['MCAST_JOIN_GROUP', 'MCAST_JOIN_SOURCE_GROUP']),
    },
    'leave-source-of-any': {
      summary: 'The error of leaving a source of a group that was joined for any source',
      answers: ['EINVAL', 'EADDRNOTAVAIL'],
      probe: setting(V4, ['MCAST_JOIN_GROUP', 'MCAST_BLOCK_SOURCE', 'MCAST_LEAVE_SOURCE_GROUP']),
    },
    'join-any-after-source': {
      summary: 'The error of an any-source join of an IPv4 group that was joined for some sources',
      answers: ['EADDRINUSE', 'EINVAL'],
      probe: setting(V4, ['MCAST_JOIN_SOURCE_GROUP', 'MCAST_JOIN_GROUP']),
    },
    'join-any-after-source-ipv6': {
      summary: 'The error of an any-source join of an IPv6 group that was joined for some sources',
      answers: ['EADDRINUSE', 'EINVAL'],
      probe: setting(V6, ['MCAST_JOIN_SOURCE_GROUP', 'MCAST_JOIN_GROUP']),
    },
  },
});

export const lastSourceLeaves = defineQuirk({
  id: 'multicast-last-source-leaves',
  summary: 'Whether a socket that leaves the last source of a group has left the group',
  answers: [true, false],
  portable: 'End a source-specific membership with MCAST_LEAVE_GROUP, which drops all its sources.',
  probe: setting(V4, ['MCAST_JOIN_SOURCE_GROUP', 'MCAST_LEAVE_SOURCE_GROUP', 'MCAST_LEAVE_GROUP']),
});

export const latestFilterCounts = defineQuirk({
  id: 'multicast-ipv6-latest-filter',
  summary: 'Whether a socket that joined an IPv6 group on several interfaces filters all by the last join',
  answers: [false, true],
  portable: 'Use a socket for each interface.',
  async probe(stage) {
    const { os, peer } = stage;
    const { IPPROTO_IPV6, MCAST_JOIN_GROUP, MCAST_JOIN_SOURCE_GROUP } = os.constants;
    const [fd, port] = [open(os, 'AF_INET6', 'SOCK_DGRAM'), 2100];
    os.bind(fd, { address: '::', port });
    os.setsockopt(fd, IPPROTO_IPV6, MCAST_JOIN_GROUP, V6);
    os.setsockopt(fd, IPPROTO_IPV6, MCAST_JOIN_SOURCE_GROUP, { ...V6, source: 'fd00::9', interface: LOOPBACK_INDEX });
    await peer.sendto(open(peer, 'AF_INET6', 'SOCK_DGRAM'), 'heard', 0, { address: V6.multiaddr, port });
    await settle(stage);
    return receiveNow(os, fd);
  },
});
