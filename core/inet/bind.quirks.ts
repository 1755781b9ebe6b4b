// Which addresses and ports a socket may bind.
import { bindSomewhere, listening, open, setOption, settle, status, tcp, udp } from '../probing/kit.js';
import type { Probed } from '../probing/stage.js';
import { defineQuirk } from '../quirks/quirk.js';
import { ANY, boundUdp, drain, LOOPBACK, tryBind, withFlags } from './probe-kit.js';

/** True: a length other than the structure's own gives EINVAL, from `bind`, `connect` and `sendto` alike. */
export const bindExactLength = defineQuirk({
  id: 'bind-exact-length',
  summary: 'Whether an address length must be exactly the size of the family’s structure',
  answers: [false, true],
  portable: 'Pass sizeof(struct sockaddr_in) or sizeof(struct sockaddr_in6), never that of sockaddr_storage.',
  probe: ({ os }) => status(() => os.bind(tcp(os), { address: ANY, port: 0, length: 128 })),
});

/**
 * - `wildcard-only`: `bind` takes AF_UNSPEC with 0.0.0.0.
 * - `means-AF_INET`: `bind`, `sendto` and a stream's `connect` take AF_UNSPEC with any address.
 * - `family-ignored`: `bind` takes any family at all.
 * - `EAFNOSUPPORT`: only AF_INET will do.
 */
export const bindAfUnspec = defineQuirk({
  id: 'bind-af-unspec',
  summary: 'What an IPv4 socket makes of an address whose family is not AF_INET',
  answers: ['wildcard-only', 'means-AF_INET', 'family-ignored', 'EAFNOSUPPORT'],
  portable: 'Always set sin_family.',
  probe({ os }) {
    const cases = [
      { family: os.constants.AF_UNSPEC, address: ANY },
      { family: os.constants.AF_UNSPEC, address: LOOPBACK },
      { family: 200, address: ANY },
    ];
    return Promise.all(cases.map((name) => status(() => os.bind(tcp(os), { ...name, port: 0 }))));
  },
});

/** `already-bound-first`: EINVAL. `address-first`: EACCES, or on an IPv4 socket EADDRNOTAVAIL. */
export const bindCheckOrder = defineQuirk({
  id: 'bind-check-order',
  summary: 'Which error wins when a socket that is already bound is given an address that it cannot have',
  answers: ['already-bound-first', 'address-first'],
  portable: 'Bind each socket once.',
  probe: ({ os }) => tryBind(os, bindSomewhere(os, tcp(os)).fd, '192.0.2.1', 0),
});

/** True: all of 127.0.0.0/8 is the host's. False: only the addresses that an interface was given. */
export const ownsAllLoopback = defineQuirk({
  id: 'bind-127-0-0-2',
  summary: 'Whether 127.0.0.2 and the rest of the loopback network can be used without an alias',
  answers: [false, true],
  portable: 'Use 127.0.0.1 and different ports, or configure an alias.',
  probe: ({ os }) => tryBind(os, tcp(os), '127.0.0.2', 0),
});

export const bindSpecificAddress = defineQuirk({
  id: 'bind-specific-address',
  summary: 'Whether a socket can be bound to any address but the wildcard',
  answers: ['allowed', 'EINVAL'],
  portable: 'Bind to INADDR_ANY, and learn the local address from getsockname after accept.',
  probe: ({ os }) => tryBind(os, tcp(os), LOOPBACK, 0),
});

export const bindTcpMulticast = defineQuirk({
  id: 'bind-tcp-multicast',
  summary: 'What comes of binding a TCP socket to a multicast or broadcast address',
  answers: ['EADDRNOTAVAIL', 'EAFNOSUPPORT', 'allowed'],
  portable: 'Bind TCP sockets to unicast addresses or the wildcard.',
  probe: ({ os }) => tryBind(os, tcp(os), '224.0.0.1', 0),
});

/**
 * - `low`: those below the limit `unprivilegedPortFirst`.
 * - `low-on-specific-address`: the same, but anyone may bind them on the wildcard address.
 * - `low-and-nfs`: also 2049 and 4045.
 */
