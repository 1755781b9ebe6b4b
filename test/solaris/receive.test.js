// Receiving, and all that recv(3SOCKET) says.
import { withDatagrams, withRefusal, withText } from '#dist/core/socket/probe-kit.js';
import {
  bytes,
  connecting,
  connection,
  datagramEnds,
  dial,
  fillSendBuffer,
  flagNames,
  flavours,
  having,
  inTurn,
  listening,
  nonblocking,
  pendingError,
  receiveNow,
  receiveText,
  refusedUdp,
  resetByPeer,
  row,
  setOption,
  status,
  tcp,
  timed,
  udp,
  unixPair,
  wasReset,
  within,
} from './kit.js';

const claiming = (length) => ({ buffer: bytes(4), length });
const vectors = (count) => Array.from({ length: count }, () => bytes(1));
const iovMax = flavours(16, 1024);

row('recv-unconnected', Array(3).fill('ENOTCONN'), async (scene) => {
  const { os } = scene;
  return Promise.all([tcp(os), listening(os).fd, await connecting(scene)].map((fd) => receiveText(os, fd)));
});

row('ndelay-vs-nonblock', Array(6).fill(['EAGAIN', 'EAGAIN']), async (scene) => {
  const { os } = scene;
  const { F_SETFL, O_NDELAY, O_NONBLOCK } = os.constants;
  const sockets = [(await connection(scene)).fd, datagramEnds(scene).near.fd, unixPair(os)[0]];
  const receive = (fd, flag) => () =>
    os.fcntl(fd, F_SETFL, flag) ||
    inTurn(
      () => os.read(fd, bytes(1)),
      () => os.recv(fd, bytes(1)),
    );
  return inTurn(...sockets.flatMap((fd) => [receive(fd, O_NDELAY), receive(fd, O_NONBLOCK)]));
});

row('nonblock-two-flags', [4, 0, 128, 128, 128, 4], ({ os }) => {
  const { FIONBIO, F_GETFL, F_SETFL } = os.constants;
  const fd = tcp(os);
  const after = (call, ...parameters) => os[call](fd, ...parameters) || os.fcntl(fd, F_GETFL) & ~2;
  return [
    after('ioctl', FIONBIO, 1),
    after('ioctl', FIONBIO, 0),
    after('fcntl', F_SETFL, 128),
    after('ioctl', FIONBIO, 0),
    after('fcntl', F_SETFL, 132),
    after('fcntl', F_SETFL, 4),
  ];
});

row('recv-length-overflow', [...Array(5).fill('EINVAL'), 2], async (scene) => {
  const { os } = scene;
  const { fd } = await withText(scene, 'ab');
  const calls = ['recv', 'recvfrom', 'send', 'sendto'].map((call) => () => os[call](fd, claiming(2n ** 63n), 0));
  return inTurn(
    ...calls,
    () => os.recv(fd, claiming(-1)),
    () => os.recv(fd, claiming(2n ** 63n - 1n)),
  );
});

row('recvmsg-iov-count', [iovMax, ...Array(4).fill(flavours('EINVAL', 'EMSGSIZE')), 2, 'EMSGSIZE'], async (scene) => {
  const { os } = scene;
  const [{ fd }, { IOV_MAX }] = [await withText(scene, 'ab'), os.constants];
  const receive = (from, iov, iovlen) => async () => (await os.recvmsg(from, { iov, iovlen })).bytes;
  return inTurn(
    () => IOV_MAX,
    receive(fd, []),
    receive(fd, vectors(1), -1),
    receive(fd, vectors(IOV_MAX + 1)),
    receive(99, []),
    receive(fd, vectors(IOV_MAX)),
    () => os.sendmsg(fd, { iov: vectors(IOV_MAX + 1) }),
  );
});

row('readv-iov-count', ['EINVAL', 'EINVAL', 2], async (scene) => {
  const { os } = scene;
  const [{ fd }, { IOV_MAX }] = [await withText(scene, 'ab'), os.constants];
  return inTurn(...[0, IOV_MAX + 1, IOV_MAX].map((count) => () => os.readv(fd, vectors(count))));
});

row('iov-length-overflow', Array(4).fill('EINVAL'), async (scene) => {
  const { fd } = await withText(scene, 'ab');
  const bad = [[claiming(-1)], [claiming(2n ** 62n), claiming(2n ** 62n)]];
  return inTurn(...['recvmsg', 'sendmsg'].flatMap((call) => bad.map((iov) => () => scene.os[call](fd, { iov }))));
});

row('recv-zero-length', [0, 0, 0, 'second'], async (scene) => {
  const { os } = scene;
  const [{ fd }, datagrams] = [await connection(scene), await withDatagrams(scene, 'first', 'second')];
  return inTurn(
    () => os.recv(fd, bytes(0)),
    () => os.recv(nonblocking(os, fd), bytes(0)),
    () => os.recv(datagrams, bytes(0)),
    () => receiveNow(os, datagrams),
  );
});

