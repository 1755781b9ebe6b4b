// Layouts, and what differs between a build with libsocket and an XPG one.
import test from 'ava';
import { controlLength, controlSpace } from '#dist/core/process/marshal/control.js';
import { stage } from '../support/stage.js';
import {
  bound,
  bytes,
  connection,
  datagramEnds,
  dial,
  flagNames,
  flavours,
  getOption,
  having,
  inTurn,
  int,
  listening,
  local,
  nonblocking,
  pendingError,
  receiveNow,
  row,
  setOption,
  status,
  tcp,
  tcp6,
  udp,
  unixPair,
} from './kit.js';

const rights = (os, ...fds) => ({ level: os.constants.SOL_SOCKET, type: os.constants.SCM_RIGHTS, fds });
const flagsOf = (os, { flags }) => flagNames(os, flags, ['MSG_EOR', 'MSG_CTRUNC', 'MSG_TRUNC']);
const passing = (os, ...fds) =>
  os.personality.name === 'solaris' ? { accrights: fds } : { control: [rights(os, ...fds)] };

row('layout-sockaddr', [16, [2, 0, 0x13, 0x88], 32, [26, 0, 0x13, 0x89]], ({ os }) => {
  const raw = (fd, buffer = bytes(256)) => [os.getsockname(fd, buffer), [...buffer.subarray(0, 4)]];
  return [...raw(bound(os, tcp(os))), ...raw(bound(os, tcp6(os), '::', 5001))];
});

for (const [id, name, field, header] of [
  ['layout-msghdr-bsd', 'solaris', 'msg_controllen', { controlLength: 64 }],
  ['layout-msghdr-xpg', 'illumos', 'msg_accrightslen', { accrightsLength: 4 }],
]) {
  test(id, async (t) => {
    const { os } = stage(t, name);
    await t.throwsAsync(os.recvmsg(udp(os), { iov: [bytes(1)], ...header }), {
      name: 'NotOnPlatformError',
      message: `${field} does not exist on ${name}`,
    });
  });
}

row(
  'layout-cmsghdr',
  [16, 16, 13, 16, [5]],
  async ({ os }) => {
    const { abi } = os.personality;
    const [sender, receiver] = unixPair(os);
    await os.sendmsg(sender, { iov: ['x'], control: new Uint8Array(Int32Array.of(16, 0xffff, 0x1010, 0).buffer) });
    const { control } = await os.recvmsg(receiver, { iov: [bytes(1)], controlLength: 16 });
    return [controlLength(abi, 4), controlSpace(abi, 4), controlLength(abi, 1), controlSpace(abi, 1), control[0].fds];
  },
  { only: 'illumos' },
);

row(
  'bsd-accrights',
  [[5, 6], 0, 'through', 7],
  async ({ os }) => {
    const [sender, receiver] = unixPair(os);
    await os.sendmsg(sender, { iov: ['x'], accrights: [sender, 0, 1] });
    const { accrights, flags } = await os.recvmsg(receiver, { iov: [bytes(1)], accrightsLength: 11 });
    await os.send(accrights[0], 'through');
    return [accrights, flags, await receiveNow(os, receiver), tcp(os)];
  },
  { only: 'solaris' },
);

row('bsd-no-ancillary', [2, flavours([], [0x1013, 7]), flavours('none', 'MSG_TRUNC')], async (scene) => {
  const { os, peer } = scene;
  const { near, far } = datagramEnds(scene);
  having(os, near.fd, 'IP_RECVDSTADDR', 'SO_TIMESTAMP');
  await peer.sendto(far.fd, 'long', 0, near.address);
  const result = await os.recvmsg(near.fd, { iov: [bytes(2)] });
  return [result.bytes, result.control.map(({ type }) => type), flagsOf(os, result)];
});

