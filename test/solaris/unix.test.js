import {
  bytes,
  dial,
  fillSendBuffer,
  getOption,
  inTurn,
  local,
  nonblocking,
  receiveNow,
  receiveText,
  row,
  setOption,
  status,
  timed,
  unixPair,
  within,
} from './kit.js';

function named(os, path, type) {
  const fd = local(os, type);
  os.bind(fd, { path });
  return fd;
}

const connect = (os, path, type) => () => os.connect(local(os, type), { path });

row('unix-path-length', ['ok', 'ENAMETOOLONG', 'abc'], ({ os }) => {
  const fd = local(os);
  return inTurn(
    () => void named(os, 'p'.repeat(1024)),
    () => named(os, 'q'.repeat(1025)),
    () => os.bind(fd, { path: 'abcd', length: 5 }) ?? os.getsockname(fd).path,
  );
});

row('unix-no-autobind', ['EISDIR', 'EISDIR', 'ENOENT'], ({ os }) =>
  inTurn(
    ...[{ path: '' }, { path: 'a', length: 3 }, { path: '\0abstract' }].map(
      (address) => () => os.bind(local(os), address),
    ),
  ),
);

row('unix-bind-existing', ['ok', 'EADDRINUSE', 'EINVAL'], ({ os }) =>
  inTurn(
    () => void named(os, '/tmp/s'),
    () => named(os, '/tmp/s'),
    () => os.listen(local(os), 1),
  ),
);

row('unix-connect-not-socket', ['ENOTSOCK'], ({ os }) => {
  os.open('/tmp/file', os.constants.O_CREAT);
  return inTurn(connect(os, '/tmp/file'));
});

row('unix-connect-stale', ['ECONNREFUSED', 'EDESTADDRREQ', 'EPROTOTYPE'], async ({ os }) => {
  await os.close(named(os, '/tmp/stale'));
  named(os, '/tmp/live');
  return inTurn(
    connect(os, '/tmp/stale'),
    connect(os, '/tmp/stale', 'SOCK_DGRAM'),
    connect(os, '/tmp/live', 'SOCK_DGRAM'),
  );
});

row(
  'unix-backlog-full',
  [1, 8, 301, 4096].map((held) => [held, 'ECONNREFUSED']),
  ({ os }) => {
    const fill = (backlog) => async () => {
      const path = `/tmp/${backlog}`;
      os.listen(named(os, path), backlog);
      for (let held = 0, client; ; held++) {
        if (held % 128 === 0) client = os.host.spawn();
        const outcome = await status(connect(client, path));
        if (outcome !== 'ok') return [held, outcome];
      }
    };
    return inTurn(...[0, 5, 200, 9000].map(fill));
  },
);

row('unix-unconnected', ['ENOTCONN', 'ENOTCONN', 'ENOTCONN', 'EDESTADDRREQ'], ({ os }) =>
  inTurn(
    () => receiveText(os, local(os)),
    () => os.send(local(os), 'x'),
    () => os.shutdown(local(os), 2),
    () => os.send(local(os, 'SOCK_DGRAM'), 'x'),
  ),
);

row('unix-sendto-connected', ['EISCONN', 1], ({ os }) => {
  named(os, '/tmp/d', 'SOCK_DGRAM');
  return inTurn(
    ...['SOCK_DGRAM', 'SOCK_STREAM'].map((type) => () => os.sendto(unixPair(os, type)[0], 'x', 0, { path: '/tmp/d' })),
  );
});

row('unix-send-dontwait', ['waits', 'waits', 'EAGAIN', ['EAGAIN', 1000], 'EAGAIN'], async (scene) => {
  const { os } = scene;
  const { MSG_DONTWAIT, F_SETFL, O_NDELAY } = os.constants;
  const [fd] = unixPair(os);
  await fillSendBuffer(scene, fd);
  for (const option of ['SO_SNDTIMEO', 'SO_RCVTIMEO']) setOption(os, fd, option, { sec: 1, usec: 0 });
  const send = (flags) => () =>
    within(
      scene,
      status(() => os.send(fd, 'x', flags)),
      5000,
    );
  return inTurn(
    send(MSG_DONTWAIT),
    send(0),
    () => receiveNow(os, fd),
    () => timed(scene, () => os.recv(fd, bytes(1))),
    () => os.fcntl(fd, F_SETFL, O_NDELAY) || send(0)(),
  );
});

