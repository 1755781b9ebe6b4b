import { watchSegments } from '#dist/core/probing/wire.js';
import { withText } from '#dist/core/socket/probe-kit.js';
import {
  afterFin,
  afterReset,
  ANY,
  at,
  both,
  bound,
  bytes,
  connection,
  getOption,
  inTurn,
  listening,
  nonblocking,
  pendingError,
  receiveText,
  row,
  settle,
  SHUT_RD,
  SHUT_RDWR,
  SHUT_WR,
  silence,
  status,
  tcp,
  timed,
  udp,
  within,
  withOptions,
} from './rows.js';

/** A connection with `linger` set and five bytes that the peer has not heard. */
async function lingering(stage, linger, option = 'SO_LINGER') {
  const { os } = stage;
  const ends = await connection(stage);
  const resume = silence(stage);
  await os.send(withOptions(os, ends.fd, { [option]: { onoff: 1, linger } }), 'hello');
  return { ...ends, resume };
}

/** Whole seconds until the host has no socket in `state`. */
async function secondsIn({ os, network }, state) {
  const start = network.now();
  await network.sleep(1);
  while (os.host.netstat().sockets.some((socket) => socket.state === state)) await network.sleep(1000);
  return Math.floor((network.now() - start) / 1000);
}

async function closedFirst({ os }, other) {
  const listener = listening(os);
  const client = tcp(other);
  await other.connect(client, listener.address);
  await os.close((await os.accept(listener.fd)).fd);
  await os.close(listener.fd);
  await other.close(client);
  return listener.address;
}

row('shutdown-rd-discards', both(['ok', '', 0]), async (stage) => {
  const { os } = stage;
  const { fd } = await withText(stage, 'data');
  return inTurn(
    () => os.shutdown(fd, SHUT_RD),
    () => receiveText(os, fd),
    () => getOption(os, fd, 'SO_RCVBUF'),
  );
});

row(
  'shutdown-rd-later-data',
  {
    freebsd: Array(2).fill(['none', 0, '']),
    // tcp_input ends the connection with tcp_close, which sets no error.
    darwin: [
      ['ECONNRESET', 4, ''],
      ['EPIPE', 4, ''],
    ],
  },
  (stage) =>
    inTurn(
      [SHUT_RD, SHUT_RDWR].map((how) => async () => {
        const { os, peer, network } = stage;
        const { fd, peerFd } = await connection(stage);
        os.shutdown(fd, how);
        await peer.send(peerFd, 'late');
        await network.sleep(1000);
        const unacknowledged = peer.ioctl(peerFd, peer.constants.TIOCOUTQ);
        return [pendingError(peer, peerFd), unacknowledged, await receiveText(os, fd)];
      }),
    ),
);

row('shutdown-unconnected-stream', both(['EINVAL', 'ENOTCONN', 'ok', 1]), ({ os, peer }) => {
  const fd = tcp(os);
  return inTurn(
    [3, SHUT_RDWR].map((how) => () => os.shutdown(fd, how)),
    () => os.connect(fd, listening(peer).address),
    () => os.send(fd, 'x'),
  );
});

row(
  'shutdown-unconnected-udp',
  { freebsd: ['ENOTCONN', '', 'EPIPE', 'ok'], darwin: ['ENOTCONN', 'waits', 1, 'ok'] },
  async (stage) => {
    const { os, peer } = stage;
    const [fd, connected] = [bound(os, udp(os), at(os, 2000)), udp(os)];
    await os.connect(connected, at(peer, 9));
    const reader = receiveText(os, fd);
    return inTurn(
      () => os.shutdown(fd, SHUT_RDWR),
      () => within(stage, reader),
      () => os.sendto(fd, 'x', 0, at(peer, 9)),
      () => os.shutdown(connected, SHUT_WR),
    );
  },
);

row(
  'shutdown-repeat',
  {
    freebsd: ['ok', 'ok', 'ok', 'ENOTCONN', 'ok', 'ENOTCONN'],
    darwin: ['ok', 'ENOTCONN', 'ENOTCONN', 'ENOTCONN', 'ok', 'ENOTCONN'],
  },
  async (stage) => {
    const [open, halfClosed, reset, closing] = [
      (await connection(stage)).fd,
      (await afterFin(stage)).fd,
      await afterReset(stage),
      (await afterFin(stage)).fd,
    ];
    const shuts = [
      [open, SHUT_WR],
      [open, SHUT_WR],
      [halfClosed, SHUT_RD],
      [reset, SHUT_WR],
      [closing, SHUT_WR],
      [closing, SHUT_RD],
    ];
    return inTurn(
      shuts.map(
        ([fd, how]) =>
          () =>
            stage.os.shutdown(fd, how),
      ),
    );
  },
);

