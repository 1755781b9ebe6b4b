// shutdown, close and names.
import { watchSegments } from '#dist/core/probing/wire.js';
import { withText } from '#dist/core/socket/probe-kit.js';
import {
  bytes,
  connecting,
  connection,
  datagramEnds,
  dial,
  fillSendBuffer,
  getOption,
  inTurn,
  listening,
  nonblocking,
  receiveNow,
  receiveText,
  row,
  setOption,
  status,
  tcp,
  timed,
  udp,
  unixPair,
  vacant,
  wasRefused,
  wasReset,
} from './kit.js';

/** The FINs and resets that `os` sends from now on. */
function watchEndings(scene) {
  const sent = watchSegments(scene);
  return () => sent.flatMap(({ tcp: { flags } }) => flags.filter((flag) => flag === 'FIN' || flag === 'RST')).join();
}

async function lingering(scene, seconds) {
  const ends = await connection(scene);
  setOption(scene.os, ends.fd, 'SO_LINGER', { onoff: 1, linger: seconds });
  await fillSendBuffer(scene, ends.fd);
  return ends;
}

/** Reads to the end, and says how the stream ended. */
async function ending(peer, fd) {
  return status(async () => {
    while ((await peer.recv(fd, bytes(2 ** 16))) > 0);
  });
}

row('shutdown-unconnected', [...Array(5).fill('ENOTCONN'), 'ok', 'ok', 1], async (scene) => {
  const { os, peer } = scene;
  const [fresh, listener, { near, far }] = [tcp(os), listening(os), datagramEnds(scene)];
  return inTurn(
    ...[fresh, await connecting(scene), listener.fd, await wasReset(scene), near.fd].map(
      (fd) => () => os.shutdown(fd, 2),
    ),
    async () => void (await os.send((await connection(scene, fresh)).fd, 'x')),
    () => dial(peer, listener.address).then(() => status(() => os.accept(listener.fd))),
    () => os.sendto(near.fd, 'x', 0, far.address),
  );
});

row(
  'shutdown-bad-how',
  [
    ['ok', '', 'EPIPE'],
    ['ok', '', 'EPIPE'],
    ['EINVAL', 'EAGAIN', 1],
  ],
  async (scene) => {
    const { os } = scene;
    const sockets = [(await connection(scene)).fd, await dial(os, vacant(scene), udp(os)), unixPair(os)[0]];
    return Promise.all(
      sockets.map((fd) =>
        inTurn(
          () => os.shutdown(fd, 7),
          () => receiveNow(os, fd),
          () => os.send(fd, 'x'),
        ),
      ),
    );
  },
);

row('shutdown-read', ['', 5, '', ''], async (scene) => {
  const { os, peer } = scene;
  const [{ fd, peerFd }, endings] = [await withText(scene, 'queued'), watchEndings(scene)];
  os.shutdown(fd, 0);
  return inTurn(
    () => receiveText(os, fd),
    () => peer.send(peerFd, 'later'),
    () => receiveText(os, fd),
    endings,
  );
});

row(
  'setsockopt-after-shutdown',
  [...Array(3).fill(['EINVAL', 'EINVAL', 'EINVAL', 0]), ...Array(2).fill(['ok', 'ok', 'ENOPROTOOPT', 1])],
  async (scene) => {
    const { os, peer } = scene;
    const [written, read, ended] = [await connection(scene), await connection(scene), await connection(scene)];
    os.shutdown(written.fd, 1);
    os.shutdown(read.fd, 0);
    peer.shutdown(ended.peerFd, 1);
    const tryOptions = (fd) =>
      inTurn(
        () => setOption(os, fd, 'SO_KEEPALIVE'),
        () => setOption(os, fd, 'TCP_NODELAY'),
        () => os.setsockopt(fd, 999, 1, 1),
        () => getOption(os, fd, 'TCP_NODELAY'),
      );
    return Promise.all([written.fd, await wasReset(scene), await wasRefused(scene), read.fd, ended.fd].map(tryOptions));
  },
);

row('getpeername-after-shutdown', ['ok', 'EINVAL'], async (scene) => {
  const { os } = scene;
  const { fd } = await connection(scene);
  return inTurn(...[0, 1].map((how) => () => os.shutdown(fd, how) ?? status(() => os.getpeername(fd))));
});

row('names-after-reset', ['ENOTCONN', 0], async (scene) => {
  const fd = await wasReset(scene);
  return inTurn(
    () => scene.os.getpeername(fd),
    () => scene.os.getsockname(fd).port,
  );
});

row('close-unread-data', ['FIN', '', 'FIN,RST', 'RST'], async (scene) => {
  const { os, peer, network } = scene;
  const [{ fd, peerFd }, gappy, endings] = [
    await withText(scene, 'unread'),
    await connection(scene),
    watchEndings(scene),
  ];
  await os.close(fd);
  const orderly = await inTurn(
    endings,
    () => receiveText(peer, peerFd),
    () => peer.send(peerFd, 'late').then(endings),
  );
  network.intercept(({ payload }) => (payload.length === 1 ? 'drop' : 'pass'));
  setOption(peer, gappy.peerFd, 'TCP_NODELAY');
  for (const text of ['a', 'bc']) await peer.send(gappy.peerFd, text);
  const later = watchEndings(scene);
  await os.close(gappy.fd);
  return [...orderly, later()];
});

row('linger-zero', [['ok', 0], 'RST', 'ECONNRESET'], async (scene) => {
  const [{ fd, peerFd }, endings] = [await lingering(scene, 0), watchEndings(scene)];
  return inTurn(
    () => timed(scene, () => scene.os.close(fd)),
    endings,
    () => ending(scene.peer, peerFd),
  );
});

// The last close takes one round trip, and the millisecond for which Linux holds its acknowledgment of a FIN.
row(
  'linger-blocking',
  [['ok', 5000], 'ok', ['ok', 2000], ['ok', 21]],
  async (scene) => {
    const { os, peer } = scene;
    const [expiring, signalled, idle] = [await lingering(scene, 5), await lingering(scene, 5), await connection(scene)];
    setOption(os, idle.fd, 'SO_LINGER', { onoff: 1, linger: 5 });
    os.signal(os.constants.SIGALRM, () => {});
    const close = ({ fd }) => timed(scene, () => os.close(fd));
    return inTurn(
      () => close(expiring),
      () => ending(peer, expiring.peerFd),
      () => os.alarm(2) || close(signalled),
      () => close(idle),
    );
  },
  { latency: 10 },
);

row('linger-nonblocking', [['ok', 0], 'ok'], async (scene) => {
  const { fd, peerFd } = await lingering(scene, 5);
  return [await timed(scene, () => scene.os.close(nonblocking(scene.os, fd))), await ending(scene.peer, peerFd)];
});
