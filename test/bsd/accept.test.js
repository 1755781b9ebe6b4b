import {
  ANY,
  at,
  attempt,
  both,
  bytes,
  closedPort,
  connection,
  fillSendBuffer,
  flagNames,
  getOption,
  inTurn,
  listening,
  nonblocking,
  pollNow,
  receiveText,
  resetByPeer,
  row,
  setOption,
  settle,
  SHUT_RD,
  SHUT_RDWR,
  SHUT_WR,
  silence,
  status,
  tcp,
  udp,
  within,
  withOptions,
} from './rows.js';

async function client({ peer }, { address }) {
  const fd = tcp(peer);
  await peer.connect(fd, address);
  return fd;
}

/** How many connections a listener holds while nobody accepts. */
async function held(stage, ...backlogs) {
  const { os, peer } = stage;
  const listener = listening(os, backlogs[0]);
  os.listen(listener.fd, backlogs.at(-1));
  const clients = Array.from({ length: 200 }, () => nonblocking(peer, tcp(peer)));
  for (const fd of clients) await status(() => peer.connect(fd, listener.address));
  await settle(stage);
  nonblocking(os, listener.fd);
  let count = 0;
  while ((await status(() => os.accept(listener.fd))) === 'ok') count++;
  return count;
}

/** A non-blocking, signalling, close-on-exec listener with an owner and one connection waiting. */
async function decorated(stage) {
  const { os, c } = stage;
  const listener = listening(os);
  os.fcntl(listener.fd, c.F_SETFL, c.O_NONBLOCK | c.O_ASYNC);
  os.fcntl(listener.fd, c.F_SETOWN, os.getpid());
  os.fcntl(listener.fd, c.F_SETFD, c.FD_CLOEXEC);
  return { fd: listener.fd, peerFd: await client(stage, listener) };
}

const modeOf = ({ os, c }, fd) => [
  flagNames(os, os.fcntl(fd, c.F_GETFL), ['O_NONBLOCK', 'O_ASYNC']),
  os.fcntl(fd, c.F_GETOWN) === os.getpid() ? 'owned' : 'no owner',
  flagNames(os, os.fcntl(fd, c.F_GETFD), ['FD_CLOEXEC']),
];

/** The options among `values` that an accepted socket does not get from its listener. */
async function notInherited(stage, values) {
  const { os } = stage;
  const listener = listening(os, 5, withOptions(os, tcp(os), values));
  await client(stage, listener);
  const { fd } = await os.accept(listener.fd);
  const read = (socket, option) => JSON.stringify(getOption(os, socket, option));
  return Object.keys(values)
    .filter((option) => read(fd, option) !== read(listener.fd, option))
    .join(' ');
}

row('listen-capacity', { freebsd: [2, 7, 193], darwin: [1, 4, 128] }, (stage) =>
  inTurn([1, 4, 128].map((backlog) => () => held(stage, backlog))),
);

row('listen-capacity: unfinished handshakes count', { darwin: ['ok', 'ECONNRESET'] }, async (stage) => {
  const { os, peer, network } = stage;
  const listener = listening(os, 1);
  const stop = network.intercept(({ from, tcp }) =>
    from === peer.host && !tcp.flags.includes('SYN') ? 'drop' : 'pass',
  );
  const evicted = await client(stage, listener);
  stop();
  await client(stage, listener);
  await peer.send(evicted, 'x');
  return [await status(() => os.accept(listener.fd)), await within(stage, receiveText(peer, evicted))];
});

row('listen-clamp', { freebsd: [1, 193, 193, 4], darwin: [128, 128, 128, 2] }, (stage) =>
  inTurn([[0], [-1], [1000], [50, 2]].map((backlogs) => () => held(stage, ...backlogs))),
);

row('listen-overflow-tcp', { freebsd: ['ok', 'ECONNRESET'] }, async (stage) => {
  const listener = listening(stage.os, 0);
  await client(stage, listener);
  const excess = tcp(stage.peer);
  return [await status(() => stage.peer.connect(excess, listener.address)), await receiveText(stage.peer, excess)];
});

row('listen-overflow-tcp: the client retries', { darwin: ['waits', 'ok'] }, async (stage) => {
  const listener = listening(stage.os, 1);
  await client(stage, listener);
  const connecting = status(() => client(stage, listener));
  const whileFull = await within(stage, connecting);
  await stage.os.accept(listener.fd);
  return [whileFull, await connecting];
});

row('listen-unbound-tcp', both([ANY, true]), ({ os }) => {
  const fd = tcp(os);
  os.listen(fd, 1);
  return [os.getsockname(fd).address, os.getsockname(fd).port >= 10_000];
});

