import {
  attempt,
  both,
  bound,
  bytes,
  flagNames,
  getOption,
  inTurn,
  local,
  nonblocking,
  receiveText,
  row,
  setOption,
  SHUT_RD,
  SHUT_WR,
  status,
  text,
  unixPair,
} from './rows.js';

const PATH = { path: '/tmp/server' };
const ints = (data) => [...new Int32Array(data.slice().buffer)];
const rights = (c, fds) => ({ level: c.SOL_SOCKET, type: c.SCM_RIGHTS, fds });

function server(os, backlog = 5, address = PATH, type = 'SOCK_STREAM') {
  const fd = bound(os, local(os, type), address);
  os.listen(fd, backlog);
  return fd;
}

/** A socket on which "x" waits, with three descriptors. */
async function withRights({ os, c }) {
  const [sender, receiver] = unixPair(os);
  await os.sendmsg(sender, { iov: ['x'], control: [rights(c, [0, 1, 2])] });
  return receiver;
}

/** Receives, and tells the flags, the descriptors that were reported, and how many were opened. */
async function receiveRights({ os }, fd, controlLength, given = 0) {
  const before = os.dup(0);
  const { flags, control } = await os.recvmsg(fd, { iov: [bytes(8)], controlLength }, given);
  const reported = control.flatMap(({ fds }) => fds).map((passed) => passed && 'open');
  return [flagNames(os, flags, ['MSG_CTRUNC']), reported, os.dup(0) - before - 1];
}

row(
  'unix-address-length',
  {
    freebsd: ['EINVAL', 'EINVAL', 'EINVAL', 'EINVAL', 'ENAMETOOLONG'],
    darwin: ['EINVAL', 'EINVAL', 'ok', 'ok', 'ENAMETOOLONG'],
  },
  ({ os }) => {
    const long = { ...PATH, length: { freebsd: 107, darwin: 255 }[os.personality.name] };
    return inTurn(
      [{ path: '' }, long].flatMap((address) => [
        () => void server(os, 1, address),
        () => os.connect(local(os), address),
      ]),
      () => os.bind(local(os), { ...PATH, length: 256 }),
    );
  },
);

row('unix-address-length: no abstract names', { freebsd: 'ENOENT' }, ({ os }) =>
  status(() => os.bind(local(os), { path: '\0name' })),
);

row('unix-unnamed-length', both([16, [16, 1, ...Array(14).fill(0)], 16]), async ({ os }) => {
  const [listener, client, name] = [server(os), local(os), bytes(106).fill(9)];
  const length = os.getsockname(client, name);
  await os.connect(client, PATH);
  return [length, [...name.subarray(0, 16)], (await os.accept(listener, bytes(106))).addressLength];
});

row('unix-bound-length', { freebsd: [106, 5] }, ({ os }) =>
  [
    { path: '/aa', length: 106 },
    { path: '/bb', length: 5 },
  ].map((address) => os.getsockname(bound(os, local(os), address), bytes(128))),
);

row('unix-bound-length: the bytes after the terminator', { freebsd: '\u000a\u0001/a\0stale' }, ({ os }) => {
  const name = bytes(10);
  os.getsockname(bound(os, local(os), new TextEncoder().encode('\0\u0001/a\0stale')), name);
  return text(name);
});

row('unix-listen-unbound', { freebsd: 'EDESTADDRREQ', darwin: 'EINVAL' }, ({ os }) =>
  status(() => os.listen(local(os), 1)),
);

row('unix-connect-errors', both(['ENOTSOCK', 'ENOENT', 'ECONNREFUSED', 'EPROTOTYPE']), async ({ os, c }) => {
  os.open('/file', c.O_CREAT);
  await os.close(server(os, 1, { path: '/stale' }));
  bound(os, local(os, 'SOCK_DGRAM'), { path: '/datagram' });
  return inTurn(['/file', '/missing', '/stale', '/datagram'].map((path) => () => os.connect(local(os), { path })));
});

row(
  'unix-backlog-full',
  {
    freebsd: ['ok', 'ok', 'ECONNREFUSED', 'ECONNREFUSED'],
    darwin: ['ok', 'ECONNREFUSED', 'ECONNREFUSED', 'ECONNREFUSED'],
  },
  ({ os }) => {
    server(os, 1);
    return inTurn(
      [local(os), local(os), local(os), nonblocking(os, local(os))].map((fd) => () => os.connect(fd, PATH)),
    );
  },
);

