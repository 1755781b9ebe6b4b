import {
  ANY,
  bindSomewhere,
  bytes,
  connection,
  drain,
  fails,
  fillSendBuffer,
  getOption,
  listening,
  nonblocking,
  pendingError,
  receiveText,
  setOption,
  settle,
  tcp,
  text,
  udp,
  watch,
  withOption,
  words,
} from '../support/kit.js';
import { testedNames, testOn } from '../support/tested-names.js';
import { linux20 } from './support.js';

const test = testOn('linux-2.0');

const DISCARD = { address: '10.0.0.2', port: 9 };
const GROUP = '239.1.2.3';
const OPTIONS = words(`
  IP_ADD_MEMBERSHIP IP_DROP_MEMBERSHIP IP_HDRINCL IP_MULTICAST_IF IP_MULTICAST_LOOP IP_MULTICAST_TTL IP_OPTIONS IP_TOS
  IP_TTL SO_BINDTODEVICE SO_BROADCAST SO_BSDCOMPAT SO_DEBUG SO_DONTROUTE SO_ERROR SO_KEEPALIVE SO_LINGER SO_NO_CHECK
  SO_OOBINLINE SO_PRIORITY SO_RCVBUF SO_RCVLOWAT SO_RCVTIMEO SO_REUSEADDR SO_REUSEPORT SO_SNDBUF SO_SNDLOWAT SO_SNDTIMEO
  SO_TYPE TCP_MAXSEG TCP_NODELAY`);

test('it has just the options of the commentary, each with a test', async (t) => {
  t.deepEqual(Object.keys(linux20(t).os.personality.options).sort(), OPTIONS);
  const tested = await testedNames('linux-2.0');
  const untested = OPTIONS.filter((name) => !tested.has(name));
  t.deepEqual(untested, []);
});

test('SO_RCVLOWAT, SO_SNDLOWAT, SO_RCVTIMEO, SO_SNDTIMEO, SO_REUSEPORT, SO_TYPE: cannot be set', async (t) => {
  const { os, c } = linux20(t);
  const fd = tcp(os);
  for (const option of words('SO_RCVLOWAT SO_SNDLOWAT SO_RCVTIMEO SO_SNDTIMEO SO_REUSEPORT')) {
    await fails(t, 'ENOPROTOOPT', () => setOption(os, fd, option), option);
    await fails(t, 'ENOPROTOOPT', () => getOption(os, fd, option), option);
  }
  await fails(t, 'ENOPROTOOPT', () => setOption(os, fd, 'SO_TYPE'));
  t.is(getOption(os, fd, 'SO_TYPE'), c.SOCK_STREAM);
});

test('SO_RCVBUF, SO_SNDBUF: start at 32767, are kept from 256 to 65534, and are never doubled', (t) => {
  const { os } = linux20(t);
  for (const option of ['SO_RCVBUF', 'SO_SNDBUF']) {
    for (const fd of [tcp(os), udp(os)]) {
      t.is(getOption(os, fd, option), 32_767);
      const sizes = [-1, 0, 1000, 100_000].map((size) => getOption(os, withOption(os, fd, option, size), option));
      t.deepEqual(sizes, [256, 256, 1000, 65_534]);
    }
  }
});

test('SO_BSDCOMPAT, SO_ERROR: an unconnected UDP socket hears of fatal errors, unless it acts as BSD', async (t) => {
  const { os, network } = linux20(t);
  const errorAfter = async (icmp, fd) => {
    const remove = network.intercept(() => ({ icmp }));
    await os.sendto(fd, 'x', 0, DISCARD);
    remove();
    return pendingError(os, fd);
  };
  const [plain, bsd] = [udp(os), withOption(os, udp(os), 'SO_BSDCOMPAT')];
  t.deepEqual([await errorAfter('port-unreachable', plain), pendingError(os, plain)], ['ECONNREFUSED', 'none']);
  t.is(await errorAfter('host-unreachable', plain), 'none');
  t.is(await errorAfter('port-unreachable', bsd), 'none');
  t.is(await errorAfter('parameter-problem', bsd), 'EPROTO');
  await os.connect(bsd, DISCARD);
  t.is(await errorAfter('port-unreachable', bsd), 'ECONNREFUSED');
});

