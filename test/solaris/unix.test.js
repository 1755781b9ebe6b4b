import {
  bytes,
  dial,
  fillSendBuffer,
  getOption,
  inTurn,
  local,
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
