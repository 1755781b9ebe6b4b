// Options and ioctls.
import { watchSegments } from '#dist/core/probing/wire.js';
import { withDatagrams } from '#dist/core/socket/probe-kit.js';
import {
  bound,
  bytes,
  connection,
  datagramEnds,
  dial,
  fillSendBuffer,
  flavours,
  getOption,
  having,
  inTurn,
  listening,
  pendingError,
  PORT,
  receiveNow,
  receiveText,
  refusedUdp,
  row,
  setOption,
  tcp,
  tcp6,
  timed,
  udp,
  udp6,
  vacant,
  wasReset,
} from './kit.js';

/** What each `[option, value]` reads as once it is set, or the error of setting it. */
const setAndGet = (os, fd, ...pairs) =>
  inTurn(
    ...pairs.map(
      ([name, value]) =>
        () =>
          setOption(os, fd, name, value) ?? getOption(os, fd, name),
    ),
  );

const FLAGS = {
  SO_DEBUG: 1,
  SO_REUSEADDR: 4,
  SO_KEEPALIVE: 8,
  SO_DONTROUTE: 16,
  SO_BROADCAST: 32,
  SO_USELOOPBACK: 64,
  SO_OOBINLINE: 256,
  SO_DGRAM_ERRIND: 512,
  SO_EXCLBIND: 4117,
  TCP_NODELAY: 1,
};

row('getsockopt-boolean-value', [...Object.values(FLAGS), { onoff: 128, linger: 1 }, 1, 2], async ({ os }) => [
  ...(await setAndGet(os, tcp(os), ...Object.keys(FLAGS).map((name) => [name, 7]), [
    'SO_LINGER',
    { onoff: 1, linger: 1 },
  ])),
  ...(await setAndGet(os, udp(os), ['SO_TIMESTAMP', 7])),
  getOption(os, listening(os).fd, 'SO_ACCEPTCONN'),
]);

row('setsockopt-exact-length', [...Array(5).fill('EINVAL'), 0], ({ os }) =>
  setAndGet(
    os,
    tcp(os),
    ['SO_REUSEADDR', bytes(1)],
    ['SO_REUSEADDR', bytes(8)],
    ['SO_REUSEADDR', null],
    ['SO_LINGER', bytes(12)],
    ['TCP_NODELAY', bytes(5)],
    ['TCP_NODELAY', bytes(4)],
  ),
);

row('getsockopt-short-buffer', ['EINVAL', 'EINVAL', 'EINVAL', 2, 1], ({ os }) => {
  const { SOL_SOCKET, SO_ERROR, SO_RCVBUF, SO_LINGER, TCP_MAXSEG, IP_TTL } = os.constants;
  const get = (level, name, size) => () => os.getsockopt(tcp(os), level, name, bytes(size));
  return inTurn(
    get(SOL_SOCKET, SO_ERROR, 2),
    get(SOL_SOCKET, SO_RCVBUF, 3),
    get(SOL_SOCKET, SO_LINGER, 4),
    get(6, TCP_MAXSEG, 2),
    get(0, IP_TTL, 1),
  );
});

row('multicast-byte-options', ['EINVAL', 'EINVAL', 5, 0], ({ os }) =>
  setAndGet(
    os,
    udp(os),
    ['IP_MULTICAST_TTL', bytes(4)],
    ['IP_MULTICAST_LOOP', bytes(4)],
    ['IP_MULTICAST_TTL', Uint8Array.of(5)],
    ['IP_MULTICAST_LOOP', bytes(1)],
  ),
);

row('option-unknown', Array(8).fill('ENOPROTOOPT'), async ({ os }) => {
  const fd = tcp(os);
  const unknown = [
    [999, 1],
    [0xffff, 0x7777],
    [6, 999],
  ].flatMap(([level, name]) => [() => os.getsockopt(fd, level, name), () => os.setsockopt(fd, level, name, 1)]);
  return [...(await inTurn(...unknown)), ...(await setAndGet(os, fd, ['SO_TYPE', 1], ['SO_ERROR', 0]))];
});

row('option-not-on-udp', [...Array(3).fill('ENOPROTOOPT'), 0, { onoff: 0, linger: 0 }, 0], async ({ os }) => {
  const [fd, pairs] = [
    udp(os),
    [
      ['SO_KEEPALIVE', 1],
      ['SO_LINGER', { onoff: 1, linger: 1 }],
      ['SO_OOBINLINE', 1],
    ],
  ];
  return [...(await setAndGet(os, fd, ...pairs)), ...pairs.map(([name]) => getOption(os, fd, name))];
});

row('lowat-unsupported', Array(8).fill('ENOPROTOOPT'), ({ os }) =>
  inTurn(
    ...[tcp(os), udp(os)].flatMap((fd) =>
      ['SO_RCVLOWAT', 'SO_SNDLOWAT'].flatMap((name) => [
        () => setOption(os, fd, name, 1),
        () => getOption(os, fd, name),
      ]),
    ),
  ),
);