/** Adds a second link, with a host at 10.1.0.2. */
function secondLink({ os, network }) {
  const link = network.addLink();
  os.host.attach(link, { address: '10.1.0.1/24' });
  return network.addHost({ personality: 'linux-6', link, address: '10.1.0.2/24' }).spawn();
}

test('SO_BINDTODEVICE: takes an ifreq, and keeps the socket to that interface', async (t) => {
  const s = linux20(t);
  const { os, peer } = s;
  const other = secondLink(s);
  const { fd, address } = bindSomewhere(os, udp(os));
  t.is(text(getOption(os, fd, 'SO_BINDTODEVICE')), '');
  setOption(os, fd, 'SO_BINDTODEVICE', Buffer.from('eth1'.padEnd(32, '\0')));
  t.is(text(getOption(os, fd, 'SO_BINDTODEVICE')), 'eth1\0');
  await peer.sendto(udp(peer), 'on eth0', 0, address);
  await other.sendto(udp(other), 'on eth1', 0, { ...address, address: '10.1.0.1' });
  t.deepEqual(await drain(os, fd), ['on eth1']);
});

test('SO_BROADCAST, SO_DONTROUTE: allow broadcasts, and forbid routers', async (t) => {
  const { os } = linux20(t);
  os.host.addRoute({ via: '10.0.0.2' });
  const send = (fd, address) => os.sendto(fd, 'x', 0, { address, port: 9 });
  await fails(t, 'EACCES', () => send(udp(os), '10.0.0.255'));
  t.is(await send(withOption(os, udp(os), 'SO_BROADCAST'), '10.0.0.255'), 1);
  t.is(await send(udp(os), '192.0.2.1'), 1);
  await fails(t, 'ENETUNREACH', () => send(withOption(os, udp(os), 'SO_DONTROUTE'), '192.0.2.1'));
});

test('SO_DEBUG: records the segments of a TCP socket, for root', async (t) => {
  const s = linux20(t);
  const { os } = s;
  const user = os.host.spawn({ uid: 7 });
  await fails(t, 'EPERM', () => setOption(user, tcp(user), 'SO_DEBUG'));
  const { fd } = await connection(s, withOption(os, tcp(os), 'SO_DEBUG'));
  await connection(s);
  await os.send(fd, 'abc');
  t.deepEqual(os.host.debugLog().slice(0, 4), [
    'out 10.0.0.1:1024 > 10.0.0.2:2100 SYN length 0',
    'in 10.0.0.2:2100 > 10.0.0.1:1024 SYN+ACK length 0',
    'out 10.0.0.1:1024 > 10.0.0.2:2100 ACK length 0',
    'out 10.0.0.1:1024 > 10.0.0.2:2100 PSH+ACK length 3',
  ]);
});

test('SO_KEEPALIVE: probes after 15 minutes, and gives up on a silent peer', async (t) => {
  const s = linux20(t);
  const { os, network } = s;
  const { fd } = await connection(s, withOption(os, tcp(os), 'SO_KEEPALIVE'));
  const sent = watch(s, 'drop');
  await network.sleep(30 * 60_000);
  t.deepEqual([sent[0].at, await receiveText(os, nonblocking(os, fd))], [15 * 60_000, 'ETIMEDOUT']);
});

test('SO_LINGER: counts seconds, and with 0 ends in an ordinary FIN', async (t) => {
  const s = linux20(t);
  const { os, peer, network } = s;
  const [stuck, free] = [await connection(s), await connection(s)];
  await os.close(withOption(os, free.fd, 'SO_LINGER', { onoff: 1, linger: 0 }));
  t.is(await receiveText(peer, free.peerFd), '');
  await fillSendBuffer(s, stuck.fd);
  const start = network.now();
  await os.close(withOption(os, stuck.fd, 'SO_LINGER', { onoff: 1, linger: 2 }));
  t.is(network.now() - start, 2000);
});

test('SO_OOBINLINE: puts the urgent byte in line, and forbids MSG_OOB', async (t) => {
  const s = linux20(t);
  const { os, peer, c } = s;
  for (const [isOn, expected] of [
    [0, ['!', ['a']]],
    [1, ['EINVAL', ['a', '!']]],
  ]) {
    const { fd, peerFd } = await connection(s, withOption(os, tcp(os), 'SO_OOBINLINE', isOn));
    await peer.send(peerFd, 'a!', peer.constants.MSG_OOB);
    t.deepEqual([await receiveText(os, fd, c.MSG_OOB), await drain(os, fd)], expected);
  }
});

