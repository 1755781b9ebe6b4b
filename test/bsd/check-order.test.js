// Which error wins. Each call is wrong in two neighbouring ways, and the earlier check must speak.
import {
  afterConnecting,
  afterFin,
  afterReset,
  ANY,
  at,
  bound,
  bytes,
  closedPort,
  connection,
  inTurn,
  listening,
  nonblocking,
  pendingError,
  receiveText,
  row,
  SHUT_WR,
  silence,
  status,
  tcp,
  udp,
  unixPair,
  withOptions,
} from './rows.js';

const NO_SUCH_FD = 999;
const NOT_LOCAL = '192.0.2.1';
const GROUP = '224.0.0.1';

/** A table of `title: [error, call]`. */
function order(name, cases) {
  for (const [title, [freebsd, call]] of Object.entries(cases)) {
    row(`order of checks, ${name}: ${title}`, { freebsd }, async (stage) => (await inTurn(() => call(stage)))[0]);
  }
}

async function connectedUdp({ os, peer }) {
  const fd = withOptions(os, udp(os), { SO_SNDBUF: 70_000 });
  await os.connect(fd, at(peer, 9));
  return fd;
}

async function refusedUdp(stage) {
  const fd = await connectedUdp(stage);
  await stage.os.send(fd, 'x');
  return fd;
}

function shutForSending(os, fd) {
  os.shutdown(fd, SHUT_WR);
  return fd;
}

order('stream send', {
  'address length, descriptor': ['ENAMETOOLONG', ({ os }) => os.sendto(NO_SUCH_FD, 'x', 0, bytes(256))],
  'control length, descriptor': ['EINVAL', ({ os }) => os.sendmsg(NO_SUCH_FD, { iov: ['x'], control: bytes(4) })],
  'listener, MSG_EOR': ['ENOTCONN', ({ os, c }) => os.send(listening(os).fd, 'x', c.MSG_EOR)],
  'MSG_EOR, write side shut': ['EINVAL', ({ os, c }) => os.send(shutForSending(os, unixPair(os)[0]), 'x', c.MSG_EOR)],
  'write side shut, pending error': ['EPIPE', async (stage) => stage.os.send(await afterReset(stage), 'x')],
  'write side shut, too large': [
    'EPIPE',
    ({ os }) => os.send(shutForSending(os, unixPair(os, 'SOCK_SEQPACKET')[0]), bytes(9000)),
  ],
  'not connected, too large': [
    'ENOTCONN',
    ({ os, c }) => os.send(os.socket(c.AF_UNIX, c.SOCK_SEQPACKET, 0), bytes(9000)),
  ],
  'too large, no room': [
    'EMSGSIZE',
    async ({ os }) => {
      const fd = nonblocking(os, unixPair(os, 'SOCK_SEQPACKET')[0]);
      await os.send(fd, bytes(8192));
      return os.send(fd, bytes(9000));
    },
  ],
});

order('UDP send', {
  'write side shut, pending error': [
    'EPIPE',
    async (stage) => stage.os.send(shutForSending(stage.os, await refusedUdp(stage)), 'x'),
  ],
  'pending error, SO_SNDBUF': [
    'ECONNREFUSED',
    async (stage) => {
      const fd = await refusedUdp(stage);
      await stage.network.sleep(100);
      return stage.os.send(fd, bytes(70_001));
    },
  ],
  'an error that connect has cleared, no destination': [
    'EDESTADDRREQ',
    async (stage) => {
      const fd = await refusedUdp(stage);
      await status(() => stage.os.connect(fd, { family: 0 }));
      return stage.os.send(fd, 'x');
    },
  ],
  'no destination, SO_SNDBUF': ['EDESTADDRREQ', ({ os }) => os.send(udp(os), bytes(9217))],
  'no destination, over 65535': ['EDESTADDRREQ', ({ os }) => os.send(udp(os), bytes(70_000))],
  'SO_SNDBUF, family': [
    'EMSGSIZE',
    ({ os, peer }) => os.sendto(udp(os), bytes(9217), 0, { ...at(peer, 9), family: 99 }),
  ],
  'family, address length': [
    'EAFNOSUPPORT',
    ({ os, peer }) => os.sendto(udp(os), 'x', 0, { ...at(peer, 9), family: 99, length: 28 }),
  ],
  'address length, over 65507': [
    'EINVAL',
    async (stage) => stage.os.sendto(await connectedUdp(stage), bytes(65_508), 0, { ...at(stage.peer, 9), length: 28 }),
  ],
  'over 65507, control data': [
    'EMSGSIZE',
    async (stage) =>
      stage.os.sendmsg(await connectedUdp(stage), {
        iov: [bytes(65_508)],
        control: [{ level: 0, type: 7, data: bytes(1) }],
      }),
  ],
  'over 65507, connected': [
    'EMSGSIZE',
    async (stage) => stage.os.sendto(await connectedUdp(stage), bytes(65_508), 0, at(stage.peer, 9)),
  ],
  'control data, connected': [
    'EINVAL',
    async (stage) =>
      stage.os.sendmsg(await connectedUdp(stage), {
        iov: ['x'],
        address: at(stage.peer, 9),
        control: [{ level: 0, type: 7, data: bytes(1) }],
      }),
  ],
  'connected, routing': [
    'EISCONN',
    async (stage) => stage.os.sendto(await connectedUdp(stage), 'x', 0, { address: NOT_LOCAL, port: 9 }),
  ],
});

