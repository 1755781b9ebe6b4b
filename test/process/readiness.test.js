import test from 'ava';
import {
  attempt,
  closedPort,
  connection,
  flagNames,
  listening,
  nonblocking,
  pollNow,
  receiveText,
  settle,
  status,
  tcp,
  udp,
  unixPair,
  within,
} from '#dist/core/probing/kit.js';
import { withText } from '#dist/core/socket/probe-kit.js';
import { behaves, UNIXES } from '../socket/behaves.js';
import { stage } from '../support/stage.js';

const named = (os, { revents }) => flagNames(os, revents, ['POLLIN', 'POLLOUT', 'POLLERR', 'POLLHUP', 'POLLNVAL']);

behaves(
  'poll counts entries, skips negative descriptors, and marks closed ones',
  async (scene) => {
    const { os } = scene;
    const { POLLIN, POLLOUT } = os.constants;
    const { fd } = await withText(scene, 'x');
    const asked = [
      [fd, POLLIN | POLLOUT],
      [fd, POLLIN],
      [udp(os), POLLIN],
      [-1, POLLIN],
      [99, POLLIN],
    ];
    const entries = asked.map(([fd, events]) => ({ fd, events, revents: -1 }));
    return [await os.poll(entries, -1), ...entries.map((entry) => named(os, entry))];
  },
  { 'linux-6 freebsd illumos': [3, 'POLLIN+POLLOUT', 'POLLIN', 'none', 'none', 'POLLNVAL'] },
);

behaves(
  'POLLHUP is reported though nothing was asked',
  async ({ os }) => {
    const [fd, other] = unixPair(os);
    await os.close(other);
    return pollNow(os, fd, []);
  },
  { 'linux-6 freebsd': 'POLLHUP', darwin: 'none' },
);

behaves(
  'poll and select wait until one of their sockets is ready',
  async (scene) => {
    const { os, peer } = scene;
    const [quiet, listener] = [udp(os), listening(os)];
    const entries = [quiet, listener.fd].map((fd) => ({ fd, events: os.constants.POLLIN }));
    const both = Promise.all([os.poll(entries, -1), os.select([listener.fd, quiet])]);
    const before = await within(scene, both);
    await peer.connect(tcp(peer), listener.address);
    return [before, ...(await both), named(os, entries[1])];
  },
  { [UNIXES]: ['waits', 1, { count: 1, read: [4], write: [], except: [] }, 'POLLIN'] },
);

behaves(
  'select counts a descriptor once for each set, and looks only below nfds',
  async (scene) => {
    const { os, peer } = scene;
    const { fd, peerFd } = await connection(scene);
    await peer.send(peerFd, 'ab', peer.constants.MSG_OOB);
    await settle(scene);
    const all = await os.select([fd, fd], new Set([fd]), [fd], 0);
    return [all.count, (await os.select(fd, [fd, 50], null, null, 0)).count];
  },
  { [UNIXES]: [3, 0] },
);

behaves(
  'select refuses a closed descriptor, a negative nfds and a negative timeout',
  ({ os }) =>
    Promise.all([
      status(() => os.select([0, 9], null, null, 0)),
      status(() => os.select(-1, [], [], [], 0)),
      status(() => os.select([], [], [], { sec: -1, usec: 0 })),
    ]),
  { [UNIXES]: ['EBADF', 'EINVAL', 'EINVAL'] },
);

behaves(
  'select calls a refused connection both readable and writable',
  async (scene) => {
    const { os, peer } = scene;
    const fd = nonblocking(os, tcp(os));
    await status(() => os.connect(fd, closedPort(peer)));
    const { read, write } = await os.select([fd], [fd]);
    return [read.length, write.length];
  },
  { [UNIXES]: [1, 1] },
);

behaves('a file is always ready', ({ os }) => pollNow(os, os.open('/dev/null')), { 'linux-6': 'POLLIN+POLLOUT' });

behaves(
  'a poll keeps a socket open, and goes on waiting, when another thread closes it',
  async (scene) => {
    const { os } = scene;
    const [fd, other] = unixPair(os);
    const entry = { fd, events: os.constants.POLLIN };
    const polling = os.poll([entry], -1);
    await settle(scene);
    await os.close(fd);
    const early = [await within(scene, polling), await receiveText(os, other, os.constants.MSG_DONTWAIT)];
    await os.send(other, 'x');
    return [...early, await polling, named(os, entry)];
  },
  { 'linux-6': ['waits', 'EAGAIN', 1, 'POLLNVAL'] },
);

test('a timeout takes exactly its time', async (t) => {
  const { os, network } = stage(t, 'linux-6');
  const fd = udp(os);
  t.is(await os.poll([{ fd, events: os.constants.POLLIN }], 250), 0);
  t.is((await os.select([fd], null, null, { sec: 1, usec: 500_000 })).count, 0);
  t.is((await os.select(null, null, null, 50)).count, 0);
  t.is(network.now(), 1800);
});

test('a loop that never blocks still lets time pass', async (t) => {
  const scene = stage(t, 'linux-6', { latency: 20 });
  const { os, peer } = scene;
  const { fd, peerFd } = await connection(scene);
  await peer.send(peerFd, 'x');
  while ((await attempt(() => os.recv(fd, new Uint8Array(1), os.constants.MSG_DONTWAIT))) === 'EAGAIN');
  await peer.send(peerFd, 'y');
  while ((await pollNow(os, fd, ['POLLIN'])) === 'none');
  t.is(await receiveText(os, fd), 'y');
});
