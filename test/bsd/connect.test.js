import { watchSegments } from '#dist/core/probing/wire.js';
import {
  afterConnecting,
  afterReset,
  ANY,
  at,
  both,
  bound,
  bytes,
  closedPort,
  connection,
  interruptSoon,
  inTurn,
  listening,
  LOOPBACK,
  nonblocking,
  pendingError,
  receiveText,
  row,
  settle,
  SHUT_WR,
  silence,
  status,
  tcp,
  tcp6,
  timed,
  udp,
  withOptions,
} from './rows.js';

async function connectedUdp({ os, peer }, address = ANY) {
  const fd = bound(os, udp(os), { address, port: 2000 });
  await os.connect(fd, at(peer, 9));
  return fd;
}

row(
  'connect-after-failure',
  { freebsd: ['ECONNREFUSED', 'none', 'ECONNREFUSED', 0], darwin: ['ECONNREFUSED', 'none', 'EINVAL', 0] },
  async (stage) => {
    const { os, peer } = stage;
    const fd = await afterConnecting(stage, closedPort(peer));
    const { address } = listening(peer);
    const sent = watchSegments(stage);
    return inTurn(
      () => os.connect(fd, address),
      () => pendingError(os, fd),
      () => os.connect(fd, address),
      () => sent.length,
    );
  },
);

row(
  'connect-after-failure: after a timeout',
  { freebsd: ['ETIMEDOUT', 'ECONNREFUSED', 'EINVAL', 'EINVAL'] },
  (stage) => {
    const { os, peer } = stage;
    const fd = tcp(os);
    silence(stage);
    return inTurn(
      Array(2).fill(() => os.connect(fd, at(peer, 9))),
      () => os.bind(fd, at(os, 0)),
      () => os.listen(fd, 1),
    );
  },
);

row(
  'connect-after-reset',
  { freebsd: ['ECONNREFUSED', 'ECONNREFUSED'], darwin: ['ECONNRESET', 'EINVAL'] },
  async (stage) => {
    const fd = await afterReset(stage);
    return inTurn(Array(2).fill(() => stage.os.connect(fd, listening(stage.peer).address)));
  },
);

row('connect-nonblocking-loopback', { freebsd: ['EINPROGRESS', 'EINPROGRESS'] }, ({ os }) =>
  inTurn(
    [listening(os).address, closedPort(os)].map(
      ({ port }) =>
        () =>
          os.connect(nonblocking(os, tcp(os)), { address: LOOPBACK, port }),
    ),
  ),
);

row('connect-again-after-success', both(['EISCONN']), async (stage) => {
  const { address } = listening(stage.peer);
  const fd = await afterConnecting(stage, address);
  return inTurn(() => stage.os.connect(fd, address));
});

row(
  'connect-while-connecting',
  { freebsd: ['EINTR', 'EALREADY', 'EALREADY', '10.0.0.2'], darwin: ['EINTR', 'EISCONN', 'EALREADY', '10.0.0.2'] },
  async (stage) => {
    const { os, peer, network } = stage;
    const { address } = listening(peer);
    const fd = tcp(os);
    const resume = silence(stage);
    interruptSoon(os, { restart: true });
    const errors = await inTurn(
      Array(2).fill(() => os.connect(fd, address)),
      () => os.connect(nonblocking(os, fd), address),
    );
    resume();
    await network.sleep(10_000);
    return [...errors, os.getpeername(fd).address];
  },
);

row('connect-failure-so-error', both(['ECONNREFUSED', 'none']), async (stage) => {
  const fd = await afterConnecting(stage, closedPort(stage.peer));
  return [pendingError(stage.os, fd), pendingError(stage.os, fd)];
});

row('connect-failure-io', { freebsd: ['ECONNREFUSED', 0, 'EPIPE', ['SIGPIPE']] }, ({ os, peer }) => {
  const fd = tcp(os);
  return inTurn(
    () => os.connect(fd, closedPort(peer)),
    () => os.recv(fd, bytes(1)),
    () => os.send(fd, 'x'),
    () => os.signals,
  );
});

row('connect-timeout', both(['ETIMEDOUT', 75_000]), (stage) => {
  const { os, peer } = stage;
  silence(stage);
  return timed(stage, () => os.connect(withOptions(os, tcp(os), { SO_SNDTIMEO: { sec: 1, usec: 0 } }), at(peer, 9)));
});

row('connect-timeout: the last ICMP error', { freebsd: ['EHOSTUNREACH', 75_000] }, (stage) => {
  const { os, peer, network } = stage;
  let syns = 0;
  network.intercept(({ tcp }) => (!tcp ? 'pass' : syns++ === 0 ? { icmp: 'host-unreachable' } : 'drop'));
  return timed(stage, () => os.connect(tcp(os), at(peer, 9)));
});

