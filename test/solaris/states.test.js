// Each call in each state, on a non-blocking socket of its own. The title of a table names the functions of
// illumos-gate 367731f049 that its cells were read from.
import {
  bytes,
  connecting,
  connection,
  dial,
  listening,
  local,
  pendingError,
  pollNow,
  refusedUdp,
  row,
  setOption,
  settle,
  status,
  tcp,
  udp,
  unixPair,
  vacant,
  wasRefused,
  wasReset,
  words,
} from './kit.js';

const [SHUT_RD, SHUT_WR, SHUT_RDWR] = [0, 1, 2];

let paths = 0;
const newPath = () => ({ path: `/tmp/${paths++}` });

function named(os, type, address = newPath()) {
  const fd = local(os, type);
  os.bind(fd, address);
  return { fd, address };
}

function listeningAtPath(os, type, backlog = 5) {
  const listener = named(os, type);
  os.listen(listener.fd, backlog);
  return listener;
}

/** `protocol` gives a free name, and a peer that is there. */
const CALLS = {
  bind: (scene, fd, protocol) => scene.os.bind(fd, protocol.name()),
  listen: ({ os }, fd) => os.listen(fd, 1),
  connect: (scene, fd, protocol) => scene.os.connect(fd, protocol.peer(scene)),
  send: ({ os }, fd) => os.send(fd, 'x', os.constants.MSG_NOSIGNAL),
  sendto: (scene, fd, protocol) => scene.os.sendto(fd, 'x', scene.os.constants.MSG_NOSIGNAL, protocol.peer(scene)),
  recv: ({ os }, fd) => os.recv(fd, bytes(1)),
  oob: ({ os }, fd) => os.recv(fd, bytes(1), os.constants.MSG_OOB),
  shutdown: ({ os }, fd) => os.shutdown(fd, SHUT_WR),
  peername: ({ os }, fd) => os.getpeername(fd),
  setsockopt: ({ os }, fd) => setOption(os, fd, 'SO_REUSEADDR'),
  FIONREAD: ({ os }, fd) => os.ioctl(fd, os.constants.FIONREAD),
};

async function outcomeOf(scene, protocol, state, call) {
  const { os } = scene;
  const fd = await protocol.states[state](scene);
  // FIONBIO would take the pending error.
  os.fcntl(fd, os.constants.F_SETFL, os.constants.O_NONBLOCK);
  await settle(scene);
  if (call !== 'poll') return status(() => CALLS[call](scene, fd, protocol));
  const bits = await pollNow(os, fd, ['POLLIN', 'POLLOUT', 'POLLRDHUP']);
  return ['IN', 'OUT', 'ERR', 'HUP', 'RDHUP'].filter((bit) => bits.includes(`POLL${bit}`)).join('+') || '-';
}

function table(title, protocol, text) {
  const [calls, ...rows] = text.trim().split('\n').map(words);
  const byCall = (cells) => Object.fromEntries(calls.map((call, at) => [call, cells[at]]));
  for (const [state, ...cells] of rows) {
    row(`${title}: ${state}`, byCall(cells), async (scene) => {
      const outcomes = [];
      for (const call of calls) outcomes.push(await outcomeOf(scene, protocol, state, call));
      return byCall(outcomes);
    });
  }
}

/** A state that a connection reaches by shutdowns, each by `os` or by `peer`. */
const after =
  (connect, ...shutdowns) =>
  async (scene) => {
    const { fd, peerFd, other = scene.peer } = await connect(scene);
    for (const [side, how] of shutdowns) {
      if (side === 'os') scene.os.shutdown(fd, how);
      else if (how === 'close') await other.close(peerFd);
      else other.shutdown(peerFd, how);
      await settle(scene);
    }
    return fd;
  };

const errorTaken = (make) => async (scene) => {
  const fd = await make(scene);
  await settle(scene);
  pendingError(scene.os, fd);
  return fd;
};

const ANY_PORT = { address: '0.0.0.0', port: 0 };

const TCP = {
  name: () => ANY_PORT,
  peer: ({ peer }) => listening(peer).address,
  states: {
    fresh: ({ os }) => tcp(os),
    listening: ({ os }) => listening(os).fd,
    connecting,
    connected: after(connection),
    'send-shut': after(connection, ['os', SHUT_WR]),
    'recv-shut': after(connection, ['os', SHUT_RD]),
    'peer-shut': after(connection, ['peer', SHUT_WR]),
    'time-wait': after(connection, ['os', SHUT_WR], ['peer', SHUT_WR]),
    closed: after(connection, ['peer', SHUT_WR], ['os', SHUT_WR]),
    refused: wasRefused,
    'refused-told': errorTaken(wasRefused),
    reset: wasReset,
    'reset-told': errorTaken(wasReset),
  },
};

