// What only a virtual network can stage, and where `linux` follows the manual and `linux-6` the kernel.
import test from 'ava';
import { definePersonality } from 'polysock';
import { stage } from '../support/stage.js';
import {
  attempt,
  blackHole,
  bytes,
  connection,
  datagramEnds,
  dial,
  inTurn,
  listening,
  open,
  pendingError,
  receiveNow,
  setOption,
  status,
  tcp,
  udp,
  vacant,
} from '../support/kit.js';

/** accept(2)'s errors, each by the ICMP message that gives it in `icmp_err_convert`. */
const PASSED_ON = {
  EPROTO: 'parameter-problem',
  ENOPROTOOPT: 'protocol-unreachable',
  EHOSTDOWN: 'host-unknown',
  ENONET: 'host-isolated',
  EHOSTUNREACH: 'host-unreachable',
  EOPNOTSUPP: 'source-route-failed',
  ENETUNREACH: 'net-unreachable',
};

async function withSpoiltConnection({ os, peer }, condition) {
  const { fd, address } = listening(os);
  const [spoilt] = [await dial(peer, address), await dial(peer, address)];
  os.host.injectIcmp(condition, { remotePort: peer.getsockname(spoilt).port });
  return os.ioctl(fd, os.constants.FIONBIO, 1) || fd;
}

for (const [code, condition] of Object.entries(PASSED_ON)) {
  test(`accept passes ${code} on and uses up the entry; on linux-6, SO_ERROR has it`, async (t) => {
    const documented = stage(t, 'linux');
    const listener = await withSpoiltConnection(documented, condition);
    const accept = () => status(() => documented.os.accept(listener));
    t.deepEqual(await inTurn(accept, accept, accept), [code, 'ok', 'EAGAIN']);

    const measured = stage(t, 'linux-6');
    const { fd } = await measured.os.accept(await withSpoiltConnection(measured, condition));
    t.is(pendingError(measured.os, fd), code);
  });
}

test('accept passes ENETDOWN on when the interface has gone down', async (t) => {
  const { os, peer } = stage(t, 'linux');
  const { fd, address } = listening(os);
  await dial(peer, address);
  os.host.interface().down();
  t.is(await status(() => os.accept(fd)), 'ENETDOWN');
});

test('a pending connection raises SIGIO', async (t) => {
  const { os, peer } = stage(t, 'linux');
  const { fd, address } = listening(os);
  os.fcntl(fd, os.constants.F_SETOWN, os.getpid());
  os.fcntl(fd, os.constants.F_SETFL, os.constants.O_ASYNC);
  await dial(peer, address);
  t.deepEqual(os.signals, ['SIGIO']);
});

test('errors that come from a firewall or a lack of memory can be injected', async (t) => {
  const { os, peer } = stage(t, 'linux');
  const { fd, address } = listening(os);
  await dial(peer, address);
  for (const code of 'EPERM ENOBUFS ENOMEM ECONNABORTED EFAULT ENOSR ESOCKTNOSUPPORT EPROTONOSUPPORT ETIMEDOUT'.split(
    ' ',
  )) {
    os.failNext('accept', code);
    t.is(await status(() => os.accept(fd)), code);
  }
  t.is(await status(() => os.accept(fd)), 'ok');
  for (const code of ['EPERM', 'EAGAIN', 'EADDRINUSE']) {
    os.failNext('connect', code);
    t.is(await status(() => dial(os, address)), code);
  }
});

test('a signal interrupts accept and connect', async (t) => {
  const scene = stage(t, 'linux');
  const { os } = scene;
  const hole = await blackHole(scene);
  os.signal(os.constants.SIGALRM, () => {});
  for (const call of [() => os.accept(listening(os).fd), () => dial(os, hole)]) {
    os.alarm(1);
    t.is(await status(call), 'EINTR');
  }
});

test('connect needs permission to write to an AF_UNIX socket', async (t) => {
  const { os } = stage(t, 'linux');
  const user = os.host.spawn({ uid: 1000 });
  os.bind(open(os, 'AF_UNIX', 'SOCK_DGRAM'), { path: '/tmp/server' });
  const tryMode = (mode) => () =>
    os.chmod('/tmp/server', mode) ?? user.connect(open(user, 'AF_UNIX', 'SOCK_DGRAM'), { path: '/tmp/server' });
  t.deepEqual(await inTurn(tryMode(0o755), tryMode(0o722)), ['EACCES', 'ok']);
});

