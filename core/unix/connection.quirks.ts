import {
  attempt,
  getOption,
  nonblocking,
  pendingError,
  pollNow,
  receiveText,
  setOption,
  status,
  unixPair,
} from '../probing/kit.js';
import type { Probed } from '../probing/stage.js';
import { defineChecks } from '../quirks/checks.js';
import { defineCompound } from '../quirks/compound.js';
import { defineQuirk } from '../quirks/quirk.js';
import { defineCell, defineTable } from '../quirks/table.js';
import { sendRights } from '../socket/probe-kit.js';
import { UNIX_CONNECT_ORDERS } from './orders.js';
import { boundTo, listeningAt, unixDatagram, unixStream, withPath } from './probe-kit.js';

const OWN_STATE = 'Keep track of whether a socket is connected; do not find out from an error.';

export const unixListenUnbound = defineCell({
  id: 'unix-listen-unbound',
  summary: 'The error of listen on an AF_UNIX socket without a name',
  answers: ['EINVAL', 'EDESTADDRREQ'],
  portable: 'Check the result of bind.',
  probe: ({ os }) => status(() => os.listen(unixStream(os), 5)),
});

/** With `waits`, a non-blocking connect gives EAGAIN. */
export const unixBacklogFull = defineQuirk({
  id: 'unix-backlog-full',
  summary: 'What connect does when the queue of an AF_UNIX listener is full',
  answers: ['ECONNREFUSED', 'waits'],
  portable: 'Retry a few times on ECONNREFUSED before concluding that the server is gone and its path is stale.',
  probe: ({ os }) =>
    withPath(os, async (address) => {
      listeningAt(os, address, 1);
      const connect = (): Promise<string> => status(() => os.connect(nonblocking(os, unixStream(os)), address));
      for (let client = 0; client < 3; client++) await connect();
      return connect();
    }),
});

export const unixListenAgain = defineQuirk({
  id: 'unix-listen-again',
  summary: 'What a second listen does to the backlog of an AF_UNIX listener',
  answers: ['as-tcp', 'ignored'],
  portable: 'Give the backlog that you want to the first listen.',
  probe: ({ os }) =>
    withPath(os, async (address) => {
      os.listen(listeningAt(os, address, 1), 8);
      const connect = (): Promise<string> => status(() => os.connect(nonblocking(os, unixStream(os)), address));
      for (let client = 0; client < 3; client++) await connect();
      return connect();
    }),
});

/** It is about a path that has a socket behind it, which does not listen or has a full queue. */
export const unixRefusedShuts = defineQuirk({
  id: 'unix-refused-shuts',
  summary: 'Whether an AF_UNIX socket whose connect was refused stays shut both ways, even if it connects later',
  answers: [false, true],
  portable: 'Open a new socket for each attempt to connect.',
  probe: ({ os }) =>
    withPath(os, async (address) => {
      const [listener, fd] = [boundTo(os, unixStream(os), address), unixStream(os)];
      await status(() => os.connect(fd, address));
      os.listen(listener, 5);
      await os.connect(fd, address);
      return attempt(() => os.send(fd, 'x'));
    }),
});

export const listenUnixConnected = defineCell({
  id: 'listen-unix-connected',
  summary: 'The error of listen on an AF_UNIX socket that has had a peer',
  answers: ['EINVAL'],
  portable: OWN_STATE,
  probe: ({ os }) => status(() => os.listen(unixPair(os)[0], 5)),
});

export const connectUnixChecks = defineChecks({
  id: 'connect-unix-checks',
  summary: 'The order in which connect on an AF_UNIX stream or sequenced-packet socket makes its checks',
  checks: {
    connected: 'Refuses a socket that has a peer now, as the table connect-unix says',
    state: 'Refuses a socket that listens or has had a peer, as the table connect-unix says',
    address: 'Refuses a bad family or length',
    'take-name': 'Names an unnamed socket, where unix-passcred-autobinds says so',
    listener: 'Looks for a socket that listens at the address',
    room: 'Refuses a full queue, or waits for room in it',
  },
  optional: ['connected'],
  needs: { listener: ['address'], room: ['listener'] },
  answers: [UNIX_CONNECT_ORDERS.stateFirst, UNIX_CONNECT_ORDERS.stateLast, UNIX_CONNECT_ORDERS.connectedFirst],
  portable: OWN_STATE,
  probe: ({ os }) =>
    withPath(os, async (address) => ({
      connectedToNothing: await status(() => os.connect(unixPair(os)[0], address)),
      listenerToNoName: await status(() => os.connect(listeningAt(os, address), { path: '' })),
    })),
});

function connectToListener(os: Probed, fd: number): Promise<string> {
  return withPath(os, (address) => {
    listeningAt(os, address);
    return status(() => os.connect(fd, address));
  });
}