row('listen-bad-state', { freebsd: ['EOPNOTSUPP', 'EINVAL', 'EINVAL'] }, async (stage) => {
  const { os, peer } = stage;
  const dead = tcp(os);
  await status(() => os.connect(dead, closedPort(peer)));
  return inTurn([udp(os), (await connection(stage)).fd, dead].map((fd) => () => os.listen(fd, 1)));
});

row(
  'listener-io',
  { freebsd: ['ENOTCONN', 'ENOTCONN', 'EINVAL', []], darwin: ['ENOTCONN', 'ENOTCONN', 0, []] },
  ({ os, c }) => {
    const { fd } = listening(os);
    return inTurn(
      () => os.recv(fd, bytes(1)),
      () => os.send(fd, 'x'),
      () => os.ioctl(fd, c.FIONREAD),
      () => os.signals,
    );
  },
);

row(
  'listener-queue-options',
  {
    freebsd: [
      [7, 2, 0],
      [0, 0, 0],
    ],
  },
  async (stage) => {
    const { os } = stage;
    const listener = listening(os, 7);
    await client(stage, listener);
    await client(stage, listener);
    return [listener.fd, tcp(os)].map((fd) =>
      ['SO_LISTENQLIMIT', 'SO_LISTENQLEN', 'SO_LISTENINCQLEN'].map((option) => getOption(os, fd, option)),
    );
  },
);

row('listener-close', both(['ECONNRESET', 'ECONNRESET']), async (stage) => {
  const listener = listening(stage.os);
  const clients = [await client(stage, listener), await client(stage, listener)];
  await stage.os.close(listener.fd);
  return Promise.all(clients.map((fd) => receiveText(stage.peer, fd)));
});

row('accept-not-listening', { freebsd: ['EINVAL', 'EINVAL'], darwin: ['EINVAL', 'EOPNOTSUPP'] }, ({ os }) =>
  inTurn([tcp(os), udp(os)].map((fd) => () => os.accept(fd))),
);

row('accept-inherits-flags', both(['O_NONBLOCK+O_ASYNC', 'owned', 'none', ['SIGIO']]), async (stage) => {
  const { os, peer } = stage;
  const listener = await decorated(stage);
  const { fd } = await os.accept(listener.fd);
  const before = os.signals.length;
  await peer.send(listener.peerFd, 'x');
  return [...modeOf(stage, fd), os.signals.slice(before)];
});

row(
  'accept4-flags',
  { freebsd: [['none', 'no owner', 'none'], ['O_NONBLOCK', 'no owner', 'FD_CLOEXEC'], 'EINVAL'] },
  (stage) => {
    const { os, c } = stage;
    const accepting = (flags) => async () => modeOf(stage, (await os.accept4((await decorated(stage)).fd, flags)).fd);
    return inTurn([0, c.SOCK_NONBLOCK | c.SOCK_CLOEXEC, 1].map(accepting));
  },
);

row(
  'accept-inherits-options',
  {
    freebsd: 'SO_REUSEADDR SO_REUSEPORT SO_BROADCAST SO_DEBUG SO_TIMESTAMP',
    darwin: 'SO_SNDLOWAT SO_RCVLOWAT SO_SNDTIMEO SO_RCVTIMEO TCP_KEEPALIVE',
  },
  (stage) => {
    const flags =
      'SO_KEEPALIVE SO_DONTROUTE SO_OOBINLINE SO_NOSIGPIPE SO_REUSEADDR SO_REUSEPORT SO_BROADCAST SO_DEBUG SO_TIMESTAMP TCP_NODELAY TCP_NOPUSH';
    const own = 'TCP_KEEPIDLE' in stage.c ? { TCP_KEEPIDLE: 50, TCP_KEEPINIT: 9, IP_TOS: 16 } : { TCP_KEEPALIVE: 50 };
    const segment = stage.os.personality.name === 'darwin' ? 1448 : 1460;
    return notInherited(stage, {
      ...Object.fromEntries(flags.split(' ').map((flag) => [flag, 1])),
      SO_LINGER: { onoff: 1, linger: 3 },
      // Whole segments, which connecting does not round.
      SO_SNDBUF: 10 * segment,
      SO_RCVBUF: 20 * segment,
      SO_SNDLOWAT: 100,
      SO_RCVLOWAT: 10,
      SO_SNDTIMEO: { sec: 1, usec: 0 },
      SO_RCVTIMEO: { sec: 2, usec: 0 },
      TCP_KEEPINTVL: 5,
      TCP_KEEPCNT: 3,
      IP_TTL: 9,
      ...own,
    });
  },
);

