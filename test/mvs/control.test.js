// fcntl, ioctl, select and mvsselect.
import { withDatagrams, withText } from '#dist/core/socket/probe-kit.js';
import { UsageError } from 'polysock';
import { testOn } from '../support/tested-names.js';
import { connection, fails, mvs, receiveText, tcp, udp, within } from './support.js';

const test = testOn('mvs');

test('fcntl: F_SETFL replaces all the flags', async (t) => {
  const s = mvs(t);
  const { os, c } = s;
  const { fd } = await connection(s);
  os.fcntl(fd, c.F_SETFL, c.FNDELAY | c.FASYNC);
  t.is(os.fcntl(fd, c.F_GETFL), c.FNDELAY | c.FASYNC);
  t.is(await receiveText(os, fd), 'EWOULDBLOCK');
  os.fcntl(fd, c.F_SETFL, c.FASYNC);
  t.is(await within(s, receiveText(os, fd)), 'waits');
  os.fcntl(fd, c.F_SETFD, 1);
  t.is(os.fcntl(fd, c.F_GETFD), 1);
  for (const command of [0, 99]) await fails(t, 'EINVAL', () => os.fcntl(fd, command, 0));
});

test('FIONBIO: turns blocking off and on', async (t) => {
  const s = mvs(t);
  const { os, c } = s;
  const { fd } = await connection(s);
  os.ioctl(fd, c.FIONBIO, 1);
  t.like(await t.throwsAsync(os.recv(fd, new Uint8Array(1))), { code: 'EWOULDBLOCK', errno: 1102 });
  os.ioctl(fd, c.FIONBIO, 0);
  t.is(await within(s, receiveText(os, fd)), 'waits');
});

test('FIONREAD: is a flag, not a count', async (t) => {
  const s = mvs(t);
  const { os, c } = s;
  for (const fd of [(await withText(s, 'abcdef')).fd, await withDatagrams(s, 'abcdef')]) {
    t.is(os.ioctl(fd, c.FIONREAD), 1);
    await receiveText(os, fd);
    t.is(os.ioctl(fd, c.FIONREAD), 0);
  }
});

test('ioctl, SIOCADDRT, SIOCDELRT: an unknown request is refused, and so are changes of route', async (t) => {
  const { os, c } = mvs(t);
  for (const request of [0x1234, c.SIOCADDRT, c.SIOCDELRT]) {
    await fails(t, 'EINVAL', () => os.ioctl(udp(os), request, {}));
  }
});

/** A host with an Ethernet, and a link for two. */
function twoLinks(t) {
  const { os, network, c } = mvs(t, { link: 'ethernet', mtu: 1400 });
  os.host.attach(network.addLink({ type: 'ip' }), { name: 'ctc0', address: '192.168.9.1/30' });
  const fd = udp(os);
  return { os, c, ask: (request, name, more) => os.ioctl(fd, c[request], name ? { name, ...more } : more) };
}

test('SIOCGIFCONF, SIOCGIFNUM: list the interfaces that fit', (t) => {
  const { ask } = twoLinks(t);
  const requests = [
    { name: 'lo', address: '127.0.0.1' },
    { name: 'eth0', address: '10.0.0.1' },
    { name: 'ctc0', address: '192.168.9.1' },
  ];
  t.is(ask('SIOCGIFNUM'), 3);
  t.deepEqual(ask('SIOCGIFCONF'), { length: 96, requests });
  t.deepEqual(ask('SIOCGIFCONF', undefined, { length: 95 }), { length: 64, requests: requests.slice(0, 2) });
});

test('SIOCGIFADDR, SIOCGIFNETMASK, SIOCGIFBRDADDR, SIOCGIFDSTADDR: give the addresses that there are', async (t) => {
  const { ask } = twoLinks(t);
  t.deepEqual(ask('SIOCGIFADDR', 'eth0'), { name: 'eth0', address: '10.0.0.1' });
  t.is(ask('SIOCGIFNETMASK', 'eth0').address, '255.255.255.0');
  t.is(ask('SIOCGIFNETMASK', 'ctc0').address, '255.255.255.252');
  t.is(ask('SIOCGIFBRDADDR', 'eth0').address, '10.0.0.255');
  t.is(ask('SIOCGIFDSTADDR', 'ctc0').address, '192.168.9.2');
  await fails(t, 'EINVAL', () => ask('SIOCGIFBRDADDR', 'ctc0'));
  await fails(t, 'EINVAL', () => ask('SIOCGIFDSTADDR', 'eth0'));
  await fails(t, 'EINVAL', () => ask('SIOCGIFADDR', 'eth9'));
  await fails(t, 'EFAULT', () => ask('SIOCGIFADDR', undefined, null));
});

