import { createHash } from 'node:crypto';
import test from 'ava';
import { personalityNames } from 'polysock';
import { newNetwork, routed, transfer, udpSocket } from '../ip/bench.js';
import { testWith } from '../support/namespace.js';
import { echo, frame, hex, pattern } from './packets.js';
import { complaints, dissect } from './tshark.js';

const withTshark = testWith({ tools: ['tshark'], namespace: false });
const WITH_TCP = personalityNames().filter((name) => name !== 'netcon');
const FAULTS = { latency: 5, jitter: 2, loss: 0.03, duplication: 0.02, reordering: 0.05 };

function record(network) {
  const chunks = [];
  network.capture((chunk) => chunks.push(chunk));
  return () => Buffer.concat(chunks);
}

/** Makes every kind of packet that the stack can send. */
async function busyDay(t, options) {
  const { network, left, router, right } = routed(t, 1280, { ...FAULTS, ...options });
  const capture = record(network);
  const [os, peer] = [left.spawn(), right.spawn()];
  const { IPPROTO_IP, IPPROTO_IPV6, IP_OPTIONS, IP_ADD_MEMBERSHIP, IPV6_JOIN_GROUP } = os.constants;
  for (const [from, to] of [
    ['10.0.0.1', '10.1.0.1'],
    ['fd00::1', 'fd01::1'],
  ]) {
    const v4 = from.includes('.');
    await transfer(os, peer, pattern(150_000), to, v4 ? 80 : 81);
    await transfer(os, os, pattern(5000), v4 ? '127.0.0.1' : '::1', v4 ? 80 : 81);
    const fd = udpSocket(os, to);
    if (v4) os.setsockopt(fd, IPPROTO_IP, IP_OPTIONS, hex('070b04 00000000 00000000 00'));
    const [level, join, group] = v4
      ? [IPPROTO_IP, IP_ADD_MEMBERSHIP, '239.1.2.3']
      : [IPPROTO_IPV6, IPV6_JOIN_GROUP, 'ff05::5'];
    os.setsockopt(fd, level, join, { multiaddr: group });
    for (const length of [0, 33, 5001]) await os.sendto(fd, pattern(length), 0, { address: to, port: 9 });
    await os.close(fd);
    for (const ping of [echo({ from, to }), echo({ from, to, ttl: 1 })]) {
      const framed = frame('ffffffffffff', '020000000001', v4 ? 0x0800 : 0x86dd, ping);
      router.interface().inject(options.link === 'ethernet' ? framed : ping);
    }
  }
  for (const [index, personality] of WITH_TCP.entries()) {
    const other = network.addHost({ personality, address: `10.0.0.${10 + index}` }).spawn();
    await transfer(other, os, pattern(20_000), '10.0.0.1', 100 + index);
    await transfer(os, other, pattern(20_000));
  }
  const stop = network.intercept(({ tcp }) => (tcp?.flags.includes('SYN') ? 'reset' : { icmp: 'prohibited' }));
  await t.throwsAsync(transfer(os, peer, 'x', '10.1.0.1', 99));
  for (const address of ['10.1.0.1', 'fd01::1']) await os.sendto(udpSocket(os, address), 'x', 0, { address, port: 9 });
  stop();
  await network.sleep(20_000);
  return capture();
}

for (const link of ['ip', 'ethernet']) {
  withTshark(`tshark finds no malformed packet or bad checksum on an ${link} network`, async (t) => {
    const packets = await dissect(await busyDay(t, { link }));
    t.deepEqual(
      packets.filter(({ isBad }) => isBad),
      [],
    );
    const kinds = ['ip:tcp', 'ipv6:tcp', 'ip:udp', 'ipv6:udp', 'ip:icmp:ip', 'icmpv6:ipv6', 'igmp', 'ipv6.hopopts'];
    for (const kind of [...kinds, 'ipv6.fraghdr', ...(link === 'ip' ? [] : ['arp'])]) {
      t.true(
        packets.some(({ protocols }) => protocols.includes(kind)),
        kind,
      );
    }
  });
}

withTshark('tshark does notice a damaged packet', async (t) => {
  const network = newNetwork(t);
  const capture = record(network);
  const damaged = echo({ from: '10.0.0.9', to: '10.0.0.1' }).fill(0, 28);
  network.addHost({ address: '10.0.0.1' }).interface().inject(damaged);
  t.like(await complaints(capture()), [{ number: 1 }]);
});

test('one seed gives the same packets at the same times, and another seed does not', async (t) => {
  const run = async (seed) => {
    const capture = await busyDay(t, { seed, link: 'ethernet', corruption: 0.01, bandwidth: 1e7 });
    return createHash('sha256').update(capture).digest('hex');
  };
  const first = await run(7);
  t.deepEqual([await run(7), (await run(8)) === first], [first, false]);
});

test('a capture ends when it is stopped', async (t) => {
  const network = newNetwork(t);
  const os = network.addHost().spawn();
  const chunks = [];
  const stop = network.capture((chunk) => chunks.push(chunk));
  const fd = udpSocket(os, '127.0.0.1', 7);
  await network.sleep(1500);
  await os.sendto(fd, 'seen', 0, { address: '127.0.0.1', port: 7 });
  stop();
  await os.sendto(fd, 'unseen', 0, { address: '127.0.0.1', port: 7 });
  const [header, packet, ...rest] = chunks.map(Buffer.from);
  t.deepEqual([header.toString('hex', 0, 8), rest], ['d4c3b2a102000400', []]);
  t.deepEqual(
    [packet.readUInt32LE(0), packet.readUInt32LE(4), packet.readUInt32LE(8)],
    [1e9 + 1, 500_000, 14 + 28 + 4],
  );
});
