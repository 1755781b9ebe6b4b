import { withDatagrams, withText } from '#dist/core/socket/probe-kit.js';
import { testOn } from '../support/tested-names.js';
import {
  ANY,
  assoc,
  bindSomewhere,
  bytes,
  connection,
  drain,
  fails,
  fillSendBuffer,
  getOption,
  listening,
  mvs,
  nonblocking,
  receiveText,
  setOption,
  settle,
  site,
  tcp,
  text,
  udp,
  watch,
  withOption,
  words,
} from './support.js';

const test = testOn('mvs');

const DISCARD = { address: '10.0.0.2', port: 9 };
const HOUR = 3_600_000;
const boundUdp = (os) => bindSomewhere(os, udp(os)).fd;

test('getsockopt, setsockopt: the buffer must have the size of the option, which is big-endian', async (t) => {
  const { os, c } = mvs(t);
  const fd = tcp(os);
  const { SOL_SOCKET, SO_RCVBUF, SO_LINGER } = c;
  for (const [option, size] of [
    [SO_RCVBUF, 3],
    [SO_RCVBUF, 8],
    [SO_LINGER, 4],
    [SO_LINGER, 12],
  ]) {
    await fails(t, 'EINVAL', () => os.getsockopt(fd, SOL_SOCKET, option, bytes(size)));
    await fails(t, 'EINVAL', () => os.setsockopt(fd, SOL_SOCKET, option, bytes(size).fill(1, 2)));
  }
  os.setsockopt(fd, SOL_SOCKET, SO_RCVBUF, Uint8Array.of(0, 0, 0x10, 0));
  t.is(getOption(os, fd, 'SO_RCVBUF'), 4096);
  await fails(t, 'EINVAL', () => os.getsockopt(fd, SOL_SOCKET, 0x7777));
  await fails(t, 'EINVAL', () => os.setsockopt(fd, 99, 1, 1));
  await fails(t, 'EINVAL', () => setOption(os, udp(os), 'TCP_NODELAY'));
});

test('SO_RCVLOWAT, SO_SNDLOWAT, SO_RCVTIMEO, SO_SNDTIMEO, TCP_MAXSEG: are refused', async (t) => {
  const { os } = mvs(t);
  const fd = tcp(os);
  for (const option of words('SO_RCVLOWAT SO_SNDLOWAT SO_RCVTIMEO SO_SNDTIMEO TCP_MAXSEG')) {
    await fails(t, 'EINVAL', () => getOption(os, fd, option), option);
    await fails(t, 'EINVAL', () => setOption(os, fd, option, option.endsWith('O') ? { sec: 1, usec: 0 } : 512), option);
  }
});

test('SO_TYPE: gives the type, and like the other reports cannot be set', async (t) => {
  const { os, c } = mvs(t);
  const types = [tcp, udp, assoc].map((open) => getOption(os, open(os), 'SO_TYPE'));
  t.deepEqual(types, [c.SOCK_STREAM, c.SOCK_DGRAM, c.SOCK_ASSOC]);
  for (const option of words('SO_TYPE SO_ERROR SO_STATE SO_SUBSTATE SO_OPTIONS SO_MAXRCVBYTCNT SO_MAXSNDREQCNT')) {
    await fails(t, 'EINVAL', () => setOption(os, tcp(os), option), option);
  }
});

