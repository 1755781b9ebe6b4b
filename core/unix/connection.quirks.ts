import { attempt, nonblocking, pollNow, receiveText, setOption, status, unixPair } from '../probing/kit.js';
import { defineQuirk } from '../quirks/quirk.js';
import { listeningAt, unixDatagram, unixStream, withPath } from './probe-kit.js';

const OWN_STATE = 'Keep track of whether a socket is connected; do not find out from an error.';

export const unixListenUnbound = defineQuirk({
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

/** A listener gives EOPNOTSUPP under `state-first`, and EINVAL under `path-first`. */
export const unixConnectOrder = defineQuirk({
  id: 'unix-connect-order',
  summary: 'Whether connect on a connected or listening AF_UNIX socket looks at its state or at the path first',
  answers: ['state-first', 'path-first'],
  portable: OWN_STATE,
  probe: ({ os }) => withPath(os, (address) => status(() => os.connect(unixPair(os)[0], address))),
});

/**
 * - `ENOTCONN`: recv and shutdown give that, and a datagram without an address EDESTADDRREQ.
 * - `EINVAL`: recv on a stream gives that, shutdown succeeds, and a datagram without an address gives ENOTCONN.
 */
export const unixUnconnected = defineQuirk({
  id: 'unix-unconnected',
  summary: 'The errors of an AF_UNIX socket that has no peer',
  answers: ['ENOTCONN', 'EINVAL'],
  portable: OWN_STATE,
  probe: async ({ os }) => ({
    recv: await receiveText(os, unixStream(os)),
    shutdown: await status(() => os.shutdown(unixStream(os), 1)),
    sendDatagram: await status(() => os.send(unixDatagram(os), 'x')),
  }),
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
  answers: ['succeeds', 'EPIPE'],
  portable: 'Tell the peer in the protocol that you have stopped reading, or close.',
  async probe({ os }) {
    const [fd, other] = unixPair(os);
    os.shutdown(other, 0);
    return attempt(() => os.send(fd, 'x'));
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
