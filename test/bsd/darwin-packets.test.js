// What xnu's recorded sequences did not reach: broadcast, multicast, scopes, ports, raw sockets and dual-stack UDP.
// Each title names the functions of xnu-11417 from which its results were worked out. None of it was run on that code.
import { readFileSync } from 'node:fs';
import test from 'ava';
import { boundUdp, dualStackUdp, receiveNow, sendSize } from '#dist/core/inet/probe-kit.js';
import { getOption, open, setOption, settle, status, tcp, udp } from '#dist/core/probing/kit.js';
import { parseCases, showCase } from '#dist/porting/sequences/cases.js';
import { onModel } from '#dist/porting/sequences/model.js';
import { getPersonality, Network } from 'polysock';

const CASES = parseCases(readFileSync(new URL('cases/darwin-packets.txt', import.meta.url), 'utf8'));

for (const { title, lines, results } of CASES) {
  test.serial(title, async (t) => {
    const seen = await onModel(getPersonality('darwin'), lines);
    t.is(showCase(title, lines, seen), showCase(title, lines, results));
  });
}

const [LOOPBACK_INDEX, INDEX, NO_SUCH_INDEX] = [1, 2, 99];
const GROUP = '239.1.2.3';

/** Two hosts on one Ethernet. */
function hosts(t) {
  const network = new Network({ seed: 1, link: 'ethernet' });
  t.teardown(() => network.close());
  const [os, peer] = [1, 2].map((number) =>
    network.addHost({ personality: 'darwin', address: [`10.0.0.${number}/24`, `fd00::${number}/64`] }).spawn(),
  );
  return { os, peer, network, c: os.constants };
}

/** What a socket on port 2100 hears of a datagram that the peer sends to the group. */
async function heardOfGroup(stage, fd) {
  await stage.peer.sendto(udp(stage.peer), 'heard', 0, { address: GROUP, port: 2100 });
  await settle(stage);
  return receiveNow(stage.os, fd);
}

test('inp_join_group: the index of an ip_mreqn is not seen, but an address in 0.0.0.0/8 is one', async (t) => {
  const stage = hosts(t);
  const { os } = stage;
  const { fd } = boundUdp(os);
  setOption(os, fd, 'IP_ADD_MEMBERSHIP', { multiaddr: GROUP, interface: `0.0.0.${LOOPBACK_INDEX}` });
  t.is(await heardOfGroup(stage, fd), 'EAGAIN');
  setOption(os, fd, 'IP_ADD_MEMBERSHIP', { multiaddr: GROUP, interface: NO_SUCH_INDEX });
  t.is(await heardOfGroup(stage, fd), 'heard');
  const again = () => setOption(os, fd, 'IP_ADD_MEMBERSHIP', { multiaddr: GROUP, interface: `0.0.0.${INDEX}` });
  t.is(await status(again), 'EADDRINUSE');
});

test('in6p_join_group: a dual-stack socket joins an IPv4 group by its mapped address', async (t) => {
  const stage = hosts(t);
  const { os } = stage;
  const fd = dualStackUdp(os);
  os.bind(fd, { address: '::', port: 2100 });
  t.is(await status(() => setOption(os, fd, 'IP_ADD_MEMBERSHIP', { multiaddr: GROUP })), 'EINVAL');
  setOption(os, fd, 'IPV6_JOIN_GROUP', { multiaddr: `::ffff:${GROUP}`, interface: INDEX });
  t.is(await heardOfGroup(stage, fd), 'heard');
});

test('inp_set_multicast_if, inp_setmoptions: three ways to name the interface for groups', async (t) => {
  const { os } = hosts(t);
  const fd = udp(os);
  const mreqn = (index) => Uint8Array.of(0, 0, 0, 0, 0, 0, 0, 0, index, 0, 0, 0);
  setOption(os, fd, 'IP_MULTICAST_IF', mreqn(INDEX));
  t.is(getOption(os, fd, 'IP_MULTICAST_IF'), '10.0.0.1');
  setOption(os, fd, 'IP_MULTICAST_IF', '127.0.0.1');
  t.is(getOption(os, fd, 'IP_MULTICAST_IFINDEX'), LOOPBACK_INDEX);
  setOption(os, fd, 'IP_MULTICAST_IFINDEX', 0);
  t.is(getOption(os, fd, 'IP_MULTICAST_IF'), '0.0.0.0');
  t.is(await status(() => setOption(os, fd, 'IP_MULTICAST_IF', mreqn(0))), 'EINVAL');
  t.is(await status(() => setOption(os, fd, 'IP_MULTICAST_IFINDEX', NO_SUCH_INDEX)), 'ENXIO');
});