row('recv-unknown-flags', ['ab', 'cd', 'lo'], async (scene) => {
  const { os } = scene;
  const [{ fd }, { MSG_TRUNC }] = [await withText(scene, 'abcd'), os.constants];
  const datagrams = await withDatagrams(scene, 'long');
  return [
    await receiveText(os, fd, MSG_TRUNC, 2),
    await receiveText(os, fd, 0x400000, 2),
    await receiveText(os, datagrams, MSG_TRUNC, 2),
  ];
});

row('waitall-peek', ['ab', 'ab'], async (scene) => {
  const { os } = scene;
  const { fd } = await withText(scene, 'ab');
  return [await receiveText(os, fd, os.constants.MSG_WAITALL | os.constants.MSG_PEEK), await receiveText(os, fd)];
});

/** What MSG_WAITALL for four bytes gives when it has two, and then `disturb` is called. */
async function waitForAll(scene, disturb, prepare = () => {}) {
  const ends = await withText(scene, 'ab');
  prepare(ends);
  const outcome = receiveText(scene.os, ends.fd, scene.os.constants.MSG_WAITALL, 4);
  await scene.network.sleep(10);
  await disturb(ends);
  return [await outcome, await receiveNow(scene.os, ends.fd)];
}

row(
  'waitall-short',
  [['abcd', 'e'], ['ab', ''], ['ab', 'EAGAIN'], ['ab', 'EAGAIN'], ['abc', 'EAGAIN'], 'x'],
  (scene) => {
    const { os, peer } = scene;
    os.signal(os.constants.SIGALRM, () => {});
    return inTurn(
      () => waitForAll(scene, ({ peerFd }) => peer.send(peerFd, 'cde')),
      () => waitForAll(scene, ({ peerFd }) => peer.close(peerFd)),
      () => waitForAll(scene, () => os.alarm(1)),
      () =>
        waitForAll(
          scene,
          () => {},
          ({ fd }) => setOption(os, fd, 'SO_RCVTIMEO', { sec: 1, usec: 0 }),
        ),
      () => waitForAll(scene, ({ peerFd }) => peer.send(peerFd, 'c!', peer.constants.MSG_OOB)),
      async () => receiveText(os, await withDatagrams(scene, 'x', 'y'), os.constants.MSG_WAITALL),
    );
  },
);

row('waitall-reset', ['ECONNRESET', ''], (scene) => waitForAll(scene, ({ peerFd }) => resetByPeer(scene, peerFd)));

row('recv-after-reset', ['data', 'ECONNRESET', ''], async (scene) => {
  const fd = await wasReset(scene, 'data');
  return inTurn(...Array(3).fill(() => receiveText(scene.os, fd)));
});

row('peek-keeps-error', ['ECONNRESET', 'ECONNRESET'], async (scene) => {
  const [{ os }, fd] = [scene, await wasReset(scene)];
  return [await receiveText(os, fd, os.constants.MSG_PEEK), pendingError(os, fd)];
});

row('udp-data-before-error', ['data', 'ECONNREFUSED', 'EAGAIN'], async (scene) => {
  const fd = await withRefusal(scene);
  return inTurn(...Array(3).fill(() => receiveNow(scene.os, fd)));
});

row('udp-truncate', [2, flavours('none', 'MSG_TRUNC'), 'next'], async (scene) => {
  const [{ os }, fd] = [scene, await withDatagrams(scene, 'long', 'next')];
  const result = await os.recvmsg(fd, { iov: [bytes(2)] });
  return [result.bytes, flagNames(os, result.flags, ['MSG_TRUNC']), await receiveText(os, fd)];
});

row('udp-receive-overflow', [1200, 600, 300, 300], async (scene) => {
  const { os, peer } = scene;
  const { near, far } = datagramEnds(scene);
  setOption(os, near.fd, 'SO_RCVBUF', 1000);
  const queuedAfter = (reads, sends) => async () => {
    for (let read = 0; read < reads; read++) await os.recv(near.fd, bytes(1));
    for (let sent = 0; sent < sends; sent++) await peer.sendto(far.fd, bytes(300), 0, near.address);
    return os.ioctl(near.fd, os.constants.FIONREAD);
  };
  return inTurn(queuedAfter(0, 6), queuedAfter(2, 1), queuedAfter(1, 1), queuedAfter(1, 1));
});