export const bindReservedPort = defineQuirk({
  id: 'bind-reserved-port',
  summary: 'Which ports need privilege',
  answers: ['low', 'low-on-specific-address', 'low-and-nfs'],
  portable: 'Be ready for EACCES on any fixed port, and never take success as a sign of privilege.',
  probe({ os }) {
    const user = os.host.spawn({ uid: 1000 });
    return Promise.all([80, 2049].map((port) => tryBind(user, tcp(user), ANY, port)));
  },
});

/** With `EADDRINUSE`, a datagram socket that needs a port in order to send or connect gets EAGAIN. */
export const bindEphemeral = defineQuirk({
  id: 'bind-ephemeral',
  summary: 'The error of binding to port 0 when no automatic port is left',
  answers: ['EADDRNOTAVAIL', 'EADDRINUSE'],
  portable: 'Treat EADDRNOTAVAIL, EADDRINUSE and EAGAIN alike, as running out of ports.',
  virtualOnly: 'It narrows the host’s range of automatic ports.',
  probe({ os }) {
    os.host.keepOneAutomaticPort();
    os.bind(udp(os), { address: ANY, port: 0 });
    return tryBind(os, udp(os), ANY, 0);
  },
});

/** `sequential-for-tcp`: UDP's are random. */
export const ephemeralPortOrder = defineQuirk({
  id: 'ephemeral-port-order',
  summary: 'The order in which automatic ports are given out',
  answers: ['sequential', 'random', 'sequential-for-tcp'],
  portable: 'Ask getsockname for the port; never work it out from an earlier one.',
  probe({ os }) {
    const areInSequence = (create: typeof tcp): boolean => {
      const fds = [create(os), create(os), create(os), create(os)];
      for (const fd of fds) os.bind(fd, { address: ANY, port: 0 });
      return fds.every((fd, index) => os.getsockname(fd).port === os.getsockname(fds[0]).port + index);
    };
    return Promise.resolve({ tcp: areInSequence(tcp), udp: areInSequence(udp) });
  },
});

/**
 * True: ports from `ephemeralPortFirst` up are clients' and cannot be asked for (EADDRNOTAVAIL) or listened on (EINVAL);
 * the rest are servers' and cannot connect (EOPNOTSUPP).
 */
export const bindPortClasses = defineQuirk({
  id: 'bind-port-classes',
  summary: 'Whether ports come in two classes, one for servers and one for clients',
  answers: [false, true],
  portable: 'Give servers a fixed port below 4096, and leave clients unbound.',
  async probe({ os }) {
    const fd = tcp(os);
    os.bind(fd, { address: ANY, port: 0 });
    return status(() => os.listen(fd, 1));
  },
});

export const bindV4V6SamePort = defineQuirk({
  id: 'bind-v4-v6-same-port',
  summary: 'Whether a dual-stack socket on :: and an IPv4 socket can hold one port without any option',
  answers: [false, true],
  portable: 'Set IPV6_V6ONLY on the IPv6 socket when there is an IPv4 one too.',
  probe({ os }) {
    const fd = open(os, 'AF_INET6', 'SOCK_STREAM');
    setOption(os, fd, 'IPV6_V6ONLY', 0);
    return tryBind(os, fd, '::', bindSomewhere(os, tcp(os)).address.port);
  },
});

/**
 * - `never`: only a multicast address can be shared this way.
 * - `if-both-set-it`: so long as the first socket is not listening.
 * - `datagrams-only`: UDP, where the option on the second socket is enough.
 */
export const reuseaddrSameAddress = defineQuirk({
  id: 'reuseaddr-same-address',
  summary: 'Whether SO_REUSEADDR lets two sockets bind the very same address and port',
  answers: ['never', 'if-both-set-it', 'datagrams-only'],
  portable: 'To share a port, also set SO_REUSEPORT where it is defined.',
  probe: ({ os }) =>
    Promise.all(
      [tcp, udp].map((create) => {
        const { port } = bindSomewhere(os, withFlags(os, create(os), 'SO_REUSEADDR')).address;
        return tryBind(os, withFlags(os, create(os), 'SO_REUSEADDR'), ANY, port);
      }),
    ),
});

export const reuseaddrTimeWait = defineQuirk({
  id: 'reuseaddr-time-wait',
  summary: 'Who must set SO_REUSEADDR before a port that only connections or TIME_WAIT hold can be bound',
  answers: ['new-socket', 'both-sockets'],
  portable: 'Set SO_REUSEADDR on every listener, from its first run.',
  async probe({ os, peer }) {
    const { fd, address } = listening(os);
    await peer.connect(tcp(peer), address);
    await os.accept(fd);
    await os.close(fd);
    return tryBind(os, withFlags(os, tcp(os), 'SO_REUSEADDR'), ANY, address.port);
  },
});