for (const [name, refusal, oversize] of [
  ['linux', 'ECONNREFUSED', 'EMSGSIZE'],
  ['linux-6', 'EAGAIN', 1473],
]) {
  test(`${name}: an unconnected UDP socket that was refused reads ${refusal}`, async (t) => {
    const scene = stage(t, name);
    const fd = udp(scene.os);
    await scene.os.sendto(fd, 'x', 0, vacant(scene));
    t.is(await receiveNow(scene.os, fd), refusal);
  });

  test(`${name}: a datagram above the MTU gives ${oversize}`, async (t) => {
    const scene = stage(t, name);
    const { near, far } = datagramEnds(scene);
    t.is(await attempt(() => scene.os.sendto(near.fd, bytes(1473), 0, far.address)), oversize);
  });
}

test('TIOCOUTQ counts data bytes on linux, and memory on linux-6', async (t) => {
  for (const [name, expected] of [
    ['linux', 5],
    ['linux-6', 832],
  ]) {
    const scene = stage(t, name);
    const { os } = scene;
    const fd = udp(os);
    await os.sendto(fd, 'short', os.constants.MSG_MORE, vacant(scene));
    t.is(os.ioctl(fd, os.constants.TIOCOUTQ), expected);
  }
});

test('UDP learns a smaller path MTU from a router', async (t) => {
  const scene = stage(t, 'linux');
  const { os, network } = scene;
  const { near, far } = datagramEnds(scene);
  network.intercept((packet) => (packet.bytes.length > 1000 ? { icmp: 'too-big', mtu: 1000 } : 'pass'));
  const send = (size) => () => os.sendto(near.fd, bytes(size), 0, far.address);
  t.deepEqual(await inTurn(send(1200), send(1), send(973), send(972)), [1200, 'EMSGSIZE', 'EMSGSIZE', 972]);
});

test('an error that may pass is hidden from UDP and TCP, unless IP_RECVERR is on', async (t) => {
  const scene = stage(t);
  const { os, peer } = scene;
  const { fd, peerFd } = await connection(scene);
  const sockets = [fd, await dial(os, vacant(scene), udp(os))];
  const afterError = () =>
    os.host.injectIcmp('host-unreachable') && inTurn(...sockets.map((each) => () => receiveNow(os, each)));
  t.deepEqual(await afterError(), ['EAGAIN', 'EAGAIN']);
  for (const each of sockets) setOption(os, each, 'IP_RECVERR');
  t.deepEqual(await afterError(), ['EHOSTUNREACH', 'EHOSTUNREACH']);
  await peer.send(peerFd, 'alive');
  t.is(await receiveNow(os, fd), 'alive');
});

test('MSG_DONTROUTE keeps a datagram from the gateway', async (t) => {
  const { os } = stage(t, 'linux');
  os.host.addRoute({ via: '10.0.0.2' });
  const send = (address, flags) => () => os.sendto(udp(os), 'x', flags, { address, port: 9 });
  const { MSG_DONTROUTE } = os.constants;
  t.deepEqual(await inTurn(send('10.1.0.1', 0), send('10.1.0.1', MSG_DONTROUTE), send('10.0.0.2', MSG_DONTROUTE)), [
    1,
    'ENETUNREACH',
    1,
  ]);
});

test('SIOCGSTAMP tells when the datagram that was last read had come', async (t) => {
  const scene = stage(t, 'linux');
  const { os, peer, network } = scene;
  const { near, far } = datagramEnds(scene);
  const stamp = () => os.ioctl(near.fd, os.constants.SIOCGSTAMP);
  t.is(await status(stamp), 'ENOENT');
  for (const pause of [3000, 5000]) await peer.sendto(far.fd, 'x', 0, near.address).then(() => network.sleep(pause));
  const next = () => os.recv(near.fd, bytes(1)).then(stamp);
  const [first, second] = [await next(), await next()];
  t.deepEqual(second, { sec: first.sec + 3, usec: first.usec });
});

test('the old ban on TCP_CORK with TCP_NODELAY is a quirk that is off', async (t) => {
  const old = definePersonality({ name: 'old', extends: 'linux', quirks: { 'cork-with-nodelay': 'EINVAL' } });
  for (const [personality, expected] of [
    ['linux', 'ok'],
    [old, 'EINVAL'],
  ]) {
    const { os } = stage(t, personality);
    const fd = tcp(os);
    setOption(os, fd, 'TCP_CORK');
    t.is(await status(() => setOption(os, fd, 'TCP_NODELAY')), expected);
  }
});