table(
  'TCP, from sockcommon_sops.c, tcp_socket.c and tcp_clean_death',
  TCP,
  `
               bind   listen connect      send     recv         oob      shutdown peername setsockopt FIONREAD     poll
  fresh        ok     ok     EINPROGRESS  ENOTCONN ENOTCONN     ENOTCONN ENOTCONN ENOTCONN ok         ok           -
  listening    EINVAL ok     EOPNOTSUPP   ENOTCONN ENOTCONN     ENOTCONN ENOTCONN ENOTCONN ok         ok           -
  connecting   EINVAL EINVAL EALREADY     ENOTCONN ENOTCONN     ENOTCONN ENOTCONN ENOTCONN ok         ok           -
  connected    EINVAL EINVAL EISCONN      ok       EAGAIN       EINVAL   ok       ok       ok         ok           OUT
  send-shut    EINVAL EINVAL EINVAL       EPIPE    EAGAIN       EINVAL   ok       EINVAL   EINVAL     ok           OUT
  recv-shut    EINVAL EINVAL EISCONN      ok       ok           EINVAL   ok       ok       ok         ok           IN+OUT+RDHUP
  peer-shut    EINVAL EINVAL EINVAL       ok       ok           EINVAL   ok       ok       ok         ok           IN+OUT+RDHUP
  time-wait    EINVAL EINVAL EINVAL       EPIPE    ok           EINVAL   ok       EINVAL   EINVAL     ok           IN+OUT+RDHUP
  closed       EINVAL ok     EINPROGRESS  EPIPE    ok           EINVAL   ENOTCONN EINVAL   EINVAL     ok           IN+OUT+RDHUP
  refused      EINVAL ok     ECONNREFUSED EPIPE    ECONNREFUSED EINVAL   ENOTCONN ENOTCONN EINVAL     ECONNREFUSED IN+OUT
  refused-told EINVAL ok     EINPROGRESS  EPIPE    ok           EINVAL   ENOTCONN ENOTCONN EINVAL     ok           IN+HUP+RDHUP
  reset        EINVAL ok     ECONNRESET   EPIPE    ECONNRESET   EINVAL   ENOTCONN ENOTCONN EINVAL     ECONNRESET   IN+OUT
  reset-told   EINVAL ok     EINPROGRESS  EPIPE    ok           EINVAL   ENOTCONN ENOTCONN EINVAL     ok           IN+HUP+RDHUP
`,
);

const connectedUdp = async (scene) => ({ fd: await dial(scene.os, UDP.peer(scene), udp(scene.os)) });

const UDP = {
  name: () => ANY_PORT,
  peer: (scene) => vacant(scene, 4600),
  states: {
    fresh: ({ os }) => udp(os),
    connected: after(connectedUdp),
    async disconnected(scene) {
      const { fd } = await connectedUdp(scene);
      await scene.os.connect(fd, { family: scene.os.constants.AF_UNSPEC });
      return fd;
    },
    'send-shut': after(connectedUdp, ['os', SHUT_WR]),
    'both-shut': after(connectedUdp, ['os', SHUT_RDWR]),
    refused: refusedUdp,
  },
};

table(
  'UDP, from sockcommon_sops.c and udp.c',
  UDP,
  `
               bind   connect      send         sendto       recv         shutdown peername setsockopt FIONREAD     poll
  fresh        ok     ok           EDESTADDRREQ ok           EAGAIN       ENOTCONN ENOTCONN ok         ok           OUT
  connected    EINVAL ok           ok           EISCONN      EAGAIN       ok       ok       ok         ok           OUT
  disconnected EINVAL ok           EDESTADDRREQ ok           EAGAIN       ok       ENOTCONN ok         ok           OUT
  send-shut    EINVAL ok           EPIPE        EPIPE        EAGAIN       ok       EINVAL   EINVAL     ok           OUT
  both-shut    EINVAL ok           EPIPE        EPIPE        ok           ok       EINVAL   EINVAL     ok           IN+OUT+RDHUP
  refused      EINVAL ECONNREFUSED ECONNREFUSED ECONNREFUSED ECONNREFUSED ok       ok       ok         ECONNREFUSED IN+OUT
`,
);

const pairOf =
  (type) =>
  ({ os }) => {
    const [fd, peerFd] = unixPair(os, type);
    return { fd, peerFd, other: os };
  };

function unixConnections(type) {
  const pair = pairOf(type);
  return {
    name: newPath,
    peer: ({ os }) => listeningAtPath(os, type).address,
    states: {
      fresh: ({ os }) => local(os, type),
      listening: ({ os }) => listeningAtPath(os, type).fd,
      queued: ({ os }) => dial(os, listeningAtPath(os, type).address, local(os, type)),
      connected: after(pair),
      'send-shut': after(pair, ['os', SHUT_WR]),
      'recv-shut': after(pair, ['os', SHUT_RD]),
      'peer-shut-wr': after(pair, ['peer', SHUT_WR]),
      'peer-shut-rd': after(pair, ['peer', SHUT_RD]),
      'peer-shut': after(pair, ['peer', SHUT_RDWR]),
      'peer-closed': after(pair, ['peer', 'close']),
      async 'no-such-path'({ os }) {
        const fd = local(os, type);
        await status(() => os.connect(fd, newPath()));
        return fd;
      },
      async refused({ os }) {
        const fd = local(os, type);
        await status(() => os.connect(fd, named(os, type).address));
        return fd;
      },
      async 'never-taken'({ os }) {
        const listener = listeningAtPath(os, type);
        const fd = await dial(os, listener.address, local(os, type));
        await os.close(listener.fd);
        return fd;
      },
    },
  };
}

