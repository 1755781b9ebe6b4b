// Real traffic is recorded, damaged, given right checksums again so that it gets past them, and played to a host.
import test from 'ava';
import fc from 'fast-check';
import { connect, newNetwork, udpSocket } from '../ip/bench.js';
import {
  addressBytes,
  checksum,
  echo,
  frame,
  hex,
  icmp,
  ip,
  join,
  pattern,
  u32,
  udp,
  withChecksum,
} from './packets.js';

const HOST = { from: '10.0.0.2', to: '10.0.0.1' };
const HOST_V6 = { from: 'fd00::2', to: 'fd00::1' };
const CHECKSUM_AT = { 1: 2, 2: 2, 6: 16, 17: 6, 58: 2 };

/** A host with sockets of every kind, and all the frames that it has been sent. */
async function busyHost(t, personality) {
  const network = newNetwork(t, { link: 'ethernet' });
  const frames = [];
  network.capture((record) => frames.push(Buffer.from(record).subarray(16)));
  const host = network.addHost({ personality, address: ['10.0.0.1/24', 'fd00::1/64'], forwarding: true });
  host.attach(network.addLink({ mtu: 1280 }), { address: ['10.1.0.1/16', 'fd01::1/16'] });
  const [os, peer] = [host, network.addHost({ personality: 'linux-6', address: ['10.0.0.2', 'fd00::2'] })].map((each) =>
    each.spawn(),
  );
  const { AF_INET, AF_INET6, SOCK_RAW, SOCK_STREAM } = os.constants;
  os.socket(AF_INET, SOCK_RAW, 1);
  os.socket(AF_INET6, SOCK_RAW, 58);
  for (const [index, address] of [HOST.to, HOST_V6.to].entries()) {
    const { near, far } = await connect(peer, os, address, 80 + index);
    await Promise.all([peer.send(near, pattern(3000)), os.send(far, pattern(3000))]);
    const fd = udpSocket(os, address, 7 + index);
    await os.sendto(fd, 'to a closed port', 0, { address: [HOST.from, HOST_V6.from][index], port: 9 });
    await peer.sendto(udpSocket(peer, address), pattern(2000), 0, { address, port: 7 + index });
    const listener = os.socket([AF_INET, AF_INET6][index], SOCK_STREAM, 0);
    os.bind(listener, { address, port: 90 + index });
    os.listen(listener, 5);
    await peer.connect(peer.socket(peer.constants[index ? 'AF_INET6' : 'AF_INET'], peer.constants.SOCK_STREAM, 0), {
      address,
      port: 90 + index,
    });
  }
  const from = (mac) => frames.slice(1).filter((each) => each.subarray(6, 12).equals(hex(mac)));
  const ownPackets = from('020000000001').filter((each) => each.readUInt16BE(12) !== 0x0806);
  const errors = ownPackets.map((own) => {
    const quoted = own.subarray(14, 114);
    return quoted[0] >> 4 === 4
      ? icmp(HOST, 3, 4, join(u32(1300), quoted))
      : icmp(HOST_V6, 2, 0, join(u32(1300), quoted));
  });
  const crafted = [
    ...errors,
    echo({ ...HOST, options: hex('070b04 00000000 00000000 440c0501 00000000 00000000 00') }),
    echo({ ...HOST, to: '10.1.0.9', options: hex('070704 00000000 00') }, pattern(1400)),
    echo({ ...HOST_V6, to: 'fd01::9' }, pattern(1400)),
    ip({ ...HOST, to: '224.0.0.1' }, 2, withChecksum(hex('1164 0000 00000000'), 2)),
    icmp({ ...HOST_V6, to: 'ff02::1' }, 130, 0, join(u32(0), addressBytes('::'))),
    ip(
      HOST_V6,
      0,
      join(hex('3c00 0104 00000000 2b00 0104 00000000 1100 0000 00000000'), udp(HOST_V6, 1, 8, 'x').subarray(40)),
    ),
  ].map((packet) => frame('020000000001', '020000000003', packet[0] >> 4 === 4 ? 0x0800 : 0x86dd, packet));
  return { network, host, os, peer, samples: [...from('020000000003'), ...crafted] };
}

function reseal(packet) {
  const v4 = packet[0] >> 4 === 4;
  const start = v4 ? (packet[0] & 15) * 4 : 40;
  if (start < 20 || packet.length < start) return;
  packet.writeUInt16BE(packet.length - (v4 ? 0 : 40), v4 ? 2 : 4);
  if (v4) packet.writeUInt16BE(checksum(packet.fill(0, 10, 12).subarray(0, start)), 10);
  const protocol = packet[v4 ? 9 : 6];
  const at = start + CHECKSUM_AT[protocol];
  if (!(at + 2 <= packet.length)) return;
  const length = packet.length - start;
  const pseudo =
    protocol <= 2
      ? []
      : join(v4 ? packet.subarray(12, 20) : packet.subarray(8, 40), [0, protocol, length >> 8, length]);
  packet.writeUInt16BE(checksum(join(pseudo, packet.fill(0, at, at + 2).subarray(start))), at);
}

const mutation = fc.record({
  sample: fc.nat(),
  edits: fc.array(fc.tuple(fc.nat(119), fc.oneof(fc.nat(255), fc.constantFrom(0, 1, 2, 0x80, 0xff))), { maxLength: 4 }),
  length: fc.option(fc.nat(130), { freq: 2 }),
  resealed: fc.nat(9).map((roll) => roll > 0),
});

for (const [seed, personality] of ['linux-6', 'freebsd', 'illumos'].entries()) {
  test(`mutated packets never throw on ${personality}, which goes on working`, async (t) => {
    const { network, host, os, peer, samples } = await busyHost(t, personality);
    const device = host.interface();
    for (const [index, { sample, edits, length, resealed }] of fc
      .sample(mutation, { seed, numRuns: 12_000, unbiased: true })
      .entries()) {
      const bytes = Buffer.from(
        samples[sample % samples.length].subarray(0, index % 3 ? undefined : (length ?? undefined)),
      );
      for (const [at, value] of edits) bytes[at] = value;
      if (resealed && bytes[13] !== 0x06) reseal(bytes.subarray(14));
      device.inject(bytes);
      if (index % 500 === 0) await network.sleep(1000);
    }
    const { drops } = host.netstat();
    for (const reason of ['malformed', 'bad-checksum', 'not-for-us', 'no-socket']) t.true(drops[reason] > 0, reason);
    // Forged ARP may have misled the host, until its entries are checked again.
    await network.sleep(120_000);
    const { near, far } = await connect(peer, os, HOST.to, 99);
    await peer.send(near, 'alive');
    t.is(await os.recv(far, new Uint8Array(8)), 5);
  });
}

test('arbitrary bytes never throw, and each is counted as dropped', (t) => {
  for (const link of ['ip', 'ethernet']) {
    const host = newNetwork(t, { link }).addHost({ address: ['10.0.0.1', 'fd00::1'] });
    for (const bytes of fc.sample(fc.uint8Array({ maxLength: 100, size: 'max' }), { seed: 1, numRuns: 2000 })) {
      host.interface().inject(bytes);
    }
    t.is(
      Object.values(host.netstat().drops).reduce((sum, count) => sum + count),
      2000,
    );
  }
});