order('receive', {
  'MSG_OOB, listener': ['EINVAL', ({ os, c }) => os.recv(listening(os).fd, bytes(1), c.MSG_OOB)],
  'listener, pending error': [
    'ENOTCONN',
    async ({ os }) => {
      const { fd } = listening(os);
      await status(() => os.shutdown(fd, 0));
      return os.recv(fd, bytes(1));
    },
  ],
  'queued data, pending error': ['data', async (stage) => receiveText(stage.os, await afterReset(stage, 'data'))],
  'pending error, end of file': ['ECONNRESET', async (stage) => receiveText(stage.os, await afterReset(stage))],
  'pending error, zero length': ['ECONNRESET', async (stage) => stage.os.recv(await afterReset(stage), bytes(0))],
  'end of file, EAGAIN': [
    0,
    async (stage) => stage.os.recv(nonblocking(stage.os, (await afterFin(stage)).fd), bytes(1)),
  ],
  'never connected, zero length': ['ENOTCONN', ({ os }) => os.recv(tcp(os), bytes(0))],
  'zero length, EAGAIN': [0, ({ os }) => os.recv(nonblocking(os, unixPair(os)[0]), bytes(0))],
});

order('TCP connect', {
  'address length, descriptor': ['EINVAL', ({ os }) => os.connect(NO_SUCH_FD, bytes(1))],
  'connecting, family': [
    'EALREADY',
    async (stage) => {
      silence(stage);
      return stage.os.connect(await afterConnecting(stage, at(stage.peer, 9)), { family: 99 });
    },
  ],
  'connected, family': ['EISCONN', async (stage) => stage.os.connect((await connection(stage)).fd, { family: 99 })],
  'the pending error is erased; dead, family': [
    ['ECONNREFUSED', 'none'],
    async (stage) => {
      const fd = await afterReset(stage);
      return inTurn(
        () => stage.os.connect(fd, { family: 99 }),
        () => pendingError(stage.os, fd),
      );
    },
  ],
  'family, length': ['EAFNOSUPPORT', ({ os }) => os.connect(tcp(os), { family: 99, length: 28 })],
  'length, multicast': ['EINVAL', ({ os }) => os.connect(tcp(os), { address: GROUP, port: 9, length: 28 })],
  'multicast, listener': ['EAFNOSUPPORT', ({ os }) => os.connect(listening(os).fd, { address: GROUP, port: 9 })],
  'listener, port 0': ['EOPNOTSUPP', ({ os, peer }) => os.connect(listening(os).fd, at(peer, 0))],
  'port 0, route': ['EADDRNOTAVAIL', ({ os }) => os.connect(tcp(os), { address: NOT_LOCAL, port: 0 })],
  route: ['ENETUNREACH', ({ os }) => os.connect(tcp(os), { address: NOT_LOCAL, port: 9 })],
});

const asUser = ({ os }, address) => {
  const user = os.host.spawn({ uid: 1000 });
  return user.bind(tcp(user), address);
};

order('IPv4 bind', {
  'address length, descriptor': ['ENAMETOOLONG', ({ os }) => os.bind(NO_SUCH_FD, bytes(256))],
  'dead, family': [
    'EINVAL',
    async (stage) => stage.os.bind(await afterConnecting(stage, closedPort(stage.peer)), { family: 99 }),
  ],
  'family, length': ['EAFNOSUPPORT', ({ os }) => os.bind(tcp(os), { family: 99, length: 28 })],
  'length, multicast': ['EINVAL', ({ os }) => os.bind(tcp(os), { address: GROUP, port: 0, length: 28 })],
  'multicast, already bound': [
    'EAFNOSUPPORT',
    ({ os }) => os.bind(bound(os, tcp(os), at(os, 0)), { address: GROUP, port: 0 }),
  ],
  'already bound, not local': [
    'EINVAL',
    ({ os }) => os.bind(bound(os, tcp(os), at(os, 0)), { address: NOT_LOCAL, port: 0 }),
  ],
  'not local, reserved port': ['EADDRNOTAVAIL', (stage) => asUser(stage, { address: NOT_LOCAL, port: 80 })],
  'reserved port, in use': [
    'EACCES',
    (stage) => {
      bound(stage.os, tcp(stage.os), { address: ANY, port: 80 });
      return asUser(stage, { address: ANY, port: 80 });
    },
  ],
});
