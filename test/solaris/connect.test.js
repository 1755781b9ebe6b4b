// listen, accept and connect.
import { watchSegments } from '#dist/core/probing/wire.js';
import {
  ANY,
  blackHole,
  bound,
  bytes,
  closedPort,
  connecting,
  connection,
  datagramEnds,
  dial,
  flavours,
  getOption,
  having,
  inTurn,
  listening,
  nonblocking,
  pendingError,
  pollNow,
  PORT,
  receiveNow,
  receiveText,
  refusedUdp,
  resetByPeer,
  row,
  setOption,
  settle,
  status,
  tcp,
  timed,
  udp,
  vacant,
  within,
  wasRefused,
} from './kit.js';

async function capacity({ os, peer }, ...backlogs) {
  const { fd, address } = listening(os, backlogs[0]);
  os.listen(fd, backlogs.at(-1));
  for (let held = 0; ; held++) {
    const client = nonblocking(peer, tcp(peer));
    await status(() => peer.connect(client, address));
    if ((await status(() => peer.getpeername(client))) !== 'ok') return held;
  }
}

row('listen-backlog', [1, 1, 2, 8, 128, 128, 4], (scene) =>
  inTurn(...[[-1], [0], [1], [5], [85], [1000], [5, 2]].map((backlogs) => () => capacity(scene, ...backlogs))),
);

row('listen-overflow', ['waits', 0, 'ok'], async (scene) => {
  const { os, peer } = scene;
  const { fd, address } = listening(os, 0);
  await dial(peer, address);
  const [sent, late] = [watchSegments(scene), status(() => dial(peer, address))];
  return inTurn(
    () => within(scene, late),
    () => sent.length,
    () => os.accept(fd).then(() => late),
  );
});

row('listen-state', [true, 'EINVAL', 'EOPNOTSUPP'], async (scene) => {
  const { os } = scene;
  const [fresh, { fd }] = [tcp(os), await connection(scene)];
  return inTurn(
    () => os.listen(fresh, 1) ?? os.getsockname(fresh).port >= 32_768,
    () => os.listen(fd, 1),
    () => os.listen(udp(os), 1),
  );
});

row('accept-state', ['EINVAL', 'EOPNOTSUPP'], ({ os }) =>
  inTurn(
    () => os.accept(tcp(os)),
    () => os.accept(udp(os)),
  ),
);

row(
  'accept-inherits-nonblock',
  [
    [0x82, true],
    [6, true],
    [0x82, true],
    [0x1002, true],
  ],
  ({ os, peer }) => {
    const { F_GETFL, F_SETFL, F_GETOWN, F_SETOWN, O_NONBLOCK, O_NDELAY, FASYNC } = os.constants;
    const inherit = (flags, call) => async () => {
      const listener = listening(os);
      os.fcntl(listener.fd, F_SETOWN, os.getpid());
      os.fcntl(listener.fd, F_SETFL, flags);
      await dial(peer, listener.address);
      const { fd } = await os[call](listener.fd);
      return [os.fcntl(fd, F_GETFL), os.fcntl(fd, F_GETOWN) === os.getpid()];
    };
    return inTurn(
      inherit(O_NONBLOCK, 'accept'),
      inherit(O_NDELAY, 'accept'),
      inherit(O_NONBLOCK, 'accept4'),
      inherit(FASYNC, 'accept'),
    );
  },
);

const INHERITED = {
  SO_SNDBUF: 20_000,
  SO_RCVTIMEO: { sec: 1, usec: 0 },
  SO_SNDTIMEO: { sec: 2, usec: 0 },
  SO_LINGER: { onoff: 128, linger: 3 },
  SO_KEEPALIVE: 8,
  TCP_KEEPIDLE: 30,
  TCP_KEEPINTVL: 5,
  TCP_KEEPCNT: 4,
  SO_REUSEADDR: 4,
  SO_OOBINLINE: 256,
  SO_BROADCAST: 32,
  TCP_NODELAY: 1,
  IP_TTL: 9,
  IP_TOS: 16,
};

