import { UsageError } from 'polysock';
import {
  bytes,
  drain,
  fails,
  getOption,
  receiveFrom,
  receiveText,
  setOption,
  text,
  within,
  words,
} from '../support/kit.js';
import { testOn } from '../support/tested-names.js';
import { bound, EVERYONE, FIRST, netcon, ns, SECOND } from './support.js';

const test = testOn('netcon');

const PORT = 0x5000;
const HERE = { ...FIRST, port: PORT };
const THERE = { ...SECOND, port: PORT };

/** A socket on each host, bound to PORT. */
function pair(t, network) {
  const opened = netcon(t, network);
  return { ...opened, fd: bound(opened.os, PORT), peerFd: bound(opened.peer, PORT) };
}

test('socket, listen, accept, errno: only AF_NS datagrams exist', async (t) => {
  const { os, c } = netcon(t);
  await fails(t, 'EAFNOSUPPORT', () => os.socket(c.AF_INET, c.SOCK_DGRAM, 0));
  for (const type of [c.SOCK_STREAM, c.SOCK_RAW]) await fails(t, 'ESOCKTNOSUPPORT', () => os.socket(c.AF_NS, type, 0));
  await fails(t, 'EPROTONOSUPPORT', () => os.socket(c.AF_NS, c.SOCK_DGRAM, 17));
  await fails(t, 'EOPNOTSUPP', () => os.listen(ns(os), 5));
  await fails(t, 'EOPNOTSUPP', () => os.accept(ns(os)));
  ns(os);
  t.is(os.errno, 99);
});

test('a closed descriptor gives EBADF, and a file ENOTSOCK', async (t) => {
  const { os } = netcon(t);
  const calls =
    'accept bind connect getpeername getsockname getsockopt listen recv recvfrom send sendto setsockopt shutdown';
  for (const call of words(calls)) {
    await fails(t, 'EBADF', () => os[call](99), call);
    await fails(t, 'ENOTSOCK', () => os[call](0), call);
  }
});

test("bind: takes a free socket number at the host's own address", async (t) => {
  const { os, fd, c } = pair(t);
  await fails(t, 'EINVAL', () => os.bind(fd, { port: PORT + 1 }));
  await fails(t, 'EADDRINUSE', () => os.bind(ns(os), HERE));
  await fails(t, 'EADDRNOTAVAIL', () => os.bind(ns(os), THERE));
  await fails(t, 'EADDRNOTAVAIL', () => os.bind(ns(os), { net: 2, port: 1 }));
  await fails(t, 'EAFNOSUPPORT', () => os.bind(ns(os), { port: 1, family: c.AF_INET }));
  await fails(t, 'EINVAL', () => os.bind(ns(os), { port: 1, length: 14 }));
  await fails(t, 'EFAULT', () => os.bind(ns(os), null));
  await fails(t, 'EACCES', () => bound(os.host.spawn({ uid: 7 }), 2999));
  const { port } = os.getsockname(bound(os, 0));
  t.true(port >= 0x4000 && port <= 0x7fff);
  for (const address of [{ host: '1.2.3.4' }, { port: 65_536 }, { net: -1 }]) {
    t.throws(() => os.bind(ns(os), address), { instanceOf: UsageError, message: /AF_NS/ });
  }
});

test('getsockname, getpeername: give a sockaddr_ns', async (t) => {
  const { os, fd } = pair(t);
  const name = bytes(16);
  t.is(os.getsockname(fd, name), 16);
  t.deepEqual([...name], [6, 0, 0, 0, 0, 1, 2, 0, 0, 0, 0, 1, 0x50, 0, 0, 0]);
  await fails(t, 'ENOTCONN', () => os.getpeername(fd));
  name[11] = 2;
  await os.connect(fd, name);
  t.deepEqual([os.getsockname(fd), os.getpeername(fd)], [HERE, THERE]);
});

for (const link of ['ethernet', 'ip']) {
  test(`sendto, recvfrom: carry one packet and name its sender (${link})`, async (t) => {
    const { os, peer, fd, peerFd, c } = pair(t, { link });
    const [here, there] = [os.getsockname(fd), peer.getsockname(peerFd)];
    const asker = ns(peer);
    await peer.sendto(asker, 'question', 0, { ...here, net: 0 });
    const { address } = await receiveFrom(os, fd, c.MSG_PEEK);
    t.deepEqual(address, peer.getsockname(asker));
    t.is((await receiveFrom(os, fd, 0, 5)).text, 'quest');
    await os.sendto(fd, '', 0, address);
    t.deepEqual(await receiveFrom(peer, asker), { text: '', address: here });
    await os.sendto(fd, 'self', 0, here);
    t.is((await receiveFrom(os, fd)).text, 'self');
    await fails(t, 'EOPNOTSUPP', () => os.sendto(fd, 'x', c.MSG_OOB, there));
    await fails(t, 'EOPNOTSUPP', () => os.recvfrom(fd, bytes(1), c.MSG_OOB));
    await fails(t, 'ENETUNREACH', () => os.sendto(fd, 'x', 0, { ...there, net: 2 }));
    os.host.interface().down();
    await fails(t, 'ENETDOWN', () => os.sendto(fd, 'x', 0, there));
  });
}

