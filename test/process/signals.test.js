import test from 'ava';
import { NotReproducedError, ProcessExitedError } from 'polysock';
import {
  attempt,
  bindSomewhere,
  blackHole,
  connection,
  listening,
  receiveText,
  setOption,
  settle,
  status,
  tcp,
  udp,
  unixPair,
  within,
} from '#dist/core/probing/kit.js';
import { behaves, BSD, repeat, UNIXES } from '../socket/behaves.js';
import { stage } from '../support/stage.js';

/** What becomes of a call when a signal with a handler arrives while it waits. */
async function interrupted(scene, call, options) {
  const { os } = scene;
  os.signal(os.constants.SIGUSR1, () => {}, options);
  const outcome = attempt(call);
  await settle(scene);
  os.kill(os.getpid(), os.constants.SIGUSR1);
  return within(scene, outcome);
}

function timed(os) {
  const [fd] = unixPair(os);
  setOption(os, fd, 'SO_RCVTIMEO', { sec: 9, usec: 0 });
  return fd;
}

const WAITS = {
  recv: (os) => os.recv(unixPair(os)[0], new Uint8Array(1)),
  accept: (os) => os.accept(listening(os).fd),
  poll: (os) => os.poll([], -1),
  select: (os) => os.select([unixPair(os)[0]]),
};

for (const [name, wait] of Object.entries(WAITS)) {
  behaves(`a handler interrupts ${name}`, (scene) => interrupted(scene, () => wait(scene.os)), { [UNIXES]: 'EINTR' });

  behaves(`${name} under SA_RESTART`, (scene) => interrupted(scene, () => wait(scene.os), { restart: true }), {
    [UNIXES]: name === 'recv' || name === 'accept' ? 'waits' : 'EINTR',
  });
}

behaves(
  'SA_RESTART does not restart a receive that has a timeout',
  (scene) => interrupted(scene, () => receiveText(scene.os, timed(scene.os)), { restart: true }),
  { 'linux-6': 'EINTR' },
);

behaves(
  'an interrupted MSG_WAITALL gives what it has, even under SA_RESTART',
  async (scene) => {
    const { os } = scene;
    const [fd, other] = unixPair(os);
    await os.send(other, 'ab');
    return interrupted(scene, () => receiveText(os, fd, os.constants.MSG_WAITALL), { restart: true });
  },
  { 'linux-6 freebsd illumos': 'ab' },
);

behaves(
  'the handshake goes on after connect is interrupted',
  async (scene) => {
    const { os } = scene;
    const [fd, address] = [tcp(os), await blackHole(scene)];
    const first = await interrupted(scene, () => os.connect(fd, address));
    const again = status(() => os.connect(fd, address));
    return [first, await within(scene, again)];
  },
  { 'linux-6': ['EINTR', 'waits'], 'freebsd illumos': ['EINTR', 'EALREADY'], darwin: ['EINTR', 'EISCONN'] },
);

behaves(
  'a signal that is ignored, or harmless by default, interrupts nothing',
  async (scene) => {
    const { os } = scene;
    const { SIGUSR1, SIGURG } = os.constants;
    os.signal(SIGUSR1, 'ignore');
    const reading = receiveText(os, unixPair(os)[0]);
    for (const signal of [SIGUSR1, SIGURG]) os.kill(os.getpid(), signal);
    return [await within(scene, reading), ...os.signals];
  },
  { [UNIXES]: ['waits', 'SIGURG'] },
);

behaves(
  'a handler gets the number of its signal, and may make calls',
  async ({ os }) => {
    const [fd, other] = unixPair(os);
    os.signal(os.constants.SIGUSR2, (signal) => os.send(other, String(signal)));
    os.kill(os.getpid(), os.constants.SIGUSR2);
    return receiveText(os, fd);
  },
  { 'linux-6': '12', [BSD]: '31', illumos: '17' },
);

