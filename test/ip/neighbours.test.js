import test from 'ava';
import { BOUNDS } from '#dist/core/base/bounds.js';
import { addressBytes, arp, echo, frame, hex, icmp, join, u32 } from '../wire/packets.js';
import { bench, connect, udpSocket, V4, V6 } from './bench.js';

const [OURS, THEIRS, ALL, NONE] = ['020000000001', '02aabbccddee', 'ffffffffffff', '000000000000'];
const ARP = 0x0806;

async function ethernet(t) {
  const parts = bench(t, { link: 'ethernet' });
  // By then the host has finished announcing its groups.
  await parts.network.sleep(11_000);
  parts.sent();
  return parts;
}

const request = (sender, target) => frame(ALL, THEIRS, ARP, arp(1, THEIRS, sender, NONE, target));
const discovery = (route, type, flags, target, option) =>
  frame(OURS, THEIRS, 0x86dd, icmp({ ttl: 255, ...route }, type, 0, join(u32(flags), addressBytes(target), option)));

test('an ARP request for our address is answered, and teaches us the sender', async (t) => {
  const { arrives } = await ethernet(t);
  t.deepEqual(arrives(request(V4.from, '10.0.0.2')), []);
  const [reply] = arrives(request(V4.from, V4.to));
  t.deepEqual([reply.toMac, reply.bytes], [THEIRS, arp(2, OURS, V4.to, THEIRS, V4.from)]);
  t.like(arrives(frame(OURS, THEIRS, 0x0800, echo(V4))), [{ toMac: THEIRS, protocol: 1 }]);
});

test('packets wait for the ARP reply, and then leave in order', async (t) => {
  const { os, arrives, sent } = await ethernet(t);
  const fd = udpSocket(os, V4.to);
  for (const text of ['one', 'two']) await os.sendto(fd, text, 0, { address: V4.from, port: 7 });
  t.deepEqual(
    sent().map(({ toMac, bytes }) => [toMac, bytes]),
    [[ALL, arp(1, OURS, V4.to, NONE, V4.from)]],
  );
  const released = arrives(frame(OURS, THEIRS, ARP, arp(2, THEIRS, V4.from, OURS, V4.to)));
  t.deepEqual(
    released.map(({ toMac, payload }) => `${toMac} ${payload.subarray(8)}`),
    [`${THEIRS} one`, `${THEIRS} two`],
  );
});

test('a neighbour that never answers is asked three times, then connect fails', async (t) => {
  const { network, os, sent } = await ethernet(t);
  const start = network.now();
  const fd = os.socket(os.constants.AF_INET, os.constants.SOCK_STREAM, 0);
  await t.throwsAsync(os.connect(fd, { address: V4.from, port: 80 }), { code: 'EHOSTUNREACH' });
  t.is(network.now() - start, 3000);
  t.is(sent().filter(({ type }) => type === ARP).length, 3);
});

test('a stale entry stays in use while it is checked', async (t) => {
  const { network, os, arrives, sent } = await ethernet(t);
  arrives(request(V4.from, V4.to));
  await network.sleep(31_000);
  await os.sendto(udpSocket(os, V4.to), 'x', 0, { address: V4.from, port: 7 });
  t.deepEqual(
    sent().map(({ type, toMac }) => [type, toMac]),
    [
      [ARP, ALL],
      [0x0800, THEIRS],
    ],
  );
});

test('a frame for another station is ignored', async (t) => {
  const { arrives, drops } = await ethernet(t);
  t.deepEqual([arrives(frame('020000000077', THEIRS, 0x0800, echo(V4))), drops()], [[], { 'not-for-us': 1 }]);
});

test('a neighbour solicitation gets a solicited advertisement', async (t) => {
  const { arrives } = await ethernet(t);
  const [answer] = arrives(discovery({ ...V6, to: 'ff02::1:ff00:1' }, 135, 0, V6.to, hex(`0101 ${THEIRS}`)));
  t.like(answer, { toMac: THEIRS, from: V6.to, to: V6.from, ttl: 255 });
  t.deepEqual(
    [answer.payload[0], answer.payload.subarray(4)],
    [136, join(u32(0x60000000), addressBytes(V6.to), hex(`0201 ${OURS}`))],
  );
});

test('duplicate address detection is answered to all nodes', async (t) => {
  const { arrives } = await ethernet(t);
  const [answer] = arrives(discovery({ from: '::', to: 'ff02::1:ff00:1' }, 135, 0, V6.to, []));
  t.deepEqual([answer.to, answer.toMac, answer.payload[4]], ['ff02::1', '333300000001', 0x20]);
});

test('a solicitation that has crossed a router is refused (RFC 4861 section 7.1.1)', async (t) => {
  const { arrives } = await ethernet(t);
  t.deepEqual(arrives(discovery({ ...V6, ttl: 254 }, 135, 0, V6.to, hex(`0101 ${THEIRS}`))), []);
});

test('an IPv6 packet waits for the advertisement of its neighbour', async (t) => {
  const { os, arrives, sent } = await ethernet(t);
  await os.sendto(udpSocket(os, V6.to), 'x', 0, { address: V6.from, port: 7 });
  t.like(sent(), [{ to: 'ff02::1:ff00:9', toMac: '3333ff000009', ttl: 255 }]);
  t.like(arrives(discovery(V6, 136, 0x60000000, V6.from, hex(`0201 ${THEIRS}`))), [{ toMac: THEIRS, protocol: 17 }]);
});

test('a flood of neighbours stays within the bound, and a connection carries on', async (t) => {
  const { network, host, os, arrives, drops } = await ethernet(t);
  const peer = network.addHost({ personality: 'linux-6', address: '10.0.0.2' }).spawn();
  const { near, far } = await connect(os, peer);
  for (let index = 0; index < 3000; index++) arrives(request(`10.7.${index >> 8}.${index & 255}`, V4.to));
  t.is(host.interface().device.ethernet.neighbours.size, BOUNDS.neighbours);
  t.is(drops()['neighbour-table-full'], 3001 - BOUNDS.neighbours);
  await os.send(near, 'still here');
  t.is(await peer.recv(far, new Uint8Array(64)), 10);
});

test('packets for an absent neighbour are bounded, and do not starve another', async (t) => {
  const { network, os, drops } = await ethernet(t);
  const peer = network.addHost({ personality: 'linux-6', address: '10.0.0.2' }).spawn();
  const [fd, peerFd] = [udpSocket(os, V4.to), udpSocket(peer, V4.to, 7)];
  for (let sent = 0; sent < 500; sent++) await os.sendto(fd, 'x', 0, { address: V4.from, port: 7 });
  t.is(drops()['neighbour-queue-full'], 500 - BOUNDS.packetsAwaitingNeighbour);
  await os.sendto(fd, 'hello', 0, { address: '10.0.0.2', port: 7 });
  t.is(await peer.recv(peerFd, new Uint8Array(8)), 5);
});