const buffersOf = (os, type) => ['SO_SNDBUF', 'SO_RCVBUF'].map((option) => getOption(os, local(os, type), option));

row(
  'unix-buffers',
  { freebsd: [[8192, 8192], [16_384, 16_384], 8192], darwin: [[8192, 8192], [2048, 4096], 8192] },
  async ({ os }) => [
    buffersOf(os, 'SOCK_STREAM'),
    buffersOf(os, 'SOCK_DGRAM'),
    await os.send(nonblocking(os, unixPair(os)[0]), bytes(20_000)),
  ],
);

row('unix-buffers: the largest datagram', { freebsd: [2048, 2049, 'ok', 3000, 'EMSGSIZE', [8192, 8192]] }, ({ os }) => {
  const [fd] = unixPair(os, 'SOCK_DGRAM');
  const sending = (size) => () => os.send(fd, bytes(size));
  return inTurn(
    [2048, 2049].map(sending),
    () => setOption(os, fd, 'SO_SNDBUF', 20_000),
    [3000, 8193].map(sending),
    () => buffersOf(os, 'SOCK_SEQPACKET'),
  );
});

row('unix-buffers: the largest datagram', { darwin: ['EMSGSIZE', 'ok', 3000, 'ENOBUFS'] }, ({ os }) => {
  const [fd] = unixPair(os, 'SOCK_DGRAM');
  const sending = (size) => () => os.send(fd, bytes(size));
  return inTurn(sending(2049), () => setOption(os, fd, 'SO_SNDBUF', 3000), [3000, 3000].map(sending));
});

row('unix-dgram-full', { freebsd: [8192, 'ENOBUFS'] }, ({ os }) => {
  const [fd] = unixPair(os, 'SOCK_DGRAM');
  return inTurn(Array(2).fill(() => os.send(fd, bytes(8192))));
});

row('unix-dgram-peer-closed', both(Array(2).fill(['ECONNRESET', 'EDESTADDRREQ'])), ({ os }) =>
  inTurn(
    ['send', 'recv'].map((call) => async () => {
      const [fd, other] = unixPair(os, 'SOCK_DGRAM');
      await os.close(other);
      return inTurn(
        () => os[call](fd, bytes(1)),
        () => os.send(fd, 'x'),
      );
    }),
  ),
);

row('unix-sendto-connected', both(['EISCONN', 1]), ({ os }) => {
  bound(os, local(os, 'SOCK_DGRAM'), PATH);
  return inTurn(['SOCK_DGRAM', 'SOCK_STREAM'].map((type) => () => os.sendto(unixPair(os, type)[0], 'x', 0, PATH)));
});

row('unix-close-unread', { freebsd: ['', 'EPIPE', 'ENOTCONN', 'ENOTCONN'] }, async ({ os }) => {
  const [fd, other] = unixPair(os);
  await os.send(fd, 'unread');
  await os.close(other);
  return inTurn(
    () => receiveText(os, fd),
    () => os.send(fd, 'x'),
    () => os.getpeername(fd),
    () => os.shutdown(fd, SHUT_WR),
  );
});

row('unix-peer-shut-rd', { freebsd: [1, 'x'], darwin: [1, ''] }, ({ os }) => {
  const [fd, other] = unixPair(os);
  os.shutdown(other, SHUT_RD);
  return inTurn(
    () => os.send(fd, 'x'),
    () => receiveText(os, other),
  );
});

row('unix-oob', both(['EOPNOTSUPP', 'EOPNOTSUPP']), ({ os, c }) =>
  inTurn(['SOCK_STREAM', 'SOCK_DGRAM'].map((type) => () => os.send(unixPair(os, type)[0], 'x', c.MSG_OOB))),
);

row('unix-seqpacket', { freebsd: [[2, 'MSG_TRUNC'], [1, 'MSG_EOR'], 'EMSGSIZE'] }, async ({ os, c }) => {
  const [listener, fd] = [server(os, 1, PATH, 'SOCK_SEQPACKET'), local(os, 'SOCK_SEQPACKET')];
  await os.connect(fd, PATH);
  const accepted = await os.accept(listener);
  await os.send(fd, 'abcdef');
  await os.send(fd, 'g', c.MSG_EOR);
  const receive = async () => {
    const result = await os.recvmsg(accepted.fd, { iov: [bytes(2)] });
    return [result.bytes, flagNames(os, result.flags, ['MSG_TRUNC', 'MSG_EOR'])];
  };
  return inTurn(receive, receive, () => os.send(fd, bytes(8193)));
});