test('inp_bindif, in_pcbladdr, in_pcblookup_hash_locked: a bound interface limits only what is sent', async (t) => {
  const stage = hosts(t);
  const { os, peer, c } = stage;
  const { fd, address } = boundUdp(os);
  const { address: elsewhere } = boundUdp(peer);
  t.is(await status(() => setOption(os, fd, 'IP_BOUND_IF', NO_SUCH_INDEX)), 'ENXIO');
  setOption(os, fd, 'IP_BOUND_IF', LOOPBACK_INDEX);
  t.is(await sendSize(os, fd, 1, elsewhere), 'ENETUNREACH');
  await peer.sendto(udp(peer), 'heard', 0, address);
  await settle(stage);
  t.is(await receiveNow(os, fd), 'heard');
  os.setsockopt(fd, c.SOL_SOCKET, c.SO_BINDTODEVICE, os.host.interface().name);
  t.is(getOption(os, fd, 'IP_BOUND_IF'), INDEX);
  t.is(await sendSize(os, fd, 1, elsewhere), 'ok');
});

test('in6_embedscope, in6_pcbbind, in6_pcbladdr: a scope that is no interface counts only on a scoped address', async (t) => {
  const { os } = hosts(t);
  const fd = open(os, 'AF_INET6', 'SOCK_DGRAM');
  const nowhere = { port: 9, scopeId: NO_SUCH_INDEX };
  t.is(await status(() => os.bind(fd, { address: 'fe80::1', ...nowhere })), 'EINVAL');
  t.is(await status(() => os.connect(fd, { address: 'fe80::2', ...nowhere })), 'EINVAL');
  t.is(await sendSize(os, fd, 1, { address: 'ff02::1', ...nowhere }), 'EINVAL');
  t.is(await status(() => os.connect(fd, { address: 'fd00::2', ...nowhere })), 'ok');
});

test('in6_embedscope, selectroute, in6_pcbbind: a link-local address without a scope matches nothing', async (t) => {
  const { os } = hosts(t);
  const fd = open(os, 'AF_INET6', 'SOCK_DGRAM');
  const allNodes = { address: 'ff02::1', port: 9 };
  await os.connect(fd, { ...allNodes, scopeId: INDEX });
  const { address } = os.getsockname(fd);
  const fresh = open(os, 'AF_INET6', 'SOCK_DGRAM');
  t.regex(address, /^fe80:/);
  t.is(await status(() => os.bind(fresh, { address, port: 0 })), 'EADDRNOTAVAIL');
  t.is(await status(() => os.connect(fresh, { address: 'fe80::2', port: 9 })), 'EHOSTUNREACH');
  t.is(await sendSize(os, fresh, 1, allNodes), 'EHOSTUNREACH');
  setOption(os, fresh, 'IPV6_MULTICAST_IF', INDEX);
  t.is(await sendSize(os, fresh, 1, allNodes), 'ok');
});

test('ip6_savecontrol_v4: IPV6_RECVTCLASS describes what comes over IPv4 too, and IPV6_RECVHOPLIMIT does not', async (t) => {
  const { os, peer, c } = hosts(t);
  const [fd, sender] = [dualStackUdp(os), udp(peer)];
  setOption(os, fd, 'IPV6_RECVTCLASS');
  setOption(os, fd, 'IPV6_RECVHOPLIMIT');
  os.bind(fd, { address: '::', port: 2100 });
  setOption(peer, sender, 'IP_TOS', 0x2a);
  await peer.sendto(sender, 'x', 0, { address: '10.0.0.1', port: 2100 });
  const { control } = await os.recvmsg(fd, { iov: [new Uint8Array(1)] });
  t.deepEqual(
    control.map(({ type, data }) => [type, ...data]),
    [[c.IPV6_TCLASS, 0x2a, 0, 0, 0]],
  );
});

test('in_pcbbind: TCP counts its automatic ports up, and UDP draws them from the same range', (t) => {
  const { os } = hosts(t);
  const portsOf = (create) =>
    [0, 1, 2].map(() => {
      const fd = create(os);
      os.bind(fd, { address: '0.0.0.0', port: 0 });
      return os.getsockname(fd).port;
    });
  const [counted, drawn] = [portsOf(tcp), portsOf(udp)];
  t.deepEqual(counted, [49_152, 49_153, 49_154]);
  t.true(drawn.every((port) => port >= 49_152));
  t.not(drawn[1], drawn[0] + 1);
});