for (const type of ['SOCK_STREAM', 'SOCK_SEQPACKET']) {
  table(
    `AF_UNIX ${type}, from socktpi.c, strsock_proto and tl_co_unconnect`,
    unixConnections(type),
    `
               bind   listen connect      send     recv         oob        shutdown peername setsockopt FIONREAD     poll
  fresh        ok     EINVAL ok           ENOTCONN ENOTCONN     ENOTCONN   ENOTCONN ENOTCONN ok         ok           -
  no-such-path ok     EINVAL ok           ENOTCONN ENOTCONN     ENOTCONN   ENOTCONN ENOTCONN ok         ok           -
  listening    EINVAL ok     EOPNOTSUPP   ENOTCONN ENOTCONN     ENOTCONN   ENOTCONN ENOTCONN ok         ok           -
  queued       EINVAL EINVAL EISCONN      ok       EAGAIN       EOPNOTSUPP ok       ok       ok         ok           OUT
  connected    EINVAL EINVAL EISCONN      ok       EAGAIN       EOPNOTSUPP ok       ok       ok         ok           OUT
  send-shut    EINVAL EINVAL EISCONN      EPIPE    EAGAIN       EOPNOTSUPP ok       EINVAL   EINVAL     ok           OUT
  recv-shut    EINVAL EINVAL EISCONN      ok       ok           EOPNOTSUPP ok       ok       ok         ok           IN+OUT+RDHUP
  peer-shut-wr EINVAL EINVAL EISCONN      ok       ok           EOPNOTSUPP ok       ok       ok         ok           IN+OUT+RDHUP
  peer-shut-rd EINVAL EINVAL EISCONN      ok       EAGAIN       EOPNOTSUPP ok       ok       ok         ok           OUT
  peer-shut    EINVAL EINVAL EISCONN      EPIPE    ok           EOPNOTSUPP ok       EINVAL   EINVAL     ok           IN+OUT+HUP+RDHUP
  peer-closed  EINVAL EINVAL EISCONN      EPIPE    ok           EOPNOTSUPP ok       EINVAL   EINVAL     ok           IN+OUT+HUP+RDHUP
  refused      EINVAL EINVAL ok           EPIPE    ok           EOPNOTSUPP ENOTCONN ENOTCONN EINVAL     ok           IN+HUP+RDHUP
  never-taken  EINVAL EINVAL ECONNREFUSED EPIPE    ECONNREFUSED EOPNOTSUPP ENOTCONN ENOTCONN EINVAL     ECONNREFUSED IN+OUT
`,
  );
}

async function receiverGone({ os }) {
  const receiver = named(os, 'SOCK_DGRAM');
  const fd = await dial(os, receiver.address, local(os, 'SOCK_DGRAM'));
  await os.close(receiver.fd);
  return fd;
}

const UNIX_DATAGRAMS = {
  name: newPath,
  peer: ({ os }) => named(os, 'SOCK_DGRAM').address,
  states: {
    fresh: ({ os }) => local(os, 'SOCK_DGRAM'),
    async 'has-sent'({ os }) {
      const fd = local(os, 'SOCK_DGRAM');
      await os.sendto(fd, 'x', 0, named(os, 'SOCK_DGRAM').address);
      return fd;
    },
    connected: ({ os }) => dial(os, named(os, 'SOCK_DGRAM').address, local(os, 'SOCK_DGRAM')),
    'both-shut': after(pairOf('SOCK_DGRAM'), ['os', SHUT_RDWR]),
    'pair-closed': after(pairOf('SOCK_DGRAM'), ['peer', 'close']),
    gone: receiverGone,
    async 'sent-to-gone'(scene) {
      const fd = await receiverGone(scene);
      await scene.os.send(fd, 'x');
      return fd;
    },
  },
};

table(
  'AF_UNIX SOCK_DGRAM, from socktpi.c, strsock_proto and tl_unitdata',
  UNIX_DATAGRAMS,
  `
               bind   send         sendto     recv       shutdown peername setsockopt FIONREAD   poll
  fresh        ok     EDESTADDRREQ ok         EAGAIN     ENOTCONN ENOTCONN ok         ok         OUT
  has-sent     EINVAL EDESTADDRREQ ok         EAGAIN     ENOTCONN ENOTCONN ok         ok         OUT
  connected    EINVAL ok           EISCONN    EAGAIN     ok       ok       ok         ok         OUT
  both-shut    EINVAL EPIPE        EPIPE      ok         ok       EINVAL   EINVAL     ok         IN+OUT+HUP+RDHUP
  pair-closed  EINVAL ECONNRESET   ECONNRESET ECONNRESET ENOTCONN ENOTCONN ok         ECONNRESET IN+OUT
  gone         EINVAL ok           EISCONN    EAGAIN     ok       ok       ok         ok         OUT
  sent-to-gone EINVAL ECONNRESET   ECONNRESET ECONNRESET ok       ok       ok         ECONNRESET IN+OUT
`,
);
