// Which addresses and ports a socket may bind.
import { bindSomewhere, status, tcp, udp } from '../probing/kit.js';
import type { Probed } from '../probing/stage.js';
import { defineChecks } from '../quirks/checks.js';
import { defineCompound } from '../quirks/compound.js';
import { defineQuirk } from '../quirks/quirk.js';
import { defineCell, defineTable } from '../quirks/table.js';
import { BIND_ORDERS } from './orders.js';
import { ANY, boundUdp, connectedUdp, LOOPBACK, sendSize, tryBind } from './probe-kit.js';

const ANY_FIXED_PORT = 'Be ready for EACCES on any fixed port, and never take success as a sign of privilege.';
const ASK_THE_PORT = 'Ask getsockname for the port; never work it out from an earlier one.';

/** The second and the fourth order catch a TCP socket's group address together with the family. */
export const bindInetChecks = defineChecks({
  id: 'bind-inet-checks',
  summary: 'The order in which bind on a TCP or UDP socket makes its checks',
  checks: {
    family: 'Refuses TCP a family but its own or AF_UNSPEC, and UDP over IPv4 one but those or AF_INET6',
    name: 'Refuses a bad family or length',
    bound: 'Refuses a socket that is bound already',
    'bound-tcp': 'The same, but only for TCP',
    'bound-ipv6': 'The same, but only for an AF_INET6 socket that is given an address which it cannot have',
    scope: 'Refuses a link-local address without a scope id, where ipv6-scope-required says so',
    address: 'Refuses a unicast address that is not the host’s',
    group: 'Refuses TCP a multicast or broadcast address, where bind-tcp-multicast says so',
    port: 'Refuses a port that needs privilege',
  },
  optional: ['family', 'bound-tcp', 'bound-ipv6'],
  needs: { 'bound-ipv6': ['name'], scope: ['name'], address: ['name'], port: ['name'] },
  answers: [
    BIND_ORDERS.boundFirst,
    BIND_ORDERS.groupBeforeBound,
    BIND_ORDERS.boundLast,
    BIND_ORDERS.lengthAfterBound,
    BIND_ORDERS.boundFirstOnTcp,
  ],
  portable: 'Bind each socket once.',
  async probe({ os }) {
    const names = [
      { address: '192.0.2.1' },
      { address: '224.0.0.1' },
      { address: LOOPBACK, family: os.constants.AF_UNSPEC },
    ];
    const bindAgain = (fd: number, name: (typeof names)[number]): Promise<string> =>
      status(() => os.bind(bindSomewhere(os, fd).fd, { ...name, port: 0 }));
    const outcomes = await Promise.all(names.map((name) => bindAgain(tcp(os), name)));
    const onUdp = await bindAgain(udp(os), names[0]);
    return onUdp === outcomes[0] ? outcomes : [...outcomes, onUdp];
  },
});

export const bindCheckOrder = defineCompound({
  id: 'bind-check-order',
  summary: 'Which error wins when a socket that is already bound is given an address that it cannot have',
  parts: [bindInetChecks],
  answers: [
    ['already-bound-first', bindInetChecks.answers[0]],
    ['already-bound-first', bindInetChecks.answers[1]],
    ['already-bound-first', bindInetChecks.answers[3]],
    ['already-bound-first', bindInetChecks.answers[4]],
    ['address-first', bindInetChecks.answers[2]],
  ],
});

export const bindAfterShutdown = defineCell({
  id: 'bind-after-shutdown',
  summary: 'What bind does, before it looks at the address, on a TCP or UDP socket that can send no more',
  answers: ['goes-on', 'EINVAL'],
  portable: 'Bind a socket before anything else; after a failed connect, open another.',
  async probe({ os, peer }) {
    const fd = await connectedUdp(os, boundUdp(peer).address);
    os.shutdown(fd, 1);
    return status(() => os.bind(fd, { address: ANY, port: 0, family: 200 }));
  },
});

export const bindNullUnbinds = defineQuirk({
  id: 'bind-null-unbinds',
  summary: 'Whether bind with a null address releases the binding',
  answers: [false, true],
  portable: 'To give up a port, close the socket and open another.',
  probe: ({ os }) => status(() => os.bind(bindSomewhere(os, udp(os)).fd, null)),
});

/** True: all of 127.0.0.0/8 is the host's. False: only the addresses that an interface was given. */
export const ownsAllLoopback = defineQuirk({
  id: 'bind-127-0-0-2',
  summary: 'Whether 127.0.0.2 and the rest of the loopback network can be used without an alias',
  answers: [false, true],
  portable: 'Use 127.0.0.1 and different ports, or configure an alias.',
  probe: ({ os }) => tryBind(os, tcp(os), '127.0.0.2', 0),
});

export const bindSpecificAddress = defineCell({
  id: 'bind-specific-address',
  summary: 'Whether a socket can be bound to any address but the wildcard',
  answers: ['allowed', 'EINVAL'],
  portable: 'Bind to INADDR_ANY, and learn the local address from getsockname after accept.',
  probe: ({ os }) => tryBind(os, tcp(os), LOOPBACK, 0),
});

export const bindTcpMulticast = defineCell({
  id: 'bind-tcp-multicast',
  summary: 'What comes of binding a TCP socket to a multicast or broadcast address',
  answers: ['EADDRNOTAVAIL', 'EAFNOSUPPORT', 'allowed'],
  portable: 'Bind TCP sockets to unicast addresses or the wildcard.',
  probe: ({ os }) => tryBind(os, tcp(os), '224.0.0.1', 0),
});

