import test from 'ava';
import { NotOnPlatformError, SocketError, UsageError } from 'polysock';
import { attempt, getOption, open, setOption, status, tcp, udp, unixPair } from '#dist/core/probing/kit.js';
import { encodeControl } from '#dist/core/process/marshal/control.js';
import { behaves, BSD, repeat, UNIXES } from '../socket/behaves.js';
import { stage } from '../support/stage.js';

const hex = (bytes) => Buffer.from(bytes).toString('hex');
const bytes = (text) => Uint8Array.from(Buffer.from(text.replaceAll(' ', ''), 'hex'));
const ZEROS = '00'.repeat(8);

function rawName(os, fd) {
  const buffer = new Uint8Array(128);
  return hex(buffer.subarray(0, os.getsockname(fd, buffer)));
}

function rawOption(os, fd, name, room = 32) {
  const buffer = new Uint8Array(room);
  return hex(buffer.subarray(0, os.getsockopt(fd, os.constants.SOL_SOCKET, os.constants[name], buffer)));
}

behaves(
  'sockaddr_in for port 0x0901',
  ({ os }) => {
    const fd = udp(os);
    os.bind(fd, { address: '0.0.0.0', port: 0x0901 });
    return rawName(os, fd);
  },
  { 'linux-6 illumos': `0200090100000000${ZEROS}`, [BSD]: `1002090100000000${ZEROS}` },
);

behaves(
  'sockaddr_in6 for ::1, port 0x0901',
  ({ os }) => {
    const fd = open(os, 'AF_INET6', 'SOCK_DGRAM');
    os.bind(fd, { address: '::1', port: 0x0901 });
    return rawName(os, fd).replace(`090100000000${'00'.repeat(15)}01`, ' ');
  },
  {
    'linux-6': '0a00 00000000',
    freebsd: '1c1c 00000000',
    darwin: '1c1e 00000000',
    illumos: '1a00 0000000000000000',
  },
);

behaves(
  'a raw address is read in the layout of the platform, whatever its length byte says',
  ({ os }) =>
    repeat(2, (index) =>
      attempt(() => {
        const fd = udp(os);
        os.bind(fd, bytes(`${['0200', 'ff02'][index]} 0901 7f000001 ${ZEROS}`));
        return Object.values(os.getsockname(fd)).join(':');
      }),
    ),
  { 'linux-6 illumos': ['127.0.0.1:2305', 'EAFNOSUPPORT'], freebsd: ['EAFNOSUPPORT', '127.0.0.1:2305'] },
);

behaves(
  'where bind ignores the family, an IPv4 socket reads a sockaddr_in6 as the wildcard address',
  ({ os }) => {
    const fd = udp(os);
    os.bind(fd, { address: '::1', port: 2000, length: 16 });
    return os.getsockname(fd);
  },
  { solaris: { address: '0.0.0.0', port: 2000 } },
);

behaves(
  'bind with lengths of 1, 15, 16, 128 and 300',
  ({ os }) =>
    Promise.all([1, 15, 16, 128, 300].map((length) => status(() => os.bind(tcp(os), { address: '0.0.0.0', length })))),
  {
    'linux-6': ['EINVAL', 'EINVAL', 'ok', 'ok', 'EINVAL'],
    [BSD]: ['EINVAL', 'EINVAL', 'ok', 'EINVAL', 'ENAMETOOLONG'],
    illumos: ['EINVAL', 'EINVAL', 'ok', 'EINVAL', 'EINVAL'],
  },
);

behaves(
  'linger and timeval as raw bytes',
  ({ os }) => {
    const fd = tcp(os);
    setOption(os, fd, 'SO_LINGER', bytes('01000000 05000000'));
    setOption(os, fd, 'SO_RCVTIMEO', { sec: 2, usec: 500_000 });
    return [rawOption(os, fd, 'SO_LINGER'), rawOption(os, fd, 'SO_RCVTIMEO'), getOption(os, fd, 'SO_LINGER').linger];
  },
  {
    'linux-6 darwin': ['0100000005000000', '020000000000000020a1070000000000', 5],
    'freebsd illumos': ['8000000005000000', '020000000000000020a1070000000000', 5],
  },
);

behaves('an int is big-endian', ({ os }) => rawOption(os, tcp(os), 'SO_TYPE', 4), { mvs: '00000001' });

behaves(
  'an option value of 1, 4 and 8 bytes',
  ({ os }) =>
    Promise.all([1, 4, 8].map((size) => status(() => setOption(os, tcp(os), 'SO_KEEPALIVE', new Uint8Array(size))))),
  { 'linux-6 freebsd': ['EINVAL', 'ok', 'ok'], illumos: ['EINVAL', 'ok', 'EINVAL'] },
);

