// SOCK_PACKET, as net/ipv4/packet.c has it.
import test from 'ava';
import { bytes, fails, nonblocking, status, text, udp } from '../support/kit.js';
import { linux20 } from './support.js';

const EXPERIMENT = 0x88b5;
const open = (os, type) => os.socket(os.constants.AF_INET, os.constants.SOCK_PACKET, os.htons(type));

async function frames(os, fd) {
  const received = [];
  const receive = async () => {
    const buffer = bytes(2000);
    const { bytes: length, address } = await os.recvfrom(nonblocking(os, fd), buffer);
    received.push({ ...address, protocol: os.ntohs(address.protocol), frame: buffer.subarray(0, length) });
  };
  while ((await status(receive)) === 'ok');
  return received;
}

const types = async (os, fd) => (await frames(os, fd)).map(({ protocol }) => protocol);

test('it needs root and a protocol, and cannot connect', async (t) => {
  const { os, c } = linux20(t);
  await fails(t, 'EPERM', () => open(os.host.spawn({ uid: 7 }), c.ETH_P_ALL));
  await fails(t, 'EPROTONOSUPPORT', () => open(os, 0));
  const fd = open(os, c.ETH_P_ALL);
  await fails(t, 'EOPNOTSUPP', () => os.connect(fd, { device: 'eth0' }));
  await fails(t, 'EOPNOTSUPP', () => os.setsockopt(fd, c.IPPROTO_IP, c.IP_TTL, 1));
  await os.close(fd);
  t.deepEqual(os.host.kernel.routes.monitors, []);
});

test('ETH_P_ALL sees frames in both directions, and any other type only those that arrive', async (t) => {
  const { os, c } = linux20(t, { link: 'ethernet', peer: 'mvs' });
  const [all, arp] = [open(os, c.ETH_P_ALL), open(os, c.ETH_P_ARP)];
  await os.sendto(udp(os), 'hello', 0, { address: '10.0.0.2', port: 9 });
  const seen = await frames(os, all);
  const kinds = seen.map(({ protocol }) => protocol);
  t.deepEqual(kinds, [c.ETH_P_ARP, c.ETH_P_ARP, c.ETH_P_IP, c.ETH_P_IP]);
  t.like(seen[2], { device: 'eth0', hardware: c.ARPHRD_ETHER });
  t.is(text(seen[2].frame.subarray(14 + 20 + 8)), 'hello');
  t.deepEqual(await types(os, arp), [c.ETH_P_ARP]);
});

test('a frame goes out as it is written, and its sender does not see it', async (t) => {
  const { os, peer, c } = linux20(t, { link: 'ethernet', peer: 'linux-2.0' });
  const [sender, watcher, receiver] = [open(os, c.ETH_P_ALL), open(os, c.ETH_P_ALL), open(peer, EXPERIMENT)];
  const frame = Uint8Array.of(...bytes(6).fill(0xff), 2, 0, 0, 0, 0, 9, 0x88, 0xb5, 1, 2, 3);
  const to = { device: 'eth0', protocol: os.htons(EXPERIMENT) };
  t.is(await os.sendto(sender, frame, 0, to), 17);
  t.deepEqual((await frames(peer, receiver))[0].frame, frame);
  t.deepEqual([await types(os, sender), await types(os, watcher)], [[], [EXPERIMENT]]);
  await fails(t, 'ENOTCONN', () => os.write(sender, frame));
  await fails(t, 'EINVAL', () => os.sendto(sender, frame, c.MSG_DONTROUTE, to));
  await fails(t, 'ENODEV', () => os.sendto(sender, frame, 0, { device: 'eth9' }));
  await fails(t, 'EMSGSIZE', () => os.sendto(sender, bytes(1515), 0, to));
});

test('bind keeps it to one device, which must be up', async (t) => {
  const { os, peer, c } = linux20(t);
  const [loopback, link] = [open(os, c.ETH_P_IP), open(os, c.ETH_P_IP)];
  await fails(t, 'EINVAL', () => os.bind(link, { device: 'eth0', protocol: 0 }));
  await fails(t, 'ENODEV', () => os.bind(link, { device: 'eth9' }));
  os.bind(loopback, Buffer.from('\x02\0lo'.padEnd(16, '\0')));
  os.bind(link, { device: 'eth0' });
  os.bind(udp(os), { address: '0.0.0.0', port: 9 });
  await os.sendto(udp(os), 'x', 0, { address: '127.0.0.1', port: 9 });
  await peer.sendto(udp(peer), 'x', 0, { address: '10.0.0.1', port: 9 });
  const shapes = async (fd) => (await frames(os, fd)).map(({ hardware, frame }) => [hardware, frame.length]);
  t.deepEqual([await shapes(loopback), await shapes(link)], [[[c.ARPHRD_LOOPBACK, 14 + 29]], [[c.ARPHRD_PPP, 29]]]);
  os.host.interface().down();
  await fails(t, 'ENETDOWN', () => os.recv(link, bytes(1)));
  await fails(t, 'ENETDOWN', () => os.bind(loopback, { device: 'eth0' }));
});
