import test from 'ava';
import fc from 'fast-check';
import { BOUNDS } from '#dist/core/base/bounds.js';
import { fragment as cut } from '#dist/core/ip/fragmentation.js';
import { checksum, fragment, hex, ip, pattern, UDP, udpDatagram } from '../wire/packets.js';
import { bench, connect, queued, udpSocket, V4, V6, VERSIONS } from './bench.js';

function piecesOf(route, data, size, id = 9) {
  const datagram = udpDatagram(route, 5000, 7, data);
  return Array.from({ length: Math.ceil(datagram.length / size) }, (_, index) => {
    const [offset, end] = [index * size, (index + 1) * size];
    return fragment(route, UDP, { id, offset, more: end < datagram.length }, datagram.subarray(offset, end));
  });
}

for (const [version, route] of VERSIONS) {
  test(`${version}: fragments in any order, with repeats, give the datagram once`, async (t) => {
    const data = pattern(500);
    const pieces = piecesOf(route, data, 64);
    const orders = fc.shuffledSubarray(pieces, { minLength: pieces.length });
    const property = fc.asyncProperty(orders, async (order) => {
      const { os, arrives } = bench(t);
      const fd = udpSocket(os, route.to, 7);
      for (const piece of [order[1], ...order]) arrives(piece);
      t.deepEqual(await queued(os, fd), [data]);
    });
    await fc.assert(property, { seed: 1, numRuns: 30 });
  });

  test(`${version}: overlapping fragments spoil the datagram (RFC 5722)`, async (t) => {
    const { os, arrives, drops } = bench(t);
    const fd = udpSocket(os, route.to, 7);
    const [first, ...rest] = piecesOf(route, pattern(100), 32);
    for (const piece of [first, fragment(route, UDP, { offset: 24, more: true }, pattern(16)), ...rest]) arrives(piece);
    t.deepEqual([await queued(os, fd), drops()], [[], { 'reassembly-overlap': 1 }]);
  });

  test(`${version}: only a datagram whose first fragment came is reported when time runs out`, async (t) => {
    const { network, arrives, sent, drops } = bench(t);
    arrives(piecesOf(route, pattern(100), 32, 1)[0]);
    arrives(piecesOf(route, pattern(100), 32, 2)[1]);
    await network.sleep(61_000);
    t.deepEqual(
      sent().map(({ payload }) => [payload[0], payload[1]]),
      [[route === V6 ? 3 : 11, 1]],
    );
    t.deepEqual(drops(), { 'reassembly-timeout': 2 });
  });

  test(`${version}: a fragment that reaches past 65,535 bytes is refused`, (t) => {
    const { arrives, drops } = bench(t);
    arrives(fragment(route, UDP, { offset: 65_528, more: false }, pattern(100)));
    t.deepEqual(drops(), { malformed: 1 });
  });

  test(`${version}: a large datagram leaves in fragments that fit, and arrives whole`, async (t) => {
    const { network, os, sent } = bench(t);
    const peer = network.addHost({ personality: 'linux-6', address: route.from }).spawn();
    const fd = udpSocket(peer, route.from, 7);
    await os.sendto(udpSocket(os, route.to), pattern(60_000), 0, { address: route.from, port: 7 });
    const lengths = sent().map(({ bytes }) => bytes.length);
    t.deepEqual([lengths.length, Math.max(...lengths)], route === V6 ? [42, 1496] : [41, 1500]);
    t.deepEqual(await queued(peer, fd), [pattern(60_000)]);
  });

  test(`${version}: a flood of fragments stays within the bound, and other traffic goes on`, async (t) => {
    const { network, host, os, arrives, drops } = bench(t);
    const peer = network.addHost({ personality: 'linux-6', address: '10.0.0.2' }).spawn();
    const { near, far } = await connect(peer, os);
    const fd = udpSocket(os, route.to, 7);
    for (let id = 100; id < 2100; id++) arrives(fragment(route, UDP, { id, offset: 8, more: true }, pattern(8)));
    t.is(host.kernel.ipInput.reassembly.size, BOUNDS.reassemblyDatagrams);
    t.is(drops()['reassembly-full'], 2000 - BOUNDS.reassemblyDatagrams);
    piecesOf(route, pattern(100), 32).forEach(arrives);
    t.deepEqual(await queued(os, fd), [pattern(100)]);
    await peer.send(near, 'still here');
    t.is(await os.recv(far, new Uint8Array(64)), 10);
  });
}

test('a datagram in too many fragments is given up', (t) => {
  const { arrives, drops } = bench(t);
  piecesOf(V4, pattern(8 * BOUNDS.reassemblyFragments), 8).forEach(arrives);
  t.deepEqual(drops(), { 'reassembly-full': 1 });
});

test('an atomic IPv6 fragment does not disturb a datagram with the same id (RFC 6946)', async (t) => {
  const { os, arrives } = bench(t);
  const fd = udpSocket(os, V6.to, 7);
  const [first, ...rest] = piecesOf(V6, pattern(100), 32);
  [first, ...piecesOf(V6, pattern(5), 32), ...rest].forEach(arrives);
  t.deepEqual(await queued(os, fd), [pattern(5), pattern(100)]);
});

test('later IPv4 fragments keep only the options that are marked for copying', (t) => {
  const options = hex('94040000 070704 00000000 00');
  const [first, second] = cut(ip({ ...V4, options }, UDP, pattern(60)), 68, 0).map((piece) => Buffer.from(piece));
  t.deepEqual([first.subarray(20, 32), first.readUInt16BE(6), first.length], [options, 0x2000, 64]);
  t.deepEqual([second[0], second.subarray(20, 24), second.readUInt16BE(6)], [0x46, hex('94040000'), 4]);
  t.deepEqual([checksum(first.subarray(0, 32)), checksum(second.subarray(0, 24))], [0, 0]);
});
