import type { InetAddress } from '../abi/values.js';
import { hasIpv6 } from '../inet/probe-kit.js';
import {
  bindSomewhere,
  blackHole,
  closedPort,
  connection,
  listening,
  nonblocking,
  receiveText,
  resetByPeer,
  setOption,
  settle,
  status,
  tcp,
  within,
} from '../probing/kit.js';
import type { Stage } from '../probing/stage.js';
import { defineQuirk } from '../quirks/quirk.js';

async function connectAgain({ os, peer }: Stage, fd: number): Promise<string[]> {
  const { address } = listening(peer);
  return [await status(() => os.connect(fd, address)), await status(() => os.send(fd, 'x'))];
}

/** Starts a blocking connect whose SYNs are lost, and answers each with "host unreachable". */
async function connectToUnreachable({ os, peer, network }: Stage): Promise<{ error: string; seconds: number }> {
  const { address } = listening(peer);
  network.intercept(({ tcp }) => (tcp ? { icmp: 'host-unreachable' } : 'pass'));
  const start = network.now();
  const error = await status(() => os.connect(tcp(os), address));
  return { error, seconds: Math.round((network.now() - start) / 1000) };
}

/**
 * `retries` makes the socket usable again once `connect` has reported the failure. With any other answer `bind` and
 * `listen` give EINVAL too. `ECONNREFUSED` erases a pending error; the last two report that error first.
 */
export const connectAfterFailure = defineQuirk({
  id: 'connect-after-failure',
  summary: 'What a second connect does on a TCP socket whose first one failed',
  answers: ['ECONNREFUSED', 'retries', 'EINVAL', 'connects-but-stays-shut'],
  portable: 'After a failed connect, close the socket and open a new one.',
  async probe(stage) {
    const fd = tcp(stage.os);
    await status(() => stage.os.connect(fd, closedPort(stage.peer)));
    return connectAgain(stage, fd);
  },
});

/** As `connect-after-failure`, for a connection that was made and has ended. */
export const connectAfterReset = defineQuirk({
  id: 'connect-after-reset',
  summary: 'What connect does on a TCP socket whose connection was reset',
  answers: ['ECONNREFUSED', 'EISCONN', 'EINVAL', 'connects-but-stays-shut'],
  portable: 'Use a socket for one connection only.',
  async probe(stage) {
    const { fd, peerFd } = await connection(stage);
    await resetByPeer(stage, peerFd);
    await receiveText(stage.os, fd);
    return connectAgain(stage, fd);
  },
});

/** `ENOTCONN` means that the socket is as good as new; `end-of-file`, that both directions count as shut. */
export const connectFailureIo = defineQuirk({
  id: 'connect-failure-io',
  summary: 'What recv gives after connect has reported a failure',
  answers: ['end-of-file', 'ENOTCONN'],
  portable: 'Check the result of connect, and close the socket if it failed.',
  async probe({ os, peer }) {
    const fd = tcp(os);
    await status(() => os.connect(fd, closedPort(peer)));
    return receiveText(os, fd);
  },
});

/** An automatic port is always freed. `frees-port` leaves `getsockname` as it was; the last makes it report port 0. */
export const connectFailureUnbinds = defineQuirk({
  id: 'connect-failure-unbinds',
  summary: 'Whether a TCP socket keeps the port that it bound when its connection fails or is reset',
  answers: ['frees-port', 'keeps-chosen-port', 'frees-port-and-name'],
  portable: 'Read the local address while the connection stands, and bind a new socket for each attempt.',
  async probe({ os, peer }) {
    const { fd, address } = bindSomewhere(os, tcp(os));
    await status(() => os.connect(fd, closedPort(peer)));
    const { port } = os.getsockname(fd) as InetAddress;
    const rebinding = await status(() => os.bind(tcp(os), { address: '0.0.0.0', port: address.port }));
    return { keepsName: port === address.port, rebinding };
  },
});

export const connectAgainAfterSuccess = defineQuirk({
  id: 'connect-again-after-success',
  summary: 'What a second connect gives once a non-blocking one has succeeded',
  answers: ['EISCONN', 'succeeds-once'],
  portable: 'Wait until the socket is writable and read SO_ERROR; or treat EISCONN as success.',
  async probe(stage) {
    const { os, peer } = stage;
    const { address } = listening(peer);
    const fd = nonblocking(os, tcp(os));
    await status(() => os.connect(fd, address));
    await settle(stage);
    return status(() => os.connect(fd, address));
  },
});

export const connectAfterFin = defineQuirk({
  id: 'connect-again',
  summary: 'What connect gives on a TCP connection that either side has begun to close',
  answers: ['EISCONN', 'EINVAL'],
  portable: 'Do not use connect to ask whether a socket is connected; use getpeername.',
  async probe(stage) {
    const { fd, peerFd } = await connection(stage);
    await stage.peer.close(peerFd);
    await settle(stage);
    return status(() => stage.os.connect(fd, closedPort(stage.peer)));
  },
});

/** A non-blocking socket always gets EALREADY. Only where the call `waits` does SA_RESTART restart a connect. */
export const connectWhileConnecting = defineQuirk({
  id: 'connect-while-connecting',
  summary: 'What a blocking connect does while an earlier one, perhaps interrupted, is still under way',
  answers: ['EALREADY', 'waits', 'EISCONN'],
  portable: 'After EINTR, do not call connect again: poll for POLLOUT and read SO_ERROR.',
  async probe(stage) {
    const { os } = stage;
    const address = await blackHole(stage);
    const fd = nonblocking(os, tcp(os));
    await status(() => os.connect(fd, address));
    os.ioctl(fd, os.constants.FIONBIO, 0);
    return within(
      stage,
      status(() => os.connect(fd, address)),
    );
  },
});