row('unix-no-oob', ['EOPNOTSUPP', 'EOPNOTSUPP'], ({ os }) => {
  const [[fd], { MSG_OOB }] = [unixPair(os), os.constants];
  return inTurn(
    () => os.send(fd, 'x', MSG_OOB),
    () => receiveText(os, fd, MSG_OOB),
  );
});

row('unix-peer-closed', ['EPIPE', 'EINVAL'], async ({ os }) => {
  const [fd, other] = unixPair(os);
  await os.close(other);
  return inTurn(
    () => os.send(fd, 'x'),
    () => setOption(os, fd, 'SO_SNDBUF', 4096),
  );
});

row('unix-sizes', [16_384, 5120, 16_384, 5120, 'EMSGSIZE', 65_536], async ({ os }) => {
  const [[stream], [datagram]] = [unixPair(os), unixPair(os, 'SOCK_DGRAM')];
  const sizes = [stream, datagram].flatMap((fd) => [getOption(os, fd, 'SO_SNDBUF'), getOption(os, fd, 'SO_RCVBUF')]);
  return [...sizes, ...(await inTurn(...[65_537, 65_536].map((size) => () => os.send(datagram, bytes(size)))))];
});

row(
  'unix-rights-errors',
  ['EINVAL', 'EBADF'],
  ({ os }) => {
    const [[fd], { SOL_SOCKET: level, SCM_RIGHTS: type }] = [unixPair(os), os.constants];
    const pass =
      (...lists) =>
      () =>
        os.sendmsg(fd, { iov: ['x'], control: lists.map((fds) => ({ level, type, fds })) });
    return inTurn(pass([0], [1]), pass([0, 99]));
  },
  { only: 'illumos' },
);

row('unix-unnamed-length', [2, 16, { path: '' }], async ({ os }) => {
  const fd = local(os);
  os.listen(named(os, '/tmp/s'), 1);
  const before = os.getsockname(fd, bytes(110));
  await dial(os, { path: '/tmp/s' }, fd);
  return [before, os.getsockname(fd, bytes(110)), os.getsockname(fd)];
});

// so_socketpair connects by the driver's own addresses, which sotpi_getpeername and sosend_dgram keep to themselves.
row('unix-pair-peer-name', [0, 16, 0, undefined], async ({ os }) => {
  const [[fd], [sender, receiver]] = [unixPair(os), unixPair(os, 'SOCK_DGRAM')];
  await os.send(sender, 'x');
  const { address } = await os.recvfrom(receiver, bytes(1));
  return [os.getpeername(fd, bytes(110)), os.getsockname(fd, bytes(110)), os.getpeername(sender, bytes(110)), address];
});

/** How many sends of 1,000 bytes are taken. */
async function countSends(os, fd) {
  let count = 0;
  nonblocking(os, fd);
  while ((await status(() => os.send(fd, bytes(1000)))) === 'ok') count++;
  return count;
}

const queued = (os, fd) => os.ioctl(fd, os.constants.FIONREAD);

// strwrite_common cuts at 64 KiB, and tl_wput_data_ser gives one piece to each of two queues that are not full.
row('unix-send-room: large sends', [131_072, 'EAGAIN', 65_536, 65_536, 65_536], ({ os }) => {
  const [fd, other] = unixPair(os);
  const [send, receive] = [() => os.send(nonblocking(os, fd), bytes(2 ** 20)), () => os.recv(other, bytes(2 ** 20))];
  return inTurn(send, send, () => queued(os, other), receive, receive);
});

