import { setOption, status, unixPair } from '../probing/kit.js';
import { defineCompound } from '../quirks/compound.js';
import { defineQuirk } from '../quirks/quirk.js';
import { defineCell, defineTable } from '../quirks/table.js';
import { acceptedAt, boundTo, listeningAt, nameLength, unixDatagram, unixStream, withPath } from './probe-kit.js';

const REAL_PATH = 'Bind to a path in a directory of your own, and unlink it afterwards.';
const READ_PATH = 'Zero the buffer first and read sun_path up to its terminator; do not go by the length.';
const NO_SERVER = 'Take ENOENT, ECONNREFUSED, ENOTSOCK and EDESTADDRREQ alike, as "no server here".';

export const unixAbstractNames = defineQuirk({
  id: 'unix-abstract-names',
  summary: 'Whether a path that starts with a zero byte is a name outside the file system',
  answers: [false, true],
  portable: REAL_PATH,
  probe: ({ os }) => status(() => os.bind(unixStream(os), { path: `\0polysock-probe-${os.getpid()}` })),
});

export const bindUnix = defineTable({
  id: 'bind-unix',
  portable: REAL_PATH,
  cells: {
    'family-only': {
      summary: 'What bind does with an AF_UNIX address that holds only its family',
      answers: ['EINVAL', 'automatic-name', 'EISDIR'],
      probe: ({ os }) => status(() => os.bind(unixStream(os), { path: '' })),
    },
    'empty-path': {
      summary: 'What bind does with an AF_UNIX address that holds its family and one more byte',
      answers: ['as-any-name', 'EISDIR'],
      probe: ({ os }) => status(() => os.bind(unixStream(os), { path: '\0' })),
    },
    'bound-and-taken': {
      summary: 'The error of bind on an AF_UNIX socket that is bound already, for a path that exists',
      answers: ['EADDRINUSE', 'EINVAL'],
      probe: ({ os }) =>
        withPath(os, (address) => status(() => os.bind(boundTo(os, unixStream(os), address), address))),
    },
  },
});

export const bindUnixAccepted = defineQuirk({
  id: 'bind-unix-accepted',
  summary: 'Whether an accepted AF_UNIX socket, which has the name of its listener, can be bound to another',
  answers: [false, true],
  portable: 'Bind a socket before anything else.',
  probe: ({ os }) =>
    withPath(os, async (address) => {
      const [, accepted] = await acceptedAt(os, address);
      os.unlink(address.path);
      return status(() => os.bind(accepted, address));
    }),
});

export const unixPasscredAutobinds = defineQuirk({
  id: 'unix-passcred-autobinds',
  summary: 'Whether an unnamed AF_UNIX socket with SO_PASSCRED is given a name when it first connects or sends',
  answers: [false, true],
  portable: REAL_PATH,
  async probe({ os }) {
    const [fd] = unixPair(os, 'SOCK_DGRAM');
    setOption(os, fd, 'SO_PASSCRED');
    await os.send(fd, 'x');
    return nameLength(os, fd);
  },
});

export const unixNoAutobind = defineCompound({
  id: 'unix-no-autobind',
  summary: 'What bind does with an AF_UNIX address that holds only its family',
  parts: [bindUnix['family-only'], unixPasscredAutobinds],
  answers: [
    ['EINVAL', 'EINVAL', false],
    ['automatic-name', 'automatic-name', true],
    ['EISDIR', 'EISDIR', false],
  ],
});

export const unixForeignFamily = defineCell({
  id: 'unix-foreign-family',
  summary: 'The error for an address of another family, on an AF_UNIX socket',
  answers: ['EINVAL', 'EAFNOSUPPORT'],
  portable: 'Always set sun_family.',
  probe: ({ os }) => status(() => os.connect(unixStream(os), { address: '127.0.0.1', port: 9 })),
});

export const unixTakesUnspec = defineQuirk({
  id: 'unix-takes-unspec',
  summary: 'Whether an AF_UNIX socket takes the family AF_UNSPEC for its own',
  answers: [false, true],
  portable: 'Always set sun_family.',
  probe: ({ os }) =>
    withPath(os, (address) => status(() => os.bind(unixStream(os), { ...address, family: os.constants.AF_UNSPEC }))),
});

