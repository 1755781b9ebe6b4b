// When two sockets may hold one port, and which of them then gets a packet.
import { bindSomewhere, listening, open, setOption, settle, status, tcp, udp } from '../probing/kit.js';
import type { Probed } from '../probing/stage.js';
import { defineCompound } from '../quirks/compound.js';
import { defineQuirk } from '../quirks/quirk.js';
import { ANY, boundUdp, connectedUdp, drain, dualStackUdp, LOOPBACK, tryBind, withFlags } from './probe-kit.js';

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

/** It arises where `bind-v4-v6-same-port` holds. False: only if the IPv4 socket came first, and is on 0.0.0.0. */
export const bindV4V6AnyOrder = defineQuirk({
  id: 'bind-v4-v6-any-order',
  summary: 'Whether an IPv4 socket can bind the port of a dual-stack socket on ::, as it can the other way round',
  answers: [true, false],
  portable: 'Set IPV6_V6ONLY on the IPv6 socket when there is an IPv4 one too.',
  probe({ os }) {
    const fd = dualStackUdp(os);
    os.bind(fd, { address: '::', port: 0 });
    return tryBind(os, udp(os), ANY, os.getsockname(fd).port);
  },
});

export const reuseBesideConnectedUdp = defineQuirk({
  id: 'reuse-beside-connected-udp',
  summary: 'Whether a reuse option on a new socket is always enough to bind the address of a connected UDP socket',
  answers: [false, true],
  portable: 'To share a port, set the same options on every socket.',
  async probe({ os }) {
    const fd = await connectedUdp(os, { address: LOOPBACK, port: 9 });
    return tryBind(os, withFlags(os, udp(os), 'SO_REUSEADDR'), LOOPBACK, os.getsockname(fd).port);
  },
});

/** Binds a second socket, with SO_REUSEADDR, beside a first that has the option and beside one that lacks it. */
function bindBeside(os: Probed, create: typeof tcp): Promise<string[]> {
  return Promise.all(
    [['SO_REUSEADDR'], []].map((options) => {
      const { port } = bindSomewhere(os, withFlags(os, create(os), ...options)).address;
      return tryBind(os, withFlags(os, create(os), 'SO_REUSEADDR'), ANY, port);
    }),
  );
}

const ALSO_REUSEPORT = 'To share a port, also set SO_REUSEPORT where it is defined.';

/** `if-both-set-it`: so long as the first socket is not listening. */
export const reuseaddrSameTcp = defineQuirk({
  id: 'reuseaddr-same-tcp',
  summary: 'Whether SO_REUSEADDR lets two TCP sockets bind the very same address and port',
  answers: ['never', 'if-both-set-it'],
  portable: ALSO_REUSEPORT,
  probe: ({ os }) => bindBeside(os, tcp),
});

/** Even with `never`, a multicast address can be shared this way. */
export const reuseaddrSameUdp = defineQuirk({
  id: 'reuseaddr-same-udp',
  summary: 'Whether SO_REUSEADDR lets two UDP sockets bind the very same address and port',
  answers: ['never', 'if-both-set-it', 'if-second-sets-it'],
  portable: ALSO_REUSEPORT,
  portableFor: { 'if-second-sets-it': 'Do not take a successful bind as proof that no other socket has the port.' },
  probe: ({ os }) => bindBeside(os, udp),
});

export const listenRechecksPort = defineQuirk({
  id: 'listen-rechecks-port',
  summary: 'Whether listen fails with EADDRINUSE if the socket could not bind its port now',
  answers: [false, true],
  portable: 'Check the result of listen as you do that of bind.',
  probe({ os }) {
    const [first, second] = [tcp(os), tcp(os)].map((fd) => withFlags(os, fd, 'SO_REUSEADDR'));
    os.bind(second, { address: LOOPBACK, port: bindSomewhere(os, first).address.port });
    os.listen(first, 1);
    return status(() => os.listen(second, 1));
  },
});

export const reuseaddrSameAddress = defineCompound({
  id: 'reuseaddr-same-address',
  summary: 'Whether SO_REUSEADDR lets two sockets bind the very same address and port',
  parts: [reuseaddrSameTcp, reuseaddrSameUdp, listenRechecksPort],
  answers: [
    ['never', 'never', 'never', false],
    ['if-both-set-it', 'if-both-set-it', 'if-both-set-it', true],
    ['datagrams-only', 'never', 'if-second-sets-it', false],
  ],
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

export const sharedAddressDelivery = defineQuirk({
  id: 'shared-address-delivery',
  summary:
    'Which of several sockets on one port gets a unicast packet, when they share an address other than the wildcard',
  answers: ['as-on-wildcard', 'latest'],
  portable: 'Keep one socket for each unicast address and port.',
  async probe(stage) {
    const { os } = stage;
    const address = { address: LOOPBACK, port: 2100 };
    const option = 'SO_REUSEPORT' in os.constants ? 'SO_REUSEPORT' : 'SO_REUSEADDR';
    const shareBy = async (flag: string): Promise<number[]> => {
      const fds = [udp(os), udp(os)].map((fd) => withFlags(os, fd, flag));
      address.port++;
      for (const fd of fds) os.bind(fd, address);
      return fds;
    };
    const fds = await shareBy('SO_REUSEADDR').catch(() => shareBy(option));
    await os.sendto(udp(os), 'x', 0, address);
    await settle(stage);
    return { earliest: await drain(os, fds[0]), latest: await drain(os, fds[1]) };
  },
});
