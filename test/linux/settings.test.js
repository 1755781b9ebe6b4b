// Host settings, as ip(7), tcp(7), udp(7) and proc(5) describe them.
import test from 'ava';
import { stage } from '../support/stage.js';
import {
  attempt,
  bindSomewhere,
  bytes,
  datagramEnds,
  dial,
  getOption,
  inTurn,
  listening,
  open,
  setOption,
  status,
  tcp,
  udp,
} from '../support/kit.js';

function tuned(t, settings) {
  const { network, peer } = stage(t);
  return { network, peer, os: network.addHost({ personality: 'linux', address: '10.0.0.3/24', settings }).spawn() };
}

test('ip_local_port_range bounds automatic ports, and each call has its error when they run out', async (t) => {
  const { os, peer } = tuned(t, { ip_local_port_range: '5000\t5001\n' });
  const { address } = listening(peer);
  const any = { address: '0.0.0.0', port: 0 };
  const ports = async (take) => [await take(), await take()].map((fd) => os.getsockname(fd).port).sort();
  t.deepEqual(await ports(() => dial(os, address)), [5000, 5001]);
  t.deepEqual(await ports(() => dial(os, address, udp(os))), [5000, 5001]);
  t.deepEqual(
    await inTurn(
      () => dial(os, address),
      () => os.bind(tcp(os), any),
      () => dial(os, address, udp(os)),
      () => os.sendto(udp(os), 'x', 0, address),
      () => status(() => dial(os, listening(peer).address)),
    ),
    // connect(2), bind(2) and send(2).
    ['EADDRNOTAVAIL', 'EADDRINUSE', 'EADDRNOTAVAIL', 'EAGAIN', 'ok'],
  );
});

for (const [settings, code] of [
  [{ nofile: 5 }, 'EMFILE'],
  [{ 'file-max': 3 }, 'ENFILE'],
]) {
  test(`accept fails with ${code} and leaves the connection queued`, async (t) => {
    const { os, peer } = tuned(t, settings);
    const [{ fd, address }, spare] = [listening(os), udp(os)];
    await dial(peer, address);
    const accept = () => status(() => os.accept(fd));
    t.deepEqual(await inTurn(accept, () => os.close(spare), accept), [code, 'ok', 'ok']);
  });
}

test('ip_no_pmtu_disc makes UDP fragment, and takes DF off UDP and TCP', async (t) => {
  const scene = tuned(t, { ip_no_pmtu_disc: 1 });
  const { os, peer, network } = scene;
  const { near, far } = datagramEnds(scene);
  const flags = new Set();
  network.intercept((packet) => void (packet.from === os.host && flags.add(packet.bytes[6] & 0x40)));
  t.is(getOption(os, near.fd, 'IP_MTU_DISCOVER'), os.constants.IP_PMTUDISC_DONT);
  await os.sendto(near.fd, bytes(3000), 0, far.address);
  await dial(os, listening(peer).address);
  t.deepEqual([await peer.recv(far.fd, bytes(4000)), [...flags]], [3000, [0]]);
});

/** How many of 20 datagrams each of two sockets keeps. One of 1000 bytes takes 2304 bytes of memory. */
async function kept(t, settings) {
  const { os, peer } = tuned(t, settings);
  const receivers = [bindSomewhere(os, udp(os)), bindSomewhere(os, udp(os))];
  for (const { address } of receivers) await peer.sendmmsg(udp(peer), Array(20).fill({ address, iov: [bytes(1000)] }));
  const count = ({ fd }) =>
    os.recvmmsg(fd, Array(20).fill({ iov: [bytes(1)] }), os.constants.MSG_DONTWAIT).then(
      ({ length }) => length,
      () => 0,
    );
  return [await count(receivers[0]), await count(receivers[1])];
}

