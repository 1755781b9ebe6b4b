// What `connect` makes of the state of a TCP socket.
import type { InetAddress } from '../abi/values.js';
import {
  afterRestartingSignal,
  blackHole,
  connection,
  listening,
  nonblocking,
  open,
  pendingError,
  receiveText,
  setOption,
  settle,
  status,
  tcp,
  within,
} from '../probing/kit.js';
import type { Stage } from '../probing/stage.js';
import { defineChecks } from '../quirks/checks.js';
import { defineCompound } from '../quirks/compound.js';
import { defineQuirk } from '../quirks/quirk.js';
import { defineTable } from '../quirks/table.js';
import { TCP_CONNECT_ORDERS } from './connect-orders.js';
import {
  connectElsewhere,
  disconnect,
  NEW_SOCKET,
  refused,
  refusedUnawares,
  stillConnecting,
  wasReset,
} from './probe-kit.js';

const ONE_CONNECTION = 'Use a socket for one connection only.';
const OTHER_SOCKET = 'Open another socket for the outgoing connection.';
const ASK_SO_ERROR = 'Wait until the socket is writable and read SO_ERROR; or treat EISCONN as success.';
const AFTER_EINTR = 'After EINTR, do not call connect again: poll for POLLOUT and read SO_ERROR.';

async function connectAndSend({ os, peer }: Stage, fd: number): Promise<string[]> {
  const { address } = listening(peer);
  return [await status(() => os.connect(fd, address)), await status(() => os.send(fd, 'x'))];
}

async function connectAndCollect(stage: Stage, fd: number): Promise<string[]> {
  return [await connectElsewhere(stage, fd), pendingError(stage.os, fd)];
}

/** A `sendto` that connects makes the same checks, but for `unspec`, `state` and `listener`. */
export const connectTcpChecks = defineChecks({
  id: 'connect-tcp-checks',
  summary: 'The order in which a TCP connect makes its checks',
  checks: {
    error: 'Reports a pending error. Left out, that is part of state',
    unspec: 'Acts on an address of the family AF_UNSPEC',
    state: 'Deals with a socket that has a connection, has had one, or is opening one',
    listener: 'Refuses a listener',
    family: 'Refuses another family than the socket’s or AF_UNSPEC, and what group refuses, whatever the length',
    address: 'Refuses an address of the wrong family or length',
    group: 'Refuses a multicast or broadcast address',
    'take-port': 'Binds an unbound socket, which keeps that port if a later check fails',
    'port-zero': 'Refuses port 0, where that is refused',
    'port-class': 'Refuses a socket that is bound to a server’s port, where ports come in classes',
    route: 'Looks for a route',
    role: 'Refuses a socket that has listened, where that is refused',
    endpoints: 'Refuses a pair of endpoints that is taken, or finds a port that makes a free pair',
  },
  optional: ['error', 'family', 'take-port'],
  needs: {
    group: ['address'],
    'take-port': ['state', 'listener'],
    route: ['address'],
    role: ['state', 'listener'],
    endpoints: ['route', 'role', 'take-port'],
  },
  answers: Object.values(TCP_CONNECT_ORDERS),
  portable: 'Treat every error of connect as a failure, and close the socket.',
  async probe({ os }) {
    const [fd, other] = [tcp(os), tcp(os)];
    const isBound = (each: number): boolean => (os.getsockname(each) as InetAddress).port !== 0;
    await status(() => os.connect(other, { address: '127.0.0.1', port: 9, length: 15 }));
    const toPortZero = await status(() => os.connect(listening(os).fd, { address: '127.0.0.1', port: 0 }));
    return {
      ...(toPortZero === 'EADDRNOTAVAIL' && { listenerToPortZero: toPortZero }),
      ...(isBound(other) && { isBoundDespiteLength: true }),
      listenerToGroup: await status(() => os.connect(listening(os).fd, { address: '224.0.0.1', port: 9 })),
      noRoute: await status(() => os.connect(nonblocking(os, fd), { address: '192.0.2.1', port: 9 })),
      isBound: isBound(fd),
    };
  },
});

