import test from 'ava';
import { BOUNDS } from '#dist/core/base/bounds.js';
import { echo, hex, icmp, join, pattern, u32 } from '../wire/packets.js';
import { bench, queued, routed, transfer, udpSocket, V4, watch } from './bench.js';

const ENDS = [
  ['IPv4', '10.0.0.1', '10.1.0.1'],
  ['IPv6', 'fd00::1', 'fd01::1'],
];

for (const [version, from, to] of ENDS) {
  const v6 = version === 'IPv6';

  for (const link of ['ip', 'ethernet']) {
    test(`${version}: a router carries a stream between two ${link} links`, async (t) => {
      const { left, router, right } = routed(t, 1500, { link });
      t.deepEqual(await transfer(left.spawn(), right.spawn(), pattern(100_000), to), pattern(100_000));
      t.true(router.netstat().packetsForwarded > 100_000 / 1500);
    });
  }

  test(`${version}: a router lowers the TTL, and reports when it runs out`, (t) => {
    const { network, router } = routed(t);
    const sent = watch(network);
    router.interface().inject(echo({ from, to, ttl: 2 }));
    t.like(sent()[1], { to, ttl: 1 });
    router.interface().inject(echo({ from, to, ttl: 1 }));
    const [, error, ...others] = sent();
    t.deepEqual(
      [error.from, error.payload[0], error.payload[1], others],
      [v6 ? 'fd00::fe' : '10.0.0.254', v6 ? 3 : 11, 0, []],
    );
  });

  test(`${version}: a router without a route makes connect fail`, async (t) => {
    const os = routed(t).left.spawn();
    const fd = os.socket(v6 ? os.constants.AF_INET6 : os.constants.AF_INET, os.constants.SOCK_STREAM, 0);
    await t.throwsAsync(os.connect(fd, { address: v6 ? 'fd07::1' : '10.7.0.1', port: 80 }), { code: 'ENETUNREACH' });
  });

  test(`${version}: UDP learns the path MTU, and forgets it after ten minutes`, async (t) => {
    const { network, left, router, right } = routed(t, 1280);
    const [os, peer] = [left.spawn(), right.spawn()];
    const peerFd = udpSocket(peer, to, 7);
    const send = () => os.sendto(udpSocket(os, from), pattern(1400), 0, { address: to, port: 7 });
    await send();
    t.deepEqual([await queued(peer, peerFd), router.netstat().drops], [[], { 'too-big': 1 }]);
    await send();
    t.deepEqual(await queued(peer, peerFd), [pattern(1400)]);
    await network.sleep(600_001);
    await send();
    t.deepEqual(router.netstat().drops, { 'too-big': 2 });
  });
}

/** Both ends have an MTU of 1500, so only ICMP can tell them of the narrow link in the middle. */
function narrowMiddle(t, mtu) {
  const { network, left, router, right: second } = routed(t, mtu, {}, true);
  const link = network.addLink();
  const v6 = mtu >= 1280;
  second.attach(link, { address: ['10.2.0.254/24', 'fd02::fe/64'] });
  router.addRoute({ via: '10.1.0.1' });
  if (v6) router.addRoute({ via: 'fd01::1' });
  const gateway = ['10.2.0.254', 'fd02::fe'];
  const right = network.addHost({ personality: 'linux-6', link, address: ['10.2.0.1/24', 'fd02::1/64'], gateway });
  return { network, left, router, right };
}

for (const [address, mtu] of [
  ['10.2.0.1', 1000],
  ['fd02::1', 1280],
  ['10.2.0.1', 296],
]) {
  test(`TCP to ${address} finds a path MTU of ${mtu} without a timeout`, async (t) => {
    const { left, router, right } = narrowMiddle(t, mtu);
    t.deepEqual(await transfer(left.spawn(), right.spawn(), pattern(200_000), address), pattern(200_000));
    t.true(router.netstat().drops['too-big'] > 0);
    t.is(left.netstat().tcpTimeouts, 0);
  });
}

test('a router fragments an IPv4 packet that allows it, and enters itself in a recorded route', (t) => {
  const { network, router } = routed(t, 576);
  const sent = watch(network);
  router
    .interface()
    .inject(echo({ from: '10.0.0.1', to: '10.1.0.1', options: hex('070704 00000000 00') }, pattern(1000)));
  const [, first, second] = sent();
  t.deepEqual([first.bytes.length, first.flags, first.options], [572, 0x2000, hex('070708 0a0100fe 00')]);
  t.deepEqual([second.bytes.length, second.flags], [20 + 1008 - 544, 544 / 8]);
});

test('a host that is no router passes nothing on', (t) => {
  const { arrives, drops } = bench(t);
  t.deepEqual([arrives(echo({ from: '10.0.0.9', to: '10.0.0.8' })), drops()], [[], { 'not-for-us': 1 }]);
});

test('the longest prefix wins, and its interface gives the source address', async (t) => {
  const { network, host, os, sent } = bench(t);
  host.attach(network.addLink(), { address: '10.5.0.1/24' });
  const sourceFor = async (address) => {
    await os.sendto(udpSocket(os, address), 'x', 0, { address, port: 7 });
    return sent()[0].from;
  };
  await t.throwsAsync(sourceFor('192.168.1.1'), { code: 'ENETUNREACH' });
  host.addRoute({ via: '10.0.0.254' });
  const remove = host.addRoute({ to: '192.168.0.0/16', via: '10.5.0.254' });
  host.addRoute({ to: '192.168.1.2', interface: 'eth0' });
  t.deepEqual(
    [await sourceFor('192.168.1.1'), await sourceFor('192.168.1.2'), await sourceFor('172.16.0.1')],
    ['10.5.0.1', '10.0.0.1', '10.0.0.1'],
  );
  remove();
  t.is(await sourceFor('192.168.1.1'), '10.0.0.1');
});

test('a flood of path MTUs stays within the bound, and is counted', (t) => {
  const { arrives, drops } = bench(t);
  for (let index = 0; index < BOUNDS.pathMtuEntries + 50; index++) {
    const quoted = echo({ from: V4.to, to: `10.7.${index >> 8}.${index & 255}` });
    arrives(icmp(V4, 3, 4, join(u32(1000), quoted)));
  }
  t.deepEqual(drops(), { 'path-mtu-table-full': 50 });
});
