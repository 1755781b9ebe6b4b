// What a TCP connect makes of where it is to go, and of the network's news about that.
import type { InetAddress } from '../abi/values.js';
import { bindSomewhere, connection, listening, open, setOption, settle, status, tcp, within } from '../probing/kit.js';
import type { Stage } from '../probing/stage.js';
import { defineCompound } from '../quirks/compound.js';
import { defineQuirk } from '../quirks/quirk.js';
import { defineCell, defineTable } from '../quirks/table.js';
import type { IcmpCondition } from '../wire/icmp.js';
import { connectElsewhere, disconnect, NARROWS_PORTS, useUpPorts } from './probe-kit.js';

const OTHER_PORT = 'Treat EADDRINUSE and EADDRNOTAVAIL from connect alike: try another local port.';
const COMPARE_NAMES = 'After connecting to a local port, compare getsockname with getpeername.';
const OWN_LIMIT = 'Give every connect a time limit of your own.';

function connectTo(stage: Stage, address: string): Promise<string> {
  const { os } = stage;
  return within(
    stage,
    status(() => os.connect(tcp(os), { address, port: 9 })),
  );
}

/** Starts a blocking connect whose SYNs are lost, and answers each with an ICMP error. */
async function connectToUnreachable(
  { os, peer, network }: Stage,
  icmp: IcmpCondition = 'host-unreachable',
): Promise<{ error: string; seconds: number }> {
  const { address } = listening(peer);
  const stopAnswering = network.intercept(({ tcp }) => (tcp ? { icmp } : 'pass'));
  const start = network.now();
  const error = await status(() => os.connect(tcp(os), address));
  stopAnswering();
  return { error, seconds: Math.round((network.now() - start) / 1000) };
}

export const connectTcpTo = defineTable({
  id: 'connect-tcp-to',
  portable: 'Treat every error of connect as a failure to reach that address, and try the next.',
  cells: {
    unspec: {
      id: 'connect-tcp-unspec',
      summary: 'What connect with AF_UNSPEC does to a TCP socket',
      answers: ['nothing-special', 'disconnects', 'EINVAL'],
      portable: 'To drop a connection, close the socket.',
      probe: async (stage) => disconnect(stage, (await connection(stage)).fd),
    },
    group: {
      summary: 'The error of a TCP connect to a multicast address',
      answers: ['EAFNOSUPPORT', 'ENETUNREACH'],
      probe: (stage) => connectTo(stage, '224.0.0.1'),
    },
    broadcast: {
      summary: 'The error of a TCP connect to 255.255.255.255',
      answers: ['EAFNOSUPPORT', 'ENETUNREACH', 'EACCES'],
      probe: (stage) => connectTo(stage, '255.255.255.255'),
    },
    'subnet-broadcast': {
      summary: 'The error of a TCP connect to the broadcast address of one of the host’s networks',
      answers: ['ENETUNREACH'],
      probe: (stage) => connectTo(stage, '127.255.255.255'),
    },
    self: {
      id: 'connect-to-self',
      summary: 'What a TCP connect to the address and port of the socket itself does',
      answers: ['connects', 'EINVAL', 'EADDRNOTAVAIL'],
      portable: COMPARE_NAMES,
      async probe({ os }) {
        const { fd, address } = bindSomewhere(os, tcp(os));
        return status(() => os.connect(fd, address));
      },
    },
    'self-ipv6': {
      id: 'connect-to-self-ipv6',
      summary: 'What a TCP connect to the IPv6 address and port of the socket itself does',
      answers: ['as-ipv4', 'connects'],
      portable: COMPARE_NAMES,
      probe({ os }) {
        const fd = open(os, 'AF_INET6', 'SOCK_STREAM');
        os.bind(fd, { address: '::1', port: 0 });
        return status(() => os.connect(fd, os.getsockname(fd) as InetAddress));
      },
    },
    duplicate: {
      id: 'connect-duplicate-tuple',
      summary: 'The error of a TCP connect when the same pair of endpoints is already in use',
      answers: ['EADDRINUSE', 'EADDRNOTAVAIL'],
      portable: OTHER_PORT,
      async probe({ os, peer }) {
        const [first, second] = [tcp(os), tcp(os)];
        for (const fd of [first, second]) setOption(os, fd, 'SO_REUSEADDR');
        const { port } = bindSomewhere(os, first).address;
        const { address } = listening(peer);
        await status(() => os.connect(first, address));
        await status(() => os.bind(second, { address: '0.0.0.0', port }));
        return status(() => os.connect(second, address));
      },
    },
    /** Without timestamps it is a duplicate everywhere. */
    'time-wait': {
      summary: 'What a TCP connect does when the same pair of endpoints is in TIME_WAIT, and had timestamps',
      answers: ['takes-over', 'EADDRINUSE'],
      portable: OTHER_PORT,
      async probe(stage) {
        const { os, peer } = stage;
        const [first, second] = [tcp(os), tcp(os)];
        for (const fd of [first, second]) setOption(os, fd, 'SO_REUSEADDR');
        const { port } = bindSomewhere(os, first).address;
        const listener = listening(peer);
        await os.connect(first, listener.address);
        await os.close(first);
        await settle(stage);
        await peer.close((await peer.accept(listener.fd)).fd);
        await settle(stage);
        os.bind(second, { address: '0.0.0.0', port });
        return status(() => os.connect(second, listener.address));
      },
    },
  },
});

