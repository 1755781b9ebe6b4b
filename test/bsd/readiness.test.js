import { withDatagrams, withText } from '#dist/core/socket/probe-kit.js';
import {
  afterConnecting,
  afterFin,
  afterReset,
  at,
  both,
  bytes,
  closedPort,
  connection,
  connectionWith,
  filterNow,
  inTurn,
  listening,
  nonblocking,
  pendingError,
  pollNow,
  row,
  settle,
  SHUT_RD,
  SHUT_WR,
  silence,
  status,
  tcp,
  udp,
  withOptions,
} from './rows.js';

const EVERYTHING = ['POLLIN', 'POLLPRI', 'POLLOUT', 'POLLRDHUP'];
const pollAll = (os, fd) => pollNow(os, fd, EVERYTHING);
const filters = (os, fd) => Promise.all(['EVFILT_READ', 'EVFILT_WRITE'].map((filter) => filterNow(os, fd, filter)));
const fired = (data, eof = false, fflags = 0) => ({ data, eof, fflags });
const narrow = (stage) => connectionWith(stage, { SO_SNDBUF: 14_480 });

row('poll-fresh-stream', { freebsd: ['none', ['quiet', 'quiet']] }, ({ os }) =>
  inTurn(
    () => pollAll(os, tcp(os)),
    () => filters(os, tcp(os)),
  ),
);

row('poll-fresh-udp', { freebsd: 'POLLOUT' }, ({ os }) => pollAll(os, udp(os)));

row(
  'poll-writable',
  {
    freebsd: [
      ['POLLOUT', fired(2048)],
      ['none', 'quiet'],
    ],
  },
  async (stage) => {
    const { os } = stage;
    const { fd } = await narrow(stage);
    silence(stage);
    return inTurn(
      [14_480 - 2048, 1].map((size) => async () => {
        await os.send(fd, bytes(size));
        return [await pollAll(os, fd), await filterNow(os, fd, 'EVFILT_WRITE')];
      }),
    );
  },
);

row(
  'poll-peer-fin',
  {
    freebsd: ['POLLIN+POLLOUT+POLLRDHUP', 'POLLIN+POLLOUT', 'POLLOUT', fired(4, true)],
    darwin: ['POLLIN+POLLPRI+POLLHUP', 'POLLIN+POLLHUP', 'POLLOUT', fired(4, true)],
  },
  async (stage) => {
    const { os } = stage;
    const { fd } = await afterFin(stage, 'data');
    return inTurn(
      [EVERYTHING, ['POLLIN', 'POLLOUT'], ['POLLOUT']].map((asked) => () => pollNow(os, fd, asked)),
      () => filterNow(os, fd, 'EVFILT_READ'),
    );
  },
);

row(
  'poll-own-shut-wr',
  { freebsd: ['POLLOUT', fired(14_480, true)], darwin: ['POLLHUP', fired(14_480, true)] },
  async (stage) => {
    const { os } = stage;
    const { fd } = await narrow(stage);
    os.shutdown(fd, SHUT_WR);
    return [await pollAll(os, fd), await filterNow(os, fd, 'EVFILT_WRITE')];
  },
);

row('poll-both-closed', { freebsd: 'POLLIN+POLLRDHUP+POLLHUP' }, async (stage) => {
  const { fd } = await afterFin(stage);
  stage.os.shutdown(fd, SHUT_WR);
  return pollAll(stage.os, fd);
});

const failed = (bits) =>
  [
    [54, 'ECONNRESET'],
    [61, 'ECONNREFUSED'],
  ].map(([errno, name]) => [
    bits,
    'POLLHUP',
    [1, 1],
    [
      [true, errno],
      [true, errno],
    ],
    name,
  ]);

row(
  'poll-reset-or-refused',
  { freebsd: failed('POLLIN+POLLRDHUP+POLLHUP'), darwin: failed('POLLIN+POLLPRI+POLLHUP') },
  async (stage) => {
    const { os, peer } = stage;
    const look = (fd) => () =>
      inTurn(
        () => pollAll(os, fd),
        () => pollNow(os, fd, ['POLLOUT']),
        () => os.select([fd], [fd], [], 0).then(({ read, write }) => [read.length, write.length]),
        async () => (await filters(os, fd)).map(({ eof, fflags }) => [eof, fflags]),
        () => pendingError(os, fd),
      );
    return inTurn([await afterReset(stage), await afterConnecting(stage, closedPort(peer))].map(look));
  },
);