row(
  'unix-seqpacket: a record waits once the peer holds a full buffer',
  { freebsd: [5000, 5000, 'EAGAIN', 5000, 5000] },
  ({ os }) => {
    const [fd, other] = unixPair(os, 'SOCK_SEQPACKET');
    const send = () => os.send(nonblocking(os, fd), bytes(5000));
    return inTurn(send, send, send, () => os.recv(other, bytes(9000)), send);
  },
);

/** The server's end of a connection from a process of user 1000. */
async function fromUser({ os }) {
  const listener = server(os);
  os.chmod(PATH.path, 0o777);
  const user = os.host.spawn({ uid: 1000 });
  const client = local(user);
  await user.connect(client, PATH);
  return { user, client, fd: (await os.accept(listener)).fd };
}

row(
  'unix-credentials',
  {
    freebsd: [88, { version: 0, uid: 1000, groups: [1000], pid: 101 }, { uid: 1000, gid: 1000 }, false],
    darwin: [76, { version: 0, uid: 1000, groups: [1000] }, { uid: 1000, gid: 1000 }, false],
  },
  async (stage) => {
    const { os, c } = stage;
    const { fd } = await fromUser(stage);
    return [
      os.getsockopt(fd, 0, c.LOCAL_PEERCRED, bytes(200)),
      os.getsockopt(fd, 0, c.LOCAL_PEERCRED),
      os.getpeereid(fd),
      'SO_PEERCRED' in c,
    ];
  },
);

row(
  'unix-credentials: SCM_CREDS',
  { freebsd: [84, [101, 1000, 1000, 1000, 1, 1000]], darwin: 'EINVAL' },
  async (stage) => {
    const { os, c } = stage;
    const { user, client, fd } = await fromUser(stage);
    return attempt(async () => {
      await user.sendmsg(client, {
        iov: ['x'],
        control: [{ level: c.SOL_SOCKET, type: c.SCM_CREDS, data: bytes(84) }],
      });
      const [{ data }] = (await os.recvmsg(fd, { iov: [bytes(1)] })).control;
      return [data.length, ints(data).slice(0, 6)];
    });
  },
);

row(
  'unix-credentials: the process, and setting options',
  { darwin: [101, [1000, 1000, 1000, 1000, 101], 'EOPNOTSUPP', 'EOPNOTSUPP', 'EOPNOTSUPP'] },
  async (stage) => {
    const { os, c } = stage;
    const { fd } = await fromUser(stage);
    return inTurn(
      () => os.getsockopt(fd, c.SOL_LOCAL, c.LOCAL_PEERPID),
      () => ints(os.getsockopt(fd, c.SOL_LOCAL, c.LOCAL_PEERTOKEN)).slice(1, 6),
      [
        [c.SOL_LOCAL, c.LOCAL_PEERPID],
        [c.SOL_LOCAL, 99],
        [c.IPPROTO_TCP, c.TCP_NODELAY],
      ].map(
        ([level, name]) =>
          () =>
            os.setsockopt(fd, level, name, 1),
      ),
    );
  },
);

row(
  'rights-limit',
  {
    freebsd: [1, 'EMSGSIZE', 1, 'EBADF', 'EINVAL', 'EINVAL', 'EOPNOTSUPP'],
    darwin: [1, 'EINVAL', 'EINVAL', 'EBADF', 'EINVAL', 'EINVAL', 'EINVAL'],
  },
  ({ os, c }) => {
    const controls = [
      [rights(c, Array(254).fill(0))],
      [rights(c, Array(255).fill(0))],
      [rights(c, [0]), rights(c, [1])],
      [rights(c, [999])],
      [{ ...rights(c, [0]), level: 200 }],
      [{ ...rights(c, [0]), type: 200 }],
      [rights(c, [os.kqueue()])],
    ];
    return inTurn(controls.map((control) => () => os.sendmsg(unixPair(os)[0], { iov: ['x'], control })));
  },
);