test('sendto: a packet must fit one frame', async (t) => {
  const { os, peer, fd, peerFd } = pair(t);
  await fails(t, 'EMSGSIZE', () => os.sendto(fd, bytes(1471), 0, THERE));
  await os.sendto(fd, bytes(1470), 0, THERE);
  t.is((await peer.recvfrom(peerFd, bytes(2000))).bytes, 1470);
});

test('connect, send, recv, read, write: need a peer, which is for good and the only one heard', async (t) => {
  const { os, peer, fd, peerFd } = pair(t);
  for (const call of words('send recv read write')) await fails(t, 'ENOTCONN', () => os[call](fd, bytes(1)), call);
  await fails(t, 'EADDRNOTAVAIL', () => os.connect(fd, { port: PORT }));
  await os.connect(fd, THERE);
  await fails(t, 'EISCONN', () => os.connect(fd, { ...THERE, port: 1 }));
  await fails(t, 'EISCONN', () => os.sendto(fd, 'x', 0, THERE));
  await peer.sendto(ns(peer), 'stranger', 0, HERE);
  await peer.connect(peerFd, HERE);
  await peer.send(peerFd, 'one');
  await peer.write(peerFd, 'two');
  const buffer = bytes(8);
  t.deepEqual([text(buffer, await os.read(fd, buffer)), await drain(os, fd)], ['one', ['two']]);
});

test('shutdown: needs a peer, and ends each direction', async (t) => {
  const { os, fd } = pair(t);
  await fails(t, 'ENOTCONN', () => os.shutdown(fd, 1));
  await os.connect(fd, THERE);
  const receiving = receiveText(os, fd);
  os.shutdown(fd, 0);
  t.deepEqual([await receiving, await os.send(fd, 'x')], ['', 1]);
  os.shutdown(fd, 1);
  await fails(t, 'ESHUTDOWN', () => os.send(fd, 'x'));
});

test('select, FD_ZERO, FD_SET, FD_CLR, FD_ISSET: wait for a packet, a signal or the time', async (t) => {
  const { os, peer, network, fd, peerFd, c } = pair(t, { latency: 30 });
  const set = new Set([99]);
  os.FD_ZERO(set);
  for (const member of [fd, 0]) os.FD_SET(member, set);
  os.FD_CLR(0, set);
  t.is((await os.select(set, null, null, 10)).count, 0);
  os.signal(c.SIGALRM, () => {});
  for (const call of [() => os.select(set), () => os.recvfrom(fd, bytes(1))]) {
    os.alarm(1);
    await fails(t, 'EINTR', call);
  }
  await peer.sendto(peerFd, 'x', 0, HERE);
  t.true(os.FD_ISSET(fd, (await os.select(set)).read));
  t.is(network.now(), 2040);
  await fails(t, 'EBADF', () => os.select([99]));
});

test('fcntl, ioctl, FIONREAD, SIOCSPGRP, SIOCGPGRP: control the descriptor', async (t) => {
  const { os, peer, fd, peerFd, c } = pair(t);
  os.fcntl(fd, c.F_SETFL, c.O_NDELAY);
  t.like(await t.throwsAsync(os.recvfrom(fd, bytes(1))), { code: 'EWOULDBLOCK', errno: 90 });
  await peer.sendto(peerFd, 'abc', 0, HERE);
  t.is(os.ioctl(fd, c.FIONREAD), 3 + 16);
  os.ioctl(fd, c.SIOCSPGRP, os.getpid());
  t.is(os.ioctl(fd, c.SIOCGPGRP), os.getpid());
});

test('dup, close: the socket number is free after the last descriptor', async (t) => {
  const { os, fd } = pair(t);
  const copy = os.dup(fd);
  await os.close(fd);
  await fails(t, 'EADDRINUSE', () => bound(os, PORT));
  await os.close(copy);
  t.is(os.getsockname(bound(os, PORT)).port, PORT);
});

test('getsockopt, setsockopt, SO_TYPE, SO_ERROR: the last two can only be read', async (t) => {
  const { os, fd, c } = pair(t);
  t.deepEqual([getOption(os, fd, 'SO_TYPE'), getOption(os, fd, 'SO_ERROR')], [c.SOCK_DGRAM, 0]);
  for (const option of ['SO_TYPE', 'SO_ERROR']) await fails(t, 'ENOPROTOOPT', () => setOption(os, fd, option));
  await fails(t, 'ENOPROTOOPT', () => os.getsockopt(fd, c.SOL_SOCKET, 0x7777));
  await fails(t, 'ENOPROTOOPT', () => os.setsockopt(fd, 6, 1, 1));
});

