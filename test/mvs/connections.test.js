import { testOn } from '../support/tested-names.js';
import {
  ANY,
  assoc,
  bindSomewhere,
  blackHole,
  bytes,
  closedPort,
  connection,
  fails,
  getOption,
  listening,
  mvs,
  nonblocking,
  pendingError,
  receiveFrom,
  receiveText,
  resetByPeer,
  settle,
  site,
  status,
  tcp,
  udp,
  words,
} from './support.js';

const test = testOn('mvs');

test('socket: AF_INET is 2 or 1, in the call and in an address', async (t) => {
  const { os, peer, c } = mvs(t);
  const fd = os.socket(1, c.SOCK_STREAM, c.IPPROTO_TCP);
  os.bind(fd, Uint8Array.of(0, 1, 0x08, 0x34, ...bytes(12)));
  os.listen(fd, 1);
  await peer.connect(tcp(peer), { address: '10.0.0.1', port: 2100 });
  const name = bytes(16);
  t.is(os.getsockname((await os.accept(fd)).fd, name), 16);
  t.deepEqual([...name.subarray(0, 8)], [0, 2, 0x08, 0x34, 10, 0, 0, 1]);
});

test('socket: refuses other families, types and protocols', async (t) => {
  const { os, c } = mvs(t);
  for (const family of [c.PF_UNIX, c.PF_NS, c.PF_IMPLINK]) {
    await fails(t, 'EPROTONOSUPPORT', () => os.socket(family, c.SOCK_STREAM, 0));
  }
  for (const type of [c.SOCK_RDM, c.SOCK_SEQPACKET]) await fails(t, 'EPROTOTYPE', () => os.socket(c.AF_INET, type, 0));
  await fails(t, 'EPROTONOSUPPORT', () => os.socket(c.AF_INET, c.SOCK_ASSOC, c.IPPROTO_TCP));
  await fails(t, 'EACCES', () => os.host.spawn({ uid: 7 }).socket(c.AF_INET, c.SOCK_RAW, 0));
  t.is(getOption(os, os.socket(c.AF_INET, c.SOCK_CONNLESS, 0), 'SO_TYPE'), c.SOCK_DGRAM);
});

test('getstablesize: is how many sockets can be open, and the next gives EMFILE', async (t) => {
  const { os, peer } = site(t, { sockcfg: { tableSize: 2 } });
  t.is(os.getstablesize(), 2);
  const { fd, address } = listening(os);
  const spare = udp(os);
  await peer.connect(tcp(peer), address);
  await fails(t, 'EMFILE', () => tcp(os));
  await fails(t, 'EMFILE', () => os.accept(fd));
  await os.close(spare);
  t.is((await os.accept(fd)).fd, spare);
});

for (const [type, open] of Object.entries({ tcp, udp, assoc })) {
  test(`bind: takes only INADDR_ANY and a port below 4096 (${type})`, async (t) => {
    const { os, c } = mvs(t);
    const fd = open(os);
    await fails(t, 'EINVAL', () => os.bind(fd, { address: '10.0.0.1', port: 2100 }));
    await fails(t, 'EINVAL', () => os.bind(fd, { address: '127.0.0.1', port: 2100 }));
    await fails(t, 'EADDRNOTAVAIL', () => os.bind(fd, { address: ANY, port: 4096 }));
    await fails(t, 'EAFNOSUPPORT', () => os.bind(fd, { address: ANY, port: 2100, family: c.AF_UNSPEC }));
    for (const length of [15, 17]) await fails(t, 'EINVAL', () => os.bind(fd, { address: ANY, port: 2100, length }));
    await fails(t, 'EFAULT', () => os.bind(fd, null));
    os.bind(fd, { address: ANY, port: 4095 });
    await fails(t, 'EINVAL', () => os.bind(fd, { address: ANY, port: 4094 }));
    await fails(t, 'EADDRINUSE', () => os.bind(open(os), { address: ANY, port: 4095 }));
    const user = os.host.spawn({ uid: 7 });
    await fails(t, 'EACCES', () => user.bind(open(user), { address: ANY, port: 23 }));
  });
}