row(
  'accept-reset-in-queue',
  {
    freebsd: ['POLLIN', 'ECONNABORTED', 'EAGAIN'],
    darwin: ['POLLIN', '10.0.0.2', 'EINVAL', 'EINVAL', 'data', 'ECONNRESET', ''],
  },
  async (stage) => {
    const { os, peer } = stage;
    const listener = listening(os);
    const peerFd = await client(stage, listener);
    await peer.send(peerFd, 'data');
    await resetByPeer(stage, peerFd);
    const readiness = await pollNow(os, nonblocking(os, listener.fd));
    const accepted = await attempt(() => os.accept(listener.fd));
    if (typeof accepted === 'string') return [readiness, accepted, await status(() => os.accept(listener.fd))];
    const { fd, address } = accepted;
    const later = await inTurn(
      () => setOption(os, fd, 'SO_KEEPALIVE'),
      () => os.getpeername(fd),
      Array(3).fill(() => receiveText(os, fd)),
    );
    return [readiness, address.address, ...later];
  },
);

row('accept-fin-in-queue', { freebsd: ['data', ''] }, async (stage) => {
  const { os, peer } = stage;
  const listener = listening(os);
  const peerFd = await client(stage, listener);
  await peer.send(peerFd, 'data');
  await peer.close(peerFd);
  const { fd } = await os.accept(listener.fd);
  return inTurn(Array(2).fill(() => receiveText(os, fd)));
});

row('accept-ignores-timeout', both('waits'), (stage) => {
  const { os } = stage;
  const fd = withOptions(os, listening(os).fd, { SO_RCVTIMEO: { sec: 1, usec: 0 } });
  return within(
    stage,
    status(() => os.accept(fd)),
    60_000,
  );
});

async function withFullTable({ network, peer, os: { personality } }) {
  const os = network.addHost({ personality, address: '10.0.0.3/24', settings: { 'kern.maxfilesperproc': 5 } }).spawn();
  return { os, peer, listener: listening(os), spare: tcp(os) };
}

row('accept-emfile', { freebsd: ['EMFILE', 'ok', 'waits'], darwin: ['EMFILE', 'EAGAIN', ''] }, async (stage) => {
  const { os, peer, listener, spare } = await withFullTable(stage);
  const peerFd = await client(stage, listener);
  const whileFull = await status(() => os.accept(listener.fd));
  await os.close(spare);
  return [
    whileFull,
    await status(() => os.accept(nonblocking(os, listener.fd))),
    await within(stage, receiveText(peer, peerFd)),
  ];
});

row('accept-emfile: before any wait', { freebsd: 'EMFILE' }, async (stage) => {
  const { os, listener } = await withFullTable(stage);
  return status(() => os.accept(listener.fd));
});

row(
  'shutdown-listener',
  {
    freebsd: [
      ['ENOTCONN', 'ECONNABORTED', 'ok'],
      ['ENOTCONN', 'ECONNABORTED', 'ok'],
      ['ENOTCONN', 'waits', 'ok'],
    ],
    darwin: Array(3).fill(['ENOTCONN', 'waits', 'ok']),
  },
  (stage) =>
    inTurn(
      [SHUT_RD, SHUT_RDWR, SHUT_WR].map((how) => async () => {
        const { os } = stage;
        const listener = listening(os);
        const blocked = status(() => os.accept(listener.fd));
        return inTurn(
          () => os.shutdown(listener.fd, how),
          () => within(stage, blocked),
          () => status(() => client(stage, listener)),
        );
      }),
    ),
);

row('shutdown-listener: the next accept', { freebsd: ['ENOTCONN', 'ECONNABORTED', 'EAGAIN'] }, ({ os }) => {
  const fd = nonblocking(os, listening(os).fd);
  return inTurn(
    () => os.shutdown(fd, SHUT_RD),
    () => os.accept(fd),
    () => os.accept(fd),
  );
});

row('close-wakes-blocked', { darwin: ['ECONNABORTED', 'ECONNABORTED', 'EBADF', 'EBADF'] }, async (stage) => {
  const { os, peer } = stage;
  const fds = [listening(os).fd, tcp(os), (await connection(stage)).fd, (await connection(stage)).fd];
  await fillSendBuffer(stage, fds[3]);
  silence(stage);
  const calls = [
    () => os.accept(fds[0]),
    () => os.connect(fds[1], at(peer, 9)),
    () => os.recv(fds[2], bytes(1)),
    () => os.send(fds[3], bytes(4096)),
  ];
  const blocked = calls.map(status);
  for (const fd of fds) await os.close(fd);
  return Promise.all(blocked);
});
