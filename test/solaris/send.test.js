import {
  attempt,
  bytes,
  connecting,
  connection,
  datagramEnds,
  dial,
  fillSendBuffer,
  having,
  inTurn,
  listening,
  nonblocking,
  pendingError,
  pollNow,
  receiveNow,
  receiveText,
  refusedUdp,
  resetByPeer,
  row,
  setOption,
  tcp,
  udp,
  udp6,
  vacant,
  wasReset,
} from './kit.js';

const signals = (os) => () => os.signals.join() || 'no signal';

row('tcp-send-unconnected', ['ENOTCONN', 'ENOTCONN', 'ENOTCONN', 'no signal'], async (scene) => {
  const { os } = scene;
  return inTurn(
    ...[tcp(os), listening(os).fd, await connecting(scene)].map((fd) => () => os.send(fd, 'x')),
    signals(os),
  );
});

row('tcp-send-after-reset', ['EPIPE', 'SIGPIPE', 'ECONNRESET'], async (scene) => {
  const [{ os }, fd] = [scene, await wasReset(scene)];
  return inTurn(
    () => os.send(fd, 'x'),
    signals(os),
    () => receiveText(os, fd),
  );
});

row('tcp-send-after-peer-close', [1, 'ECONNRESET', ''], async (scene) => {
  const { os, peer } = scene;
  const { fd, peerFd } = await connection(scene);
  await peer.close(peerFd);
  return inTurn(
    () => os.send(fd, 'x'),
    () => receiveText(os, fd),
    () => receiveText(os, fd),
  );
});

row('sigpipe', ['EPIPE', 'no signal', 'EPIPE', 'SIGPIPE'], async (scene) => {
  const { os } = scene;
  const fd = await dial(os, vacant(scene), udp(os));
  os.shutdown(fd, 1);
  return inTurn(
    () => os.send(fd, 'x', os.constants.MSG_NOSIGNAL),
    signals(os),
    () => os.send(fd, 'x'),
    signals(os),
  );
});

row('send-partial-then-error', ['part', 'part', 'EPIPE'], (scene) => {
  const { os, network } = scene;
  os.signal(os.constants.SIGALRM, () => {});
  const sendUntil = (arrange) => async () => {
    const ends = await connection(scene);
    arrange(ends);
    const count = await os.send(ends.fd, bytes(2 ** 20));
    return count > 0 && count < 2 ** 20 ? 'part' : count;
  };
  return inTurn(
    sendUntil(() => os.alarm(1)),
    sendUntil(({ fd }) => setOption(os, fd, 'SO_SNDTIMEO', { sec: 1, usec: 0 })),
    sendUntil(({ peerFd }) => network.sleep(1000).then(() => resetByPeer(scene, peerFd))),
  );
});

// Chunks are ten segments of 1448 bytes. Three segments leave at once, and the fourth chunk passes the 49152 of SO_SNDBUF.
row(
  'tcp-send-space',
  [4 * 14_480, 'EAGAIN', 'none', true],
  async (scene) => {
    const { os, peer, network } = scene;
    const { fd, peerFd } = await connection(scene);
    nonblocking(os, fd);
    let left = 0;
    network.intercept((packet) => void (left += packet.from === os.host ? packet.payload.length : 0));
    const taken = await os.send(fd, bytes(2 ** 20));
    const full = await inTurn(
      () => os.send(fd, bytes(1)),
      () => pollNow(os, fd),
    );
    void peer.recv(peerFd, bytes(taken), peer.constants.MSG_WAITALL);
    await os.poll([{ fd, events: os.constants.POLLOUT }]);
    return [taken, ...full, taken - left <= 4915];
  },
  { latency: 10 },
);

row('a larger SO_SNDBUF lets a stopped sender go on at once', ['EAGAIN', 'ok', 1], async (scene) => {
  const { os } = scene;
  const { fd } = await connection(scene);
  await fillSendBuffer(scene, fd);
  const send = () => os.send(fd, 'x', os.constants.MSG_DONTWAIT);
  return inTurn(send, () => setOption(os, fd, 'SO_SNDBUF', 100_000), send);
});

row('tcp-sendto-address', [1, 'x'], async (scene) => {
  const { fd, peerFd } = await connection(scene);
  return inTurn(
    () => scene.os.sendto(fd, 'x', 0, { address: '10.9.9.9', port: 9 }),
    () => receiveNow(scene.peer, peerFd),
  );
});

row('udp-sendto-connected', ['EISCONN', 'EISCONN'], async (scene) => {
  const fd = await dial(scene.os, vacant(scene), udp(scene.os));
  return inTurn(...[vacant(scene), vacant(scene, 9)].map((to) => () => scene.os.sendto(fd, 'x', 0, to)));
});