export const connectIgnoresTimeout = defineQuirk({
  id: 'connect-timeout',
  summary: 'What SO_SNDTIMEO does to a blocking connect',
  answers: ['ignored', 'EINPROGRESS'],
  portable: 'Connect without blocking, and give poll the time limit.',
  async probe(stage) {
    const { os } = stage;
    const address = await blackHole(stage);
    const fd = tcp(os);
    setOption(os, fd, 'SO_SNDTIMEO', { sec: 0, usec: 20_000 });
    return within(
      stage,
      status(() => os.connect(fd, address)),
      400,
    );
  },
});

/** The last answer is EAFNOSUPPORT for a group and EACCES for 255.255.255.255. */
export const connectTcpMulticast = defineQuirk({
  id: 'connect-tcp-multicast',
  summary: 'The error of a TCP connect to a multicast or broadcast address',
  answers: ['EAFNOSUPPORT', 'ENETUNREACH', 'EAFNOSUPPORT-or-EACCES'],
  portable: 'Treat every error of connect as a failure to reach that address, and try the next.',
  probe: ({ os }) =>
    Promise.all(
      ['224.0.0.1', '255.255.255.255'].map((address) => status(() => os.connect(tcp(os), { address, port: 9 }))),
    ),
});

/** The last answer is EOPNOTSUPP for IPv4 and EINVAL for IPv6. */
export const connectOnListener = defineQuirk({
  id: 'connect-on-listener',
  summary: 'The error of connect on a listening TCP socket',
  answers: ['EOPNOTSUPP', 'EISCONN', 'EOPNOTSUPP-or-EINVAL'],
  portable: 'Open another socket for the outgoing connection.',
  async probe({ os, peer }) {
    const errors = [await status(() => os.connect(listening(os).fd, closedPort(peer)))];
    if (!hasIpv6(os)) return errors;
    const fd = os.socket(os.constants.AF_INET6, os.constants.SOCK_STREAM, 0);
    os.listen(fd, 1);
    return [...errors, await status(() => os.connect(fd, { address: '::1', port: 9 }))];
  },
});

/** This is only asked of a socket that could otherwise be used again. One that `accept` gave counts as a client. */
export const tcpRoleChange = defineQuirk({
  id: 'tcp-role-change',
  summary: 'Whether a TCP socket that has been a client can listen, and one that has listened can connect',
  answers: ['allowed', 'EINVAL'],
  portable: 'Open a new socket.',
  async probe({ os, peer }) {
    const [client, server] = [tcp(os), listening(os).fd];
    await status(() => os.connect(client, closedPort(peer)));
    await status(() => os.shutdown(server, 0));
    return [await status(() => os.listen(client, 1)), await status(() => os.connect(server, listening(peer).address))];
  },
});

export const connectDuplicateTuple = defineQuirk({
  id: 'connect-duplicate-tuple',
  summary: 'The error of a TCP connect when the same pair of endpoints is already in use',
  answers: ['EADDRINUSE', 'EADDRNOTAVAIL'],
  portable: 'Treat EADDRINUSE and EADDRNOTAVAIL from connect alike: try another local port.',
  async probe({ os, peer }) {
    const [first, second] = [tcp(os), tcp(os)];
    for (const fd of [first, second]) setOption(os, fd, 'SO_REUSEADDR');
    const { port } = bindSomewhere(os, first).address;
    const { address } = listening(peer);
    await status(() => os.connect(first, address));
    await status(() => os.bind(second, { address: '0.0.0.0', port }));
    return status(() => os.connect(second, address));
  },
});

export const connectTcpUnspec = defineQuirk({
  id: 'connect-tcp-unspec',
  summary: 'What connect with AF_UNSPEC does to a TCP socket',
  answers: ['nothing-special', 'disconnects', 'EINVAL'],
  portable: 'To drop a connection, close the socket.',
  async probe(stage) {
    const { fd } = await connection(stage);
    return status(() => stage.os.connect(fd, new Uint8Array(16)));
  },
});

export const connectToSelf = defineQuirk({
  id: 'connect-to-self',
  summary: 'What a TCP connect to the address and port of the socket itself does',
  answers: ['connects', 'EINVAL', 'EADDRNOTAVAIL'],
  portable: 'After connecting to a local port, compare getsockname with getpeername.',
  async probe({ os }) {
    const { fd, address } = bindSomewhere(os, tcp(os));
    return status(() => os.connect(fd, address));
  },
});

/**
 * A port or protocol that is unreachable ends the attempt at once everywhere. The answer also picks the errno: by class
 * of message for the first, by its exact code for the second, and for the last only the two plain "unreachable" count.
 */
export const connectIcmp = defineQuirk({
  id: 'connect-icmp',
  summary: 'When a TCP connect fails whose SYNs draw "host unreachable"',
  answers: ['after-four-retries', 'at-once', 'at-timeout'],
  portable: 'Give every connect a time limit of your own.',
  probe: async (stage) => (await connectToUnreachable(stage)).seconds,
});

export const connectUnreachable = defineQuirk({
  id: 'xpg-connect-unreach',
  summary: 'The error that connect itself returns for an unreachable host',
  answers: ['EHOSTUNREACH', 'ENETUNREACH'],
  portable: 'Treat EHOSTUNREACH and ENETUNREACH alike.',
  probe: async (stage) => (await connectToUnreachable(stage)).error,
});
