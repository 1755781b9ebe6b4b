// Expected values come from the Linux IP Stacks Commentary, and from the kernel's source where that corrects it.
import test from 'ava';
import { withDatagrams, withText } from '#dist/core/socket/probe-kit.js';
import { NotOnPlatformError } from 'polysock';
import {
  ANY,
  bindSomewhere,
  bytes,
  closedPort,
  connection,
  drain,
  fails,
  getOption,
  listening,
  nonblocking,
  receiveText,
  settle,
  status,
  tcp,
  udp,
  watch,
  within,
  words,
} from '../support/kit.js';
import { linux20 } from './support.js';

const LATER = { MSG_DONTWAIT: 0x40, MSG_WAITALL: 0x100, SOCK_NONBLOCK: 0x800, AF_INET6: 10, TCP_CORK: 3 };

test('it has the calls of the commentary, but for poll, and nothing that came later', async (t) => {
  const { os, c } = linux20(t);
  const calls = `socket connect bind listen accept read readv write writev shutdown close recv recvfrom recvmsg send
    sendto sendmsg getsockopt setsockopt select fork dup dup2 ioctl fcntl`;
  for (const call of words(calls)) t.true(call in os, call);
  for (const call of words('poll accept4 epoll_create sendmmsg recvmmsg')) {
    t.throws(() => os[call](), { instanceOf: NotOnPlatformError }, call);
  }
  const absent = `SHUT_RD SHUT_WR SHUT_RDWR MSG_NOSIGNAL MSG_MORE MSG_TRUNC MSG_CTRUNC MSG_BCAST MSG_MCAST IP_PKTINFO
    IP_RECVDSTADDR IP_RECVIF TCP_KEEPALIVE TCP_MAXRT TCP_STDURG`;
  for (const name of [...words(absent), ...Object.keys(LATER)]) {
    t.throws(() => c[name], { instanceOf: NotOnPlatformError }, name);
  }
  await fails(t, 'EAFNOSUPPORT', () => os.socket(LATER.AF_INET6, c.SOCK_STREAM, 0));
  await fails(t, 'ESOCKTNOSUPPORT', () => os.socket(c.AF_INET, c.SOCK_STREAM | LATER.SOCK_NONBLOCK, 0));
  await fails(t, 'ENOPROTOOPT', () => os.setsockopt(tcp(os), c.IPPROTO_TCP, LATER.TCP_CORK, 1));
  await fails(t, 'EOPNOTSUPP', () => os.setsockopt(udp(os), c.IPPROTO_TCP, c.TCP_NODELAY, 1));
});

test('TCP ports run from 1024 and wrap after 32767, and UDP ports go round 1025 to 2048', async (t) => {
  const { os } = linux20(t);
  const portsOf = async (open, count) => {
    const ports = [];
    while (ports.length < count) {
      const fd = open(os);
      os.bind(fd, { address: ANY, port: 0 });
      ports.push(os.getsockname(fd).port);
      await os.close(fd);
    }
    return [ports[0], ...ports.slice(-2)];
  };
  t.deepEqual(await portsOf(tcp, 31_745), [1024, 32_767, 1024]);
  t.deepEqual(await portsOf(udp, 1025), [1025, 2048, 1025]);
});

test('UDP moves above 2048 only when all ports up to there are taken', async (t) => {
  const { host } = linux20(t).os;
  const ports = [];
  for (let count = 0, os; count < 1025; count++) {
    if (count % 200 === 0) os = host.spawn();
    const fd = udp(os);
    await os.sendto(fd, 'x', 0, { address: '10.0.0.9', port: 9 });
    ports.push(os.getsockname(fd).port);
  }
  t.deepEqual([new Set(ports).size, ...ports.slice(-2)], [1025, 2048, 2049]);
});

for (const backlog of [0, -1, 500]) {
  test(`a backlog of ${backlog} means 128`, async (t) => {
    const s = linux20(t);
    const { os, peer } = s;
    const { fd, address } = listening(os, backlog);
    for (let count = 0; count < 140; count++) await status(() => peer.connect(nonblocking(peer, tcp(peer)), address));
    await settle(s);
    let held = 0;
    while ((await status(() => os.accept(nonblocking(os, fd)))) === 'ok') held++;
    t.is(held, 128);
  });
}