export const connectUnix = defineTable({
  id: 'connect-unix',
  portable: OWN_STATE,
  cells: {
    listening: {
      summary: 'The error of connect on a listening AF_UNIX socket',
      answers: ['EOPNOTSUPP', 'EINVAL'],
      probe: ({ os }) => withPath(os, (address) => status(() => os.connect(listeningAt(os, address), address))),
    },
    connected: {
      summary: 'The error of connect on a connected AF_UNIX stream',
      answers: ['EISCONN'],
      probe: ({ os }) => connectToListener(os, unixPair(os)[0]),
    },
    'peer-closed': {
      summary: 'The error of connect on an AF_UNIX stream whose peer has closed',
      answers: ['EISCONN'],
      async probe({ os }) {
        const [fd, other] = unixPair(os);
        await os.close(other);
        return connectToListener(os, fd);
      },
    },
  },
});

export const unixConnectOrder = defineCompound({
  id: 'unix-connect-order',
  summary: 'Whether connect on a connected or listening AF_UNIX socket looks at its state or at the path first',
  parts: [connectUnixChecks, connectUnix.listening],
  answers: [
    ['state-first', connectUnixChecks.answers[0], 'EOPNOTSUPP'],
    ['state-first', connectUnixChecks.answers[2], 'EOPNOTSUPP'],
    ['path-first', connectUnixChecks.answers[1], 'EINVAL'],
  ],
});

export const unixNoPeer = defineTable({
  id: 'unix-no-peer',
  portable: OWN_STATE,
  cells: {
    recv: {
      summary: 'The error of a receive on an AF_UNIX stream that has no peer',
      answers: ['ENOTCONN', 'EINVAL'],
      probe: ({ os }) => receiveText(os, unixStream(os)),
    },
    shutdown: {
      summary: 'What shutdown does on an AF_UNIX socket that has no peer',
      answers: ['ENOTCONN', 'succeeds'],
      probe: ({ os }) => status(() => os.shutdown(unixStream(os), 1)),
    },
    datagram: {
      summary: 'The error of a send without an address on an AF_UNIX datagram socket that has no peer',
      answers: ['EDESTADDRREQ', 'ENOTCONN'],
      probe: ({ os }) => status(() => os.send(unixDatagram(os), 'x')),
    },
  },
});

export const unixUnconnected = defineCompound({
  id: 'unix-unconnected',
  summary: 'The errors of an AF_UNIX socket that has no peer',
  parts: [unixNoPeer.recv, unixNoPeer.shutdown, unixNoPeer.datagram],
  answers: [
    ['ENOTCONN', 'ENOTCONN', 'ENOTCONN', 'EDESTADDRREQ'],
    ['EINVAL', 'EINVAL', 'succeeds', 'ENOTCONN'],
  ],
});

export const unixPollLowWater = defineQuirk({
  id: 'unix-poll-low-water',
  summary: 'Whether poll heeds SO_RCVLOWAT on an AF_UNIX stream',
  answers: [true, false],
  portable: 'Leave SO_RCVLOWAT alone, or read without blocking.',
  async probe({ os }) {
    const [fd, other] = unixPair(os);
    setOption(os, fd, 'SO_RCVLOWAT', 4);
    await os.send(other, 'x');
    return pollNow(os, fd, ['POLLIN']);
  },
});

export const unixPeerShutRd = defineQuirk({
  id: 'unix-peer-shut-rd',
  summary: 'What a send does after the AF_UNIX peer shut down reading',
  answers: ['succeeds', 'EPIPE', 'EPIPE-once-both-shut'],
  portable: 'Tell the peer in the protocol that you have stopped reading, or close.',
  async probe({ os }) {
    const [fd, other] = unixPair(os);
    os.shutdown(other, 0);
    const sent = await attempt(() => os.send(fd, 'x'));
    if (sent !== 1) return sent;
    os.shutdown(other, 1);
    return (await attempt(() => os.send(fd, 'x'))) === 1 ? sent : 'until both are shut';
  },
});

export const unixCloseUnread = defineQuirk({
  id: 'unix-close-unread',
  summary: 'What a read gives after the AF_UNIX peer closed with data unread',
  answers: ['end-of-file', 'ECONNRESET'],
  portable: 'Take ECONNRESET as the end of the stream, and have the peer acknowledge what matters.',
  async probe({ os }) {
    const [fd, other] = unixPair(os);
    await os.send(fd, 'x');
    await os.close(other);
    return receiveText(os, fd);
  },
});

/** Once `disconnected`, getpeername and shutdown fail. */
export const unixPeerClosed = defineQuirk({
  id: 'unix-peer-closed',
  summary: 'Whether an AF_UNIX socket still counts as connected after its peer has closed',
  answers: ['disconnected', 'still-connected'],
  portable: 'Ask for the name of the peer right after accept, and ignore ENOTCONN from shutdown.',
  async probe({ os }) {
    const [fd, other] = unixPair(os);
    await os.close(other);
    return [await status(() => os.getpeername(fd)), await status(() => os.shutdown(fd, 1))];
  },
});

