import { decodeControl, controlLength, controlSpace } from '#dist/core/process/marshal/control.js';
import { withDatagrams } from '#dist/core/socket/probe-kit.js';
import {
  ANY,
  at,
  both,
  bound,
  bytes,
  connection,
  getOption,
  inTurn,
  listening,
  local,
  row,
  setOption,
  settle,
  tcp,
  tcp6,
  udp,
  unixPair,
} from './rows.js';

function rawName(os, fd) {
  const buffer = bytes(128);
  return [...buffer.subarray(0, os.getsockname(fd, buffer))];
}

row(
  'sockaddr-layout',
  {
    freebsd: [[16, 2, 0x12, 0x34, 10, 0, 0, 1], [28, 28], 28],
    darwin: [[16, 2, 0x12, 0x34, 10, 0, 0, 1], [28, 30], 28],
  },
  ({ os }) => [
    rawName(os, bound(os, tcp(os), at(os, 0x1234))).slice(0, 8),
    rawName(os, tcp6(os)).slice(0, 2),
    rawName(os, tcp6(os)).length,
  ],
);

row('sockaddr-layout: a whole sockaddr_un has 106 bytes', both([106, 1, 106]), ({ os }) => {
  const name = rawName(os, bound(os, local(os), { path: '/'.padEnd(103, 'x') }));
  return [name[0], name[1], name.length];
});

row('sa-len-ignored', both([16, 16]), ({ os }) =>
  [0, 99].map((length, index) => {
    const name = bytes(16);
    name.set([length, 2, 0x20, index]);
    return rawName(os, bound(os, tcp(os), name))[0];
  }),
);

row(
  'cmsg-layout',
  { freebsd: [16, 20, 24, 24, 24], darwin: [12, 16, 16, 16, 20] },
  ({
    os: {
      personality: { abi },
    },
  }) => [...[0, 4].map((size) => controlLength(abi, size)), ...[1, 4, 8].map((size) => controlSpace(abi, size))],
);

row('cmsg-layout: control data that was built by hand', both([1, 1]), async ({ os }) => {
  const [sender, receiver] = unixPair(os);
  const fields = os.personality.name === 'darwin' ? [16, 0xffff, 1, sender] : [20, 0xffff, 1, 0, sender, 0];
  const control = new Uint8Array(Int32Array.from(fields).buffer);
  await os.sendmsg(sender, { iov: ['x'], control });
  const received = await os.recvmsg(receiver, { iov: [bytes(1)], controlLength: control.length });
  return [decodeControl(os.personality.abi, control).length, received.control[0].fds.length];
});

row('msghdr-layout: msg_iovlen has 32 bits', both([1]), ({ os }) =>
  inTurn(() => os.sendmsg(unixPair(os)[0], { iov: ['x'], iovlen: 2 ** 32 + 1 })),
);

row('other-layouts: the bytes after tv_usec', { freebsd: ['EDOM'], darwin: [{ sec: 1, usec: 5000 }] }, ({ os }) =>
  inTurn(() => {
    const fd = tcp(os);
    setOption(os, fd, 'SO_RCVTIMEO', new Uint8Array(Int32Array.of(1, 0, 5000, -1).buffer));
    return getOption(os, fd, 'SO_RCVTIMEO');
  }),
);

row('errno-aliases', { freebsd: [35, 35, 45, 45], darwin: [35, 35, 45, 102] }, ({ c }) => [
  c.EAGAIN,
  c.EWOULDBLOCK,
  c.ENOTSUP,
  c.EOPNOTSUPP,
]);

const OF_FREEBSD =
  'accept4 SOCK_NONBLOCK SOCK_CLOEXEC sendmmsg recvmmsg MSG_CMSG_CLOEXEC POLLRDHUP SO_REUSEPORT_LB SO_DOMAIN SO_PROTOCOL SO_ACCEPTFILTER';

row(
  'missing-interfaces',
  { freebsd: `${OF_FREEBSD} MSG_NOSIGNAL`, darwin: 'MSG_NOSIGNAL connectx IP_PKTINFO' },
  ({ os, c }) =>
    `${OF_FREEBSD} MSG_NOSIGNAL connectx IP_PKTINFO`
      .split(' ')
      .filter((name) => name in os || name in c)
      .join(' '),
);

row('socket-bad-family', both(['EAFNOSUPPORT']), ({ os, c }) => inTurn(() => os.socket(200, c.SOCK_STREAM, 0)));

row(
  'socket-bad-type',
  { freebsd: ['EPROTOTYPE', 'EPROTOTYPE', 'EPROTONOSUPPORT', 3], darwin: Array(4).fill('EPROTONOSUPPORT') },
  ({ os, c }) =>
    inTurn(
      [9, c.SOCK_STREAM | 0x4000, 0].map((type) => () => os.socket(c.AF_INET, type, 0)),
      () => local(os, 'SOCK_SEQPACKET'),
    ),
);

row('socket-type-proto-mismatch', { freebsd: ['EPROTONOSUPPORT'], darwin: ['EPROTOTYPE'] }, ({ os, c }) =>
  inTurn(() => os.socket(c.AF_INET, c.SOCK_STREAM, c.IPPROTO_UDP)),
);

row('socket-unix-any-proto', { freebsd: [3] }, ({ os, c }) => inTurn(() => os.socket(c.AF_UNIX, c.SOCK_STREAM, 6)));

row('socketpair-inet', { freebsd: ['EOPNOTSUPP'] }, ({ os, c }) =>
  inTurn(() => os.socketpair(c.AF_INET, c.SOCK_STREAM, 0)),
);

row('short-name-buffer', { freebsd: [4, 4, 4, 4], darwin: [16, 16, 16, 16] }, async (stage) => {
  const { os, peer } = stage;
  const { fd } = await connection(stage);
  const listener = listening(os);
  await peer.connect(tcp(peer), listener.address);
  await settle(stage);
  return [
    os.getsockname(bound(os, udp(os), { address: ANY, port: 7 }), bytes(4)),
    os.getpeername(fd, bytes(4)),
    (await os.accept(listener.fd, bytes(4))).addressLength,
    (await os.recvfrom(await withDatagrams(stage, 'x'), bytes(1), 0, bytes(4))).addressLength,
  ];
});