/** The `unixAddressMax` limit says where too long begins. */
export const unixAddressLength = defineCell({
  id: 'unix-address-length',
  summary: 'The error for an AF_UNIX address that is too long',
  answers: ['EINVAL', 'ENAMETOOLONG'],
  portable: 'Keep the path below 104 bytes, and pass no more than sizeof (struct sockaddr_un).',
  probe: ({ os }) =>
    Promise.all(
      [120, 1100].map((length) => status(() => os.connect(unixStream(os), { path: '/'.padEnd(length, 'x') }))),
    ),
});

/** `trimmed` is the family, the path and its terminator. */
export const unixBoundLength = defineQuirk({
  id: 'unix-bound-length',
  summary: 'The length that getsockname reports for a path',
  answers: ['as-given', 'trimmed'],
  portable: READ_PATH,
  probe: ({ os }) =>
    withPath(os, (address) => {
      const fd = unixStream(os);
      os.bind(fd, { ...address, length: 100 });
      return nameLength(os, fd) === 100;
    }),
});

export const unixUnnamedLength = defineQuirk({
  id: 'unix-unnamed-length',
  summary: 'The length of the address of an AF_UNIX socket that was never bound',
  answers: ['16', '2', '16-once-connected'],
  portable: READ_PATH,
  probe: ({ os }) =>
    withPath(os, async (address) => {
      const fd = unixStream(os);
      const fresh = nameLength(os, fd);
      listeningAt(os, address);
      await os.connect(fd, address);
      return [fresh, nameLength(os, fd)];
    }),
});

/** `empty` has not even a family, and a datagram from the other end comes without an address too. */
export const unixPairPeerName = defineQuirk({
  id: 'unix-pair-peer-name',
  summary: 'What getpeername gives on one end of a socket pair',
  answers: ['unnamed', 'empty'],
  portable: 'Learn the family of a socket from getsockname, and check the length that getpeername returns.',
  probe: async ({ os }) => ({ isEmpty: os.getpeername(unixPair(os)[0], new Uint8Array(128)) === 0 }),
});

export const unixUseBinds = defineQuirk({
  id: 'unix-use-binds',
  summary: 'Whether connect, sendto and socketpair bind an unnamed AF_UNIX socket, so that it can get no name later',
  answers: [false, true],
  portable: 'Bind a socket before anything else.',
  probe: ({ os }) => withPath(os, (address) => status(() => os.bind(unixPair(os)[0], address))),
});

export const unixClosedPeerNamed = defineQuirk({
  id: 'unix-closed-peer-named',
  summary: 'Whether accept gives the name of an AF_UNIX client that has closed meanwhile',
  answers: [true, false],
  portable: 'Have the client say who it is; do not go by its address.',
  probe: ({ os }) =>
    withPath(os, async (address) => {
      const [listener, client] = [listeningAt(os, address), unixStream(os)];
      await os.connect(client, address);
      os.unlink(address.path);
      await os.close(boundTo(os, client, address));
      return (await os.accept(listener)).address.path === address.path;
    }),
});

export const unixConnectErrors = defineCell({
  id: 'unix-connect-errors',
  summary: 'The error of connect to a path that is not a socket',
  answers: ['ENOTSOCK', 'ECONNREFUSED'],
  portable: NO_SERVER,
  probe: ({ os }) =>
    withPath(os, (address) => {
      os.open(address.path, os.constants.O_CREAT);
      return status(() => os.connect(unixStream(os), address));
    }),
});

export const unixConnectStale = defineCell({
  id: 'unix-connect-stale',
  summary: 'The error of a datagram socket that addresses a path whose socket has closed',
  answers: ['ECONNREFUSED', 'EDESTADDRREQ'],
  portable: NO_SERVER,
  probe: ({ os }) =>
    withPath(os, async (address) => {
      await os.close(boundTo(os, unixDatagram(os), address));
      return status(() => os.connect(unixDatagram(os), address));
    }),
});

/** `read-and-write`: it needs permission to read the file too. */
export const unixConnectPermission = defineQuirk({
  id: 'unix-connect-permission',
  summary: "Whether connect needs permission to write to the socket's file",
  answers: [true, false, 'read-and-write'],
  portable: 'Protect a socket by the mode of its directory.',
  portableFor: {
    'read-and-write': 'Let clients both read and write the socket, and protect it by the mode of its directory.',
  },
  probe: ({ os }) =>
    withPath(os, async (address) => {
      listeningAt(os, address);
      const stranger = os.host.spawn({ uid: 1000 });
      const connect = (): Promise<string> => status(() => stranger.connect(unixStream(stranger), address));
      const withoutWriting = await connect();
      os.chmod(address.path, 0o722);
      return { withoutWriting, withoutReading: await connect() };
    }),
});