export const connectTcpNoPort = defineCell({
  id: 'connect-tcp-no-port',
  summary: 'The error of a TCP connect when no automatic port is left',
  answers: ['EADDRNOTAVAIL'],
  portable: 'Treat EADDRNOTAVAIL, EADDRINUSE and EAGAIN alike, as running out of ports.',
  virtualOnly: NARROWS_PORTS,
  probe(stage) {
    useUpPorts(stage);
    return connectElsewhere(stage, tcp(stage.os));
  },
});

/** A port or protocol that is unreachable ends the attempt at once everywhere. */
export const connectIcmpFails = defineQuirk({
  id: 'connect-icmp-fails',
  summary: 'When a TCP connect fails whose SYNs draw "host unreachable"',
  answers: ['after-four-retries', 'at-once', 'at-timeout'],
  portable: OWN_LIMIT,
  probe: async (stage) => (await connectToUnreachable(stage)).seconds,
});

/** By the class of the message, by its exact code, or with only refusals and the two plain "unreachable" counting. */
export const tcpIcmpMapping = defineQuirk({
  id: 'tcp-icmp-mapping',
  summary: 'How TCP turns an ICMP error into an errno',
  answers: ['by-class', 'by-code', 'refusals-only', 'by-class-ENETUNREACH'],
  portable: 'Treat every error of connect as a failure to reach that address, and try the next.',
  async probe(stage) {
    const { error, seconds } = await connectToUnreachable(stage, 'net-unknown');
    if (error !== 'ENETUNREACH' || seconds === 0) return error;
    return [error, (await connectToUnreachable(stage, 'host-unknown')).error];
  },
});

export const connectUnreachable = defineCell({
  id: 'xpg-connect-unreach',
  summary: 'The error that connect itself returns for an unreachable host',
  answers: ['EHOSTUNREACH', 'ENETUNREACH'],
  portable: 'Treat EHOSTUNREACH and ENETUNREACH alike.',
  probe: async (stage) => (await connectToUnreachable(stage)).error,
});

export const connectTcpMulticast = defineCompound({
  id: 'connect-tcp-multicast',
  summary: 'The error of a TCP connect to a multicast or broadcast address',
  parts: [connectTcpTo.group, connectTcpTo.broadcast, connectTcpTo['subnet-broadcast']],
  answers: [
    ['EAFNOSUPPORT', 'EAFNOSUPPORT', 'EAFNOSUPPORT', undefined],
    ['ENETUNREACH', 'ENETUNREACH', 'ENETUNREACH', 'ENETUNREACH'],
    ['EAFNOSUPPORT-or-EACCES', 'EAFNOSUPPORT', 'EACCES', undefined],
  ],
});

export const connectIcmp = defineCompound({
  id: 'connect-icmp',
  summary: 'When a TCP connect fails whose SYNs draw "host unreachable"',
  parts: [connectIcmpFails, tcpIcmpMapping],
  answers: [
    ['after-four-retries', 'after-four-retries', 'by-class'],
    ['after-four-retries', 'after-four-retries', 'by-class-ENETUNREACH'],
    ['at-once', 'at-once', 'by-code'],
    ['at-timeout', 'at-timeout', 'refusals-only'],
  ],
});