row('maxseg-read-only', ['ENOPROTOOPT', 536, 1220], ({ os }) =>
  inTurn(
    () => setOption(os, tcp(os), 'TCP_MAXSEG', 500),
    ...[tcp, tcp6].map((kind) => () => getOption(os, kind(os), 'TCP_MAXSEG')),
  ),
);

row('buffer-too-large', Array(4).fill(['ok', 'ENOBUFS']).flat(), ({ os }) =>
  inTurn(
    ...[
      [tcp, 2 ** 20],
      [udp, 2 ** 21],
    ].flatMap(([kind, most]) =>
      ['SO_SNDBUF', 'SO_RCVBUF'].flatMap((name) =>
        [most, most + 1].map((size) => () => setOption(os, kind(os), name, size)),
      ),
    ),
  ),
);

row(
  'buffer-readback',
  [
    [10_000, 10_000],
    [10_000, flavours(2144, 100), flavours(10_184, 10_000), 10_184],
  ],
  async ({ os }) => [
    await setAndGet(os, udp(os), ['SO_SNDBUF', 10_000], ['SO_RCVBUF', 10_000]),
    await setAndGet(os, tcp(os), ['SO_SNDBUF', 10_000], ['SO_RCVBUF', 100], ['SO_RCVBUF', 10_000], ['SO_RCVBUF', 0]),
  ],
);

row('the default sizes of buffers', [49_152, 128_000, 57_344, 57_344], ({ os }) =>
  [tcp(os), udp(os)].flatMap((fd) => ['SO_SNDBUF', 'SO_RCVBUF'].map((name) => getOption(os, fd, name))),
);

row(
  'timeouts',
  [
    [{ sec: 2, usec: 500_000 }, { sec: 1, usec: 0 }, 'EINVAL', 'EINVAL'],
    ['EAGAIN', 2500],
    ['EAGAIN', 1000],
  ],
  async (scene) => {
    const { os } = scene;
    const { fd } = await connection(scene);
    await fillSendBuffer(scene, fd);
    return [
      await setAndGet(
        os,
        fd,
        ['SO_RCVTIMEO', { sec: 1, usec: 1_500_000 }],
        ['SO_SNDTIMEO', { sec: 1, usec: 0 }],
        ['SO_RCVTIMEO', bytes(8)],
        ['SO_RCVTIMEO', bytes(24)],
      ),
      await timed(scene, () => os.recv(fd, bytes(1))),
      await timed(scene, () => os.send(fd, 'x')),
    ];
  },
);

row('ttl-range', [64, 255, 'EINVAL', 'EINVAL', 1, 255, 'EINVAL'], async ({ os }) => [
  ...[tcp, udp].map((kind) => getOption(os, kind(os), 'IP_TTL')),
  ...(await setAndGet(os, tcp(os), ...[-1, 0, 1, 255, 256].map((ttl) => ['IP_TTL', ttl]))),
]);

row('ip-level-on-v6', ['EINVAL', 'EINVAL'], ({ os }) =>
  inTurn(
    () => setOption(os, udp6(os), 'IP_TTL', 9),
    () => getOption(os, tcp6(os), 'IP_TOS'),
  ),
);

row(
  'keepalive-options',
  [
    [7200, 0, 0],
    ['EINVAL', 1, 864_000, 'EINVAL'],
    ['EINVAL', 1, 60, 'EINVAL'],
    ['EINVAL', 1000],
  ],
  async ({ os }) => {
    const trying = (name, ...values) => setAndGet(os, tcp(os), ...values.map((value) => [name, value]));
    return [
      ['TCP_KEEPIDLE', 'TCP_KEEPINTVL', 'TCP_KEEPCNT'].map((name) => getOption(os, tcp(os), name)),
      await trying('TCP_KEEPIDLE', 0, 1, 864_000, 864_001),
      await trying('TCP_KEEPINTVL', 0, 1, 60, 61),
      await trying('TCP_KEEPCNT', 0, 1000),
    ];
  },
);

row(
  'the count, interval and abort threshold of keepalives follow from each other',
  [
    [48, 10, 480_000],
    [3, 10, 30_000],
    [0, 0, 5000],
    [2, 2, 5000],
  ],
  ({ os }) => {
    const fd = tcp(os);
    const after = ([name, value]) =>
      setOption(os, fd, name, value) ??
      ['TCP_KEEPCNT', 'TCP_KEEPINTVL', 'TCP_KEEPALIVE_ABORT_THRESHOLD'].map((each) => getOption(os, fd, each));
    return [
      ['TCP_KEEPINTVL', 10],
      ['TCP_KEEPCNT', 3],
      ['TCP_KEEPALIVE_ABORT_THRESHOLD', 5000],
      ['TCP_KEEPCNT', 2],
    ].map(after);
  },
);

