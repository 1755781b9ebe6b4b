import {
  ANY,
  bound,
  bytes,
  connecting,
  connection,
  dial,
  flavours,
  having,
  inTurn,
  listening,
  PORT,
  receiveNow,
  row,
  status,
  tcp,
  tcp6,
  udp,
  udp6,
  unixPair,
} from './kit.js';

const [OWN, LOOPBACK] = ['10.0.0.1', '127.0.0.1'];
const opening = (os, ...triples) => inTurn(...triples.map((triple) => () => status(() => os.socket(...triple))));

/** For each `[first address, its options, second address, its options]`, what the second bind gives. */
function pairs(os, kind, cases, prepare = () => {}) {
  const bindBoth =
    ([first, firstOptions, second, secondOptions], at) =>
    () => {
      const make = (address) => (address.includes(':') ? { tcp: tcp6, udp: udp6 } : { tcp, udp })[kind](os);
      prepare(bound(os, having(os, make(first), ...firstOptions), first, PORT + at));
      bound(os, having(os, make(second), ...secondOptions), second, PORT + at);
    };
  return inTurn(...cases.map(bindBoth));
}

const [PLAIN, REUSE, EXCLUSIVE] = [[], ['SO_REUSEADDR'], ['SO_EXCLBIND']];

/** Leaves PORT held by nothing but a connection in TIME_WAIT. */
async function leaveTimeWait(scene, ...options) {
  const { fd, peerFd } = await connection(scene, bound(scene.os, having(scene.os, tcp(scene.os), ...options)));
  await scene.os.close(fd);
  await scene.peer.close(peerFd);
}

row('socket-type-values', [1, 2, 4], ({ os: { constants } }) => [
  constants.SOCK_DGRAM,
  constants.SOCK_STREAM,
  constants.SOCK_RAW,
]);
row('socket-bad-family', [flavours('EPROTONOSUPPORT', 'EAFNOSUPPORT')], ({ os }) => opening(os, [99, 2, 0]));
row('socket-type-mismatch', Array(2).fill(flavours('EPROTONOSUPPORT', 'EPROTOTYPE')), ({ os }) =>
  opening(os, [2, 2, 17], [2, 77, 0]),
);
row('socket-bad-protocol', ['EPROTONOSUPPORT'], ({ os }) => opening(os, [2, 2, 200]));
row('socket-raw-protocol-zero', ['ok'], ({ os }) => opening(os, [2, 4, 0]));
row('socketpair-inet', ['EOPNOTSUPP'], ({ os }) => inTurn(() => os.socketpair(2, 2, 0)));

row('socket-bad-flags', ['EINVAL', 'EINVAL', [2, 1], [0x82, 0], [6, 0], [2, 2]], ({ os }) => {
  const { SOCK_CLOEXEC, SOCK_NONBLOCK, SOCK_NDELAY, SOCK_CLOFORK, F_GETFL, F_GETFD } = os.constants;
  const flagsAfter = (flag) => () => {
    const fd = os.socket(2, 2 | flag, 0);
    return [os.fcntl(fd, F_GETFL), os.fcntl(fd, F_GETFD)];
  };
  return inTurn(
    flagsAfter(0x10000),
    () => os.accept4(listening(os).fd, 1),
    ...[SOCK_CLOEXEC, SOCK_NONBLOCK, SOCK_NDELAY, SOCK_CLOFORK].map(flagsAfter),
  );
});

row('a child gets no descriptor that is marked close-on-fork', ['EBADF', 0, 2], ({ os }) => {
  const { SOCK_CLOFORK, F_GETFD } = os.constants;
  const marked = os.socket(2, 2 | SOCK_CLOFORK, 0);
  const [copy, child] = [os.dup(marked), os.fork()];
  return inTurn(
    () => child.fcntl(marked, F_GETFD),
    () => child.fcntl(copy, F_GETFD),
    () => os.fcntl(marked, F_GETFD),
  );
});

row(
  'addrlen-exact',
  ['EINVAL', 'EINVAL', 'EINVAL', 'EINVAL', 'EINVAL', 'EAFNOSUPPORT', 'EAFNOSUPPORT', 'ok'],
  ({ os }) => {
    const storage = { address: LOOPBACK, port: PORT, length: 256 };
    return inTurn(
      () => os.bind(tcp(os), storage),
      () => os.connect(tcp(os), storage),
      () => os.connect(udp(os), storage),
      () => os.sendto(udp(os), 'x', 0, storage),
      () => os.bind(tcp6(os), { address: '::', port: 0, length: 28 }),
      () => os.bind(tcp(os), { ...storage, family: 26 }),
      () => os.connect(tcp(os), { ...storage, family: 26 }),
      () => os.bind(tcp6(os), { address: '::', port: 0, length: 32 }),
    );
  },
);