test('ip_savecontrol, so_tos_from_control: IP_PKTINFO has no address for a reply, and IP_TOS can go with a datagram', async (t) => {
  const { os, peer, c } = hosts(t);
  const { fd, address } = boundUdp(os, 'IP_RECVTOS', 'IP_PKTINFO');
  await peer.sendmsg(udp(peer), {
    iov: ['x'],
    address,
    control: [{ level: c.IPPROTO_IP, type: c.IP_TOS, data: 0x28 }],
  });
  const { control } = await os.recvmsg(fd, { iov: [new Uint8Array(1)] });
  const dataOf = (wanted) => [...control.find(({ type }) => type === wanted).data];
  t.deepEqual(dataOf(c.IP_PKTINFO), [INDEX, 0, 0, 0, 0, 0, 0, 0, 10, 0, 0, 1]);
  t.deepEqual(dataOf(c.IP_RECVTOS), [0x28]);
});

test('udp_ctloutput, ip6_ctloutput: UDP_NOCKSUM and IPV6_UNICAST_HOPS act on what a dual-stack socket sends over IPv4', async (t) => {
  const stage = hosts(t);
  const { os, network } = stage;
  const sent = [];
  network.intercept(({ protocol, bytes }) => void (protocol === 'udp' && sent.push(bytes)));
  const fd = dualStackUdp(os);
  setOption(os, fd, 'UDP_NOCKSUM');
  setOption(os, fd, 'IPV6_UNICAST_HOPS', 7);
  await sendSize(os, fd, 1, { address: '::ffff:10.0.0.2', port: 9 });
  await settle(stage);
  t.deepEqual({ ttl: sent[0][8], checksum: [...sent[0].subarray(26, 28)] }, { ttl: 7, checksum: [0, 0] });
  t.is(getOption(os, fd, 'UDP_NOCKSUM'), 0x2000);
});

test('icmp_dgram_attach, icmp_dgram_send, ip_input: anyone can ping, and the reply has its length in host order', async (t) => {
  const { os: root, c } = hosts(t);
  const os = root.host.spawn({ uid: 1000 });
  t.is(await status(() => os.socket(c.AF_INET, c.SOCK_RAW, c.IPPROTO_ICMP)), 'EPERM');
  const fd = os.socket(c.AF_INET, c.SOCK_DGRAM, c.IPPROTO_ICMP);
  const to = { address: '10.0.0.2', port: 0 };
  t.is(await status(() => os.sendto(fd, Uint8Array.of(0, 0, 0xff, 0xff, 0, 0, 0, 0), 0, to)), 'EINVAL');
  t.is(await os.sendto(fd, Uint8Array.of(8, 0, 0xf7, 0xff, 0, 0, 0, 0), 0, to), 8);
  const reply = new Uint8Array(64);
  t.is(await os.recv(fd, reply), 28);
  t.deepEqual({ length: [...reply.subarray(2, 4)], type: reply[20] }, { length: [8, 0], type: 0 });
});

test('icmp6_dgram_send: over IPv6 only root may send more than a request', async (t) => {
  const { os: root, c } = hosts(t);
  const sendType = (os, type) => {
    const fd = os.socket(c.AF_INET6, c.SOCK_DGRAM, c.IPPROTO_ICMPV6);
    return status(() => os.sendto(fd, Uint8Array.of(type, 0, 0, 0, 0, 0, 0, 0), 0, { address: 'fd00::2', port: 0 }));
  };
  const user = root.host.spawn({ uid: 1000 });
  t.deepEqual([await sendType(user, 128), await sendType(user, 129), await sendType(root, 129)], ['ok', 'EPERM', 'ok']);
});

test('rip_output: IP_HDRINCL takes the length in host order', async (t) => {
  const { os, c } = hosts(t);
  const fd = os.socket(c.AF_INET, c.SOCK_RAW, 253);
  setOption(os, fd, 'IP_HDRINCL');
  const header = (length) => Uint8Array.of(0x45, 0, ...length, 0, 0, 0, 0, 64, 253, 0, 0, 0, 0, 0, 0, 10, 0, 0, 2);
  const to = { address: '10.0.0.2', port: 0 };
  t.is(await status(() => os.sendto(fd, header([0, 20]), 0, to)), 'EINVAL');
  t.is(await os.sendto(fd, header([20, 0]), 0, to), 20);
});
