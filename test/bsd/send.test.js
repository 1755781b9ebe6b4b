import {
  afterConnecting,
  afterReset,
  at,
  attempt,
  both,
  bound,
  bytes,
  connection,
  connectionWith,
  fillSendBuffer,
  interruptSoon,
  inTurn,
  listening,
  nonblocking,
  pendingError,
  receiveText,
  row,
  setOption,
  settle,
  SHUT_WR,
  silence,
  status,
  tcp,
  tcp6,
  timed,
  udp,
  unixPair,
  within,
  withOptions,
} from './rows.js';

const EVERYONE = { address: '255.255.255.255', port: 9 };
/** Ten whole segments, which connecting does not round. */
const BUFFER = 14_480;

async function udpPair({ os, peer }) {
  const peerFd = bound(peer, udp(peer), at(peer, 2000));
  const fd = udp(os);
  await os.connect(fd, at(peer, 2000));
  return { fd, peerFd };
}

/** A connection whose send buffer never drains. */
async function stuck(stage, options = {}) {
  const { fd } = await connectionWith(stage, { SO_SNDBUF: BUFFER, ...options });
  silence(stage);
  return fd;
}

row('send-never-connected', both(['ENOTCONN', []]), ({ os }) =>
  inTurn(
    () => os.send(tcp(os), 'x'),
    () => os.signals,
  ),
);

row('send-while-connecting', both('ENOTCONN'), async (stage) => {
  silence(stage);
  const fd = await afterConnecting(stage, at(stage.peer, 9));
  return status(() => stage.os.send(fd, 'x'));
});

row('sendto-tcp-implied-connect', { freebsd: [[5, 0], 'early'], darwin: [['ENOTCONN', 0], 'waits'] }, async (stage) => {
  const { os, peer, network } = stage;
  network.setFaults({ latency: 10 });
  const listener = listening(peer);
  const sent = await timed(stage, () => os.sendto(tcp(os), 'early', 0, listener.address));
  return [
    sent,
    await within(
      stage,
      peer.accept(listener.fd).then(({ fd }) => receiveText(peer, fd)),
      // Long enough for the retransmission that brings the data.
      1000,
    ),
  ];
});

row(
  'sendto-tcp-implied-connect: a whole transaction with MSG_EOF',
  { freebsd: [7, 'request', '', 'reply', ''] },
  async ({ os, peer, c }) => {
    const listener = listening(peer);
    const fd = tcp(os);
    const sent = await os.sendto(fd, 'request', c.MSG_EOF, listener.address);
    const server = (await peer.accept(listener.fd)).fd;
    const heard = await inTurn(Array(2).fill(() => receiveText(peer, server)));
    await peer.send(server, 'reply');
    await peer.close(server);
    return [sent, ...heard, ...(await inTurn(Array(2).fill(() => receiveText(os, fd))))];
  },
);

row('sendto-tcp-connected', { freebsd: [1, 'x'] }, async (stage) => {
  const { fd, peerFd } = await connection(stage);
  return inTurn(
    () => stage.os.sendto(fd, 'x', 0, { address: '192.0.2.1', port: 9 }),
    () => receiveText(stage.peer, peerFd),
  );
});

row('sendto-udp-connected', both('EISCONN'), async (stage) => {
  const { fd } = await udpPair(stage);
  return status(() => stage.os.sendto(fd, 'x', 0, at(stage.peer, 2000)));
});

row('send-udp-no-destination', both('EDESTADDRREQ'), ({ os }) => status(() => os.send(udp(os), 'x')));

row('sendto-udp-port-zero', { freebsd: ['EADDRNOTAVAIL', 1] }, ({ os, peer }) =>
  inTurn([udp(os), bound(os, udp(os), at(os, 2000))].map((fd) => () => os.sendto(fd, 'x', 0, at(peer, 0)))),
);

row('send-udp-size', both([9216, 'EMSGSIZE', 'ok', 65_507, 'EMSGSIZE']), async (stage) => {
  const { os } = stage;
  const { fd } = await udpPair(stage);
  const sending = (size) => () => os.send(fd, bytes(size));
  return inTurn(
    [9216, 9217].map(sending),
    () => setOption(os, fd, 'SO_SNDBUF', 100_000),
    [65_507, 65_508].map(sending),
  );
});

row('send-udp-never-blocks', { freebsd: [['ENOBUFS', 0], 20_000, 20_000] }, async (stage) => {
  const { os, peer, network } = stage;
  const datagrams = await udpPair(stage);
  const stream = await connection(stage);
  network.setFaults({ bandwidth: 1_000_000, queue: 2 });
  for (let sent = 0; sent < 5; sent++) await attempt(() => os.send(datagrams.fd, bytes(1000)));
  return [
    await timed(stage, () => os.send(datagrams.fd, bytes(1000))),
    await os.send(stream.fd, bytes(20_000)),
    await peer.recv(stream.peerFd, bytes(20_000), peer.constants.MSG_WAITALL),
  ];
});