row('argument-size-cap', ['ENAMETOOLONG', 'EINVAL', 4, 'EINVAL', 'EINVAL', 'EINVAL'], ({ os }) => {
  const [fd] = unixPair(os);
  const { SOL_SOCKET, SO_TYPE } = os.constants;
  const control = os.personality.name === 'solaris' ? { accrights: Array(2049).fill(0) } : { control: bytes(8193) };
  return inTurn(
    () => os.bind(fd, { path: 'p', length: 8192 }),
    () => os.bind(fd, { path: 'p', length: 8193 }),
    () => os.getsockopt(fd, SOL_SOCKET, SO_TYPE, bytes(8192)),
    () => os.getsockopt(fd, SOL_SOCKET, SO_TYPE, bytes(8193)),
    () => os.setsockopt(fd, SOL_SOCKET, 0x7777, bytes(8193)),
    () => os.sendmsg(fd, { iov: ['x'], ...control }),
  );
});

row('bind-wrong-family', [...Array(3).fill(flavours('ok', 'EAFNOSUPPORT')), 'EAFNOSUPPORT'], ({ os }) =>
  inTurn(...[0, 1, 99].map((family) => () => os.bind(tcp(os), { address: OWN, port: 0, family })), () =>
    os.bind(tcp6(os), { address: '::', port: 0, family: 0 }),
  ),
);

row('bind-null-unbinds', [[0, 'ok'], [0, 'ok'], 'EINVAL', 'EINVAL', 'EINVAL', 'EINVAL'], async (scene) => {
  const { os } = scene;
  const release = (kind) => async () => {
    const fd = bound(os, kind(os));
    os.bind(fd, null);
    return [os.getsockname(fd).port, await status(() => bound(os, kind(os)))];
  };
  const others = [tcp(os), udp(os), listening(os).fd, (await connection(scene)).fd];
  return inTurn(release(tcp), release(udp), ...others.map((fd) => () => os.bind(fd, null)));
});

row('bind-twice', ['EINVAL', 'EINVAL', 'EINVAL'], async (scene) => {
  const { os } = scene;
  const shut = await dial(os, listening(scene.peer).address, udp(os));
  os.shutdown(shut, 1);
  return inTurn(
    () => bound(os, bound(os, tcp(os)), ANY, 0),
    () => bound(os, bound(os, udp(os)), ANY, 0),
    () => os.bind(shut, null),
  );
});

row('bind-nonlocal', [...Array(4).fill('EADDRNOTAVAIL'), 'ok', 'ok'], ({ os }) => {
  const bind = (kind) => (address) => () => void bound(os, kind(os), address);
  const addresses = ['10.9.9.9', '239.1.1.1', '10.0.0.255'];
  return inTurn(...addresses.map(bind(tcp)), ...addresses.map(bind(udp)));
});

row('bind-privileged', Array(2).fill(['EACCES', 'ok', 'EACCES', 'EACCES', 'ok']), ({ os }) => {
  const user = os.host.spawn({ uid: 100 });
  return Promise.all(
    [tcp, udp].map((kind) =>
      inTurn(...[1023, 1024, 2049, 4045, 4046].map((port) => () => void bound(user, kind(user), ANY, port))),
    ),
  );
});

row(
  'bind-ephemeral',
  [32_768, 65_535, 32_768, false, 'EADDRNOTAVAIL'],
  async ({ os }) => {
    const ports = [];
    const take = (owner) => ports.push(owner.getsockname(bound(owner, udp(owner), ANY, 0)).port);
    for (let owner; ports.length < 32_768; take(owner)) if (ports.length % 128 === 0) owner = os.host.spawn();
    return [
      Math.min(...ports),
      Math.max(...ports),
      new Set(ports).size,
      ports[1] === ports[0] + 1,
      await status(() => take(os)),
    ];
  },
  { only: 'illumos' },
);

row('tcp-bind-no-reuse', ['EADDRINUSE', 'EADDRINUSE', 'EADDRINUSE', 'ok', 'EADDRINUSE'], async (scene) => {
  const { os } = scene;
  await leaveTimeWait(scene);
  const inTimeWait = await status(() => bound(os, tcp(os)));
  await scene.network.sleep(61_000);
  return [
    ...(await pairs(os, 'tcp', [
      [ANY, REUSE, ANY, PLAIN],
      [ANY, REUSE, OWN, PLAIN],
      [OWN, PLAIN, ANY, PLAIN],
      [OWN, PLAIN, LOOPBACK, PLAIN],
    ])),
    inTimeWait,
  ];
});

