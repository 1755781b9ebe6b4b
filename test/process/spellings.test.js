import test from 'ava';
import { NotOnPlatformError, NotReproducedError, UsageError } from 'polysock';
import { stage } from '../support/stage.js';

const open = (os, type = 'SOCK_DGRAM', family = 'AF_INET') => os.socket(os.constants[family], os.constants[type], 0);
const byte = new Uint8Array(1);

for (const name of ['linux', 'freebsd']) {
  test(`an address may be left out, or be an in_addr, on ${name}`, (t) => {
    const { os } = stage(t, name);
    const { AF_INET, AF_INET6, INADDR_ANY, INADDR_LOOPBACK } = os.constants;
    const bound = (address, family) => {
      const fd = open(os, 'SOCK_DGRAM', family);
      os.bind(fd, address);
      return os.getsockname(fd);
    };
    t.deepEqual(bound({ port: 1 }), { address: '0.0.0.0', port: 1 });
    t.deepEqual(bound({ family: AF_INET, port: 2 }), { address: '0.0.0.0', port: 2 });
    t.deepEqual(bound({ family: AF_INET6, port: 3 }, 'AF_INET6'), { address: '::', port: 3 });
    t.deepEqual(bound({ address: INADDR_ANY, port: 4 }), { address: '0.0.0.0', port: 4 });
    t.deepEqual(bound({ address: os.htonl(INADDR_LOOPBACK), port: 5 }), { address: '127.0.0.1', port: 5 });
    t.deepEqual(bound({ address: os.inet_addr('10.0.0.1'), port: 6 }), { address: '10.0.0.1', port: 6 });
  });
}

test('the fields of small structures may have their C names', async (t) => {
  const { os, network } = stage(t, 'freebsd');
  const c = os.constants;
  const fd = open(os, 'SOCK_STREAM');
  const echo = (name, value) => {
    os.setsockopt(fd, c.SOL_SOCKET, c[name], value);
    return os.getsockopt(fd, c.SOL_SOCKET, c[name]);
  };
  t.deepEqual(echo('SO_LINGER', { l_onoff: 1, l_linger: 3 }), { onoff: c.SO_LINGER, linger: 3 });
  t.deepEqual(echo('SO_RCVTIMEO', { tv_sec: 2, tv_usec: 0 }), { sec: 2, usec: 0 });
  t.is(echo('SO_RCVBUF', Int32Array.of(5000)), 5000);
  os.listen(fd, 1);
  t.like(echo('SO_ACCEPTFILTER', { af_name: 'dataready' }), { name: 'dataready' });
  await os.select([fd], [], [], { tv_sec: 1, tv_usec: 500_000 });
  await os.kevent(os.kqueue(), [], 1, { tv_sec: 1, tv_nsec: 0 });
  t.is(network.now(), 2500);
});

test('a timespec keeps its nanoseconds', async (t) => {
  const { os, network } = stage(t, 'illumos');
  await t.throwsAsync(os.port_get(os.port_create(), { sec: 0, nsec: 250e6 }), { code: 'ETIME' });
  t.is(network.now(), 250);
});

test('descriptors may be the data of a control message, and data may be an ArrayBuffer', async (t) => {
  const { os } = stage(t);
  const { AF_UNIX, SOCK_STREAM, SOL_SOCKET: level, SCM_RIGHTS: type } = os.constants;
  const [a, b] = os.socketpair(AF_UNIX, SOCK_STREAM);
  for (const data of [[0, 1], Int32Array.of(0, 1)]) {
    t.is(await os.sendmsg(a, { iov: [new ArrayBuffer(1)], control: [{ level, type, data }] }), 1);
    t.is((await os.recvmsg(b, { iov: [byte] })).control[0].fds.length, 2);
  }
});

test('a signal may be given by the name under which it is recorded', (t) => {
  const { os } = stage(t);
  os.signal('SIGUSR1', () => undefined);
  os.kill(os.getpid(), 'SIGUSR1');
  t.deepEqual(os.signals, ['SIGUSR1']);
});

test('what a compiler would refuse is the mistake of the scenario, not an errno', async (t) => {
  const { os } = stage(t);
  const c = os.constants;
  const fd = open(os);
  const to = { address: '127.0.0.1', port: 9 };
  const slips = [
    [/address.*"host", "port"/, () => os.bind(fd, { host: '127.0.0.1', port: 9 })],
    [/address.*"host", "port"/, () => os.bind(fd, { host: '127.0.0.1', port: 9, family: c.AF_INET })],
    [/address.*text "127.0.0.1:9"/, () => os.connect(fd, '127.0.0.1:9')],
    [/AF_INET.*text "IPv4"/, () => os.bind(fd, { ...to, family: 'IPv4' })],
    [/flags.*"address", "port"/, () => os.sendto(fd, byte, to)],
    [/no length/, () => os.send(fd, byte, 1, 0)],
    [/no length/, () => os.sendto(fd, byte, 1, 0, to)],
    [/no length/, () => os.recv(fd, byte, 1, 0)],
    [/no length/, () => os.recvfrom(fd, byte, 1, 0)],
    [/buffer.*an array/, () => os.send(fd, [1, 2])],
    [/buffer.*"base"/, () => os.writev(fd, [{ base: byte }])],
    [/iov.*"msg_iov"/, () => os.recvmsg(fd, { msg_iov: [byte] })],
    [/address.*"iov", "name"/, () => os.sendmsg(fd, { iov: [byte], name: to })],
    [
      /control message.*"level", "type", "data"/,
      () => os.sendmsg(fd, { iov: [], control: [{ level: 1, type: 1, data: {} }] }),
    ],
    [/option.*"seconds"/, () => os.setsockopt(fd, c.SOL_SOCKET, c.SO_RCVTIMEO, { seconds: 1 })],
    [/option.*text "1"/, () => os.setsockopt(fd, c.SOL_SOCKET, c.SO_REUSEADDR, '1')],
    [/timeout.*"seconds"/, () => os.select([fd], [], [], { seconds: 1 })],
    [/descriptor.*await/, () => os.recv(Promise.resolve(fd), byte)],
    [/descriptor.*"fd", "address"/, () => os.close({ fd, address: to })],
  ];
  for (const [message, call] of slips) {
    await t.throwsAsync(async () => call(), { instanceOf: UsageError, message }, String(call));
  }
});

test('a call that the platform has is never said to be missing from it', (t) => {
  for (const name of ['linux', 'linux-6', 'freebsd', 'darwin', 'solaris', 'illumos']) {
    t.throws(() => stage(t, name).os.inet_pton(2, '10.0.0.1'), { instanceOf: NotReproducedError });
  }
  t.throws(() => stage(t, 'mvs').os.getaddrinfo('localhost'), { instanceOf: NotOnPlatformError });
});

test('SIG_IGN is a slip, and not something that the platform lacks', (t) => {
  t.throws(() => stage(t).os.constants.SIG_IGN, { instanceOf: UsageError, message: /'ignore'/ });
});