test('past the first number of udp_mem a socket gets only udp_rmem_min, and past the last nothing', async (t) => {
  t.deepEqual(await kept(t, {}), [20, 20]);
  t.deepEqual(await kept(t, { udp_mem: [9, 50, 100] }), [16, 2]);
  t.deepEqual(await kept(t, { udp_mem: [9, 50, 100], udp_rmem_min: 5 * 2304 }), [16, 5]);
  t.deepEqual(await kept(t, { udp_mem: [9, 9, 9], udp_rmem_min: 5 * 2304 }), [16, 0]);
});

test('sending is never charged to udp_mem, whatever udp_wmem_min is', async (t) => {
  const scene = tuned(t, { udp_mem: [0, 0, 0], udp_wmem_min: 1 });
  const { near, far } = datagramEnds(scene);
  await scene.os.sendto(near.fd, bytes(1000), 0, far.address);
  t.is(await scene.peer.recv(far.fd, bytes(1000)), 1000);
});

test('settings become the defaults of options', (t) => {
  const { os } = tuned(t, {
    bindv6only: 1,
    ip_default_ttl: 99,
    rmem_default: 5000,
    wmem_default: 6000,
    tcp_fin_timeout: 5,
    tcp_keepalive_time: 10,
    tcp_keepalive_intvl: 11,
    tcp_keepalive_probes: 12,
    tcp_syn_retries: 3,
    tcp_rmem: '4096 20000 30000',
    tcp_wmem: [4096, 40_000, 50_000],
  });
  const read = (fd, names) => names.split(' ').map((name) => getOption(os, fd, name));
  t.deepEqual(read(open(os, 'AF_INET6', 'SOCK_DGRAM'), 'IPV6_V6ONLY IP_TTL SO_RCVBUF SO_SNDBUF'), [1, 99, 5000, 6000]);
  t.deepEqual(
    read(tcp(os), 'TCP_LINGER2 TCP_KEEPIDLE TCP_KEEPINTVL TCP_KEEPCNT TCP_SYNCNT SO_RCVBUF SO_SNDBUF'),
    [5, 10, 11, 12, 3, 20_000, 40_000],
  );
});

test('tcp_syn_retries, somaxconn and ip_unprivileged_port_start take effect', async (t) => {
  const { os, network } = tuned(t, { tcp_syn_retries: 3, somaxconn: 2, ip_unprivileged_port_start: 80 });
  t.deepEqual([await status(() => dial(os, { address: '10.0.0.9', port: 9 })), network.now()], ['ETIMEDOUT', 19_000]);
  t.is(getOption(os, listening(os, 50).fd, 'TCP_INFO').tcpi_sacked, 2);
  const user = os.host.spawn({ uid: 1000 });
  const bind = (port) => attempt(() => user.bind(tcp(user), { address: '0.0.0.0', port }));
  t.deepEqual([await bind(79), await bind(80)], ['EACCES', 'ok']);
});

test('some options need privilege', async (t) => {
  const user = stage(t).os.host.spawn({ uid: 1000 });
  const set = (name, value) => () => setOption(user, udp(user), name, value);
  t.deepEqual(
    await inTurn(
      set('SO_PRIORITY', 6),
      set('SO_PRIORITY', 7),
      set('SO_DEBUG', 1),
      set('SO_MARK', 1),
      set('SO_RCVBUFFORCE', 1),
    ),
    ['ok', 'EPERM', 'EACCES', 'EPERM', 'EPERM'],
  );
});

test('a bad setting is refused with its reason', (t) => {
  for (const [settings, message] of [
    [{ udp_mem: '1 2' }, /udp_mem: expected 3 whole numbers/],
    [{ somaxconn: 'many' }, /somaxconn: expected a whole number/],
    [{ ip_local_port_range: [9, 8] }, /first ephemeral port/],
    [{ udp_rmem_mn: 1 }, /Did you mean "udp_rmem_min"/],
  ]) {
    t.throws(() => tuned(t, settings), { name: 'UsageError', message });
  }
});