row('poll-udp-error', { freebsd: ['POLLIN+POLLOUT', [fired(0), fired(9216)]] }, async ({ os, peer }) => {
  const fd = udp(os);
  await os.connect(fd, at(peer, 9));
  await os.send(fd, 'x');
  return [await pollAll(os, fd), await filters(os, fd)];
});

row(
  'poll-listener',
  { freebsd: ['POLLIN', [fired(2), 'quiet'], 'POLLIN+POLLHUP', 'ECONNABORTED', 'none'] },
  async ({ os, peer }) => {
    const [busy, shut] = [listening(os), listening(os).fd];
    for (const fd of [tcp(peer), tcp(peer)]) await peer.connect(fd, busy.address);
    await status(() => os.shutdown(shut, SHUT_RD));
    return inTurn(
      () => pollAll(os, busy.fd),
      () => filters(os, busy.fd),
      () => pollAll(os, shut),
      () => pendingError(os, shut),
      () => pollAll(os, shut),
    );
  },
);

row('poll-no-events', { freebsd: 'POLLHUP', darwin: 'none' }, async (stage) =>
  pollNow(stage.os, await afterReset(stage), []),
);

row('poll-too-many', { darwin: [0, 'EINVAL'] }, ({ os }) =>
  inTurn(
    [10_240, 10_241].map(
      (length) => () =>
        os.poll(
          Array.from({ length }, () => ({ fd: -1, events: 1 })),
          0,
        ),
    ),
  ),
);

row('kqueue-read-data', both([fired(4), fired(30)]), async (stage) => {
  const fds = [(await withText(stage, 'data')).fd, await withDatagrams(stage, 'x'.repeat(10), 'x'.repeat(20))];
  return Promise.all(fds.map((fd) => filterNow(stage.os, fd, 'EVFILT_READ')));
});

row(
  'kqueue-read-data: NOTE_LOWAT',
  { freebsd: ['quiet', fired(4), 'quiet'], darwin: ['quiet', 'quiet', 'quiet'] },
  async (stage) => {
    const { os, c } = stage;
    const [high, low] = [
      withOptions(os, (await withText(stage, 'data')).fd, { SO_RCVLOWAT: 8 }),
      (await withText(stage, 'data')).fd,
    ];
    return Promise.all(
      [[high], [high, { fflags: c.NOTE_LOWAT, data: 2 }], [low, { fflags: c.NOTE_LOWAT, data: 5 }]].map(([fd, more]) =>
        filterNow(os, fd, 'EVFILT_READ', more),
      ),
    );
  },
);

row('kqueue-read-data: EVFILT_EMPTY', { freebsd: [0, 1] }, async (stage) => {
  const { os, network, c } = stage;
  const { fd } = await connection(stage);
  network.setFaults({ latency: 10 });
  await os.send(fd, 'x');
  const kq = os.kqueue();
  const whileUnacknowledged = await os.kevent(kq, [{ ident: fd, filter: c.EVFILT_EMPTY, flags: c.EV_ADD }], 1, 0);
  return [whileUnacknowledged.length, (await os.kevent(kq, null, 1)).length];
});

row('kqueue-differences: unfinished handshakes', { freebsd: fired(1), darwin: fired(2) }, async (stage) => {
  const { os, peer } = stage;
  const listener = listening(os);
  await peer.connect(tcp(peer), listener.address);
  silence(stage);
  await status(() => peer.connect(nonblocking(peer, tcp(peer)), listener.address));
  return filterNow(os, listener.fd, 'EVFILT_READ');
});

row('kqueue-differences: urgent data', { darwin: ['quiet', 2] }, async (stage) => {
  const { os, peer, c } = stage;
  const { fd, peerFd } = await connection(stage);
  const look = () => filterNow(os, fd, 'EVFILT_EXCEPT', { fflags: c.NOTE_OOB });
  const before = await look();
  await peer.send(peerFd, '!', peer.constants.MSG_OOB);
  await settle(stage);
  return [before, (await look()).fflags];
});