/** False: both sockets need the option, and the first must not be listening. */
export const reuseaddrWildVsSpecific = defineQuirk({
  id: 'reuseaddr-wild-vs-specific',
  summary: 'Whether SO_REUSEADDR on a new socket lets it bind one address of a port that another holds on all',
  answers: [true, false],
  portable: 'Do not take a successful bind as proof that no other server has the port.',
  probe: ({ os }) => tryBind(os, withFlags(os, tcp(os), 'SO_REUSEADDR'), LOOPBACK, listening(os).address.port),
});

/**
 * - `unchecked`: users do not matter.
 * - `no-port-sharing`: SO_REUSEADDR on both sockets works across users; SO_REUSEPORT does not.
 * - `needs-privilege`: only root may, unless both are wildcard sockets of a load-balancing group.
 * - `needs-privilege-or-reuseport`: only root may, unless both are wildcard sockets with SO_REUSEPORT.
 */
export const reuseOtherUser = defineQuirk({
  id: 'reuse-other-user',
  summary: 'Whether the reuse options let a socket overlap one that belongs to another user',
  answers: ['unchecked', 'no-port-sharing', 'needs-privilege', 'needs-privilege-or-reuseport'],
  portable: 'Bind all sockets that share a port as one user.',
  probe({ os }) {
    const user = os.host.spawn({ uid: 1000 });
    const overlap = (option: string, address: string): Promise<string> =>
      tryBind(user, withFlags(user, udp(user), option), address, boundUdp(os, option).address.port);
    const byPort = 'SO_REUSEPORT' in os.constants ? [overlap('SO_REUSEPORT', ANY)] : [];
    return Promise.all([overlap('SO_REUSEADDR', LOOPBACK), ...byPort]);
  },
});

/** True: it then counts as SO_REUSEADDR. */
export const reuseportOneSide = defineQuirk({
  id: 'reuseport-one-side',
  summary: 'Whether SO_REUSEPORT on a new socket alone lets it bind one address of a port that another holds on all',
  answers: [true, false],
  portable: 'Set SO_REUSEPORT on every socket that shares the port.',
  probe: ({ os }) => tryBind(os, withFlags(os, tcp(os), 'SO_REUSEPORT'), LOOPBACK, listening(os).address.port),
});

/** Two UDP sockets on one port, the older first. */
function sharingPair(os: Probed, option: string): { fds: number[]; address: { address: string; port: number } } {
  const { fd, address } = boundUdp(os, option);
  const second = withFlags(os, udp(os), option);
  os.bind(second, { address: ANY, port: address.port });
  return { fds: [fd, second], address };
}

export const reuseportSameAddress = defineQuirk({
  id: 'reuseport-same-address',
  summary: 'How connections and datagrams are shared among sockets with SO_REUSEPORT',
  answers: ['one-socket', 'spread'],
  portable: 'Use SO_REUSEPORT_LB where it is defined, or have all workers accept from one listener.',
  async probe(stage) {
    const { os, peer } = stage;
    const { fds, address } = sharingPair(os, 'SO_REUSEPORT');
    for (let sender = 0; sender < 32; sender++) await peer.sendto(udp(peer), 'x', 0, address);
    await settle(stage);
    const counts = [await drain(os, fds[0]), await drain(os, fds[1])];
    return { socketsThatReceived: counts.filter((count) => count > 0).length };
  },
});

export const udpSharedPortDelivery = defineQuirk({
  id: 'udp-shared-port-delivery',
  summary: 'Which of several sockets bound to one address and port gets a unicast packet',
  answers: ['latest', 'earliest'],
  portable: 'Keep one socket for each unicast address and port.',
  async probe(stage) {
    const { os, peer } = stage;
    const { fds, address } = await Promise.resolve()
      .then(() => sharingPair(os, 'SO_REUSEADDR'))
      .catch(() => sharingPair(os, 'SO_REUSEPORT'));
    await peer.sendto(udp(peer), 'x', 0, address);
    await settle(stage);
    return { earliest: await drain(os, fds[0]), latest: await drain(os, fds[1]) };
  },
});