row(
  'xpg-ctrunc',
  [
    ['MSG_CTRUNC', [4], 6],
    ['MSG_CTRUNC', [], 7],
  ],
  ({ os }) => {
    const [sender, receiver] = unixPair(os);
    const receive = (room) => async () => {
      await os.sendmsg(sender, { iov: ['x'], control: [rights(os, 0, 1)] });
      const result = await os.recvmsg(receiver, { iov: [bytes(1)], controlLength: room });
      return [flagsOf(os, result), result.control.map(({ data }) => data.length), tcp(os)];
    };
    return inTurn(receive(16), receive(0));
  },
  { only: 'illumos' },
);

row('send-control-inet', ['EOPNOTSUPP', flavours('EOPNOTSUPP', 9)], async (scene) => {
  const { os, peer } = scene;
  const [{ fd }, { near, far }] = [await connection(scene), datagramEnds(scene)];
  const extra =
    os.personality.name === 'solaris'
      ? { accrights: [0] }
      : { control: [{ level: 0, type: os.constants.IP_TTL, data: 9 }] };
  having(peer, far.fd, 'IP_RECVTTL');
  return inTurn(
    () => os.sendmsg(fd, { iov: ['x'], ...passing(os, 0) }),
    async () => {
      await os.sendmsg(near.fd, { iov: ['x'], address: far.address, ...extra });
      return int((await peer.recvmsg(far.fd, { iov: [bytes(1)] })).control[0].data);
    },
  );
});

row('sendmsg-zero-iov', [flavours(0, 'EMSGSIZE'), flavours('', 'EAGAIN')], (scene) => {
  const { near, far } = datagramEnds(scene);
  return inTurn(
    () => scene.os.sendmsg(near.fd, { iov: [], address: far.address }),
    () => receiveNow(scene.peer, far.fd),
  );
});

row(
  'implicit-eor',
  ['MSG_EOR', 'MSG_EOR', 'MSG_EOR', 'none', 'none', 'MSG_EOR'],
  ({ os }) => {
    const [sender, receiver] = unixPair(os, 'SOCK_SEQPACKET');
    const sends = [
      () => os.send(sender, 'x'),
      () => os.write(sender, 'x'),
      () => os.writev(sender, ['x']),
      () => os.sendto(sender, 'x', 0),
      () => os.sendmsg(sender, { iov: ['x'] }),
      () => os.sendmsg(sender, { iov: ['x'] }, os.constants.MSG_EOR),
    ];
    return inTurn(
      ...sends.map(
        (send) => () => send().then(async () => flagsOf(os, await os.recvmsg(receiver, { iov: [bytes(8)] }))),
      ),
    );
  },
  { only: 'illumos' },
);

row('xpg-rcvbuf-echo', ['ok', flavours(10_184, 10_000), 'ENOBUFS', flavours(10_184, 2 ** 21)], ({ os }) => {
  const fd = tcp(os);
  const [set, get] = [(size) => () => setOption(os, fd, 'SO_RCVBUF', size), () => getOption(os, fd, 'SO_RCVBUF')];
  return inTurn(set(10_000), get, set(2 ** 21), get);
});

row(
  'xpg-connect-unreach',
  [flavours('EHOSTUNREACH', 'ENETUNREACH'), 'EINPROGRESS', 'ok', 'EHOSTUNREACH'],
  ({ os, peer, network }) => {
    const [{ address }, fd] = [listening(peer), nonblocking(os, tcp(os))];
    network.intercept(() => ({ icmp: 'host-unreachable' }));
    return inTurn(
      () => dial(os, address),
      () => dial(os, address, fd),
      () => network.sleep(200_000),
      () => pendingError(os, fd),
    );
  },
);

row(
  'xpg-unix-permission',
  [flavours('ok', 'EACCES'), flavours('ok', 'EACCES'), flavours('ok', 'EACCES'), 'ok'],
  ({ os }) => {
    const [listener, user] = [local(os), os.host.spawn({ uid: 100 })];
    os.bind(listener, { path: '/tmp/s' });
    os.listen(listener, 5);
    const connect = () => status(() => user.connect(local(user), { path: '/tmp/s' }));
    return inTurn(...[0o700, 0o744, 0o722, 0o766].map((mode) => () => os.chmod('/tmp/s', mode) ?? connect()));
  },
);