for (const [type, open] of Object.entries({ tcp, assoc })) {
  test(`bind: a server's port cannot connect, and a client's cannot listen (${type})`, async (t) => {
    const { os, peer } = mvs(t);
    const { address } = listening(peer);
    await fails(t, 'EOPNOTSUPP', () => os.connect(bindSomewhere(os, open(os)).fd, address));
    const client = open(os);
    os.bind(client, { address: ANY, port: 0 });
    t.true(os.getsockname(client).port >= 4096);
    await fails(t, 'EINVAL', () => os.listen(client, 1));
    await fails(t, 'ok', () => os.connect(client, address));
  });

  test(`listen: needs a bound socket and a backlog above 0, once (${type})`, async (t) => {
    const { os, peer } = mvs(t);
    const fd = open(os);
    await fails(t, 'EINVAL', () => os.listen(fd, 1));
    bindSomewhere(os, fd);
    await fails(t, 'EINVAL', () => os.accept(fd));
    for (const backlog of [0, -1]) await fails(t, 'EINVAL', () => os.listen(fd, backlog));
    os.listen(fd, 1);
    await fails(t, 'EALREADY', () => os.listen(fd, 2));
    await fails(t, 'EOPNOTSUPP', () => os.connect(fd, listening(peer).address));
    await fails(t, 'EWOULDBLOCK', () => os.accept(nonblocking(os, fd)));
  });

  test(`connect: checks the address (${type})`, async (t) => {
    const { os, c } = mvs(t);
    const to = { address: '10.0.0.2', port: 7 };
    await fails(t, 'EADDRNOTAVAIL', () => os.connect(open(os), { ...to, port: 0 }));
    await fails(t, 'EADDRNOTAVAIL', () => os.connect(open(os), { ...to, address: ANY }));
    await fails(t, 'EAFNOSUPPORT', () => os.connect(open(os), { ...to, family: c.PF_NS }));
    await fails(t, 'EINVAL', () => os.connect(open(os), { ...to, length: 20 }));
    await fails(t, 'EFAULT', () => os.connect(open(os), null));
    await fails(t, 'ENETUNREACH', () => os.connect(open(os), { ...to, address: '192.0.2.1' }));
    os.host.interface().down();
    await fails(t, 'ENETDOWN', () => os.connect(open(os), to));
  });
}

test('connect, listen, accept: SOCK_DGRAM is connectionless', async (t) => {
  const { os } = mvs(t);
  const { fd } = bindSomewhere(os, udp(os));
  await fails(t, 'EOPNOTSUPP', () => os.connect(udp(os), { address: '10.0.0.2', port: 7 }));
  await fails(t, 'EOPNOTSUPP', () => os.listen(fd, 1));
  await fails(t, 'EOPNOTSUPP', () => os.accept(fd));
});

test('listen, accept: the backlog bounds what waits, not what is accepted', async (t) => {
  const s = mvs(t);
  const { os, peer, network } = s;
  const { fd, address } = listening(os, 2);
  const connected = [];
  for (const client of [1, 2, 3]) peer.connect(tcp(peer), address).then(() => connected.push(client));
  await settle(s);
  t.deepEqual(connected, [1, 2]);
  t.deepEqual((await os.select([fd], [], [], 0)).read, [fd]);
  t.is((await os.accept(fd)).address.address, '10.0.0.2');
  await network.sleep(2000);
  t.deepEqual(connected, [1, 2, 3]);
});

test('accept: reports a connection that was reset while it waited', async (t) => {
  const s = mvs(t);
  const { os, peer } = s;
  const { fd, address } = listening(os);
  const client = tcp(peer);
  await peer.connect(client, address);
  await resetByPeer(s, client);
  await fails(t, 'ECONNRESET', () => os.accept(fd));
  await fails(t, 'EWOULDBLOCK', () => os.accept(nonblocking(os, fd)));
});

test('connect: without blocking, is in progress until select finds it writable', async (t) => {
  const { os, peer } = mvs(t, { latency: 10 });
  const { address } = listening(peer);
  const fd = nonblocking(os, tcp(os));
  await fails(t, 'EINPROGRESS', () => os.connect(fd, address));
  await fails(t, 'EALREADY', () => os.connect(fd, address));
  await fails(t, 'ENOTCONN', () => os.send(fd, 'x'));
  t.deepEqual((await os.select([], [fd], [])).write, [fd]);
  await fails(t, 'EISCONN', () => os.connect(fd, address));
});

test('connect: names what the network said', async (t) => {
  const s = mvs(t);
  const { os, peer, network } = s;
  await fails(t, 'ECONNREFUSED', () => os.connect(tcp(os), closedPort(peer)));
  const silent = await blackHole(s);
  await fails(t, 'ETIMEDOUT', () => os.connect(tcp(os), silent));
  for (const [icmp, code] of [
    ['host-unreachable', 'EHOSTUNREACH'],
    ['net-unreachable', 'EDESTUNREACH'],
    ['protocol-unreachable', 'EDESTUNREACH'],
  ]) {
    const remove = network.intercept(({ from }) => (from === os.host ? { icmp } : 'pass'));
    await fails(t, code, () => os.connect(tcp(os), silent), icmp);
    remove();
  }
});