row('accept-inherits-options', [{ ...INHERITED, TCP_CORK: 0 }, true], async ({ os, peer }) => {
  const listener = listening(os);
  const options = { ...INHERITED, TCP_CORK: 1 };
  for (const [name, value] of Object.entries({ ...options, SO_RCVBUF: 20_000 }))
    setOption(os, listener.fd, name, value);
  await dial(peer, listener.address);
  const { fd } = await os.accept(listener.fd);
  const window = getOption(os, fd, 'SO_RCVBUF');
  return [
    Object.fromEntries(Object.keys(options).map((name) => [name, getOption(os, fd, name)])),
    window >= 20_000 && window < 23_000,
  ];
});

row('accept-reset-in-queue', ['POLLIN', 'ECONNABORTED', 'none'], async (scene) => {
  const { os, peer } = scene;
  const { fd, address } = listening(os);
  const client = await dial(peer, address);
  await peer.send(client, 'lost');
  await resetByPeer(scene, client);
  return inTurn(
    () => pollNow(os, fd),
    () => os.accept(fd),
    () => pollNow(os, fd),
  );
});

row('timeouts-skip-accept-connect', ['waits', 'waits'], async (scene) => {
  const { os } = scene;
  const [listener, fd, hole] = [listening(os).fd, tcp(os), await blackHole(scene)];
  setOption(os, listener, 'SO_RCVTIMEO', { sec: 1, usec: 0 });
  setOption(os, fd, 'SO_SNDTIMEO', { sec: 1, usec: 0 });
  return Promise.all([os.accept(listener), os.connect(fd, hole)].map((call) => within(scene, call, 5000)));
});

row('connect-port-zero', ['EADDRNOTAVAIL', 'EADDRNOTAVAIL'], (scene) =>
  inTurn(...[tcp, udp].map((kind) => () => dial(scene.os, vacant(scene, 0), kind(scene.os)))),
);

row('connect-any', ['127.0.0.1', 'x'], async ({ os }) => {
  const [to, receiver] = [{ address: ANY, port: PORT }, bound(os, udp(os), '127.0.0.1')];
  os.listen(bound(os, tcp(os)), 1);
  await os.sendto(udp(os), 'x', 0, to);
  return [os.getpeername(await dial(os, to)).address, await receiveNow(os, receiver)];
});

row('connect-self', ['EADDRNOTAVAIL'], ({ os }) =>
  inTurn(() => dial(os, { address: '10.0.0.1', port: PORT }, bound(os, tcp(os), '10.0.0.1'))),
);
row('connect-listener', ['EOPNOTSUPP'], ({ os, peer }) =>
  inTurn(() => dial(os, listening(peer).address, listening(os).fd)),
);

row('connect-again', ['EALREADY', 'EISCONN', 'EINVAL', 'EINVAL'], async (scene) => {
  const { os, peer } = scene;
  const [{ address }, quick] = [listening(peer), nonblocking(os, tcp(os))];
  await status(() => os.connect(quick, address));
  const [sentFin, gotFin] = [await connection(scene), await connection(scene)];
  os.shutdown(sentFin.fd, 1);
  peer.shutdown(gotFin.peerFd, 1);
  return inTurn(...[await connecting(scene), quick, sentFin.fd, gotFin.fd].map((fd) => () => os.connect(fd, address)));
});

row('connect-pending-error', ['ECONNREFUSED', 'none', 'none', 'ECONNREFUSED', 'ok'], async (scene) => {
  const { os, peer } = scene;
  const [fd, datagram, server] = [await wasRefused(scene), await refusedUdp(scene), listening(peer)];
  const connect = (each) => () => os.connect(each, server.address);
  return inTurn(
    connect(fd),
    () => pendingError(os, fd),
    () => pollNow(peer, server.fd),
    connect(datagram),
    connect(datagram),
  );
});