row('rights-limit: cmsg_len must equal msg_controllen', { darwin: 'EINVAL' }, ({ os }) =>
  status(() =>
    os.sendmsg(unixPair(os)[0], { iov: ['x'], control: new Uint8Array(Int32Array.of(16, 0xffff, 1, 0, 0).buffer) }),
  ),
);

// CMSG_LEN of three descriptors is 28 on FreeBSD, and CMSG_SPACE 32. On Darwin both are 24.
row(
  'rights-truncated',
  {
    freebsd: [
      ['MSG_CTRUNC', [], 0],
      ['none', ['open', 'open', 'open'], 3],
    ],
    darwin: [
      ['MSG_CTRUNC', ['open'], 3],
      ['none', ['open', 'open', 'open'], 3],
    ],
  },
  (stage) =>
    inTurn(
      { freebsd: [28, 32], darwin: [16, 24] }[stage.os.personality.name].map(
        (room) => async () => receiveRights(stage, await withRights(stage), room),
      ),
    ),
);

row('rights-no-buffer', { freebsd: [['none', [], 0], 1, 0], darwin: [['none', [], 3], 1, 3] }, async (stage) => {
  const { os } = stage;
  const withoutBuffer = await receiveRights(stage, await withRights(stage), 0);
  const [fd, before] = [await withRights(stage), os.dup(0)];
  return [withoutBuffer, await os.read(fd, bytes(1)), os.dup(0) - before - 1];
});

row(
  'rights-peek',
  {
    freebsd: [
      ['none', [0, 0, 0, 0, 0, 0], 0],
      ['none', ['open', 'open', 'open'], 3],
    ],
    darwin: [
      ['none', [0, 0, 0], 0],
      ['none', ['open', 'open', 'open'], 3],
    ],
  },
  async (stage) => {
    const fd = await withRights(stage);
    return inTurn([stage.c.MSG_PEEK, 0].map((flags) => () => receiveRights(stage, fd, 64, flags)));
  },
);

row('rights-table-full', { darwin: 'EMSGSIZE' }, async (stage) => {
  const os = stage.network.addHost({ personality: 'darwin', settings: { 'kern.maxfilesperproc': 7 } }).spawn();
  const fd = await withRights({ ...stage, os });
  return attempt(() => os.recvmsg(fd, { iov: [bytes(1)] }));
});

row(
  'rights-stream-boundary',
  {
    freebsd: [
      ['a', 0],
      ['bc', 1],
    ],
  },
  async ({ os, c }) => {
    const [sender, receiver] = unixPair(os);
    await os.send(sender, 'a');
    await os.sendmsg(sender, { iov: ['b'], control: [rights(c, [0])] });
    await os.send(sender, 'c');
    return inTurn(
      Array(2).fill(async () => {
        const buffer = bytes(64);
        const result = await os.recvmsg(receiver, { iov: [buffer] });
        return [text(buffer.subarray(0, result.bytes)), result.control.length];
      }),
    );
  },
);

row('rights-empty-payload', { freebsd: [0, 1] }, async ({ os, c }) => {
  const [sender, receiver] = unixPair(os);
  await os.sendmsg(sender, { iov: [], control: [rights(c, [0])] });
  const result = await os.recvmsg(receiver, { iov: [bytes(8)] });
  return [result.bytes, result.control[0].fds.length];
});

row('a descriptor that is closed right after it was passed stays usable', both('alive'), async ({ os, c }) => {
  const [[sender, receiver], [passed, other]] = [unixPair(os), unixPair(os)];
  await os.sendmsg(sender, { iov: ['x'], control: [rights(c, [passed])] });
  await os.close(passed);
  await os.send((await os.recvmsg(receiver, { iov: [bytes(1)] })).control[0].fds[0], 'alive');
  return receiveText(os, other);
});

row('unix-closed-peer-named', { freebsd: '' }, async ({ os }) => {
  const [listener, fd] = [server(os), local(os)];
  os.bind(fd, { path: '/client' });
  await os.connect(fd, PATH);
  await os.close(fd);
  return (await os.accept(listener)).address.path;
});

row('empty-message-truncated', { freebsd: true }, async ({ os, c }) => {
  const [fd, other] = unixPair(os, 'SOCK_DGRAM');
  await os.send(other, '');
  return (await os.recvmsg(fd, { iov: [bytes(0)] })).flags === c.MSG_TRUNC;
});