behaves(
  'SIGIO needs both O_ASYNC and an owner',
  (scene) =>
    repeat(3, async (index) => {
      const { os, peer } = scene;
      const { fd, address } = bindSomewhere(os, udp(os));
      if (index !== 0) os.ioctl(fd, os.constants.FIOASYNC, 1);
      if (index !== 1) os.fcntl(fd, os.constants.F_SETOWN, os.getpid());
      await peer.sendto(udp(peer), 'x', 0, address);
      await settle(scene);
      return os.signals.length;
    }),
  { [UNIXES]: [0, 0, 1] },
);

behaves(
  'SIGIO tells of a connection to accept, and of the end of a stream',
  async (scene) => {
    const { os, peer } = scene;
    const listener = listening(os);
    const { fd, peerFd } = await connection(scene);
    for (const watched of [listener.fd, fd]) {
      os.fcntl(watched, os.constants.F_SETOWN, os.getpid());
      os.ioctl(watched, os.constants.FIOASYNC, 1);
    }
    const events = [() => peer.connect(tcp(peer), listener.address), () => peer.close(peerFd)];
    return repeat(2, async (index) => {
      const before = os.signals.length;
      await events[index]();
      await settle(scene);
      return os.signals.slice(before).includes('SIGIO');
    });
  },
  { [UNIXES]: [true, true] },
);

behaves(
  'kill and signal refuse what POSIX says',
  async ({ os }) => {
    const { SIGKILL, SIGUSR1 } = os.constants;
    const stranger = os.host.spawn({ uid: 1000 });
    return [
      await status(() => os.kill(os.getpid(), 0)),
      await status(() => os.kill(2 ** 30, SIGUSR1)),
      await status(() => os.kill(os.getpid(), 1000)),
      await status(() => stranger.kill(os.getpid(), SIGUSR1)),
      await status(() => os.signal(SIGKILL, 'ignore')),
    ];
  },
  { [UNIXES]: ['ok', 'ESRCH', 'EINVAL', 'EPERM', 'EINVAL'] },
);

test('SIGPIPE with its default action ends the process and closes its sockets', async (t) => {
  const { os } = stage(t, 'freebsd');
  const [fd, other] = unixPair(os);
  const child = os.fork();
  await os.close(fd);
  child.signal(os.constants.SIGPIPE, 'default');
  child.shutdown(fd, 1);
  await status(() => child.send(fd, 'x'));
  t.throws(() => child.getpid(), { instanceOf: ProcessExitedError, message: /killed by SIGPIPE/ });
  t.is(await status(() => os.send(other, 'x')), 'EPIPE');
});

test('alarm interrupts after its seconds, tells what was left, and is not inherited', async (t) => {
  const { os, network } = stage(t, 'linux-6');
  os.signal(os.constants.SIGALRM, () => {});
  t.is(os.alarm(10), 0);
  await network.sleep(3000);
  t.is(os.alarm(2), 7);
  t.is(os.fork().alarm(0), 0);
  t.is(await receiveText(os, unixPair(os)[0]), 'EINTR');
  t.is(network.now(), 5000);
});

test('a negative owner or pid stands for a process group, which children share', async (t) => {
  const { os } = stage(t, 'freebsd');
  const { F_GETOWN, F_SETOWN, FIOASYNC, SIGURG } = os.constants;
  const [fd, other] = unixPair(os);
  const [child, stranger] = [os.fork(), os.host.spawn()];
  t.is(await status(() => os.fcntl(fd, F_SETOWN, -child.getpid())), 'ESRCH');
  os.fcntl(fd, F_SETOWN, -os.getpid());
  os.ioctl(fd, FIOASYNC, 1);
  t.is(os.fcntl(fd, F_GETOWN), -os.getpid());
  await os.send(other, 'x');
  child.kill(0, SIGURG);
  t.deepEqual([os.signals, child.signals, stranger.signals], [['SIGIO', 'SIGURG'], ['SIGIO', 'SIGURG'], []]);
});

test('stopping a process is not reproduced, and does not end it', (t) => {
  const { os } = stage(t, 'linux-6');
  t.throws(() => os.kill(os.getpid(), os.constants.SIGSTOP), { instanceOf: NotReproducedError });
  t.is(tcp(os), 3);
});