for (const [option, maximum, usual, most] of [
  ['SO_RCVBUF', 'SO_MAXRCVBYTCNT', 1000, 2000],
  ['SO_RCVBYTCNT', 'SO_MAXRCVBYTCNT', 1000, 2000],
  ['SO_SNDBUF', 'SO_MAXSNDBYTCNT', 3000, 4000],
  ['SO_SNDBYTCNT', 'SO_MAXSNDBYTCNT', 3000, 4000],
  ['SO_RCVREQCNT', 'SO_MAXRCVREQCNT', 5, 6],
  ['SO_SNDREQCNT', 'SO_MAXSNDREQCNT', 7, 8],
]) {
  test(`${option}, ${maximum}: the amount is set once, before any data, and up to the maximum`, async (t) => {
    const receiving = { receiveBytes: 1000, maxReceiveBytes: 2000, receiveRequests: 5, maxReceiveRequests: 6 };
    const sending = { sendBytes: 3000, maxSendBytes: 4000, sendRequests: 7, maxSendRequests: 8 };
    const s = site(t, { sockcfg: { ...receiving, ...sending } });
    const { os } = s;
    for (const fd of [tcp(os), udp(os), assoc(os)]) {
      t.deepEqual([getOption(os, fd, option), getOption(os, fd, maximum)], [usual, most]);
      for (const amount of [0, most + 1]) await fails(t, 'EINVAL', () => setOption(os, fd, option, amount));
      setOption(os, fd, option, most);
      await fails(t, 'EINVAL', () => setOption(os, fd, option, usual), 'a second time');
      t.is(getOption(os, fd, option), most);
    }
    const [sender, receiver] = [(await connection(s)).fd, (await withText(s, 'x')).fd];
    await os.send(sender, 'x');
    await receiveText(os, receiver);
    for (const fd of [sender, receiver]) await fails(t, 'EINVAL', () => setOption(os, fd, option, most), 'after data');
  });
}

test('SO_RCVBUF, SO_RCVBYTCNT: are one size, which bounds the window and each receive', async (t) => {
  const s = mvs(t);
  const { os } = s;
  const sent = watch(s);
  const { fd } = await connection(s, withOption(os, tcp(os), 'SO_RCVBYTCNT', 4000));
  t.is(getOption(os, fd, 'SO_RCVBUF'), 4000);
  await fails(t, 'EINVAL', () => setOption(os, fd, 'SO_RCVBUF', 8000));
  t.true(sent[0].tcp.window > 2000 && sent[0].tcp.window <= 4000);
  t.is(await receiveText(os, fd, 0, 4001), 'EINVAL');
});

test('SO_SNDBUF, SO_SNDBYTCNT, sstat: bound each send, and the block size', async (t) => {
  const s = mvs(t);
  const { os } = s;
  t.deepEqual(os.sstat(tcp(os)), { blksize: 65_536 });
  const { fd } = await connection(s, withOption(os, tcp(os), 'SO_SNDBYTCNT', 150));
  t.is(await os.send(fd, bytes(200)), 150);
  t.deepEqual(os.sstat(fd), { blksize: 150 });
  await fails(t, 'EMSGSIZE', () => os.sendto(withOption(os, boundUdp(os), 'SO_SNDBUF', 150), bytes(151), 0, DISCARD));
});

test('SO_SNDREQCNT: bounds the sends that are not yet acknowledged', async (t) => {
  const s = mvs(t, { latency: 50 });
  const { os } = s;
  const { fd } = await connection(s, withOption(os, tcp(os), 'SO_SNDREQCNT', 2));
  nonblocking(os, fd);
  for (const data of ['a', 'b']) await os.send(fd, data);
  await fails(t, 'EWOULDBLOCK', () => os.send(fd, 'c'));
  t.is((await os.select([], [fd], [], 0)).count, 0);
  await os.select([], [fd], []);
  t.is(await os.send(fd, 'c'), 1);
});

test('SO_SNDREQCNT: bounds the datagrams that have yet to leave', async (t) => {
  const { os } = mvs(t, { bandwidth: 8000 });
  const fd = nonblocking(os, withOption(os, boundUdp(os), 'SO_SNDREQCNT', 2));
  for (const data of ['a', 'b']) await os.sendto(fd, data, 0, DISCARD);
  await fails(t, 'EMSGSIZE', () => os.sendto(fd, 'c', 0, DISCARD));
});

test('SO_RCVREQCNT: bounds the datagrams that wait', async (t) => {
  const { os, peer } = mvs(t);
  const { fd, address } = bindSomewhere(os, withOption(os, udp(os), 'SO_RCVREQCNT', 2));
  for (const data of ['a', 'b', 'c']) await peer.sendto(udp(peer), data, 0, address);
  t.deepEqual(await drain(os, fd), ['a', 'b']);
});