row('address-out-length', [[16, 16, 16, 16], [0, 0, 0, 0], 0], async (scene) => {
  const { os, peer } = scene;
  const [{ fd }, datagrams, listener] = [
    await withText(scene, 'ab'),
    await withDatagrams(scene, 'a', 'b'),
    listening(os),
  ];
  const lengths = async (size) => {
    await dial(peer, listener.address);
    const results = [await os.recvfrom(datagrams, bytes(1), 0, bytes(size)), await os.accept(listener.fd, bytes(size))];
    return [
      ...results.map(({ addressLength }) => addressLength),
      os.getsockname(fd, bytes(size)),
      os.getpeername(fd, bytes(size)),
    ];
  };
  return [await lengths(4), await lengths(0), (await os.recvfrom(fd, bytes(1), 0, bytes(16))).addressLength];
});

row('oob-none', ['EINVAL', 1, '!', 'EINVAL', 1, 'EINVAL'], async (scene) => {
  const { os, peer } = scene;
  const [plain, inline] = [await connection(scene), await connection(scene, having(os, tcp(os), 'SO_OOBINLINE'))];
  const [send, take] = [
    ({ peerFd }) =>
      () =>
        peer.send(peerFd, '!', peer.constants.MSG_OOB),
    ({ fd }) =>
      () =>
        receiveText(os, fd, os.constants.MSG_OOB),
  ];
  return inTurn(take(plain), send(plain), take(plain), take(plain), send(inline), take(inline));
});

row('oob-not-arrived', 'EAGAIN', async (scene) => {
  const { os, peer } = scene;
  const small = tcp(os);
  setOption(os, small, 'SO_RCVBUF', 8000);
  const { fd, peerFd } = await connection(scene, small);
  await peer.send(peerFd, bytes(20_000), peer.constants.MSG_OOB);
  return receiveText(os, fd, os.constants.MSG_OOB);
});

row('oob-mark', [0, 'abcd', 1, '2', 'ef', 'SIGURG,SIGURG'], async (scene) => {
  const { os, peer } = scene;
  const { fd, peerFd } = await connection(scene);
  const { F_SETOWN, SIOCATMARK, MSG_OOB } = os.constants;
  os.fcntl(fd, F_SETOWN, os.getpid());
  for (const text of ['ab1', 'cd2']) await peer.send(peerFd, text, peer.constants.MSG_OOB);
  await peer.send(peerFd, 'ef');
  await scene.network.sleep(500);
  const [atMark, read] = [() => os.ioctl(fd, SIOCATMARK), (flags) => () => receiveText(os, fd, flags)];
  return inTurn(atMark, read(0), atMark, read(MSG_OOB), read(0), () => os.signals.join());
});

row(
  'a receive waits for a message, and names its sender',
  ['waits', { bytes: 2, address: { address: '10.0.0.2', port: 2100 } }],
  async (scene) => {
    const { near, far } = datagramEnds(scene);
    const received = scene.os.recvfrom(near.fd, bytes(8));
    return [await within(scene, received), await scene.peer.sendto(far.fd, 'hi', 0, near.address).then(() => received)];
  },
);

row('MSG_DONTWAIT lasts for one receive, and leaves writes blocking', ['EAGAIN', 'waits', 'waits'], async (scene) => {
  const { os } = scene;
  const { fd } = await connection(scene);
  await fillSendBuffer(scene, fd);
  return inTurn(
    () => receiveNow(os, fd),
    () => within(scene, receiveText(os, fd)),
    () => within(scene, os.write(fd, 'x')),
  );
});

row(
  'a descriptor that is passed without data reads like the end of the stream',
  [0, 1],
  async ({ os }) => {
    const [sender, receiver] = unixPair(os);
    await os.sendmsg(sender, { iov: [bytes(0)], accrights: [0] });
    const result = await os.recvmsg(receiver, { iov: [bytes(8)] });
    return [result.bytes, result.accrights.length];
  },
  { only: 'solaris' },
);

row(
  'each error of recv(3SOCKET) can be met',
  ['EBADF', 'ENOTSOCK', ['EINTR', 1000], 'ECONNREFUSED', true, 'EIO', 'ENOMEM', 'ENOSR', 'ESTALE'],
  (scene) => {
    const { os } = scene;
    os.signal(os.constants.SIGALRM, () => {});
    return inTurn(
      () => receiveText(os, 99),
      () => receiveText(os, os.open('/dev/null')),
      () => os.alarm(1) || timed(scene, () => os.recv(datagramEnds(scene).near.fd, bytes(1))),
      async () => receiveText(os, await refusedUdp(scene)),
      () => os.constants.EWOULDBLOCK === os.constants.EAGAIN,
      ...['EIO', 'ENOMEM', 'ENOSR', 'ESTALE'].map(
        (code) => () => os.failNext('recvfrom', code) ?? status(() => os.recvfrom(udp(os), bytes(1))),
      ),
    );
  },
);