test('SO_REUSEADDR: shares a port if both sockets have it, and neither listens', async (t) => {
  const { os } = linux20(t);
  const sharer = () => withOption(os, tcp(os), 'SO_REUSEADDR');
  const { fd, address } = bindSomewhere(os, sharer());
  const name = { address: ANY, port: address.port };
  await fails(t, 'EADDRINUSE', () => os.bind(tcp(os), name));
  const second = sharer();
  await fails(t, 'ok', () => os.bind(second, name));
  await os.close(second);
  os.listen(fd, 1);
  await fails(t, 'EADDRINUSE', () => os.bind(sharer(), name));
});

test('SO_PRIORITY, IP_TOS: choose which datagrams leave a slow link first', async (t) => {
  const s = linux20(t, { bandwidth: 100_000 });
  const { os, c } = s;
  const sent = watch(s, 'drop');
  const sockets = {
    first: udp(os),
    background: withOption(os, udp(os), 'SO_PRIORITY', c.SOPRI_BACKGROUND),
    bulk: withOption(os, udp(os), 'IP_TOS', c.IPTOS_THROUGHPUT),
    normal: withOption(os, udp(os), 'IP_TOS', c.IPTOS_RELIABILITY),
    interactive: withOption(os, udp(os), 'SO_PRIORITY', c.SOPRI_INTERACTIVE),
    urgent: withOption(os, udp(os), 'IP_TOS', c.IPTOS_LOWDELAY),
  };
  for (const [name, fd] of Object.entries(sockets)) await os.sendto(fd, name, 0, DISCARD);
  await settle(s);
  const order = sent.map(({ payload, bytes: packet }) => `${text(payload)}/${packet[1]}`);
  t.deepEqual(order, words('first/0 interactive/0 urgent/16 normal/4 background/0 bulk/8'));
  t.is(getOption(os, sockets.bulk, 'SO_PRIORITY'), c.SOPRI_BACKGROUND);
  await fails(t, 'EINVAL', () => setOption(os, udp(os), 'SO_PRIORITY', 3));
  await fails(t, 'EINVAL', () => setOption(os, udp(os), 'IP_TOS', 1));
  const user = os.host.spawn({ uid: 7 });
  await fails(t, 'EPERM', () => setOption(user, udp(user), 'IP_TOS', 0xa0));
});

test('SO_NO_CHECK, IP_TTL, IP_OPTIONS: show on the wire, within their bounds', async (t) => {
  const s = linux20(t);
  const { os, c } = s;
  const fd = udp(os);
  const ttls = [fd, tcp(os), os.socket(c.AF_INET, c.SOCK_RAW, c.IPPROTO_ICMP)].map((each) =>
    getOption(os, each, 'IP_TTL'),
  );
  t.deepEqual(ttls, [64, 64, 64]);
  for (const ttl of [-1, 0, 256]) await fails(t, 'EINVAL', () => setOption(os, fd, 'IP_TTL', ttl));
  const padding = (length) => bytes(length).fill(1);
  await fails(t, 'EINVAL', () => setOption(os, fd, 'IP_OPTIONS', padding(44)));
  for (const [option, value] of Object.entries({ SO_NO_CHECK: 1, IP_TTL: 255, IP_OPTIONS: padding(40) })) {
    t.deepEqual(getOption(os, withOption(os, fd, option, value), option), value);
  }
  const sent = watch(s, 'drop');
  await os.sendto(fd, 'x', 0, DISCARD);
  const [{ bytes: packet }] = sent;
  t.deepEqual([packet[0], packet[8], packet[66], packet[67]], [0x4f, 255, 0, 0]);
});