test('SO_KEEPALIVE, SO_LINGER, SO_OOBINLINE: are kept, and mean nothing to datagrams', async (t) => {
  const s = pair(t);
  const { os, network, fd } = s;
  await os.connect(fd, THERE);
  for (const option of ['SO_KEEPALIVE', 'SO_OOBINLINE']) {
    setOption(os, fd, option);
    t.not(getOption(os, fd, option), 0);
  }
  setOption(os, fd, 'SO_LINGER', { onoff: 1, linger: 60 });
  t.is(getOption(os, fd, 'SO_LINGER').linger, 60);
  const { sent } = network.link.counters;
  await network.sleep(86_400_000);
  t.deepEqual([await within(s, os.close(fd)), network.link.counters.sent], [undefined, sent]);
});

test('SO_BROADCAST: is needed to reach every host, the sender included', async (t) => {
  const { os, peer, fd, peerFd } = pair(t);
  const send = () => os.sendto(fd, 'all', 0, { host: EVERYONE, port: PORT });
  await fails(t, 'EACCES', send);
  setOption(os, fd, 'SO_BROADCAST');
  await send();
  const heard = { text: 'all', address: HERE };
  t.deepEqual([await receiveFrom(peer, peerFd), await receiveFrom(os, fd)], [heard, heard]);
});

test('SO_REUSEADDR: shares a number, and a connected socket gets the packets of its peer', async (t) => {
  const { os, peer, fd, peerFd } = pair(t);
  const [second, third] = [ns(os), ns(os)];
  for (const sharer of [second, third]) setOption(os, sharer, 'SO_REUSEADDR');
  await os.connect(bound(os, PORT, second), THERE);
  await peer.sendto(ns(peer), 'other', 0, HERE);
  await peer.sendto(peerFd, 'peer', 0, HERE);
  t.deepEqual([await receiveText(os, second), (await receiveFrom(os, fd)).text], ['peer', 'other']);
  await fails(t, 'EADDRINUSE', () => os.connect(bound(os, PORT, third), THERE));
});

test('SO_SNDBUF, SO_RCVBUF: bound a packet, and the packets that wait', async (t) => {
  const { os, peer, fd, peerFd } = pair(t);
  setOption(os, fd, 'SO_SNDBUF', 100);
  setOption(peer, peerFd, 'SO_RCVBUF', 250);
  await fails(t, 'ENOBUFS', () => setOption(os, fd, 'SO_RCVBUF', 2 ** 20));
  await fails(t, 'EMSGSIZE', () => os.sendto(fd, bytes(101), 0, THERE));
  for (const letter of 'abc') await os.sendto(fd, letter.repeat(100), 0, THERE);
  await peer.connect(peerFd, HERE);
  t.deepEqual(await drain(peer, peerFd, 1), ['a', 'b']);
});

test('SO_DONTROUTE: keeps packets from the router', async (t) => {
  const { network, peer } = netcon(t);
  const os = network.addHost({ personality: 'netcon', link: network.link, settings: { router: SECOND.host } }).spawn();
  const fd = ns(os);
  const reached = [];
  network.intercept(({ to }) => void reached.push(to));
  const sendFar = () => os.sendto(fd, 'x', 0, { net: 9, host: '02:00:00:00:00:99', port: PORT });
  await sendFar();
  t.true(reached.length === 1 && reached[0] === peer.host);
  setOption(os, fd, 'SO_DONTROUTE');
  await fails(t, 'ENETUNREACH', sendFar);
});

test('SO_PROTOTYPE, SO_DEBUG: set the packet type, and record packets', async (t) => {
  const { os, peer, fd, peerFd } = pair(t);
  await fails(t, 'EINVAL', () => setOption(os, fd, 'SO_PROTOTYPE', 256));
  setOption(os, fd, 'SO_PROTOTYPE', 17);
  t.is(getOption(os, fd, 'SO_PROTOTYPE'), 17);
  setOption(peer, peerFd, 'SO_DEBUG');
  await os.sendto(fd, 'abc', 0, THERE);
  t.deepEqual(peer.host.debugLog(), [`in 1.${FIRST.host}.20480 > 1.${SECOND.host}.20480 type 17 length 3`]);
  t.deepEqual(os.host.debugLog(), []);
});

test('getsockopt: the value may be a null pointer', async (t) => {
  const { os, c } = netcon(t);
  t.is(os.getsockopt(ns(os), c.SOL_SOCKET, c.SO_TYPE, null), 0);
  await fails(t, 'ENOPROTOOPT', () => os.getsockopt(ns(os), c.SOL_SOCKET, 0x7777, null));
});