row('udp-send-no-address', ['EDESTADDRREQ', true], ({ os }) => {
  const fd = udp(os);
  return inTurn(
    () => os.send(fd, 'x'),
    () => os.getsockname(fd).port > 0,
  );
});

/** `[destination port, TTL]` of each UDP datagram from now on. */
function watchDatagrams({ network }) {
  const seen = [];
  network.intercept(
    ({ protocol, destinationPort, bytes: packet }) =>
      void (protocol === 'udp' && seen.push([destinationPort, packet[8]])),
  );
  return () => seen;
}

row('udp-sendto-port-zero', [1, [[0, 255]]], (scene) =>
  inTurn(() => scene.os.sendto(udp(scene.os), 'x', 0, vacant(scene, 0)), watchDatagrams(scene)),
);

row('udp-max-size', [65_507, 'EMSGSIZE', 65_487, 'EMSGSIZE', 'EMSGSIZE', 'ECONNREFUSED', 'EMSGSIZE'], async (scene) => {
  const { os } = scene;
  const to = (kind, address, size) => () => os.sendto(kind(os), bytes(size), 0, { address, port: 9 });
  const fd = await refusedUdp(scene);
  const tooLarge = () => os.send(fd, bytes(65_508));
  return inTurn(
    to(udp, '10.0.0.2', 65_507),
    to(udp, '10.0.0.2', 65_508),
    to(udp6, 'fd00::2', 65_487),
    to(udp6, 'fd00::2', 65_488),
    tooLarge,
    () => pendingError(os, fd),
    () => os.shutdown(fd, 1) ?? tooLarge(),
  );
});

row(
  'a UDP send checks its size, shutdown, a pending error, MSG_OOB and the address, in that order',
  ['EPIPE', 'ECONNREFUSED', 'EOPNOTSUPP', 'EISCONN'],
  async (scene) => {
    const { os } = scene;
    const [shut, open] = [await refusedUdp(scene), await refusedUdp(scene)];
    os.shutdown(shut, 1);
    const send = (fd, flags) => () => os.sendto(fd, 'x', flags, vacant(scene));
    const { MSG_OOB } = os.constants;
    return inTurn(send(shut, MSG_OOB), send(open, MSG_OOB), send(open, MSG_OOB), send(open, 0));
  },
);

row('udp-broadcast', [1, [[9, 1]]], (scene) =>
  inTurn(() => scene.os.sendto(udp(scene.os), 'x', 0, { address: '10.0.0.255', port: 9 }), watchDatagrams(scene)),
);

row(
  'udp-icmp-connected',
  ['ECONNREFUSED', 'ECONNREFUSED', 'none', 'none', 'none', 'none', 'ok', 'none'],
  async (scene) => {
    const { os } = scene;
    const fd = await dial(os, vacant(scene), udp(os));
    const after = (condition) => () => os.host.injectIcmp(condition) && pendingError(os, fd);
    const conditions = [
      'port-unreachable',
      'protocol-unreachable',
      'host-unreachable',
      'prohibited',
      'time-exceeded',
      'parameter-problem',
    ];
    return inTurn(...conditions.map(after), () => setOption(os, fd, 'SO_DGRAM_ERRIND', 0), after('port-unreachable'));
  },
);

row('udp-dgram-errind', [[1, 1], [1, 'EAGAIN', 'POLLOUT', 'none', 'ECONNREFUSED', 1, 1, 1], 6], async (scene) => {
  const { os } = scene;
  const { far } = datagramEnds(scene);
  const [plain, fd, sent] = [udp(os), having(os, udp(os), 'SO_DGRAM_ERRIND'), watchDatagrams(scene)];
  const send =
    (from, to = vacant(scene)) =>
    () =>
      os.sendto(from, 'x', 0, to);
  const unaware = [() => receiveNow(os, fd), () => pollNow(os, fd), () => pendingError(os, fd)];
  return [
    await inTurn(send(plain), send(plain)),
    await inTurn(send(fd), ...unaware, send(fd), send(fd), send(fd, far.address), send(fd)),
    sent().length,
  ];
});

row('oob-on-udp', ['EOPNOTSUPP', 'EOPNOTSUPP'], (scene) => {
  const { os } = scene;
  const { near, far } = datagramEnds(scene);
  return inTurn(
    () => os.sendto(near.fd, 'x', os.constants.MSG_OOB, far.address),
    () => receiveNow(os, near.fd, os.constants.MSG_OOB),
  );
});

row('send-dontroute', [1, 'EHOSTUNREACH'], async ({ os }) => {
  const to = { address: '10.1.0.1', port: 9 };
  os.host.addRoute({ via: '10.0.0.2' });
  return [
    await os.sendto(udp(os), 'x', os.constants.MSG_DONTROUTE, to),
    await attempt(() => os.sendto(having(os, udp(os), 'SO_DONTROUTE'), 'x', 0, to)),
  ];
});