export const connectTcp = defineTable({
  id: 'connect-tcp',
  portable: ONE_CONNECTION,
  cells: {
    listening: {
      summary: 'The error of connect on a listening TCP socket of AF_INET',
      answers: ['EOPNOTSUPP', 'EISCONN'],
      portable: OTHER_SOCKET,
      probe: (stage) => connectElsewhere(stage, listening(stage.os).fd),
    },
    'listening-v6': {
      summary: 'The error of connect on a listening TCP socket of AF_INET6',
      answers: ['EOPNOTSUPP', 'EISCONN', 'EINVAL'],
      portable: OTHER_SOCKET,
      async probe({ os }) {
        const fd = open(os, 'AF_INET6', 'SOCK_STREAM');
        os.listen(fd, 1);
        return status(() => os.connect(fd, { address: '::1', port: 9 }));
      },
    },
    connecting: {
      summary: 'What a blocking connect does while an earlier one, perhaps interrupted, is still under way',
      answers: ['EALREADY', 'waits', 'EISCONN'],
      portable: AFTER_EINTR,
      async probe(stage) {
        const fd = await stillConnecting(stage);
        stage.os.ioctl(fd, stage.os.constants.FIONBIO, 0);
        return within(stage, connectElsewhere(stage, fd));
      },
    },
    'connecting-nonblocking': {
      summary: 'The error of a non-blocking connect while an earlier one is still under way',
      answers: ['EALREADY'],
      portable: ASK_SO_ERROR,
      probe: async (stage) => connectElsewhere(stage, await stillConnecting(stage)),
    },
    /** With `succeeds-once`, a connection that ends before that second call counts as a failed attempt. */
    'just-connected': {
      id: 'connect-again-after-success',
      summary: 'What a second connect gives once a non-blocking one has succeeded',
      answers: ['EISCONN', 'succeeds-once'],
      portable: ASK_SO_ERROR,
      async probe(stage) {
        const { os, peer } = stage;
        const { address } = listening(peer);
        const fd = nonblocking(os, tcp(os));
        await status(() => os.connect(fd, address));
        await settle(stage);
        return status(() => os.connect(fd, address));
      },
    },
    connected: {
      summary: 'The error of connect on an established TCP connection',
      answers: ['EISCONN'],
      probe: async (stage) => connectElsewhere(stage, (await connection(stage)).fd),
    },
    closing: {
      id: 'connect-again',
      summary: 'What connect gives on a TCP connection that either side has begun to close',
      answers: ['EISCONN', 'EINVAL'],
      portable: 'Do not use connect to ask whether a socket is connected; use getpeername.',
      async probe(stage) {
        const { fd, peerFd } = await connection(stage);
        await stage.peer.close(peerFd);
        await settle(stage);
        return connectElsewhere(stage, fd);
      },
    },
    /**
     * That is FIN_WAIT_2 after `tcp-disconnects-early`, and TIME_WAIT. To connect, it forgets the old connection. An errno
     * comes only for an address that is in order.
     */
    'winding-down': {
      summary: 'What connect does on a TCP socket that counts as unconnected, though its connection has not ended',
      answers: ['as-when-closing-or-reset', 'connects-but-stays-shut'],
      async probe(stage) {
        const { fd, peerFd } = await connection(stage);
        stage.os.shutdown(fd, 1);
        await settle(stage);
        await stage.peer.close(peerFd);
        await settle(stage);
        return connectAndSend(stage, fd);
      },
    },
    /** `retries` makes the socket usable again once `connect` has reported the failure. */
    failed: {
      summary: 'What a second connect does on a TCP socket whose first one failed',
      answers: ['ECONNREFUSED', 'retries', 'EINVAL', 'connects-but-stays-shut'],
      portable: NEW_SOCKET,
      probe: async (stage) => connectAndSend(stage, await refused(stage)),
    },
    reset: {
      summary: 'What connect does on a TCP socket whose connection was reset',
      answers: ['ECONNREFUSED', 'EISCONN', 'EINVAL', 'connects-but-stays-shut'],
      async probe(stage) {
        const fd = await wasReset(stage);
        await receiveText(stage.os, fd);
        return connectAndSend(stage, fd);
      },
    },
    /** Asked only where a failed socket `retries`. */
    abandoned: {
      summary: 'The error of connect on a TCP socket that was shut down before its failure was reported',
      answers: ['EINVAL'],
      portable: NEW_SOCKET,
      async probe(stage) {
        const fd = await refusedUnawares(stage);
        await status(() => stage.os.shutdown(fd, 1));
        return connectElsewhere(stage, fd);
      },
    },
    /** SO_ERROR has taken the error, or `shutdown` ended the attempt without one. */
    'failed-without-error': {
      summary: 'The error by which connect reports a failed attempt when none is pending',
      answers: ['ECONNABORTED', 'succeeds'],
      portable: NEW_SOCKET,
      async probe(stage) {
        const fd = await refusedUnawares(stage);
        pendingError(stage.os, fd);
        return connectElsewhere(stage, fd);
      },
    },
    /** With an errno, the pending error stays. */
    disconnected: {
      summary: 'How a connect that waits ends when another thread disconnects the socket',
      answers: ['unnoticed', 'EPIPE'],
      portable: 'To give up on a connect, make it without blocking, and close the socket.',
      async probe(stage) {
        const { os } = stage;
        const [address, fd] = [await blackHole(stage), tcp(os)];
        const connecting = status(() => os.connect(fd, address));
        await settle(stage);
        await within(stage, disconnect(stage, fd));
        return within(stage, connecting);
      },
    },
  },
});