test('SO_READFRAG: a datagram is read in pieces, and never joined to the next', async (t) => {
  const s = mvs(t);
  const { os, c } = s;
  const fd = await withDatagrams(s, 'cut short', 'abcdefghij', 'xyz');
  t.is(await receiveText(os, fd, 0, 4), 'cut ');
  setOption(os, fd, 'SO_READFRAG');
  t.is(await receiveText(os, fd, 0, 4), 'abcd');
  t.is(os.ioctl(fd, c.FIONREAD), 1);
  t.deepEqual(await drain(os, fd, 4), ['efgh', 'ij', 'xyz']);
});

test('SO_READFRAG: holds for a receive that was already waiting', async (t) => {
  const { os, peer } = mvs(t);
  const { fd, address } = bindSomewhere(os, withOption(os, udp(os), 'SO_READFRAG'));
  const waiting = receiveText(os, fd, 0, 2);
  await peer.sendto(udp(peer), 'abcd', 0, address);
  t.deepEqual([await waiting, await drain(os, fd)], ['ab', ['cd']]);
});

for (const [mode, probeLength, outcome] of [
  [0, undefined, 'EWOULDBLOCK'],
  [1, 0, 'EWOULDBLOCK'],
  [2, 0, 'ETIMEDOUT'],
  [3, 1, 'ETIMEDOUT'],
]) {
  test(`SO_KEEPALIVE: mode ${mode}`, async (t) => {
    const s = mvs(t);
    const { os, peer, network } = s;
    const { fd, peerFd } = await connection(s);
    await fails(t, 'EINVAL', () => setOption(os, fd, 'SO_KEEPALIVE', 4));
    setOption(os, fd, 'SO_KEEPALIVE', mode);
    t.is(getOption(os, fd, 'SO_KEEPALIVE'), mode);
    const sent = watch(s);
    await network.sleep(3 * HOUR);
    t.is(sent[0]?.payload.length, probeLength);
    t.deepEqual(await drain(peer, peerFd), [], 'a probe is no data');
    t.is(await receiveText(os, nonblocking(os, fd)), 'EWOULDBLOCK');
    peer.host.crash();
    await network.sleep(3 * HOUR);
    t.is(await receiveText(os, fd), outcome);
  });
}

test('SO_LINGER: with an interval of 0 the release is orderly, and close does not wait', async (t) => {
  const s = mvs(t, { latency: 50 });
  const { os, peer, network } = s;
  const { fd, peerFd } = await connection(s);
  setOption(os, fd, 'SO_LINGER', { onoff: 1, linger: 0 });
  await os.send(fd, 'last');
  const start = network.now();
  await os.close(fd);
  t.is(network.now(), start);
  t.deepEqual([await receiveText(peer, peerFd), await receiveText(peer, peerFd)], ['last', '']);
});

test('SO_LINGER: close waits until the data is sent, or for so many seconds', async (t) => {
  const s = mvs(t, { latency: 50 });
  const { os, network } = s;
  const timeToClose = async (fd) => {
    setOption(os, fd, 'SO_LINGER', { onoff: 1, linger: 3 });
    const start = network.now();
    await os.close(fd);
    return network.now() - start;
  };
  const [stuck, free] = [await connection(s), await connection(s)];
  await fillSendBuffer(s, stuck.fd);
  t.is(await timeToClose(stuck.fd), 3000);
  await os.send(free.fd, 'x');
  const time = await timeToClose(free.fd);
  t.true(time >= 100 && time < 3000);
});

test('SO_OPTIONS: has the bit of each option that is on', (t) => {
  const { os, c } = mvs(t);
  const fd = tcp(os);
  t.is(getOption(os, fd, 'SO_OPTIONS'), 0);
  let expected = 0;
  for (const option of words('SO_REUSEADDR SO_KEEPALIVE SO_DONTROUTE SO_BROADCAST SO_SENDALL SO_READFRAG SO_DEBUG')) {
    setOption(os, fd, option);
    t.is(getOption(os, fd, 'SO_OPTIONS'), (expected |= c[option]), option);
  }
});