test('IP_HDRINCL: is for raw sockets, which then send their own header', async (t) => {
  const s = linux20(t);
  const { os, c } = s;
  await fails(t, 'ENOPROTOOPT', () => setOption(os, udp(os), 'IP_HDRINCL'));
  const fd = withOption(os, os.socket(c.AF_INET, c.SOCK_RAW, 200), 'IP_HDRINCL');
  const sent = watch(s, 'drop');
  const header = Uint8Array.of(0x45, 0, 0, 20, 0, 1, 0, 0, 77, 201, 0, 0, 10, 0, 0, 1, 10, 0, 0, 2);
  await os.sendto(fd, header, 0, DISCARD);
  t.deepEqual([sent[0].bytes.length, sent[0].bytes[8], sent[0].bytes[9]], [20, 77, 201]);
});

test('IP_ADD_MEMBERSHIP, IP_DROP_MEMBERSHIP, IP_MULTICAST_LOOP: choose what a socket hears', async (t) => {
  const { os, peer } = linux20(t);
  const { fd, address } = bindSomewhere(os, udp(os));
  const to = { ...address, address: GROUP };
  const heard = async () => {
    await peer.sendto(udp(peer), 'peer', 0, to);
    await os.sendto(fd, 'self', 0, to);
    return drain(os, fd);
  };
  t.deepEqual(await heard(), []);
  setOption(os, fd, 'IP_ADD_MEMBERSHIP', { multiaddr: GROUP, interface: '10.0.0.1' });
  t.deepEqual(await heard(), ['peer', 'self']);
  await fails(t, 'EINVAL', () => setOption(os, fd, 'IP_MULTICAST_LOOP', 2));
  setOption(os, fd, 'IP_MULTICAST_LOOP', Uint8Array.of(0));
  t.deepEqual(await heard(), ['peer']);
  // ip_getsockopt has no case for it, though the commentary offers an inquiry.
  await fails(t, 'ENOPROTOOPT', () => getOption(os, fd, 'IP_ADD_MEMBERSHIP'));
  setOption(os, fd, 'IP_DROP_MEMBERSHIP', { multiaddr: GROUP, interface: '10.0.0.1' });
  t.deepEqual(await heard(), []);
});

test('IP_MULTICAST_IF, IP_MULTICAST_TTL: choose the way out and the hops', async (t) => {
  const s = linux20(t);
  const { os } = s;
  secondLink(s);
  const fd = udp(os);
  const sent = watch(s, 'drop');
  await os.sendto(fd, 'x', 0, { address: GROUP, port: 9 });
  await fails(t, 'EADDRNOTAVAIL', () => setOption(os, fd, 'IP_MULTICAST_IF', '10.9.9.9'));
  setOption(os, fd, 'IP_MULTICAST_IF', '10.1.0.1');
  setOption(os, fd, 'IP_MULTICAST_TTL', Uint8Array.of(5));
  await os.sendto(fd, 'x', 0, { address: GROUP, port: 9 });
  const ways = sent.map(({ to, bytes: packet }) => `${to.address}/${packet[8]}`);
  t.deepEqual(ways, ['10.0.0.2/1', '10.1.0.2/5']);
});

test('TCP_MAXSEG: caps segments, and reads as it was set', async (t) => {
  const s = linux20(t);
  const { os } = s;
  const fd = tcp(os);
  for (const size of [0, 32_768]) await fails(t, 'EINVAL', () => setOption(os, fd, 'TCP_MAXSEG', size));
  t.is(getOption(os, (await connection(s)).fd, 'TCP_MAXSEG'), 0);
  const large = (await connection(s, withOption(os, tcp(os), 'TCP_MAXSEG', 32_767))).fd;
  t.is(getOption(os, large, 'TCP_MAXSEG'), 32_767);
  await connection(s, withOption(os, fd, 'TCP_MAXSEG', 100));
  const sent = watch(s);
  await os.send(fd, bytes(1000));
  await s.network.sleep(5000);
  t.deepEqual([...new Set(sent.map(({ payload }) => payload.length))], [100]);
});

test('TCP_NODELAY: is inherited, and lets short segments go at once', async (t) => {
  const s = linux20(t, { latency: 50 });
  const { os, peer } = s;
  for (const [isOn, expected] of [
    [0, 1],
    [1, 3],
  ]) {
    const listener = listening(os, 1, withOption(os, tcp(os), 'TCP_NODELAY', isOn));
    await peer.connect(tcp(peer), listener.address);
    const { fd } = await os.accept(listener.fd);
    const sent = watch(s);
    for (const data of 'abc') await os.send(fd, data);
    t.is(sent.length, expected);
  }
});
