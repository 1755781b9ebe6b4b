import {
  afterConnecting,
  afterFin,
  afterReset,
  at,
  both,
  bound,
  bytes,
  closedPort,
  connection,
  connectionWith,
  getOption,
  inTurn,
  listening,
  local,
  readBack,
  row,
  setOption,
  SHUT_RDWR,
  SHUT_WR,
  silence,
  tcp,
  tcp6,
  timed,
  udp,
  unixPair,
  withOptions,
} from './rows.js';

const sizes = (os, fd) => [getOption(os, fd, 'SO_SNDBUF'), getOption(os, fd, 'SO_RCVBUF')];

/** TCP sockets that were reset, refused, and closed from both ends. */
async function deadSockets(stage) {
  const { fd } = await afterFin(stage);
  stage.os.shutdown(fd, SHUT_WR);
  return [await afterReset(stage), await afterConnecting(stage, closedPort(stage.peer)), fd];
}

/** Sockets whose directions are both shut though no TCP connection has ended. */
async function shutSockets(stage) {
  const { os } = stage;
  const [{ fd }, [deserted, other]] = [await connection(stage), unixPair(os)];
  os.shutdown(fd, SHUT_RDWR);
  await os.close(other);
  return [fd, deserted];
}

const FLAG_BITS = {
  SO_REUSEADDR: 4,
  SO_KEEPALIVE: 8,
  SO_BROADCAST: 32,
  SO_OOBINLINE: 256,
  SO_REUSEPORT: 512,
  TCP_NODELAY: 4,
  TCP_NOPUSH: 4096,
};

row(
  'getsockopt-flag-bit',
  { freebsd: { ...FLAG_BITS, SO_NOSIGPIPE: 2048, onoff: 128 }, darwin: { ...FLAG_BITS, SO_NOSIGPIPE: 1, onoff: 1 } },
  ({ os }) => ({
    ...Object.fromEntries(
      [...Object.keys(FLAG_BITS), 'SO_NOSIGPIPE'].map((option) => [option, readBack(os, tcp(os), option, 1)]),
    ),
    onoff: readBack(os, tcp(os), 'SO_LINGER', { onoff: 1, linger: 1 }).onoff,
  }),
);

row('getsockopt-acceptconn', { freebsd: [2, 0], darwin: ['ENOPROTOOPT', 'ENOPROTOOPT'] }, ({ os }) =>
  inTurn([listening(os).fd, tcp(os)].map((fd) => () => getOption(os, fd, 'SO_ACCEPTCONN'))),
);

row('sockbuf-exact', both([10_000, 10_000]), ({ os }) =>
  sizes(os, withOptions(os, tcp(os), { SO_SNDBUF: 10_000, SO_RCVBUF: 10_000 })),
);

row(
  'sockbuf-exact: automatic sizing stops',
  { freebsd: [[14_480, 14_480], true], darwin: [[14_480, 'with headroom'], true] },
  async (stage) => {
    const { os, peer } = stage;
    const afterTraffic = async (options) => {
      const { fd, peerFd } = await connectionWith(stage, options);
      for (const [from, sender, to, receiver] of [
        [os, fd, peer, peerFd],
        [peer, peerFd, os, fd],
      ]) {
        await Promise.all([
          from.send(sender, bytes(2 ** 21)),
          to.recv(receiver, bytes(2 ** 21), to.constants.MSG_WAITALL),
        ]);
      }
      return sizes(os, fd);
    };
    const [sending, receiving] = await afterTraffic({ SO_SNDBUF: 14_480, SO_RCVBUF: 14_480 });
    // xnu's tcp_sbrcv_grow_rwin adds sixteen segments to a buffer that is at most that much above the size that was set.
    const hasHeadroom = receiving > 14_480 && receiving <= 14_480 + 2 * 16 * 1448;
    return [
      [sending, hasHeadroom ? 'with headroom' : receiving],
      (await afterTraffic({})).every((size) => size > 140_000),
    ];
  },
);