const ERROR_FATES = ['erased', 'kept', 'reported'] as const;

export const connectTcpError = defineTable({
  id: 'connect-tcp-error',
  portable: 'Read SO_ERROR before any other call on a socket that has failed.',
  cells: {
    /** Here and in the other states, an errno is reported in place of the pending one. */
    failed: {
      summary: 'What connect does with the pending error of a TCP socket whose attempt failed',
      answers: ERROR_FATES,
      probe: async (stage) => connectAndCollect(stage, await refusedUnawares(stage)),
    },
    reset: {
      summary: 'What connect does with the pending error of a TCP socket whose connection was reset',
      answers: ERROR_FATES,
      probe: async (stage) => connectAndCollect(stage, await wasReset(stage)),
    },
    listening: {
      summary: 'What connect does with the pending error of a listening TCP socket',
      answers: ['kept', 'erased', 'reported'],
      async probe(stage) {
        const { fd } = listening(stage.os);
        await status(() => stage.os.shutdown(fd, 0));
        return connectAndCollect(stage, fd);
      },
    },
  },
});

export const connectRestarts = defineQuirk({
  id: 'connect-restarts',
  summary: 'Whether SA_RESTART restarts a connect that a signal interrupts',
  answers: [false, true],
  portable: AFTER_EINTR,
  async probe(stage) {
    const { os } = stage;
    const address = await blackHole(stage);
    return afterRestartingSignal(stage, () => status(() => os.connect(tcp(os), address)));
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

export const connectAfterReset = defineCompound({
  id: 'connect-after-reset',
  summary: 'What connect does on a TCP socket whose connection was reset',
  parts: [connectTcp.reset, connectTcpError.reset],
  answers: [
    ['ECONNREFUSED', 'ECONNREFUSED', 'erased'],
    ['EISCONN', 'EISCONN', 'kept'],
    ['EINVAL', 'EINVAL', 'reported'],
    ['connects-but-stays-shut', 'connects-but-stays-shut', 'reported'],
  ],
});

export const connectWhileConnecting = defineCompound({
  id: 'connect-while-connecting',
  summary: 'What a blocking connect does while an earlier one, perhaps interrupted, is still under way',
  parts: [connectTcp.connecting, connectRestarts],
  answers: [
    ['EALREADY', 'EALREADY', false],
    ['waits', 'waits', true],
    ['EISCONN', 'EISCONN', false],
  ],
});

export const connectOnListener = defineCompound({
  id: 'connect-on-listener',
  summary: 'The error of connect on a listening TCP socket',
  parts: [connectTcp.listening, connectTcp['listening-v6'], connectTcpChecks],
  answers: [
    ['EOPNOTSUPP', 'EOPNOTSUPP', 'EOPNOTSUPP', TCP_CONNECT_ORDERS.stateFirst],
    ['EOPNOTSUPP', 'EOPNOTSUPP', 'EOPNOTSUPP', TCP_CONNECT_ORDERS.portBeforeLength],
    ['EOPNOTSUPP', 'EOPNOTSUPP', 'EOPNOTSUPP', TCP_CONNECT_ORDERS.addressBeforeState],
    ['EISCONN', 'EISCONN', 'EISCONN', TCP_CONNECT_ORDERS.stateFirst],
    ['EOPNOTSUPP-or-EINVAL', 'EOPNOTSUPP', 'EINVAL', TCP_CONNECT_ORDERS.addressBeforeListener],
  ],
});