row('connect-inaddr-any', both('127.0.0.1'), async ({ os }) => {
  const fd = tcp(os);
  await os.connect(fd, { ...listening(os).address, address: ANY });
  return os.getpeername(fd).address;
});

row('connect-inaddr-any: switched off', { freebsd: 'ENETUNREACH' }, ({ network }) => {
  const os = network.addHost({ personality: 'freebsd', settings: { 'net.inet.ip.connect_inaddr_wild': 0 } }).spawn();
  return status(() => os.connect(tcp(os), { ...listening(os).address, address: ANY }));
});

row('connect-port-zero', both(['EADDRNOTAVAIL', 'EADDRNOTAVAIL']), ({ os, peer }) =>
  inTurn([tcp(os), udp(os)].map((fd) => () => os.connect(fd, at(peer, 0)))),
);

const NOT_UNICAST = ['224.0.0.1', '255.255.255.255'];

row(
  'connect-tcp-multicast',
  { freebsd: ['EAFNOSUPPORT', 'EACCES'], darwin: ['EAFNOSUPPORT', 'EAFNOSUPPORT'] },
  ({ os }) => inTurn(NOT_UNICAST.map((address) => () => os.connect(tcp(os), { address, port: 9 }))),
);

row('connect-tcp-multicast: bind', { darwin: ['EAFNOSUPPORT', 'EAFNOSUPPORT'] }, ({ os }) =>
  inTurn(NOT_UNICAST.map((address) => () => os.bind(tcp(os), { address, port: 0 }))),
);

row(
  'connect-on-listener',
  { freebsd: ['EOPNOTSUPP', 'EINVAL'], darwin: ['EOPNOTSUPP', 'EOPNOTSUPP'] },
  ({ os, peer }) => {
    const six = tcp6(os);
    os.listen(six, 1);
    return inTurn(
      () => os.connect(listening(os).fd, at(peer, 9)),
      () => os.connect(six, { address: 'fd00::2', port: 9 }),
    );
  },
);

row('connect-duplicate-tuple', both(['ok', 'EADDRINUSE']), ({ os, peer }) => {
  const { address } = listening(peer);
  return inTurn(
    Array(2).fill(() => os.connect(bound(os, withOptions(os, tcp(os), { SO_REUSEPORT: 1 }), at(os, 2000)), address)),
  );
});

row('connect-tcp-unspec', { freebsd: ['EISCONN', 1] }, async (stage) => {
  const { fd } = await connection(stage);
  return inTurn(
    () => stage.os.connect(fd, { family: 0 }),
    () => stage.os.send(fd, 'x'),
  );
});

row('connect-to-self', { darwin: 'EINVAL' }, ({ os }) =>
  status(() => os.connect(bound(os, tcp(os), at(os, 2000)), at(os, 2000))),
);

row(
  'udp-disconnect',
  { freebsd: ['EAFNOSUPPORT', 'ENOTCONN', 'EAFNOSUPPORT'], darwin: ['EAFNOSUPPORT', 'ENOTCONN', 'EINVAL'] },
  async (stage) => {
    const { os } = stage;
    const fd = await connectedUdp(stage);
    return inTurn(
      () => os.connect(fd, { family: 0 }),
      () => os.getpeername(fd),
      () => os.connect(fd, { family: 0, length: 8 }),
    );
  },
);

// That FreeBSD 14.2 then receives nothing looks unintended, and is not reproduced.
row('udp-disconnect-local-name', both([{ address: ANY, port: 2000 }, 'heard']), async (stage) => {
  const { os, peer } = stage;
  const fd = await connectedUdp(stage, os.host.address);
  await status(() => os.connect(fd, { family: 0 }));
  await peer.sendto(udp(peer), 'heard', 0, at(os, 2000));
  return [os.getsockname(fd), await receiveText(os, fd)];
});

row('udp-failed-reconnect', both(['EADDRNOTAVAIL', 'ENOTCONN']), async (stage) => {
  const { os, peer } = stage;
  const fd = await connectedUdp(stage);
  return inTurn(
    () => os.connect(fd, at(peer, 0)),
    () => os.getpeername(fd),
  );
});

row('shutdown-while-connecting', { freebsd: [['ok', '']], darwin: [['ok', 'EAGAIN']] }, async (stage) => {
  const { os, peer, network } = stage;
  const listener = listening(peer);
  const resume = silence(stage);
  const fd = await afterConnecting(stage, listener.address);
  const result = await status(() => os.shutdown(fd, SHUT_WR));
  resume();
  await network.sleep(10_000);
  await settle(stage);
  const seen = await inTurn(async () => receiveText(peer, (await peer.accept(nonblocking(peer, listener.fd))).fd));
  return [[result, ...seen]];
});
