import test from 'ava';
import { BOUNDS } from '#dist/core/base/bounds.js';
import { checksum, echo, hex, icmp, ICMPV6, ip, join, pattern, pseudoHeader, u32, udp } from '../wire/packets.js';
import { bench, V4, V6, VERSIONS } from './bench.js';

const typeAndCode = ({ payload }) => [payload[0], payload[1]];

test('an IPv4 echo comes back with its data and type of service', (t) => {
  const [reply, ...others] = bench(t).arrives(echo({ ...V4, tos: 0x13 }, 'hello'));
  t.like(reply, { from: V4.to, to: V4.from, ttl: 64, tos: 0x10 });
  t.deepEqual([typeAndCode(reply), reply.payload.subarray(4), others], [[0, 0], join(hex('0007 0001'), 'hello'), []]);
  t.is(checksum(reply.payload), 0);
});

test('an IPv6 echo is answered, also when sent to all nodes', (t) => {
  const { arrives } = bench(t);
  for (const to of [V6.to, 'ff02::1']) {
    const [reply] = arrives(echo({ ...V6, to }));
    t.deepEqual([reply.from, reply.to, ...typeAndCode(reply)], [V6.to, V6.from, 129, 0]);
    t.is(checksum(join(pseudoHeader(reply, ICMPV6, reply.payload.length), reply.payload)), 0);
  }
});

test('an echo to a broadcast address is ignored', (t) => {
  t.deepEqual(bench(t).arrives(echo({ ...V4, to: '10.0.0.255' })), []);
});

for (const [version, route] of VERSIONS) {
  const v6 = route === V6;

  test(`${version}: a closed port is reported with as much of the packet as may be quoted`, (t) => {
    const packet = udp(route, 5000, 9, pattern(1400));
    const [error] = bench(t).arrives(packet);
    t.deepEqual(typeAndCode(error), v6 ? [1, 4] : [3, 3]);
    t.is(error.bytes.length, v6 ? 1280 : 576);
    t.deepEqual(error.payload.subarray(8), packet.subarray(0, error.payload.length - 8));
  });

  test(`${version}: an unknown protocol is reported`, (t) => {
    const { arrives, drops } = bench(t);
    const [error] = arrives(ip(route, 253, 'experiment'));
    t.deepEqual([...typeAndCode(error), error.payload.readUInt32BE(4)], v6 ? [4, 1, 6] : [3, 2, 0]);
    t.deepEqual(drops(), { 'unknown-protocol': 1 });
  });

  test(`${version}: a damaged message is dropped and counted`, (t) => {
    const { arrives, drops } = bench(t);
    const packet = echo(route);
    packet[packet.length - 1] ^= 1;
    t.deepEqual([arrives(packet), drops()], [[], { 'bad-checksum': 1 }]);
  });

  test(`${version}: no error answers an error or a multicast`, (t) => {
    const { arrives } = bench(t);
    const quoted = udp({ from: route.to, to: route.from }, 1, 2, 'x');
    t.deepEqual(arrives(icmp(route, v6 ? 1 : 3, 3, join(u32(0), quoted))), []);
    t.deepEqual(arrives(udp({ ...route, to: v6 ? 'ff02::1' : '224.0.0.1' }, 5000, 9, 'x')), []);
  });
}

test('sources that nobody can have are dropped', (t) => {
  const { arrives, drops } = bench(t);
  const v4 = ['127.0.0.1', '224.0.0.5', '255.255.255.255', '10.0.0.255', V4.to].map((from) => ({ ...V4, from }));
  const v6 = ['::1', 'ff02::1', '::ffff:10.0.0.9', V6.to].map((from) => ({ ...V6, from }));
  for (const route of [...v4, ...v6]) t.deepEqual(arrives(echo(route)), [], route.from);
  t.deepEqual(drops(), { 'bad-source': 9 });
});

test('errors are limited to a rate, and resume a second later', async (t) => {
  const { network, arrives, drops } = bench(t);
  const packet = udp(V4, 5000, 9, 'x');
  let answers = 0;
  for (let sent = 0; sent < BOUNDS.icmpErrorsPerSecond + 50; sent++) answers += arrives(packet).length;
  t.deepEqual([answers, drops()['icmp-rate-limit']], [BOUNDS.icmpErrorsPerSecond, 50]);
  await network.sleep(1000);
  t.is(arrives(packet).length, 1);
});

test('an echo reply carries the recorded route, with this host added', (t) => {
  const [reply] = bench(t).arrives(echo({ ...V4, options: hex('070b08 0a000009 00000000 00') }));
  t.deepEqual(reply.options, hex('070b0c 0a000009 0a000001 00'));
});

test('a full timestamp option counts the hop that found no room', (t) => {
  const [reply] = bench(t).arrives(echo({ ...V4, options: hex('44080900 00000001') }));
  t.deepEqual(reply.options, hex('44080910 00000001'));
});

test('a malformed option is a parameter problem, and a source route is dropped', (t) => {
  const { arrives, drops } = bench(t);
  t.deepEqual(arrives(echo({ ...V4, options: hex('0709 0400') })).map(typeAndCode), [[12, 0]]);
  t.deepEqual(arrives(echo({ ...V4, options: hex('830704 0a000005 00') })), []);
  t.deepEqual(drops(), { malformed: 1, 'source-routed': 1 });
});

test('each packet of a socket records the route afresh', async (t) => {
  const { os, sent } = bench(t);
  const { AF_INET, SOCK_DGRAM, IPPROTO_IP, IP_OPTIONS } = os.constants;
  const fd = os.socket(AF_INET, SOCK_DGRAM, 0);
  os.setsockopt(fd, IPPROTO_IP, IP_OPTIONS, hex('070b04 00000000 00000000 00'));
  for (const text of ['one', 'two']) await os.sendto(fd, text, 0, { address: V4.from, port: 9 });
  const recorded = hex('070b08 0a000001 00000000 00');
  t.deepEqual(
    sent().map(({ options }) => options),
    [recorded, recorded],
  );
});
