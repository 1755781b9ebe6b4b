import test from 'ava';
import { definePersonality } from 'polysock';
import { hex, pattern } from '../wire/packets.js';
import { bench, newNetwork, queued, udpSocket, V4 } from './bench.js';

/** A sender on a link that takes 1 ms for each of its datagrams, and a receiver that counts them. */
function slowLink(t, answer) {
  const personality = definePersonality({
    name: 'sender',
    extends: 'linux-6',
    quirks: { 'send-udp-never-blocks': answer },
  });
  const { network, os, drops } = bench(t, { bandwidth: 8e6, queue: 200 }, { personality });
  const peer = network.addHost({ personality: 'linux-6', address: V4.from }).spawn();
  const [fd, peerFd] = [udpSocket(os, V4.to), udpSocket(peer, V4.to, 7)];
  let received = 0;
  void (async () => {
    while (await peer.recv(peerFd, new Uint8Array(1))) received++;
  })();
  const send = (flags = 0) => os.sendto(fd, pattern(972), flags, { address: V4.from, port: 7 });
  return { network, os, fd, send, drops, received: () => network.sleep(1000).then(() => received) };
}

test('a sender that waits for its buffer loses nothing on a slow link', async (t) => {
  const { network, send, received } = slowLink(t, 'waits');
  for (let count = 0; count < 500; count++) await send();
  t.true(network.now() > 400);
  t.is(await received(), 500);
});

test('a full send buffer gives EAGAIN, and is writable again when half empty', async (t) => {
  const { os, fd, send } = slowLink(t, 'waits');
  const { MSG_DONTWAIT, POLLOUT, SOL_SOCKET, SO_SNDBUF, TIOCOUTQ } = os.constants;
  const size = os.getsockopt(fd, SOL_SOCKET, SO_SNDBUF);
  while (os.ioctl(fd, TIOCOUTQ) < size) await send(MSG_DONTWAIT);
  await t.throwsAsync(send(MSG_DONTWAIT), { code: 'EAGAIN' });
  t.is(await os.poll([{ fd, events: POLLOUT }], -1), 1);
  t.is(Math.round(size / os.ioctl(fd, TIOCOUTQ)), 2);
});

test('a sender that never waits overruns the queue, silently or with ENOBUFS', async (t) => {
  const [silent, told] = [slowLink(t, 'dropped'), slowLink(t, 'ENOBUFS')];
  for (let count = 0; count < 200; count++) await Promise.all([silent.send(), told.send()]);
  t.is(await silent.send(), 972);
  await t.throwsAsync(told.send(), { code: 'ENOBUFS' });
  t.deepEqual([await silent.received(), silent.drops()], [200, { 'link-queue-full': 1 }]);
});

test('what waits for the link is lost with its host', async (t) => {
  const { network, os, send, received } = slowLink(t, 'waits');
  for (let count = 0; count < 10; count++) await send();
  await network.sleep(2.5);
  os.host.crash();
  t.is(await received(), 2);
});

test('a source route is not reproduced, and says so', (t) => {
  const { os } = bench(t);
  const { IPPROTO_IP, IP_OPTIONS } = os.constants;
  const set = () => os.setsockopt(udpSocket(os, V4.to), IPPROTO_IP, IP_OPTIONS, hex('830704 0a000005 00'));
  t.throws(set, { name: 'NotReproducedError' });
});

test('a datagram that arrives while no buffer is left is dropped and counted', async (t) => {
  const { os, drops } = bench(t);
  const fd = udpSocket(os, V4.to, 7);
  os.setsockopt(fd, os.constants.SOL_SOCKET, os.constants.SO_RCVBUF, 4096);
  for (let count = 0; count < 50; count++) await os.sendto(fd, pattern(1000), 0, { address: V4.to, port: 7 });
  const { length } = await queued(os, fd);
  t.true(length > 0 && length * 1000 <= 2 * 4096);
  t.deepEqual(drops(), { 'receive-buffer-full': 50 - length });
});

test('a scope id picks the link of a link-local address, and means nothing to any other', async (t) => {
  const network = newNetwork(t, { link: 'ethernet' });
  const second = network.addLink();
  const os = network.addHost({ personality: 'linux-6', address: 'fd00::1' }).spawn();
  const { index } = os.host.attach(second, { address: 'fd01::1' });
  const peer = network.addHost({ personality: 'linux-6', link: second, address: ['fd01::2', 'fe80::2'] }).spawn();
  const [fd, peerFd] = [udpSocket(os, '::'), udpSocket(peer, '::', 7)];
  await os.sendto(fd, 'scoped', 0, { address: 'fe80::2', port: 7, scopeId: index });
  await os.sendto(fd, 'global', 0, { address: 'fd01::2', port: 7, scopeId: 99 });
  const { address } = await peer.recvfrom(peerFd, new Uint8Array(8));
  t.is(address.scopeId, peer.host.interface().index);
  t.deepEqual((await queued(peer, peerFd)).map(String), ['global']);
});