// The stream head is full at STRHIGH, 5,120, and is refilled below STRLOW, 1,024. TL_HIWAT is 16,384.
row('unix-send-room: small sends', [6 + 17, 6000, 0, 5, 6000], async ({ os }) => {
  const [fd, other] = unixPair(os);
  setOption(os, fd, 'SO_SNDBUF', 100_000);
  setOption(os, other, 'SO_RCVBUF', 100_000);
  const outcomes = [await countSends(os, fd), queued(os, other)];
  for (const count of [4000, 1000]) {
    await os.recv(other, bytes(count));
    outcomes.push(await countSends(os, fd));
  }
  return [...outcomes, queued(os, other)];
});

row('unix-send-room: a blocked send ends as the reader goes on', [10 ** 6, 10 ** 6], ({ os }) => {
  const [fd, other] = unixPair(os);
  return Promise.all([os.send(fd, bytes(10 ** 6)), os.recv(other, bytes(10 ** 6), os.constants.MSG_WAITALL)]);
});

const sawEnd = async (os, fd) => (await os.poll([{ fd, events: os.constants.POLLRDHUP }], 0)) > 0;

// tl_close_ser passes on the sender's whole queue, and tl_data then ignores flow control.
row('unix-send-room: a close gives up what the sender held', [131_072, true, 131_072, 0], async ({ os }) => {
  const [fd, other] = unixPair(os);
  const receive = () => os.recv(other, bytes(2 ** 20));
  await os.send(nonblocking(os, fd), bytes(2 ** 20));
  await os.close(fd);
  return inTurn(
    () => queued(os, other),
    () => sawEnd(os, other),
    receive,
    receive,
  );
});

// tl_wput queues T_ORDREL_REQ behind the data, and sotpi_poll gives POLLRDHUP only once it has arrived.
row('unix-send-room: a shutdown waits behind what the sender holds', [false, 65_536, 65_536, true], async ({ os }) => {
  const [fd, other] = unixPair(os);
  const [look, receive] = [() => sawEnd(os, other), () => os.recv(other, bytes(2 ** 20))];
  await os.send(nonblocking(os, fd), bytes(2 ** 20));
  os.shutdown(fd, os.constants.SHUT_WR);
  return inTurn(look, receive, receive, look);
});

// sosend_dgram puts 36 bytes before each datagram of a pair.
row('unix-dgram-queue-limit', [5 + 16, 5000], async ({ os }) => {
  const [fd, other] = unixPair(os, 'SOCK_DGRAM');
  return [await countSends(os, fd), queued(os, other)];
});

// sosend_svc sends pieces of 64 KiB, and strsock_proto drops one without data.
row('unix-record-size', [0, 200_000, 65_536, 65_536, 65_536, 3392], ({ os }) => {
  const [fd, other] = unixPair(os, 'SOCK_SEQPACKET');
  const sends = [os.send(fd, ''), os.send(fd, bytes(200_000))];
  const receive = () => os.recv(other, bytes(2 ** 20));
  return Promise.all([...sends, inTurn(receive, receive, receive, receive)]).then((counts) => counts.flat());
});

// sotpi_listen returns at once on a listener. A backlog of 1 holds two.
row('unix-listen-again', ['ok', 'ok', 'ECONNREFUSED'], async ({ os }) => {
  const listener = named(os, '/tmp/s');
  for (const backlog of [1, 100]) os.listen(listener, backlog);
  const outcomes = [];
  while (outcomes.length < 3) outcomes.push(await status(connect(os, '/tmp/s')));
  return outcomes;
});

// strrput drops plain data after SHUT_RD, and queues any other message.
row('unix-receives-after-shut-rd', ['', 'late', 'late'], ({ os }) =>
  inTurn(
    ...['SOCK_STREAM', 'SOCK_SEQPACKET', 'SOCK_DGRAM'].map((type) => async () => {
      const [fd, other] = unixPair(os, type);
      os.shutdown(fd, 0);
      await os.send(other, 'late');
      return receiveText(os, fd);
    }),
  ),
);