row('connect-after-failure', ['ECONNREFUSED', 'ok', 'POLLIN', 'EPIPE', '', 'EINVAL', 'EINVAL'], ({ os, peer }) => {
  const [fd, server] = [tcp(os), listening(peer)];
  return inTurn(
    () => os.connect(fd, closedPort(peer)),
    () => os.connect(fd, server.address),
    () => pollNow(peer, server.fd),
    () => os.send(fd, 'x'),
    () => receiveText(os, fd),
    () => setOption(os, fd, 'SO_KEEPALIVE'),
    () => os.getpeername(fd),
  );
});

row('connect-failure-unbinds', ['ECONNREFUSED', 0, 'EINVAL', 'ok'], ({ os, peer }) => {
  const fd = bound(os, tcp(os));
  return inTurn(
    () => os.connect(fd, closedPort(peer)),
    () => os.getsockname(fd).port,
    () => bound(os, fd),
    () => void bound(os, tcp(os)),
  );
});

row('connect-nonblock-loopback', ['EINPROGRESS', 'none'], ({ os }) => {
  const fd = nonblocking(os, tcp(os));
  return inTurn(
    () => os.connect(fd, { ...listening(os).address, address: '127.0.0.1' }),
    () => pendingError(os, fd),
  );
});

row(
  'connect-icmp',
  [
    ['ECONNREFUSED', 0],
    ['ECONNREFUSED', 0],
    [flavours('EHOSTUNREACH', 'ENETUNREACH'), 180_000],
    ['ENETUNREACH', 180_000],
  ],
  (scene) =>
    inTurn(
      ...['port', 'protocol', 'host', 'net'].map((what) => () => {
        const remove = scene.network.intercept(() => ({ icmp: `${what}-unreachable` }));
        return timed(scene, () => dial(scene.os, vacant(scene))).finally(remove);
      }),
    ),
);

row('tcp-connect-unspec', ['EINVAL', 'EINVAL', 1], async (scene) => {
  const { os } = scene;
  const { fd } = await connection(scene);
  return inTurn(
    () => os.connect(tcp(os), { family: 0 }),
    () => os.connect(fd, { family: 0 }),
    () => os.send(fd, 'x'),
  );
});

row('udp-disconnect', Array(2).fill([512, 'ok', true, 0, 'ENOTCONN', 'EINVAL']), (scene) => {
  const { os } = scene;
  const disconnect = async (address) => {
    const fd = await dial(os, vacant(scene), udp(os));
    const { port } = os.getsockname(fd);
    const [indicates, again] = [() => getOption(os, fd, 'SO_DGRAM_ERRIND'), () => os.connect(fd, address)];
    return inTurn(
      indicates,
      again,
      () => os.getsockname(fd).port === port,
      indicates,
      () => os.getpeername(fd),
      again,
    );
  };
  return Promise.all([{ family: 0 }, bytes(0)].map(disconnect));
});

row(
  'udp-bad-reconnect',
  ['EINVAL', 'EAFNOSUPPORT', 'EADDRNOTAVAIL'].map((code) => [code, 'ENOTCONN']),
  (scene) => {
    const { os } = scene;
    const reconnect = async (flaw) => {
      const fd = await dial(os, vacant(scene), udp(os));
      return inTurn(
        () => os.connect(fd, { ...vacant(scene), ...flaw }),
        () => os.getpeername(fd),
      );
    };
    return Promise.all([{ length: 20 }, { family: 1 }, { port: 0 }].map(reconnect));
  },
);

row('udp-duplicate-tuple', ['ok', 'EADDRNOTAVAIL'], (scene) => {
  const { os } = scene;
  const { far } = datagramEnds(scene);
  const connect = () => os.connect(bound(os, having(os, udp(os), 'SO_REUSEADDR')), far.address);
  return inTurn(connect, connect);
});

// tcp_clean_death calls tcp_do_unbind.
row('connect-failure-keeps-name', { address: '0.0.0.0', port: 0 }, async (scene) => {
  const fd = await wasRefused(scene);
  await settle(scene);
  return scene.os.getsockname(fd);
});