row('sockbuf-range', { freebsd: ['EINVAL', 'EINVAL', 'ENOBUFS', 32_768, 1_864_135] }, ({ os }) => {
  const fd = tcp(os);
  const setting = (size) => () => readBack(os, fd, 'SO_SNDBUF', size);
  return inTurn([0, -1, 1_864_136].map(setting), () => getOption(os, fd, 'SO_SNDBUF'), setting(1_864_135));
});

row('sockbuf-range', { darwin: ['EINVAL', 8_388_608, 'ENOBUFS'] }, ({ os }) => {
  const fd = tcp(os);
  return inTurn([0, 2 ** 24, 2 ** 24].map((size) => () => readBack(os, fd, 'SO_RCVBUF', size)));
});

row(
  'sockbuf-defaults',
  {
    freebsd: [
      [32_768, 65_536],
      [9216, 42_080],
    ],
    darwin: [
      [131_072, 131_072],
      [9216, 786_896],
    ],
  },
  ({ os }) => [tcp(os), udp(os)].map((fd) => sizes(os, fd)),
);

row('sockbuf-defaults: whole segments of 1460 bytes', { freebsd: [23 * 1460, 45 * 1460] }, async (stage) =>
  sizes(stage.os, (await connection(stage)).fd),
);

row(
  'low-water-options',
  both([
    [2048, 100, 'EINVAL', 5000],
    [1, 100, 'EINVAL', 5000],
  ]),
  ({ os }) =>
    inTurn(
      ['SO_SNDLOWAT', 'SO_RCVLOWAT'].map((option) => () => {
        const fd = withOptions(os, tcp(os), { SO_SNDBUF: 5000, SO_RCVBUF: 5000 });
        return inTurn(
          () => getOption(os, fd, option),
          [100, 0, 9000].map((mark) => () => readBack(os, fd, option, mark)),
        );
      }),
    ),
);

row('timeout-range', both(Array(6).fill('EDOM')), ({ os }) =>
  inTurn(
    ['SO_RCVTIMEO', 'SO_SNDTIMEO'].flatMap((option) =>
      [
        [-1, 0],
        [0, -1],
        [0, 1_000_000],
      ].map(
        ([sec, usec]) =>
          () =>
            setOption(os, tcp(os), option, { sec, usec }),
      ),
    ),
  ),
);

row('linger-range', { freebsd: ['EDOM', 'EDOM', 'ok'] }, ({ os }) =>
  inTurn([-1, 65_536, 65_535].map((linger) => () => setOption(os, tcp(os), 'SO_LINGER', { onoff: 1, linger }))),
);

row('option-short-value', { freebsd: ['EINVAL', 'EINVAL', 'EINVAL', 1] }, ({ os, c }) =>
  inTurn(
    ['SO_KEEPALIVE', 'IP_TTL', 'IP_TOS'].map((option) => () => setOption(os, udp(os), option, Uint8Array.of(1))),
    () => os.getsockopt(udp(os), c.SOL_SOCKET, c.SO_TYPE, bytes(1)),
  ),
);

row(
  'option-wrong-level',
  { freebsd: ['EINVAL', 'EINVAL', 'EINVAL', 'ENOPROTOOPT', 'ENOPROTOOPT', 'ENOPROTOOPT'] },
  ({ os, c }) =>
    inTurn(
      [udp(os), local(os)].map((fd) => () => setOption(os, fd, 'TCP_NODELAY')),
      () => os.setsockopt(tcp(os), 200, 1, 1),
      [c.SOL_SOCKET, c.IPPROTO_IP, c.IPPROTO_TCP].map((level) => () => os.setsockopt(tcp(os), level, 0x7a7a, 1)),
    ),
);

row(
  'option-after-reset',
  { freebsd: Array(3).fill(['ECONNRESET', 'ECONNRESET', 'ECONNRESET', 'ECONNRESET', 8]) },
  async (stage) => {
    const { os } = stage;
    const tryAll = (fd) => () =>
      inTurn(
        ['TCP_NODELAY', 'IP_TTL'].flatMap((option) => [
          () => setOption(os, fd, option),
          () => getOption(os, fd, option),
        ]),
        () => readBack(os, fd, 'SO_KEEPALIVE', 1),
      );
    return inTurn((await deadSockets(stage)).map(tryAll));
  },
);