test('SO_PEERCRED names who connected and who listened', async (t) => {
  const { host } = stage(t).os;
  const [server, client] = [host.spawn({ uid: 7 }), host.spawn({ uid: 8 })];
  const listener = open(server, 'AF_UNIX', 'SOCK_STREAM');
  server.bind(listener, { path: '\0server' });
  server.listen(listener, 1);
  const fd = await dial(client, { path: '\0server' }, open(client, 'AF_UNIX', 'SOCK_STREAM'));
  const { SOL_SOCKET, SO_PEERCRED } = server.constants;
  t.like(client.getsockopt(fd, SOL_SOCKET, SO_PEERCRED), { pid: server.getpid(), uid: 7 });
  t.like(server.getsockopt((await server.accept(listener)).fd, SOL_SOCKET, SO_PEERCRED), {
    pid: client.getpid(),
    uid: 8,
  });
});

test('epoll_wait ends at its timeout, or with EINTR whatever SA_RESTART says', async (t) => {
  const { os, network } = stage(t);
  const epoll = os.epoll_create(1);
  t.deepEqual([await os.epoll_wait(epoll, 1, 250), network.now()], [[], 250]);
  os.signal(os.constants.SIGALRM, () => {}, { restart: true });
  os.alarm(1);
  t.is(await status(() => os.epoll_wait(epoll, 1)), 'EINTR');
});

for (const [name, leastClamp, noPort] of [
  // The older texts on TCP's options, and connect(2).
  ['linux', 128, 'EADDRNOTAVAIL'],
  // Linux 6.12 tcp_set_window_clamp and inet_dgram_connect.
  ['linux-6', 1152, 'EAGAIN'],
]) {
  test(`${name}: the least TCP_WINDOW_CLAMP is ${leastClamp}, and data still gets through`, async (t) => {
    const scene = stage(t, name);
    const { os, peer } = scene;
    const fd = tcp(os);
    setOption(os, fd, 'TCP_WINDOW_CLAMP', 1);
    t.is(os.getsockopt(fd, os.constants.IPPROTO_TCP, os.constants.TCP_WINDOW_CLAMP), leastClamp);
    await peer.send((await connection(scene, fd)).peerFd, new Uint8Array(3000));
    t.is(await os.recv(fd, new Uint8Array(3000), os.constants.MSG_WAITALL), 3000);
  });

  test(`${name}: without a free port, a UDP connect gives ${noPort} and a send EAGAIN`, async (t) => {
    const { os } = stage(t, name);
    const to = { address: '127.0.0.1', port: 9 };
    os.host.keepOneAutomaticPort();
    os.bind(udp(os), { port: 0 });
    t.is(await status(() => os.connect(udp(os), to)), noPort);
    t.is(await status(() => os.sendto(udp(os), 'x', 0, to)), 'EAGAIN');
  });
}

test('connect(2): a path through a folder that cannot be searched gives EACCES, whether or not it exists', async (t) => {
  const { host } = stage(t).os;
  const [owner, stranger, root] = [7, 8, 0].map((uid) => host.spawn({ uid }));
  const local = (os) => open(os, 'AF_UNIX', 'SOCK_STREAM');
  const reach = (os, path = '/run/app/socket') => status(() => os.connect(local(os), { path }));
  const listener = local(owner);
  owner.bind(listener, { path: '/run/app/socket' });
  owner.listen(listener, 5);
  owner.chmod('/run/app/socket', 0o777);
  t.is(await reach(stranger), 'ok');
  t.is(await status(() => stranger.chmod('/run/app', 0o700)), 'EPERM');
  t.is(await status(() => owner.chmod('/run/ap', 0o700)), 'ENOENT');
  owner.chmod('/run/app/', 0o766);
  t.deepEqual([await reach(stranger), await reach(stranger, '/run/app/none')], ['EACCES', 'EACCES']);
  t.is(await status(() => stranger.bind(local(stranger), { path: '/run/app/mine' })), 'EACCES');
  t.deepEqual([await reach(owner), await reach(root)], ['ok', 'ok']);
  owner.chmod('/run/app', 0o711);
  t.is(await reach(stranger), 'ok');
});