row('tcp-bind-reuse-overlap', ['ok', 'ok', 'ok'], async ({ os }) => {
  const user = os.host.spawn({ uid: 100 });
  const outcomes = await pairs(
    os,
    'tcp',
    [
      [OWN, PLAIN, ANY, REUSE],
      [ANY, PLAIN, OWN, REUSE],
    ],
    (fd) => os.listen(fd, 1),
  );
  return [...outcomes, await status(() => bound(user, having(user, tcp(user), ...REUSE), LOOPBACK, PORT + 1))];
});

row('tcp-bind-reuse-same', [...Array(4).fill('EADDRINUSE'), 'ok', 'ok', 'ok'], async (scene) => {
  const { os } = scene;
  const again = (fd) => status(() => os.bind(having(os, tcp(os), ...REUSE), os.getsockname(fd)));
  await leaveTimeWait(scene);
  const inTimeWait = await status(() => os.close(bound(os, having(os, tcp(os), ...REUSE))));
  await scene.network.sleep(61_000);
  return [
    ...(await pairs(os, 'tcp', [
      [ANY, REUSE, ANY, REUSE],
      [OWN, REUSE, OWN, REUSE],
    ])),
    await again(listening(os).fd),
    await again(listening(os, 1, having(os, tcp(os), ...REUSE)).fd),
    await again(await connecting(scene)),
    await again((await connection(scene, bound(os, tcp(os), OWN, 6000))).fd),
    inTimeWait,
  ];
});

row('udp-bind-reuse', ['ok', 'ok', 'ok', 'EADDRINUSE', 'EADDRINUSE', 'ok'], ({ os }) =>
  pairs(os, 'udp', [
    [ANY, PLAIN, ANY, REUSE],
    [OWN, PLAIN, OWN, REUSE],
    [ANY, PLAIN, OWN, REUSE],
    [ANY, REUSE, ANY, PLAIN],
    [OWN, PLAIN, ANY, PLAIN],
    [OWN, PLAIN, LOOPBACK, PLAIN],
  ]),
);

row('udp-shared-port-delivery', [0, 2, 3], async ({ os, peer }) => {
  const [sender, sockets] = [bound(peer, udp(peer)), []];
  const add = (address) => sockets.push(bound(os, having(os, udp(os), ...REUSE), address));
  const receiver = async () => {
    await peer.sendto(sender, 'x', 0, { address: OWN, port: PORT });
    return (await Promise.all(sockets.map((fd) => receiveNow(os, fd)))).indexOf('x');
  };
  [ANY, ANY].forEach(add);
  const amongEquals = await receiver();
  [OWN, ANY].forEach(add);
  const specific = await receiver();
  await os.connect(sockets[3], { address: '10.0.0.2', port: PORT });
  return [amongEquals, specific, await receiver()];
});

row('exclbind', [...Array(2).fill([...Array(4).fill('EADDRINUSE'), 'ok']), 'EADDRINUSE', 'ok'], async (scene) => {
  const { os } = scene;
  const cases = [
    [ANY, EXCLUSIVE, OWN, REUSE],
    [OWN, PLAIN, ANY, [...REUSE, ...EXCLUSIVE]],
    ['::', EXCLUSIVE, ANY, REUSE],
    [ANY, EXCLUSIVE, '::', PLAIN],
    [OWN, EXCLUSIVE, LOOPBACK, PLAIN],
  ];
  const { fd } = await connection(scene, bound(os, having(os, tcp(os), ...EXCLUSIVE), ANY, 6000));
  const again = () => void bound(os, having(os, tcp(os), ...REUSE), ANY, 6000);
  return inTurn(
    () => pairs(os, 'tcp', cases),
    () => pairs(os, 'udp', cases),
    again,
    () => os.shutdown(fd, 1) ?? again(),
  );
});

row('bind-v4-v6-same-port', Array(2).fill(['ok', 'ok']), ({ os }) =>
  Promise.all(
    ['tcp', 'udp'].map((kind) =>
      pairs(os, kind, [
        ['::', PLAIN, ANY, PLAIN],
        [ANY, PLAIN, '::', PLAIN],
      ]),
    ),
  ),
);

row('no-reuseport', [false, 'ENOPROTOOPT'], ({ os }) =>
  inTurn(
    () => 'SO_REUSEPORT' in os.constants,
    () => os.setsockopt(tcp(os), 0xffff, 0x100e, 1),
  ),
);
