import { withDatagrams, withText } from '#dist/core/socket/probe-kit.js';
import { testOn } from '../support/tested-names.js';
import {
  ANY,
  bindSomewhere,
  bytes,
  connection,
  drain,
  fails,
  fillSendBuffer,
  mvs,
  nonblocking,
  receiveFrom,
  receiveText,
  resetByPeer,
  setOption,
  settle,
  tcp,
  text,
  udp,
  watch,
} from './support.js';

const test = testOn('mvs');

const SENDS = {
  send: (os, fd, data) => os.send(fd, data),
  sendto: (os, fd, data) => os.sendto(fd, data, 0, null),
  sendmsg: (os, fd, data) => os.sendmsg(fd, { iov: [data] }),
  write: (os, fd, data) => os.write(fd, data),
  writev: (os, fd, data) => os.writev(fd, [data]),
};
const RECEIVES = {
  recv: (os, fd, buffer) => os.recv(fd, buffer),
  recvfrom: async (os, fd, buffer) => (await os.recvfrom(fd, buffer)).bytes,
  recvmsg: async (os, fd, buffer) => (await os.recvmsg(fd, { iov: [buffer] })).bytes,
  read: (os, fd, buffer) => os.read(fd, buffer),
  readv: (os, fd, buffer) => os.readv(fd, [buffer]),
};
const NEGATIVE = { buffer: bytes(8), length: -1 };

for (const [name, send] of Object.entries(SENDS)) {
  test(`${name}: its errors`, async (t) => {
    const s = mvs(t);
    const { os, peer } = s;
    await fails(t, 'ENOTCONN', () => send(os, tcp(os), 'x'));
    await fails(t, 'EDESTADDRREQ', () => send(os, bindSomewhere(os, udp(os)).fd, 'x'));
    const { fd, peerFd } = await connection(s);
    for (const data of ['', NEGATIVE]) await fails(t, 'EINVAL', () => send(os, fd, data));
    await fails(t, 'EFAULT', () => send(os, fd, null));
    t.is(await send(os, fd, 'abc'), 3);
    t.is(await receiveText(peer, peerFd), 'abc');
    await fillSendBuffer(s, fd);
    await fails(t, 'EWOULDBLOCK', () => send(os, nonblocking(os, fd), 'x'));
    await resetByPeer(s, peerFd);
    await fails(t, 'ECONNRESET', () => send(os, fd, 'x'));
    await fails(t, 'EPIPE', () => send(os, fd, 'x'));
  });

  test(`SO_SENDALL: without it a blocking ${name} takes only what fits`, async (t) => {
    const s = mvs(t);
    const { os, peer } = s;
    const { fd, peerFd } = await connection(s);
    t.is(await send(os, fd, bytes(100_000)), 65_536);
    setOption(os, fd, 'SO_SENDALL');
    const reading = peer.recv(peerFd, bytes(365_536), peer.constants.MSG_WAITALL);
    t.deepEqual([await send(os, fd, bytes(300_000)), await reading], [300_000, 365_536]);
  });
}

for (const [name, receive] of Object.entries(RECEIVES)) {
  test(`${name}: its errors`, async (t) => {
    const s = mvs(t);
    const { os } = s;
    const buffer = bytes(65_536);
    await fails(t, 'ENOTCONN', () => receive(os, tcp(os), buffer));
    await fails(t, 'EINVAL', () => receive(os, udp(os), buffer), 'not bound');
    const { fd, peerFd } = await withText(s, 'abc');
    for (const socket of [fd, await withDatagrams(s, 'abc')]) {
      for (const bad of [bytes(65_537), NEGATIVE]) await fails(t, 'EINVAL', () => receive(os, socket, bad));
      await fails(t, 'EFAULT', () => receive(os, socket, null));
      t.is(text(buffer, await receive(os, socket, buffer)), 'abc');
      await fails(t, 'EWOULDBLOCK', () => receive(os, nonblocking(os, socket), buffer));
    }
    await resetByPeer(s, peerFd);
    await fails(t, 'ECONNRESET', () => receive(os, fd, buffer));
    t.is(await receive(os, fd, buffer), 0);
  });
}