/** It arises where `unix-peer-closed` says `disconnected`. A socket that connects again stays shut both ways. */
export const unixReusable = defineQuirk({
  id: 'unix-reusable',
  summary: 'Whether an AF_UNIX socket whose peer has closed can connect or listen again',
  answers: [false, true],
  portable: 'Use a socket for one connection only.',
  async probe({ os }) {
    const [fd, other] = unixPair(os);
    await os.close(other);
    return connectToListener(os, fd);
  },
});

export const connectUnixClearsError = defineQuirk({
  id: 'connect-unix-clears-error',
  summary: 'Whether connect, even one that fails, clears the pending error of an AF_UNIX socket',
  answers: [false, true],
  portable: 'Read SO_ERROR before you connect a socket again.',
  probe: ({ os }) =>
    withPath(os, async (missing) => {
      const [fd, other] = unixPair(os, 'SOCK_DGRAM');
      await os.close(other);
      await status(() => os.connect(fd, missing));
      return pendingError(os, fd);
    }),
});

/** True: a datagram socket is shut, and SHUT_RD makes the next accept of a listener fail with ECONNABORTED. */
export const unixRefusedShutdownActs = defineQuirk({
  id: 'unix-refused-shutdown-acts',
  summary: 'Whether a shutdown that fails takes effect on an AF_UNIX listener or datagram socket',
  answers: [false, true],
  portable: 'Wake a blocked thread through a pipe, not by shutdown.',
  async probe({ os }) {
    const fd = nonblocking(os, unixDatagram(os));
    return [await status(() => os.shutdown(fd, 0)), await receiveText(os, fd)];
  },
});

/** It arises where `shutdown-rd-discards` holds. */
export const unixReceivesAfterShutRd = defineQuirk({
  id: 'unix-receives-after-shut-rd',
  summary: 'Whether an AF_UNIX socket can read what is sent to it after SHUT_RD',
  answers: [false, true, 'messages-only'],
  portable: 'Do without SHUT_RD: stop reading, or read and drop.',
  async probe({ os }) {
    const receiveLate = async (type: string): Promise<string> => {
      const [fd, other] = unixPair(os, type);
      os.shutdown(fd, 0);
      await status(() => os.send(other, 'late'));
      return receiveText(os, nonblocking(os, fd));
    };
    const stream = await receiveLate('SOCK_STREAM');
    return stream !== 'late' && (await receiveLate('SOCK_DGRAM')) === 'late' ? 'only a datagram' : stream;
  },
});

/** It arises where `unix-close-unread` says `end-of-file`. With ECONNREFUSED they count as unconnected again. */
export const unixQueuedReset = defineQuirk({
  id: 'unix-queued-reset',
  summary: 'Whether the clients that wait in the queue of an AF_UNIX listener get ECONNRESET when it closes',
  answers: [false, true, 'ECONNREFUSED'],
  portable: 'Take ECONNRESET as the end of the stream.',
  probe: ({ os }) =>
    withPath(os, async (address) => {
      const [listener, fd] = [listeningAt(os, address), unixStream(os)];
      await os.connect(fd, address);
      await os.close(listener);
      return receiveText(os, fd);
    }),
});

/** Which of them is the same question as for TCP. Whether it asks for credentials is inherited everywhere. */
export const acceptUnixInheritsOptions = defineQuirk({
  id: 'accept-unix-inherits-options',
  summary: "Whether an accepted AF_UNIX socket has the listener's socket-level options and buffer sizes",
  answers: [false, true],
  portable: 'Set options on each accepted socket.',
  probe: ({ os }) =>
    withPath(os, async (address) => {
      const listener = listeningAt(os, address);
      setOption(os, listener, 'SO_SNDBUF', 20_000);
      await os.connect(unixStream(os), address);
      const { fd } = await os.accept(listener);
      return getOption(os, fd, 'SO_SNDBUF') === getOption(os, listener, 'SO_SNDBUF');
    }),
});

/** A stream is in that state once its peer has closed. */
export const bindUnixShut = defineCell({
  id: 'bind-unix-shut',
  summary: 'What bind does on an AF_UNIX socket that can neither send nor receive any more',
  answers: ['goes-on', 'EINVAL'],
  portable: 'Bind a socket before it connects.',
  probe: ({ os }) =>
    withPath(os, async (address) => {
      const [fd, other] = unixPair(os);
      await os.close(other);
      return status(() => os.bind(fd, address));
    }),
});

/** It arises where `unix-peer-shut-rd` lets the send succeed, and its data is thrown away. */
export const sendRightsToDeaf = defineCell({
  id: 'send-rights-to-deaf',
  summary: 'What a send of descriptors does after the peer of an AF_UNIX stream shut down reading',
  answers: ['as-data', 'EINVAL'],
  portable: 'Tell the peer in the protocol that you have stopped reading, or close.',
  probe({ os }) {
    const [fd, other] = unixPair(os);
    os.shutdown(other, 0);
    return sendRights(os, fd, 'x', 1);
  },
});