test('SO_STATE, SO_SUBSTATE: follow the life of a socket', async (t) => {
  const s = mvs(t, { latency: 5 });
  const { os, peer, c } = s;
  const fd = tcp(os);
  const isIn = (state, substate) =>
    t.deepEqual([getOption(os, fd, 'SO_STATE'), getOption(os, fd, 'SO_SUBSTATE')], [state, substate]);
  isIn(0, c.SUBSTATE_OPENED);
  os.bind(nonblocking(os, fd), { address: ANY, port: 0 });
  isIn(c.SS_NBIO, c.SUBSTATE_BOUND);
  await fails(t, 'EINPROGRESS', () => os.connect(fd, listening(peer).address));
  isIn(c.SS_NBIO | c.SS_ISCONNECTING, c.SUBSTATE_CONNECTING);
  await settle(s);
  os.shutdown(fd, 1);
  isIn(c.SS_NBIO | c.SS_ISCONNECTED | c.SS_CANTSENDMORE, c.SUBSTATE_CONNECTED);
  os.host.injectReset();
  isIn(c.SS_NBIO | c.SS_CANTSENDMORE | c.SS_CANTRCVMORE, c.SUBSTATE_ENDED);
  t.is(getOption(os, listening(os).fd, 'SO_SUBSTATE'), c.SUBSTATE_LISTENING);
});

test('SO_DEBUG: writes each call on the socket to standard error', (t) => {
  const { os } = mvs(t);
  const fd = withOption(os, tcp(os), 'SO_DEBUG');
  listening(os, 1, fd);
  listening(os);
  os.getsockname(fd);
  t.deepEqual(os.stderr, [
    'socket 3: bind, unconnected',
    'socket 3: listen, unconnected',
    'socket 3: getsockname, listening',
  ]);
});

test('SO_USELOOPBACK: keeps the socket off the real interface', async (t) => {
  const s = mvs(t);
  const { os } = s;
  const receiver = bindSomewhere(os, udp(os));
  const fd = withOption(os, boundUdp(os), 'SO_USELOOPBACK');
  const sent = watch(s);
  await os.sendto(fd, 'local', 0, receiver.address);
  await fails(t, 'EDESTUNREACH', () => os.sendto(fd, 'x', 0, DISCARD));
  t.deepEqual([await drain(os, receiver.fd), sent], [['local'], []]);
  t.is(await os.sendto(withOption(os, fd, 'SO_USELOOPBACK', 0), 'x', 0, DISCARD), 1);
});

test('SO_BROADCAST: is needed to broadcast', async (t) => {
  const { os, peer } = mvs(t);
  const receiver = bindSomewhere(peer, udp(peer));
  const fd = boundUdp(os);
  const send = () => os.sendto(fd, 'all', 0, { ...receiver.address, address: '10.0.0.255' });
  await fails(t, 'EACCES', send);
  setOption(os, fd, 'SO_BROADCAST');
  await send();
  t.deepEqual(await drain(peer, receiver.fd), ['all']);
});

test('SO_DONTROUTE: keeps packets from the router', async (t) => {
  const { os } = mvs(t);
  os.host.addRoute({ via: '10.0.0.2' });
  const fd = boundUdp(os);
  const sendFar = () => os.sendto(fd, 'x', 0, { address: '192.0.2.1', port: 9 });
  t.is(await sendFar(), 1);
  setOption(os, fd, 'SO_DONTROUTE');
  await fails(t, 'EDESTUNREACH', sendFar);
  t.is(await os.sendto(fd, 'x', 0, DISCARD), 1);
});