/** When each segment leaves once the peer has gone silent, in seconds, and how and when `call` then ends. */
async function inSilence(scene, options, call, fd = tcp(scene.os)) {
  await setAndGet(scene.os, fd, ...Object.entries(options));
  const [start, sent] = [scene.network.now(), watchSegments(scene, () => true)];
  const outcome = await timed(scene, () => call(fd));
  return [sent.filter(({ tcp: { flags } }) => !flags.includes('RST')).map(({ at }) => (at - start) / 1000), ...outcome];
}

row('keepalives follow their options on the wire', [[10, 12, 14], 'ETIMEDOUT', 16_000], async (scene) => {
  const options = { TCP_KEEPALIVE_THRESHOLD: 10_000, TCP_KEEPINTVL: 2, TCP_KEEPCNT: 3, SO_KEEPALIVE: 1 };
  return inSilence(scene, options, (fd) => scene.os.recv(fd, bytes(1)), (await connection(scene)).fd);
});

row(
  'TCP_RTO_INITIAL, TCP_RTO_MAX and TCP_CONN_ABORT_THRESHOLD time the SYNs',
  [[0, 2, 6, 10], 'ETIMEDOUT', 12_000],
  (scene) =>
    inSilence(scene, { TCP_RTO_INITIAL: 2000, TCP_RTO_MAX: 4000, TCP_CONN_ABORT_THRESHOLD: 12_000 }, (fd) =>
      dial(scene.os, vacant(scene), fd),
    ),
);

row('TCP_RTO_MIN and TCP_ABORT_THRESHOLD time retransmissions', [[0, 1, 3], 'ETIMEDOUT', 7000], async (scene) => {
  const { os } = scene;
  const exchange = (fd) => os.send(fd, 'x').then(() => os.recv(fd, bytes(1)));
  return inSilence(scene, { TCP_RTO_MIN: 1000, TCP_ABORT_THRESHOLD: 7000 }, exchange, (await connection(scene)).fd);
});

row(
  'retransmission timeouts must stay in order, and 0 changes nothing',
  ['EINVAL', 'EINVAL', 'EINVAL', 'EINVAL', 400, 'EINVAL', 5, 5],
  ({ os }) =>
    setAndGet(
      os,
      tcp(os),
      ['TCP_RTO_INITIAL', 399],
      ['TCP_RTO_MIN', 60_001],
      ['TCP_RTO_MAX', 399],
      ['TCP_RTO_MAX', 300_001],
      ['TCP_RTO_MIN', 0],
      ['TCP_LINGER2', 61],
      ['TCP_LINGER2', 5],
      ['TCP_LINGER2', 0],
    ),
);

row(
  'the options that describe a datagram name their messages',
  [
    [7, [10, 0, 0, 1]],
    [26, [2, 0, 0, 0, 10, 0, 0, 1, 10, 0, 0, 1]],
    [9, [2, 0, 0, 0]],
    [11, [64]],
    [12, [0]],
  ],
  async (scene) => {
    const { os, peer } = scene;
    const { near, far } = datagramEnds(scene);
    having(os, near.fd, 'IP_RECVDSTADDR', 'IP_RECVPKTINFO', 'IP_RECVIF', 'IP_RECVTTL', 'IP_RECVTOS');
    await peer.sendto(far.fd, 'x', 0, near.address);
    return (await os.recvmsg(near.fd, { iov: [bytes(1)] })).control.map(({ type, data }) => [type, [...data]]);
  },
  { only: 'illumos' },
);

row('IP_BOUND_IF keeps a socket to one interface', [['ENXIO', 1], 'EAGAIN'], async ({ os, peer }) => {
  const fd = bound(os, udp(os));
  const outcomes = await setAndGet(os, fd, ['IP_BOUND_IF', 9], ['IP_BOUND_IF', 1]);
  await peer.sendto(udp(peer), 'x', 0, { address: '10.0.0.1', port: PORT });
  return [outcomes, await receiveNow(os, fd)];
});

row('fionread-udp', [30, { messages: 2, bytes: 10 }], async (scene) => {
  const [{ os }, fd] = [scene, await withDatagrams(scene, 'a'.repeat(10), 'b'.repeat(20))];
  return [os.ioctl(fd, os.constants.FIONREAD), os.ioctl(fd, os.constants.I_NREAD)];
});

row('fionread-listener', 0, async ({ os, peer }) => {
  const { fd, address } = listening(os);
  await dial(peer, address);
  return os.ioctl(fd, os.constants.FIONREAD);
});

row('ioctl-takes-error', ['ECONNRESET', 4, 'data', 'ECONNREFUSED', 'none'], async (scene) => {
  const { os } = scene;
  const [fd, datagram, { FIONREAD, FIONBIO }] = [await wasReset(scene, 'data'), await refusedUdp(scene), os.constants];
  const count = () => os.ioctl(fd, FIONREAD);
  return inTurn(
    count,
    count,
    () => receiveText(os, fd),
    () => os.ioctl(datagram, FIONBIO, 1),
    () => pendingError(os, datagram),
  );
});

row('atmark-udp', ['EINVAL'], ({ os }) => inTurn(() => os.ioctl(udp(os), os.constants.SIOCATMARK)));