row('shutdown-rdwr-after-fin', { freebsd: ['ok', '', 'EPIPE'], darwin: ['ENOTCONN', 'waits', 1] }, async (stage) => {
  const { os, peer } = stage;
  const { fd, peerFd } = await afterFin(stage);
  return inTurn(
    () => os.shutdown(fd, SHUT_RDWR),
    () => within(stage, receiveText(peer, peerFd)),
    () => os.send(fd, 'x'),
  );
});

row(
  'close-unread-data',
  { freebsd: ['ok', '', 1, 'EPIPE'], darwin: ['ok', 'ECONNRESET', 'EPIPE', 'EPIPE'] },
  async (stage) => {
    const { os, peer } = stage;
    const { fd, peerFd } = await withText(stage, 'unread');
    await stage.network.sleep(1000);
    return inTurn(
      () => os.close(fd),
      () => receiveText(peer, peerFd),
      Array(2).fill(() => peer.send(peerFd, 'x')),
    );
  },
);

row('close-linger-zero', both([['ok', 0], ['RST']]), async (stage) => {
  const sent = watchSegments(stage);
  const { fd } = await lingering(stage, 0);
  sent.length = 0;
  const closed = await timed(stage, () => stage.os.close(fd));
  await stage.network.sleep(60_000);
  return [closed, sent.map(({ tcp }) => tcp.flags[0])];
});

row(
  'close-linger-expires',
  { freebsd: [['EAGAIN', 5000], 'EBADF', 'hello', ''], darwin: [['ok', 50], 'EBADF', 'hello', ''] },
  async (stage) => {
    const { os, peer } = stage;
    const { fd, peerFd, resume } = await lingering(stage, 5);
    const closed = await timed(stage, () => os.close(fd));
    resume();
    return [
      closed,
      ...(await inTurn(
        () => os.close(fd),
        Array(2).fill(() => receiveText(peer, peerFd)),
      )),
    ];
  },
);

row('close-linger-nonblocking', both(['ok', 0]), async (stage) => {
  const { fd } = await lingering(stage, 5);
  return timed(stage, () => stage.os.close(nonblocking(stage.os, fd)));
});

row('linger-units: SO_LINGER_SEC', { darwin: [{ onoff: 1, linger: 500 }, ['ok', 5000]] }, async (stage) => {
  const { fd } = await lingering(stage, 5, 'SO_LINGER_SEC');
  return [getOption(stage.os, fd, 'SO_LINGER'), await timed(stage, () => stage.os.close(fd))];
});

// 700 s are 70,000 ticks, of which 16 bits keep 4,464.
row('linger-units: 16 bits', { darwin: [5, 44] }, ({ os }) =>
  [
    ['SO_LINGER', 65_541],
    ['SO_LINGER_SEC', 700],
  ].map(
    ([option, linger]) => getOption(os, withOptions(os, tcp(os), { [option]: { onoff: 1, linger } }), option).linger,
  ),
);

row('time-wait-local', { freebsd: ['ok', 'EADDRINUSE', 60] }, async (stage) => {
  const { os, peer } = stage;
  const rebind = ({ port }) => status(() => os.bind(tcp(os), { address: ANY, port }));
  return [
    await rebind(await closedFirst(stage, os)),
    await rebind(await closedFirst(stage, peer)),
    await secondsIn(stage, 'TIME_WAIT'),
  ];
});

row('fin-wait-2', { freebsd: 600, darwin: 60 }, async (stage) => {
  await stage.os.close((await connection(stage)).fd);
  await settle(stage);
  await stage.network.sleep(500);
  return secondsIn(stage, 'FIN_WAIT_2');
});

row(
  'keepalive-always',
  { freebsd: [0, 'ETIMEDOUT', [7200, 7275, 7350, 7425, 7500, 7575, 7650, 7725]], darwin: [0, 'waits', []] },
  async (stage) => {
    const { os } = stage;
    const { fd } = await connection(stage);
    const sent = watchSegments(stage, () => true);
    const outcome = await within(stage, receiveText(os, fd), 86_400_000);
    const probes = sent.filter(({ tcp }) => !tcp.flags.includes('RST'));
    return [getOption(os, fd, 'SO_KEEPALIVE'), outcome, probes.map((probe) => Math.round(probe.at / 1000))];
  },
);

row('tcp-timers', { freebsd: [60, 40], darwin: [30, 100] }, async (stage) => {
  const { peer, network } = stage;
  await closedFirst(stage, peer);
  const timeWait = await secondsIn(stage, 'TIME_WAIT');
  const { peerFd } = await connection(stage);
  // xnu forces out its first sixteen acknowledgments (tcp_input, tcp_cc_delay_ack). FreeBSD has none.
  const forced = stage.os.personality.name === 'darwin' ? 16 : 0;
  for (let segment = 0; segment < forced; segment++) await peer.send(peerFd, bytes(1));
  const [sent, start] = [watchSegments(stage), network.now()];
  await peer.send(peerFd, bytes(1));
  await network.sleep(150);
  return [timeWait, sent[0].at - start];
});