test('recv: a connection that times out behind a dead interface gives ENETDOWN', async (t) => {
  const s = mvs(t);
  const { fd } = await connection(s);
  s.os.host.interface().down();
  await s.os.send(fd, 'x');
  t.is(await receiveText(s.os, fd), 'ENETDOWN');
});

test('SO_ERROR: gives the pending error once', async (t) => {
  const s = mvs(t);
  const { os, peer } = s;
  const fd = nonblocking(os, tcp(os));
  await status(() => os.connect(fd, closedPort(peer)));
  await settle(s);
  t.deepEqual([pendingError(os, fd), pendingError(os, fd)], ['ECONNREFUSED', 'none']);
});

test('getsockname, getpeername: the address is chosen with the interface, and cut to fit', async (t) => {
  const s = mvs(t);
  const { os, peer } = s;
  const fd = tcp(os);
  os.bind(fd, { address: ANY, port: 0 });
  t.is(os.getsockname(fd).address, ANY);
  await fails(t, 'ENOTCONN', () => os.getpeername(fd));
  const { peerFd } = await connection(s, fd);
  t.deepEqual(os.getsockname(fd), peer.getpeername(peerFd));
  t.deepEqual(os.getpeername(fd), { address: '10.0.0.2', port: 2100 });
  const short = bytes(4);
  t.is(os.getpeername(fd, short), 4);
  t.deepEqual([...short], [0, 2, 0x08, 0x34]);
  for (const call of ['getsockname', 'getpeername']) {
    await fails(t, 'EINVAL', () => os[call](fd, bytes(0)));
    await fails(t, 'EFAULT', () => os[call](fd, null));
  }
});

test('shutdown: ends each direction, and loses no queued data', async (t) => {
  const s = mvs(t, { latency: 5 });
  const { os, peer } = s;
  const { fd, peerFd } = await connection(s);
  await os.send(fd, 'last');
  os.shutdown(fd, 1);
  await fails(t, 'EPIPE', () => os.send(fd, 'x'));
  t.deepEqual([await receiveText(peer, peerFd), await receiveText(peer, peerFd)], ['last', '']);
  await peer.send(peerFd, 'reply');
  t.is(await receiveText(os, fd), 'reply');
  os.shutdown(fd, 0);
  t.is(await receiveText(os, fd), '');
});

test('close: releases in good order, even with data unread', async (t) => {
  const s = mvs(t, { latency: 5 });
  const { os, peer } = s;
  const { fd, peerFd } = await connection(s);
  await peer.send(peerFd, 'unread');
  await settle(s);
  await os.send(fd, 'last');
  await os.close(fd);
  t.deepEqual([await receiveText(peer, peerFd), await receiveText(peer, peerFd)], ['last', '']);
  await fails(t, 'EBADF', () => os.close(fd));
});

test('close, shutdown: report a reset that no call has reported', async (t) => {
  const s = mvs(t);
  const { os } = s;
  const [first, second] = [await connection(s), await connection(s)];
  for (const { peerFd } of [first, second]) await resetByPeer(s, peerFd);
  await fails(t, 'ECONNRESET', () => os.close(first.fd));
  await fails(t, 'EBADF', () => os.close(first.fd));
  await fails(t, 'ECONNRESET', () => os.shutdown(second.fd, 2));
  await fails(t, 'ok', () => os.close(second.fd));
});

test('a descriptor that is closed, or is a file, gives EBADF', async (t) => {
  const { os } = mvs(t);
  const file = os.open('/dev/null');
  const calls = words(`
    accept bind closepass connect fcntl getpeername getsockname getsockopt ioctl listen recv recvfrom recvmsg send
    sendmsg sendto setsockopt shutdown sstat`);
  for (const call of calls) for (const fd of [99, file]) await fails(t, 'EBADF', () => os[call](fd), call);
  for (const call of words('read readv write writev close')) await fails(t, 'EBADF', () => os[call](99), call);
  t.is(await os.write(file, 'abc'), 3, 'the C runtime takes files');
});

test('socket: SOCK_RAW with protocol 0 sends IPPROTO_RAW, and receives with the header', async (t) => {
  const { os, peer, c } = mvs(t, { peer: 'mvs' });
  const [sender, receiver] = [os, peer].map((task) => task.socket(c.AF_INET, c.SOCK_RAW, 0));
  await os.connect(sender, { address: '10.0.0.2', port: 0 });
  await os.write(sender, 'raw');
  const { text, address } = await receiveFrom(peer, receiver);
  t.deepEqual(
    [text.charCodeAt(0), text.charCodeAt(9), text.slice(20), address.address],
    [0x45, 255, 'raw', '10.0.0.1'],
  );
  await fails(t, 'EISCONN', () => os.sendto(sender, 'x', 0, address));
});