/** It arises where `limited-broadcast` says `as-broadcast`. */
export const bindLimitedBroadcast = defineCell({
  id: 'bind-limited-broadcast',
  summary: 'What comes of binding a datagram socket to 255.255.255.255',
  answers: ['allowed', 'EADDRNOTAVAIL'],
  portable: 'To receive broadcasts, bind to INADDR_ANY.',
  probe: ({ os }) => tryBind(os, udp(os), '255.255.255.255', 0),
});

function bindWithoutPrivilege(os: Probed, port: number): Promise<string> {
  const user = os.host.spawn({ uid: 1000 });
  return tryBind(user, tcp(user), ANY, port);
}

/** On a specific address, those below the limit `unprivilegedPortFirst` need it everywhere. */
export const bindLowPortWildcard = defineCell({
  id: 'bind-low-port-wildcard',
  summary: 'What comes of binding a low port on the wildcard address without privilege',
  answers: ['EACCES', 'allowed'],
  portable: ANY_FIXED_PORT,
  probe: ({ os }) => bindWithoutPrivilege(os, 80),
});

export const bindNfsPorts = defineCell({
  id: 'bind-nfs-ports',
  summary: 'What comes of binding port 2049 or 4045 without privilege',
  answers: ['allowed', 'EACCES'],
  portable: ANY_FIXED_PORT,
  probe: ({ os }) => bindWithoutPrivilege(os, 2049),
});

export const bindReservedPort = defineCompound({
  id: 'bind-reserved-port',
  summary: 'Which ports need privilege',
  parts: [bindLowPortWildcard, bindNfsPorts],
  answers: [
    ['low', 'EACCES', 'allowed'],
    ['low-on-specific-address', 'allowed', 'allowed'],
    ['low-and-nfs', 'EACCES', 'EACCES'],
  ],
});

function useUpPorts(os: Probed): void {
  os.host.keepOneAutomaticPort();
  os.bind(udp(os), { address: ANY, port: 0 });
}

const NARROWS_RANGE = 'It narrows the host’s range of automatic ports.';

export const outOfPorts = defineTable({
  id: 'out-of-ports',
  portable: 'Treat EADDRNOTAVAIL, EADDRINUSE and EAGAIN alike, as running out of ports.',
  cells: {
    bind: {
      summary: 'The error of binding to port 0 when no automatic port is left',
      answers: ['EADDRNOTAVAIL', 'EADDRINUSE'],
      virtualOnly: NARROWS_RANGE,
      probe({ os }) {
        useUpPorts(os);
        return tryBind(os, udp(os), ANY, 0);
      },
    },
    datagram: {
      summary: 'The error of a send or connect on an unbound UDP socket when no automatic port is left',
      answers: ['EADDRNOTAVAIL', 'EAGAIN'],
      virtualOnly: NARROWS_RANGE,
      probe({ os }) {
        useUpPorts(os);
        return sendSize(os, udp(os), 1, { address: LOOPBACK, port: 9 });
      },
    },
    'connect-udp': {
      summary: 'The error of a connect on such a socket, if it is not that of a send',
      answers: ['as-send', 'EADDRNOTAVAIL'],
      virtualOnly: NARROWS_RANGE,
      probe({ os }) {
        useUpPorts(os);
        return status(() => os.connect(udp(os), { address: LOOPBACK, port: 9 }));
      },
    },
  },
});

export const bindEphemeral = defineCompound({
  id: 'bind-ephemeral',
  summary: 'The error of binding to port 0 when no automatic port is left',
  parts: [outOfPorts.bind, outOfPorts.datagram],
  answers: [
    ['EADDRNOTAVAIL', 'EADDRNOTAVAIL', 'EADDRNOTAVAIL'],
    ['EADDRINUSE', 'EADDRINUSE', 'EAGAIN'],
  ],
});

function portsComeInSequence(os: Probed, create: typeof tcp): Promise<boolean> {
  const fds = [create(os), create(os), create(os), create(os)];
  for (const fd of fds) os.bind(fd, { address: ANY, port: 0 });
  return Promise.resolve(fds.every((fd, index) => os.getsockname(fd).port === os.getsockname(fds[0]).port + index));
}

export const tcpPortOrder = defineQuirk({
  id: 'tcp-port-order',
  summary: 'The order in which TCP gives out automatic ports',
  answers: ['sequential', 'random'],
  portable: ASK_THE_PORT,
  probe: ({ os }) => portsComeInSequence(os, tcp),
});

export const udpPortOrder = defineQuirk({
  id: 'udp-port-order',
  summary: 'The order in which UDP gives out automatic ports',
  answers: ['sequential', 'random'],
  portable: ASK_THE_PORT,
  probe: ({ os }) => portsComeInSequence(os, udp),
});

export const ephemeralPortOrder = defineCompound({
  id: 'ephemeral-port-order',
  summary: 'The order in which automatic ports are given out',
  parts: [tcpPortOrder, udpPortOrder],
  answers: [
    ['sequential', 'sequential', 'sequential'],
    ['random', 'random', 'random'],
    ['sequential-for-tcp', 'sequential', 'random'],
  ],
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