test('SIOCGIFFLAGS, SIOCGIFHWADDR, SIOCGIFMTU: describe the link', (t) => {
  const { os, c, ask } = twoLinks(t);
  const up = c.IFF_UP | c.IFF_RUNNING;
  const flags = ['lo', 'eth0', 'ctc0'].map((name) => ask('SIOCGIFFLAGS', name).flags);
  t.deepEqual(flags, [up | c.IFF_LOOPBACK, up | c.IFF_BROADCAST, up | c.IFF_POINTOPOINT]);
  os.host.interface('eth0').down();
  t.is(ask('SIOCGIFFLAGS', 'eth0').flags, c.IFF_BROADCAST);
  t.is(ask('SIOCGIFHWADDR', 'eth0').hwaddr, '02:00:00:00:00:01');
  t.deepEqual([ask('SIOCGIFMTU', 'eth0').mtu, ask('SIOCGIFMTU', 'ctc0').mtu], [1400, 1500]);
});

test('SIOCGIFMETRIC, SIOCSIFMETRIC: each interface keeps its metric', async (t) => {
  const { ask } = twoLinks(t);
  ask('SIOCSIFMETRIC', 'eth0', { metric: 3 });
  await fails(t, 'EINVAL', () => ask('SIOCSIFMETRIC', 'eth0', { metric: -1 }));
  t.deepEqual([ask('SIOCGIFMETRIC', 'eth0').metric, ask('SIOCGIFMETRIC', 'ctc0').metric], [3, 0]);
});

for (const call of ['select', 'mvsselect']) {
  test(`${call}: needs a socket and a sound time limit`, async (t) => {
    const { os, network } = mvs(t);
    const fd = udp(os);
    await fails(t, 'EINVAL', () => os[call]([], [], [], 10));
    for (const nfds of [-1, 0, fd]) await fails(t, 'EINVAL', () => os[call](nfds, [fd], null, null, 10));
    for (const timeout of [
      { sec: -1, usec: 0 },
      { sec: 0, usec: 1_000_000 },
      { sec: 2 ** 31 - 1, usec: 0 },
    ]) {
      await fails(t, 'EINVAL', () => os[call]([fd], [], [], timeout));
    }
    for (const other of [0, 99]) await fails(t, 'EBADF', () => os[call]([fd, other], [], [], 0));
    t.is((await os[call]([fd], null, null, { sec: 2, usec: 500_000 })).count, 0);
    t.is(network.now(), 2500);
  });

  test(`${call}: a signal ends it`, async (t) => {
    const { os, c } = mvs(t);
    os.signal(c.SIGALRM, () => {});
    os.alarm(1);
    await fails(t, 'EINTR', () => os[call]([udp(os)], [], []));
  });
}

test('FD_ZERO, FD_SET, FD_CLR, FD_ISSET: make and test the sets', async (t) => {
  const s = mvs(t);
  const { os, c } = s;
  const [first, second, idle] = [await withDatagrams(s, 'x'), await withDatagrams(s, 'x'), udp(os)];
  const set = new Set([99]);
  os.FD_ZERO(set);
  for (const fd of [first, second, idle]) os.FD_SET(fd, set);
  os.FD_CLR(second, set);
  const { read } = await os.select(set);
  const ready = [first, second, idle].map((fd) => os.FD_ISSET(fd, read));
  t.deepEqual(ready, [true, false, false]);
  t.throws(() => os.FD_SET(c.FD_SETSIZE, set), { instanceOf: UsageError });
});

test('mvsselect: gives EBADF until the task has had a socket', async (t) => {
  const { os } = mvs(t);
  const ecb = os.ecb();
  os.post(ecb);
  await fails(t, 'EBADF', () => os.mvsselect([], [], [], 0, [ecb]));
  await os.close(tcp(os));
  t.is((await os.mvsselect([], [], [], 0, [ecb])).count, 1);
});

test('mvsselect: wakes for an ECB or a socket, and counts both', async (t) => {
  const s = mvs(t);
  const { os, peer, network } = s;
  const { fd, peerFd } = await connection(s);
  const ecbs = [os.ecb(), os.ecb()];
  network.sleep(500).then(() => os.attach().post(ecbs[1], 7));
  t.deepEqual(await os.mvsselect([fd], [], [], null, ecbs), { count: 1, read: [], write: [], except: [], posted: [1] });
  t.deepEqual([network.now(), await os.wait(ecbs[1])], [500, 7]);
  ecbs[1].clear();
  const waiting = os.mvsselect([fd], [], [], null, ecbs);
  await peer.send(peerFd, 'x');
  t.like(await waiting, { count: 1, read: [fd] });
  os.post(ecbs[0]);
  t.like(await os.mvsselect([fd], [fd], [], null, ecbs), { count: 3, posted: [0] });
  await t.throwsAsync(os.mvsselect([fd], [], [], 0, [{}]), { instanceOf: UsageError });
});