test('SO_REUSEADDR: lets a server bind while its old connection is in TIME_WAIT', async (t) => {
  const { os, peer } = mvs(t);
  const { fd, address } = listening(os);
  const client = tcp(peer);
  await peer.connect(client, address);
  await os.close((await os.accept(fd)).fd);
  await Promise.all([os.close(fd), peer.close(client)]);
  const name = { address: ANY, port: address.port };
  await fails(t, 'EADDRINUSE', () => os.bind(tcp(os), name));
  await fails(t, 'ok', () => os.bind(withOption(os, tcp(os), 'SO_REUSEADDR'), name));
});

for (const [type, open] of Object.entries({ tcp, assoc })) {
  test(`SO_REUSEADDR: of two sockets on a port only one can listen (${type})`, async (t) => {
    const { os } = mvs(t);
    const fds = [open(os), open(os)].map((fd) => withOption(os, fd, 'SO_REUSEADDR'));
    for (const fd of fds) os.bind(fd, { address: ANY, port: 2100 });
    os.listen(fds[0], 1);
    await fails(t, 'EADDRINUSE', () => os.listen(fds[1], 1));
  });
}

test('TCP_NODELAY: short segments do not wait for an acknowledgment', async (t) => {
  const s = mvs(t, { latency: 50 });
  const { os, network } = s;
  for (const [isOn, expected] of [
    [0, ['a', 'bc']],
    [1, ['a', 'b', 'c']],
  ]) {
    const { fd } = await connection(s, withOption(os, tcp(os), 'TCP_NODELAY', isOn));
    t.is(Math.sign(getOption(os, fd, 'TCP_NODELAY')), isOn);
    const sent = watch(s);
    for (const data of 'abc') await os.send(fd, data);
    await network.sleep(1000);
    const payloads = sent.map(({ payload }) => text(payload));
    t.deepEqual(payloads, expected);
  }
});

test('UDP_CHECKSUM, IP_TOS, IP_TTL, IP_OPTIONS: show on the wire, but cannot be read', async (t) => {
  const s = mvs(t);
  const { os } = s;
  const fd = boundUdp(os);
  const sent = watch(s, 'drop');
  const NO_OPERATION = 1;
  await os.sendto(fd, 'x', 0, DISCARD);
  const settings = { UDP_CHECKSUM: 0, IP_TOS: 0x10, IP_TTL: 9, IP_OPTIONS: bytes(4).fill(NO_OPERATION) };
  for (const [option, value] of Object.entries(settings)) {
    setOption(os, fd, option, value);
    await fails(t, 'EINVAL', () => getOption(os, fd, option), option);
  }
  await os.sendto(fd, 'x', 0, DISCARD);
  const [plain, changed] = sent.map((packet) => packet.bytes);
  t.notDeepEqual([...plain.subarray(26, 28)], [0, 0]);
  t.deepEqual([changed[0], changed[1], changed[8]], [0x46, 0x10, 9]);
  t.deepEqual([...changed.subarray(20, 24), ...changed.subarray(30, 32)], [1, 1, 1, 1, 0, 0]);
});

test('IP_HDRINCL: a raw socket sends the header that it is given', async (t) => {
  const s = mvs(t);
  const { os, c } = s;
  await fails(t, 'EINVAL', () => setOption(os, udp(os), 'IP_HDRINCL'));
  const fd = withOption(os, os.socket(c.AF_INET, c.SOCK_RAW, 0), 'IP_HDRINCL');
  const sent = watch(s, 'drop');
  const header = [0x45, 0, 0, 21, 0, 1, 0, 0, 77, 200, 0, 0, 10, 0, 0, 1, 10, 0, 0, 2];
  await os.sendto(fd, Uint8Array.of(...header, 42), 0, { address: '10.0.0.2', port: 0 });
  const [{ bytes: packet }] = sent;
  t.deepEqual([packet.length, packet[8], packet[9], packet[20]], [21, 77, 200, 42]);
});

test('getsockopt: the value may be a null pointer', async (t) => {
  const { os, c } = mvs(t);
  t.is(os.getsockopt(tcp(os), c.SOL_SOCKET, c.SO_TYPE, null), 0);
  await fails(t, 'EINVAL', () => os.getsockopt(tcp(os), c.SOL_SOCKET, c.SO_RCVLOWAT, null));
});