test('recv, recvfrom, recvmsg: MSG_PEEK fails the first, and the others consume the data', async (t) => {
  const s = mvs(t);
  const { os, c } = s;
  for (const fd of [(await withText(s, 'abc')).fd, await withDatagrams(s, 'a', 'b', 'c')]) {
    t.is(await receiveText(os, fd, c.MSG_PEEK), 'EFAULT');
    t.is((await receiveFrom(os, fd, c.MSG_PEEK, 1)).text, 'a');
    t.is((await os.recvmsg(fd, { iov: [bytes(1)] }, c.MSG_PEEK)).bytes, 1);
    t.deepEqual(await drain(os, fd), ['c']);
  }
});

test('readv, writev, recvmsg, sendmsg: take from 1 to 16 vectors', async (t) => {
  const s = mvs(t);
  const { os, peer } = s;
  const { fd, peerFd } = await withText(s, 'abcdefghijklmnop'.repeat(2));
  const vectors = (count) => Array.from({ length: count }, () => bytes(1));
  for (const [call, argument, tooMany] of [
    ['readv', (iov) => iov, 'EINVAL'],
    ['recvmsg', (iov) => ({ iov }), 'EMSGSIZE'],
    ['writev', (iov) => iov, 'EINVAL'],
    ['sendmsg', (iov) => ({ iov }), 'EMSGSIZE'],
  ]) {
    await fails(t, 'EINVAL', () => os[call](fd, argument([])), call);
    await fails(t, tooMany, () => os[call](fd, argument(vectors(17))), call);
    const iov = vectors(16).map((vector, index) => vector.fill(65 + index));
    await os[call](fd, argument(iov));
    const moved = call.startsWith('re') ? iov.map((vector) => text(vector)).join('') : await receiveText(peer, peerFd);
    t.is(moved, call.startsWith('re') ? 'abcdefghijklmnop' : 'ABCDEFGHIJKLMNOP', call);
  }
});

test('sendto, recvfrom: a connectionless socket must be bound, and needs a whole address', async (t) => {
  const { os, peer, c } = mvs(t);
  const { fd: peerFd, address: to } = bindSomewhere(peer, udp(peer));
  const fd = udp(os);
  await fails(t, 'EINVAL', () => os.sendto(fd, 'x', 0, to));
  os.bind(fd, { address: ANY, port: 0 });
  await fails(t, 'EINVAL', () => os.sendto(fd, 'x', 0, { ...to, length: 0 }));
  await fails(t, 'EINVAL', () => os.sendmsg(fd, { iov: ['x'], address: bytes(0) }));
  await fails(t, 'EINVAL', () => os.recvfrom(fd, bytes(8), 0, bytes(0)));
  await fails(t, 'EINVAL', () => os.recvmsg(fd, { iov: [bytes(8)], addressBuffer: bytes(0) }));
  await fails(t, 'EINVAL', () => os.sendto(fd, '', 0, to));
  await fails(t, 'EADDRNOTAVAIL', () => os.sendto(fd, 'x', 0, { ...to, port: 0 }));
  await fails(t, 'EADDRNOTAVAIL', () => os.sendto(fd, 'x', 0, { ...to, address: ANY }));
  await fails(t, 'EAFNOSUPPORT', () => os.sendto(fd, 'x', 0, { ...to, family: c.PF_NS }));
  await fails(t, 'EOPNOTSUPP', () => os.sendto(fd, 'x', c.MSG_OOB, to));
  await fails(t, 'EMSGSIZE', () => os.sendto(fd, bytes(65_508), 0, to));
  await fails(t, 'EDESTUNREACH', () => os.sendto(fd, 'x', 0, { address: '192.0.2.1', port: 9 }));

  await os.sendto(fd, 'ping', 0, to);
  const { address } = await receiveFrom(peer, peerFd);
  await peer.sendto(peerFd, 'pong and more', 0, address);
  t.deepEqual(await receiveFrom(os, fd, 0, 4), { text: 'pong', address: to });
  t.deepEqual(await drain(os, fd), [], 'the rest is lost');
  os.host.interface().down();
  await fails(t, 'ENETDOWN', () => os.sendto(fd, 'x', 0, to));
});

test('sendto: with no room it gives EMSGSIZE, or blocks, until select finds room', async (t) => {
  const { os, peer, network, c } = mvs(t, { bandwidth: 80_000 });
  const { address } = bindSomewhere(peer, udp(peer));
  const fd = nonblocking(os, bindSomewhere(os, udp(os)).fd);
  setOption(os, fd, 'SO_SNDBUF', 1500);
  // With its headers each datagram is 8,000 bits, which take 100 ms.
  const send = () => os.sendto(fd, bytes(972), 0, address);
  await send();
  await fails(t, 'EMSGSIZE', send);
  await os.select([], [fd], []);
  t.is(network.now(), 100);
  await send();
  os.ioctl(fd, c.FIONBIO, 0);
  await send();
  t.is(network.now(), 200);
});