row('send-udp-broadcast', { freebsd: ['EACCES', 1472, 'EMSGSIZE'] }, ({ os }) => {
  const allowed = withOptions(os, udp(os), { SO_BROADCAST: 1 });
  return inTurn(
    () => os.sendto(udp(os), 'x', 0, EVERYONE),
    [1472, 1473].map((size) => () => os.sendto(allowed, bytes(size), 0, EVERYONE)),
  );
});

row('send-after-reset', both(['EPIPE', ['SIGPIPE'], 'ECONNRESET']), async (stage) => {
  const { os } = stage;
  const fd = await afterReset(stage);
  return inTurn(
    () => os.send(fd, 'x'),
    () => os.signals,
    () => pendingError(os, fd),
  );
});

row('send-after-peer-close', both([1, 'ECONNRESET', '', 'EPIPE']), async (stage) => {
  const { os, peer } = stage;
  const { fd, peerFd } = await connection(stage);
  await peer.close(peerFd);
  return inTurn(
    () => os.send(fd, 'x'),
    Array(2).fill(() => receiveText(os, fd)),
    () => os.send(fd, 'x'),
  );
});

row('send-udp-after-shutdown', both(['ok', 'EPIPE', ['SIGPIPE']]), async (stage) => {
  const { os } = stage;
  const { fd } = await udpPair(stage);
  return inTurn(
    () => os.shutdown(fd, SHUT_WR),
    () => os.send(fd, 'x'),
    () => os.signals,
  );
});

async function shutForSending(stage, options = {}) {
  const { fd } = await connection(stage);
  stage.os.shutdown(withOptions(stage.os, fd, options), SHUT_WR);
  return fd;
}

row('sigpipe-suppression', both(['EPIPE', 'EPIPE', 'EPIPE', []]), async (stage) => {
  const { os, c } = stage;
  const [plain, quiet] = [await shutForSending(stage), await shutForSending(stage, { SO_NOSIGPIPE: 1 })];
  return inTurn(
    () => os.send(plain, 'x', c.MSG_NOSIGNAL),
    () => os.send(quiet, 'x'),
    () => os.write(quiet, 'x'),
    () => os.signals,
  );
});

row('sigpipe-suppression: whom the signal interrupts', { freebsd: 'waits', darwin: 'EINTR' }, async (stage) => {
  const { os, c } = stage;
  const fd = await shutForSending(stage);
  os.signal(c.SIGPIPE, () => undefined);
  const otherThread = receiveText(os, fd);
  await status(() => os.send(fd, 'x'));
  return within(stage, otherThread);
});

row('sigpipe-suppression: F_SETNOSIGPIPE', { darwin: [0, 0, 1, 'EPIPE', []] }, async (stage) => {
  const { os, c } = stage;
  const fd = await shutForSending(stage);
  const read = () => os.fcntl(fd, c.F_GETNOSIGPIPE);
  return inTurn(
    read,
    () => os.fcntl(fd, c.F_SETNOSIGPIPE, 1),
    read,
    () => os.write(fd, 'x'),
    () => os.signals,
  );
});

row('send-msg-eor', both(['EINVAL', 'EINVAL']), async (stage) => {
  const { os, c } = stage;
  return inTurn([(await connection(stage)).fd, unixPair(os)[0]].map((fd) => () => os.send(fd, 'x', c.MSG_EOR)));
});

row('send-msg-eof', { freebsd: [[1, 'EPIPE'], [1, 'EPIPE'], [1, 1], [1, 1], 'x', ''] }, async (stage) => {
  const { os, peer, c } = stage;
  const { fd, peerFd } = await connection(stage);
  const [listener, six] = [bound(peer, tcp6(peer), { address: 'fd00::2', port: 80 }), tcp6(os)];
  peer.listen(listener, 1);
  await os.connect(six, { address: 'fd00::2', port: 80 });
  const twice = (socket) => () =>
    inTurn(
      () => os.send(socket, 'x', c.MSG_EOF),
      () => os.send(socket, 'y'),
    );
  return inTurn(
    [fd, six, unixPair(os)[0], (await udpPair(stage)).fd].map(twice),
    Array(2).fill(() => receiveText(peer, peerFd)),
  );
});

row('send-low-water', both([BUFFER - 2048, 2048, BUFFER - 2047, 'EAGAIN', 2047]), async (stage) => {
  const { os } = stage;
  const options = { SO_SNDBUF: BUFFER };
  const first = nonblocking(os, (await connectionWith(stage, options)).fd);
  const second = nonblocking(os, await stuck(stage));
  const sending = (fd) => (size) => () => os.send(fd, bytes(size));
  return inTurn([BUFFER - 2048, 5000].map(sending(first)), [BUFFER - 2047, 2048, 2047].map(sending(second)));
});

row('send-interrupted: by a signal', { freebsd: [BUFFER, 'EINTR'] }, async (stage) => {
  const { os } = stage;
  const fd = await stuck(stage);
  return inTurn(Array(2).fill(() => (interruptSoon(os), os.send(fd, bytes(20_000)))));
});