row('option-after-reset', { darwin: Array(5).fill(['EINVAL', 'EINVAL', 'EINVAL', 1]) }, async (stage) => {
  const { os } = stage;
  const values = Object.entries({ SO_NOSIGPIPE: 1, SO_LINGER: { onoff: 1, linger: 0 }, TCP_NODELAY: 1 });
  const tryAll = (fd) => () =>
    inTurn(
      values.map(
        ([option, value]) =>
          () =>
            setOption(os, fd, option, value),
      ),
      () => getOption(os, fd, 'SO_TYPE'),
    );
  return inTurn([...(await deadSockets(stage)), ...(await shutSockets(stage))].map(tryAll));
});

row('tcp-maxseg', { freebsd: [536, 'EINVAL', 'EINVAL', 176] }, ({ os }) => {
  const fd = tcp(os);
  return inTurn(
    () => getOption(os, fd, 'TCP_MAXSEG'),
    [1400, 175, 176].map((size) => () => readBack(os, fd, 'TCP_MAXSEG', size)),
  );
});

row('tcp-keep-zero', { freebsd: [30, 7200] }, ({ os }) => {
  const fd = tcp(os);
  return [30, 0].map((seconds) => readBack(os, fd, 'TCP_KEEPIDLE', seconds));
});

row(
  'tcp-option-names',
  {
    freebsd: ['TCP_KEEPIDLE TCP_KEEPINIT', 536, ['ETIMEDOUT', 26_000], ['ETIMEDOUT', 5000]],
    darwin: ['TCP_KEEPALIVE TCP_CONNECTIONTIMEOUT', 512, ['ETIMEDOUT', 26_000], ['ETIMEDOUT', 5000]],
  },
  async (stage) => {
    const { os, peer, c } = stage;
    const [idle, timeout] = ['TCP_KEEPIDLE', 'TCP_KEEPALIVE', 'TCP_KEEPINIT', 'TCP_CONNECTIONTIMEOUT'].filter(
      (name) => name in c,
    );
    const { fd } = await connection(
      stage,
      withOptions(os, tcp(os), { SO_KEEPALIVE: 1, [idle]: 20, TCP_KEEPINTVL: 3, TCP_KEEPCNT: 2 }),
    );
    silence(stage);
    return [
      `${idle} ${timeout}`,
      getOption(os, tcp(os), 'TCP_MAXSEG'),
      await timed(stage, () => os.recv(fd, bytes(1))),
      await timed(stage, () => os.connect(withOptions(os, tcp(os), { [timeout]: 5 }), at(peer, 9))),
    ];
  },
);

row('names-after-reset', { freebsd: ['ENOTCONN', { address: '10.0.0.1', port: 2000 }] }, async (stage) => {
  const { os } = stage;
  const { fd } = await connection(stage, bound(os, tcp(os), at(os, 2000)));
  os.host.injectReset();
  await stage.network.sleep(1);
  return inTurn(
    () => os.getpeername(fd),
    () => os.getsockname(fd),
  );
});

row('names-after-reset', { darwin: [...Array(5).fill('EINVAL'), 'ENOTCONN'] }, async (stage) =>
  inTurn(
    [...(await deadSockets(stage)), ...(await shutSockets(stage)), tcp(stage.os)].map(
      (fd) => () => stage.os.getpeername(fd),
    ),
  ),
);

row('ipv6-v6only-default', { freebsd: [1, 'EINVAL'], darwin: [0, 'EINVAL'] }, ({ os }) =>
  inTurn(
    () => getOption(os, tcp6(os), 'IPV6_V6ONLY'),
    () => setOption(os, bound(os, tcp6(os), { address: '::', port: 0 }), 'IPV6_V6ONLY', 0),
  ),
);

row('ipv6-mapped-v6only', { freebsd: ['EINVAL', 'ok'], darwin: ['EAFNOSUPPORT', 'ok'] }, ({ os, peer }) => {
  const mapped = { ...listening(peer).address, address: '::ffff:10.0.0.2' };
  return inTurn([1, 0].map((only) => () => os.connect(withOptions(os, tcp6(os), { IPV6_V6ONLY: only }), mapped)));
});