test("sendto: gives ENOBUFS when the interface's queue is full", async (t) => {
  const { os } = mvs(t, { bandwidth: 8000, queue: 1 });
  const { fd } = bindSomewhere(os, udp(os));
  const send = () => os.sendto(fd, 'x', 0, { address: '10.0.0.2', port: 9 });
  await send();
  await fails(t, 'ENOBUFS', send);
});

test('send: MSG_MORE joins stream data into one segment, but never two datagrams', async (t) => {
  const s = mvs(t);
  const { os, peer, c } = s;
  const { fd } = await connection(s);
  const sent = watch(s);
  await os.send(fd, 'head ', c.MSG_MORE);
  await os.send(fd, 'body');
  const { address } = bindSomewhere(peer, udp(peer));
  const datagrams = bindSomewhere(os, udp(os)).fd;
  for (const data of ['one', 'two']) await os.sendto(datagrams, data, c.MSG_MORE, address);
  await settle(s);
  const payloads = sent.map(({ payload }) => text(payload));
  t.deepEqual(payloads, ['head body', 'one', 'two']);
});

test('sendto: MSG_DONTROUTE has no effect', async (t) => {
  const { os, c } = mvs(t);
  os.host.addRoute({ via: '10.0.0.2' });
  t.is(await os.sendto(bindSomewhere(os, udp(os)).fd, 'x', c.MSG_DONTROUTE, { address: '192.0.2.1', port: 9 }), 1);
});

for (const inline of [0, 1]) {
  test(`SIOCATMARK, SO_OOBINLINE: urgent data is in line, and an exception for select (option ${inline})`, async (t) => {
    const s = mvs(t);
    const { os, peer, c } = s;
    const { fd, peerFd } = await connection(s);
    setOption(os, fd, 'SO_OOBINLINE', inline);
    await peer.send(peerFd, 'ab!', peer.constants.MSG_OOB);
    await peer.send(peerFd, 'cd');
    await s.network.sleep(1000);
    t.deepEqual(await os.select([fd], [], [fd]), { count: 2, read: [fd], write: [], except: [fd] });
    t.is(os.ioctl(fd, c.SIOCATMARK), 0);
    t.is(await receiveText(os, fd, c.MSG_OOB), 'ab');
    t.is(os.ioctl(fd, c.SIOCATMARK), 1);
    t.is(await receiveText(os, fd), '!cd');
    t.deepEqual([os.ioctl(fd, c.SIOCATMARK), (await os.select([], [], [fd], 0)).count], [0, 0]);
  });
}

test('send: MSG_OOB reaches a Unix peer out of band', async (t) => {
  const s = mvs(t);
  const { os, peer, c } = s;
  const { fd, peerFd } = await connection(s);
  await os.send(fd, 'ab!', c.MSG_OOB);
  t.is(await receiveText(peer, peerFd, peer.constants.MSG_OOB), '!');
});

for (const [how, arm, expected] of [
  ['with neither FASYNC nor FIOASYNC', () => {}, []],
  ['fcntl: with FASYNC', (os, fd, c) => os.fcntl(fd, c.F_SETFL, c.FASYNC), ['SIGIO', 'SIGPIPE', 'SIGURG']],
  ['FIOASYNC: turned on', (os, fd, c) => os.ioctl(fd, c.FIOASYNC, 1), ['SIGIO', 'SIGPIPE', 'SIGURG']],
  ['FIOASYNC: turned off', (os, fd, c) => [1, 0].map((isOn) => os.ioctl(fd, c.FIOASYNC, isOn)), []],
]) {
  test(`${how}, signals come only when asked for`, async (t) => {
    const s = mvs(t);
    const { os, peer, c } = s;
    const { fd, peerFd } = await connection(s);
    arm(os, fd, c);
    await peer.send(peerFd, '!', peer.constants.MSG_OOB);
    os.shutdown(fd, 1);
    await fails(t, 'EPIPE', () => os.send(fd, 'x'));
    t.deepEqual([...new Set(os.signals)].sort(), expected);
  });
}
