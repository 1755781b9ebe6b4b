// raw(7), and RFC 3542 section 3.
import test from 'ava';
import { checksum, echo, hex, ICMP, ICMPV6, ip, join, pattern, udp, withChecksum } from '../wire/packets.js';
import { bench, queued, V4, V6 } from './bench.js';

const EXPERIMENT = 253;

function rawSocket(os, address, protocol) {
  return os.socket(os.constants[address.includes(':') ? 'AF_INET6' : 'AF_INET'], os.constants.SOCK_RAW, protocol);
}

test('an IPv4 raw socket pings, and reads the reply with its header', async (t) => {
  const { network, os } = bench(t);
  network.addHost({ address: V4.from });
  const fd = rawSocket(os, V4.to, ICMP);
  await os.sendto(fd, withChecksum(hex('0800 0000 0007 0001 abcd'), 2), 0, { address: V4.from, port: 0 });
  const [reply] = await queued(os, fd);
  t.deepEqual([reply[0], reply[9], reply.subarray(20)], [0x45, ICMP, withChecksum(hex('0000 0000 0007 0001 abcd'), 2)]);
});

test('an ICMPv6 raw socket has its checksum filled in, and reads no header', async (t) => {
  const { network, os } = bench(t);
  network.addHost({ address: V6.from });
  const fd = rawSocket(os, V6.to, ICMPV6);
  await os.sendto(fd, hex('8000 0000 0007 0001 abcd'), 0, { address: V6.from, port: 0 });
  const [reply] = await queued(os, fd);
  t.deepEqual([reply[0], reply.subarray(4)], [129, hex('0007 0001 abcd')]);
});

test('every socket of a protocol gets a copy, and the host still answers', async (t) => {
  const { os, arrives } = bench(t);
  const [first, second, other] = [ICMP, ICMP, EXPERIMENT].map((protocol) => rawSocket(os, V4.to, protocol));
  t.is(arrives(echo(V4)).length, 1);
  t.deepEqual(
    [await queued(os, first), await queued(os, second), await queued(os, other)],
    [[echo(V4)], [echo(V4)], []],
  );
});

test('a protocol that a raw socket takes is not reported as unknown', (t) => {
  const { os, arrives, drops } = bench(t);
  rawSocket(os, V4.to, EXPERIMENT);
  t.deepEqual([arrives(ip(V4, EXPERIMENT, 'x')), drops()], [[], {}]);
});

test('a connected raw socket hears only its peer, and the errors about it', async (t) => {
  const { network, os, arrives } = bench(t);
  network.addHost({ address: V4.from });
  const fd = rawSocket(os, V4.to, EXPERIMENT);
  await os.connect(fd, { address: V4.from, port: 0 });
  arrives(ip({ ...V4, from: '10.0.0.8' }, EXPERIMENT, 'stranger'));
  arrives(ip(V4, EXPERIMENT, 'peer'));
  t.deepEqual(await queued(os, fd), [ip(V4, EXPERIMENT, 'peer')]);
  await os.send(fd, 'x');
  await t.throwsAsync(os.recv(fd, new Uint8Array(64)), { code: 'ENOPROTOOPT' });
});

test('IP_HDRINCL sends the given header, with its length, checksum, id and source filled in', async (t) => {
  const { os, sent } = bench(t);
  const fd = rawSocket(os, V4.to, EXPERIMENT);
  os.setsockopt(fd, os.constants.IPPROTO_IP, os.constants.IP_HDRINCL, 1);
  const header = hex('4510 0000 0000 0000 05fe 0000 00000000 0a000009');
  t.is(await os.sendto(fd, join(header, 'data'), 0, { address: V4.from, port: 0 }), 24);
  const [packet] = sent();
  t.like(packet, { from: V4.to, to: V4.from, ttl: 5, tos: 0x10, protocol: 254, payload: Buffer.from('data') });
  t.deepEqual([packet.bytes.readUInt16BE(2), checksum(packet.bytes.subarray(0, 20))], [24, 0]);
  t.not(packet.bytes.readUInt16BE(4), 0);
});

test('IPPROTO_RAW implies IP_HDRINCL, which never fragments and needs a whole header', async (t) => {
  const { os, sent } = bench(t);
  const fd = rawSocket(os, V4.to, 255);
  const send = (bytes) => os.sendto(fd, bytes, 0, { address: V4.from, port: 0 });
  const route = { from: '10.0.0.77', to: V4.from };
  await send(udp(route, 1, 2, 'x'));
  t.deepEqual(sent()[0].bytes, udp(route, 1, 2, 'x'));
  await t.throwsAsync(send(udp(route, 1, 2, pattern(1473))), { code: 'EMSGSIZE' });
  for (const short of ['', '45', '4f'.padEnd(40, '0')]) await t.throwsAsync(send(hex(short)), { code: 'EINVAL' });
});