behaves(
  'a cmsghdr with descriptor 2 is built and understood',
  async ({ os }) => {
    const [fd, other] = unixPair(os);
    const { SOL_SOCKET: level, SCM_RIGHTS: type } = os.constants;
    const control = encodeControl(os.personality.abi, [{ level, type, data: bytes('02000000') }]);
    await os.sendmsg(fd, { iov: ['x'], control });
    const [received] = (await os.recvmsg(other, { iov: [new Uint8Array(1)] })).control;
    const overlong = status(() => os.sendmsg(fd, { iov: ['x'], control: control.with(0, 99) }));
    return [hex(control), received.fds, await overlong];
  },
  {
    'linux-6': ['140000000000000001000000010000000200000000000000', [5], 'EINVAL'],
    freebsd: ['14000000ffff000001000000000000000200000000000000', [5], 'EINVAL'],
    darwin: ['10000000ffff00000100000002000000', [5], 'EINVAL'],
    illumos: ['10000000ffff00001010000002000000', [5], 'EINVAL'],
  },
);

behaves(
  'vectors gather and scatter around empty ones, and iovlen cuts the list',
  async ({ os }) => {
    const [fd, other] = unixPair(os);
    await os.writev(fd, ['', 'ab', new Uint8Array(0), { buffer: Buffer.from('cdX'), length: 2 }]);
    await os.sendmsg(fd, { iov: ['é', 'Y'], iovlen: 1 });
    const iov = [1, 0, 3, 9].map((size) => Buffer.alloc(size, '.'));
    return [await os.readv(other, iov), iov.join('|')];
  },
  { [UNIXES]: [6, 'a||bcd|é.......'] },
);

behaves(
  'no vectors, and 1025, in writev and sendmsg',
  async ({ os }) => {
    const [fd] = unixPair(os);
    const lists = [[], new Array(1025).fill('x')];
    const calls = lists.flatMap((iov) => [() => os.writev(fd, iov), () => os.sendmsg(fd, { iov })]);
    return Promise.all(calls.map(attempt));
  },
  {
    'linux-6 freebsd': [0, 0, 'EINVAL', 'EMSGSIZE'],
    'darwin illumos': ['EINVAL', 'EMSGSIZE', 'EINVAL', 'EMSGSIZE'],
  },
);

behaves(
  'abstract names that are not text stay apart, and come back as they were',
  ({ os }) =>
    ['ff', 'fe', 'efbbbf', 'c3a9', 'eda080'].map((name) => {
      const fd = open(os, 'AF_UNIX', 'SOCK_DGRAM');
      os.bind(fd, bytes(`0100 00${name}`));
      return rawName(os, fd);
    }),
  { 'linux-6': ['010000ff', '010000fe', '010000efbbbf', '010000c3a9', '010000eda080'] },
);

test('what is no buffer or address at all is a bad pointer', async (t) => {
  const { os } = stage(t, 'linux-6');
  const [fd] = unixPair(os);
  const calls = [
    () => os.send(fd, null),
    () => os.send(fd, { buffer: new Uint8Array(1), length: 2 }),
    () => os.recv(fd, 'text'),
    () => os.recvmsg(fd, null),
    () => os.writev(fd, ['x', 7]),
    () => os.connect(tcp(os), null),
    () => os.poll(null, 0),
  ];
  for (const call of calls) t.is(await status(call), 'EFAULT', String(call));
});

test('a malformed address is the mistake of the scenario, not an errno', (t) => {
  const { os } = stage(t, 'linux-6');
  for (const address of [{ address: '10.0.0.256' }, ...[65_536, -1, '80'].map((port) => ({ address: '::', port }))]) {
    t.throws(() => os.bind(tcp(os), address), { instanceOf: UsageError, message: /address/ });
  }
});

test('an error carries the number of the platform, and the quirk that chose it', async (t) => {
  const { os } = stage(t, 'freebsd');
  const error = await t.throwsAsync(os.accept(udp(os)), { instanceOf: SocketError });
  t.like(error, {
    code: 'EINVAL',
    errno: 22,
    syscall: 'accept',
    personality: 'freebsd',
    quirk: 'accept-not-listening',
  });
  const empty = os.recv(udp(os), new Uint8Array(1), os.constants.MSG_DONTWAIT);
  t.like(await t.throwsAsync(empty), { code: 'EAGAIN', errno: 35, quirk: undefined });
});

test('a call or constant that the platform lacks throws, and `in` tells', (t) => {
  const { os } = stage(t, 'darwin');
  t.throws(() => os.accept4(3, 0), { instanceOf: NotOnPlatformError, message: 'accept4 does not exist on darwin' });
  t.throws(() => os.constants.SOCK_NONBLOCK, { instanceOf: NotOnPlatformError });
  t.deepEqual(['accept4' in os, 'accept' in os, 'SO_NOSIGPIPE' in os.constants], [false, true, true]);
});

test('failNext fails one call each, in order, and only with documented errors', async (t) => {
  const { os } = stage(t, 'linux');
  const [fd] = unixPair(os);
  for (const code of ['ENOBUFS', 'ENOMEM']) os.failNext('send', code);
  t.deepEqual(await repeat(3, () => attempt(() => os.send(fd, 'x'))), ['ENOBUFS', 'ENOMEM', 1]);
  t.throws(() => os.failNext('send', 'EROFS'), { instanceOf: UsageError, message: /It can fail with .*ENOBUFS/ });
  t.throws(() => os.failNext('sned', 'ENOBUFS'), { instanceOf: UsageError, message: /Did you mean "send"/ });
});