test('each vectored call takes 16 buffers, and gives EINVAL for more', async (t) => {
  const s = linux20(t);
  const { os } = s;
  const { fd } = await withText(s, 'x'.repeat(32));
  for (const call of words('readv writev recvmsg sendmsg')) {
    const move = (count) => {
      const iov = Array.from({ length: count }, () => bytes(1));
      return os[call](fd, call.endsWith('v') ? iov : { iov });
    };
    await fails(t, 'EINVAL', () => move(17), call);
    const result = await move(16);
    t.is(result.bytes ?? result, 16, call);
  }
});

test('a receive ignores the bits of MSG_WAITALL and MSG_DONTWAIT, and a send refuses them', async (t) => {
  const s = linux20(t);
  const { os, c } = s;
  const { fd } = await withText(s, 'ab');
  t.is(await receiveText(os, fd, c.MSG_PEEK), 'ab');
  t.is(await receiveText(os, fd, LATER.MSG_WAITALL), 'ab');
  t.is(await within(s, receiveText(os, fd, LATER.MSG_DONTWAIT)), 'waits');
  const to = { address: '10.0.0.2', port: 9 };
  await fails(t, 'EINVAL', () => os.send(fd, 'x', LATER.MSG_DONTWAIT));
  await fails(t, 'EINVAL', () => os.sendmsg(fd, { iov: ['x'] }, LATER.MSG_DONTWAIT));
  for (const flag of [LATER.MSG_DONTWAIT, c.MSG_OOB]) await fails(t, 'EINVAL', () => os.sendto(udp(os), 'x', flag, to));
  t.deepEqual([await os.send(fd, 'x', c.MSG_OOB), await os.sendto(udp(os), 'x', c.MSG_DONTROUTE, to)], [1, 1]);
});

test('recvmsg leaves its flags alone when a datagram is cut', async (t) => {
  const s = linux20(t);
  t.like(await s.os.recvmsg(await withDatagrams(s, 'abc'), { iov: [bytes(1)] }), { bytes: 1, flags: 0 });
});

test('a UDP socket can change its peer, and 0.0.0.0 takes it away', async (t) => {
  const { os, peer } = linux20(t);
  const fd = udp(os);
  await fails(t, 'EINVAL', () => os.write(fd, 'x'));
  for (const server of [bindSomewhere(peer, udp(peer)), bindSomewhere(peer, udp(peer))]) {
    await os.connect(fd, server.address);
    await os.write(fd, 'hello');
    t.deepEqual(await drain(peer, server.fd), ['hello']);
  }
  await os.connect(fd, { address: ANY, port: 0 });
  await fails(t, 'ENOTCONN', () => os.getpeername(fd));
  t.is(os.getsockname(fd).port, 1025);
});

test('a TCP socket cannot connect twice, and sendto takes only its own peer', async (t) => {
  const s = linux20(t);
  const { os, peer } = s;
  const refused = tcp(os);
  await fails(t, 'ECONNREFUSED', () => os.connect(refused, closedPort(peer)));
  await fails(t, 'EINVAL', () => os.connect(refused, listening(peer).address));
  const { fd } = await connection(s);
  t.is(await os.sendto(fd, 'x', 0, os.getpeername(fd)), 1);
  await fails(t, 'EISCONN', () => os.sendto(fd, 'x', 0, { address: '10.0.0.2', port: 9 }));
});

test('data can still be read after reception is shut down', async (t) => {
  const s = linux20(t);
  const { os, peer } = s;
  const { fd, peerFd } = await withText(s, 'queued');
  await fails(t, 'EINVAL', () => os.shutdown(fd, 3));
  os.shutdown(fd, 2);
  t.deepEqual([await receiveText(os, fd), await receiveText(os, fd)], ['queued', '']);
  await peer.send(peerFd, 'later');
  await settle(s);
  t.deepEqual([await receiveText(os, fd), await receiveText(peer, peerFd)], ['later', '']);
});

test('the connection ends with its last descriptor, by a FIN even with data unread', async (t) => {
  const s = linux20(t);
  const { os, peer } = s;
  const { fd, peerFd } = await withText(s, 'unread');
  const child = os.fork();
  await os.close(fd);
  t.is(await receiveText(peer, nonblocking(peer, peerFd)), 'EAGAIN');
  child.exit();
  t.is(await receiveText(peer, peerFd), '');
});

test('a SYN carries only the segment size, and TIOCOUTQ gives the free space', async (t) => {
  const s = linux20(t);
  const { os, c } = s;
  const sent = watch(s);
  const { fd } = await connection(s);
  t.is(sent.find(({ tcp }) => tcp).bytes.length, 20 + 20 + 4);
  t.is(os.ioctl(fd, c.TIOCOUTQ), getOption(os, fd, 'SO_SNDBUF'));
});