row(
  'send-interrupted: by SO_SNDTIMEO',
  {
    freebsd: [
      [BUFFER, 500],
      ['EAGAIN', 500],
    ],
  },
  async (stage) => {
    const fd = await stuck(stage, { SO_SNDTIMEO: { sec: 0, usec: 500_000 } });
    return inTurn(Array(2).fill(() => timed(stage, () => stage.os.send(fd, bytes(20_000)))));
  },
);

row('send-interrupted: the timeout starts afresh at each wait', { freebsd: [40_960, 1600] }, async (stage) => {
  const { os, network } = stage;
  const [fd, reader] = unixPair(os);
  setOption(os, fd, 'SO_SNDTIMEO', { sec: 0, usec: 500_000 });
  const sending = timed(stage, () => os.send(fd, bytes(5 * 8192)));
  for (let read = 0; read < 4; read++) await network.sleep(400).then(() => os.recv(reader, bytes(8192)));
  return sending;
});

row(
  'send-dontwait-blocks',
  { freebsd: ['EAGAIN', 'EAGAIN', 'EAGAIN'], darwin: ['waits', 'EAGAIN', 'EAGAIN'] },
  async (stage) => {
    const { os, c } = stage;
    const { fd } = await connection(stage);
    await fillSendBuffer(stage, fd);
    return inTurn(
      () =>
        within(
          stage,
          status(() => os.send(fd, bytes(4096), c.MSG_DONTWAIT)),
        ),
      () => os.recv(fd, bytes(1), c.MSG_DONTWAIT),
      () => os.send(nonblocking(os, fd), bytes(4096)),
    );
  },
);

row('transfer-over-int-max', { darwin: ['EINVAL', 'EINVAL', 1] }, async ({ os }) => {
  const [fd, other] = unixPair(os);
  await os.send(other, 'x');
  const claiming = (length) => ({ buffer: bytes(1), length });
  return inTurn(
    () => os.send(fd, claiming(2 ** 31)),
    [2 ** 31, 2 ** 31 - 1].map((length) => () => os.recv(fd, claiming(length))),
  );
});

row(
  'send-udp-oob',
  { freebsd: [1, 'x', 'EOPNOTSUPP'], darwin: ['EOPNOTSUPP', 'waits', 'EOPNOTSUPP'] },
  async (stage) => {
    const { os, peer, c } = stage;
    const { fd, peerFd } = await udpPair(stage);
    return inTurn(
      () => os.send(fd, 'x', c.MSG_OOB),
      () => within(stage, receiveText(peer, peerFd)),
      () => os.recv(fd, bytes(1), c.MSG_OOB),
    );
  },
);

row(
  'sendmsg-iov-count',
  {
    freebsd: [[0, 0, 0, 0], [1024], ['EMSGSIZE', 'EMSGSIZE', 'EINVAL', 'EINVAL']],
    darwin: [['EMSGSIZE', 'EMSGSIZE', 'EINVAL', 'EINVAL'], [1024], ['EMSGSIZE', 'EMSGSIZE', 'EINVAL', 'EINVAL']],
  },
  async ({ os }) => {
    const [fd] = unixPair(os);
    const vectors = (count) => Array.from({ length: count }, () => bytes(1));
    const calls = (iov) => [
      () => os.sendmsg(fd, { iov }),
      async () => (await os.recvmsg(fd, { iov })).bytes,
      () => os.writev(fd, iov),
      () => os.readv(fd, iov),
    ];
    return [await inTurn(calls([])), await inTurn(calls(vectors(1024))[0]), await inTurn(calls(vectors(1025)))];
  },
);

row(
  'sendmsg-short-control',
  { freebsd: ['EINVAL', 'EINVAL', 'EMSGSIZE'], darwin: ['EINVAL', 'EINVAL', 'EINVAL'] },
  ({ os }) => {
    const tooLong = { freebsd: 2049, darwin: 1031 }[os.personality.name];
    return inTurn(
      [0, 11, tooLong].map((size) => () => os.sendmsg(unixPair(os)[0], { iov: ['x'], control: bytes(size) })),
    );
  },
);

row('sendmsg-tcp-control', { freebsd: ['EINVAL', 'waits'], darwin: [1, 'x'] }, async (stage) => {
  const { os, peer, c } = stage;
  const { fd, peerFd } = await connection(stage);
  const control = [{ level: c.SOL_SOCKET, type: c.SCM_RIGHTS, fds: [fd] }];
  return inTurn(
    () => os.sendmsg(fd, { iov: ['x'], control }),
    () => within(stage, receiveText(peer, peerFd)),
  );
});

row('sendmmsg-loop', { freebsd: [[1, 2], 'EMSGSIZE', 2000] }, async (stage) => {
  const { os } = stage;
  const { fd } = await udpPair(stage);
  const headers = (sizes) => sizes.map((size) => ({ iov: [bytes(size)] }));
  await settle(stage);
  return inTurn(
    [
      [1, 2, 9217, 4],
      [9217, 1],
    ].map((sizes) => () => os.sendmmsg(fd, headers(sizes))),
    async () => (await os.sendmmsg(fd, headers(Array(2000).fill(1)))).length,
  );
});
