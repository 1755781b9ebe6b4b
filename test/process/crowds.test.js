// Many calls that wait on one socket: they end in the order in which they came, for a number of tries in proportion.
import test from 'ava';
import { definePersonality } from 'polysock';
import { BlockedCall } from '#dist/core/kernel/blocked-call.js';
import {
  bindSomewhere,
  connection,
  fillSendBuffer,
  listening,
  setOption,
  tcp,
  udp,
  unixPair,
} from '#dist/core/probing/kit.js';
import { stage } from '../support/stage.js';

const CALLS = 400;
const MOST_TRIES_PER_CALL = 50;
const room = (size = 1) => new Uint8Array(size);

let tries = 0;
const { retry } = BlockedCall.prototype;
BlockedCall.prototype.retry = function () {
  tries++;
  retry.call(this);
};

function datagrams({ os, peer }) {
  const [{ fd, address }, far] = [bindSomewhere(os, udp(os)), udp(peer)];
  return { fd, send: () => peer.sendto(far, 'x', 0, address) };
}

async function sends(opened, fd, reader, far, size) {
  await fillSendBuffer(opened, fd);
  return { wait: (at) => opened.os.send(fd, room(size(at))), feed: () => reader.recv(far, room(2000)) };
}

/** Calls that `queue` makes wait for one event each. */
function events(opened, queue) {
  const { fd, send } = datagrams(opened);
  return { wait: queue(fd), feed: () => send().then(() => opened.os.recv(fd, room())) };
}

/** Each gives a way to make one more call wait, and one to bring about what lets some end. */
const CROWDS = {
  'receives of datagrams': (opened) => {
    const { fd, send } = datagrams(opened);
    return { wait: (at) => opened.os.recv(fd, room(1 + at)), feed: send };
  },
  'receives with MSG_WAITALL': async (opened) => {
    const { os, peer, c } = opened;
    const { fd, peerFd } = await connection(opened);
    setOption(peer, peerFd, 'TCP_NODELAY');
    return { wait: () => os.recv(fd, room(3), c.MSG_WAITALL), feed: () => peer.send(peerFd, 'xy') };
  },
  'receives between polls for urgent data': (opened) => {
    const { os, c } = opened;
    const { fd, send } = datagrams(opened);
    const wait = () => {
      void os.poll([{ fd, events: c.POLLPRI }], -1);
      void os.select([], [], [fd]);
      return os.recv(fd, room());
    };
    return { wait, feed: send };
  },
  accepts: ({ os, peer }) => {
    const { fd, address } = listening(os);
    return { wait: () => os.accept(fd), feed: () => peer.connect(tcp(peer), address) };
  },
  'sends on TCP': async (opened) => {
    const { fd, peerFd } = await connection(opened);
    return sends(opened, fd, opened.peer, peerFd, () => 1024);
  },
  'sends on TCP with SO_SNDTIMEO': async (opened) => {
    const { fd, peerFd } = await connection(opened);
    setOption(opened.os, fd, 'SO_SNDTIMEO', { sec: 60, usec: 0 });
    return sends(opened, fd, opened.peer, peerFd, () => 1024);
  },
  'sends on an AF_UNIX stream': (opened) => {
    const [fd, far] = unixPair(opened.os);
    return sends(opened, fd, opened.os, far, (at) => 1000 + at);
  },
};

const ON_LINUX = {
  'sends of AF_UNIX datagrams': (opened) => {
    const [fd, far] = unixPair(opened.os, 'SOCK_DGRAM');
    return sends(opened, fd, opened.os, far, (at) => 1 + at);
  },
  'connects to a full AF_UNIX listener': async ({ os, c }) => {
    const [open, address] = [() => os.socket(c.AF_UNIX, c.SOCK_STREAM, 0), { path: '/busy' }];
    const fd = open();
    os.bind(fd, address);
    os.listen(fd, 0);
    await os.connect(open(), address);
    return { wait: () => os.connect(open(), address), feed: () => os.accept(fd) };
  },
  epoll_waits: (opened) =>
    events(opened, (fd) => {
      const { os, c } = opened;
      const epoll = os.epoll_create1(0);
      os.epoll_ctl(epoll, c.EPOLL_CTL_ADD, fd, { events: c.EPOLLIN | c.EPOLLET, data: 0 });
      return () => os.epoll_wait(epoll, 1, -1);
    }),
};

const ON_FREEBSD = {
  'recvmmsgs with a time limit': (opened) => {
    const { fd, send } = datagrams(opened);
    return { wait: () => opened.os.recvmmsg(fd, [{ iov: [room()] }], 0, 60_000), feed: send };
  },
  kevents: (opened) =>
    events(opened, (fd) => {
      const { os, c } = opened;
      const queue = os.kqueue();
      void os.kevent(queue, [{ ident: fd, filter: c.EVFILT_READ, flags: c.EV_ADD | c.EV_CLEAR }], 0, 0);
      return () => os.kevent(queue, [], 1);
    }),
};

const ON_ILLUMOS = {
  port_gets: ({ os }) => {
    const port = os.port_create();
    return { wait: () => os.port_get(port), feed: () => os.port_send(port, 1) };
  },
};

for (const [name, own] of Object.entries({ 'linux-6': ON_LINUX, freebsd: ON_FREEBSD, illumos: ON_ILLUMOS })) {
  const roomy = { name: 'roomy', extends: name, limits: { descriptors: 4 * CALLS } };
  for (const [what, prepare] of Object.entries({ ...CROWDS, ...own })) {
    test.serial(`${CALLS} ${what} end in linear time on ${name}`, async (t) => {
      const opened = stage(t, definePersonality(roomy));
      const { wait, feed } = await prepare(opened);
      const ended = [];
      tries = 0;
      for (let at = 0; at < CALLS; at++) void wait(at).then(() => ended.push(at));
      while (ended.length < CALLS) await Promise.all([feed(), opened.network.sleep(1)]);
      t.true(tries < MOST_TRIES_PER_CALL * CALLS, `${tries} tries`);
      // Where sends take turns, one that got only a part goes to the back.
      if (/^sends on/.test(what) && opened.os.personality.quirks['send-concurrent'].value === 'interleaved') return;
      t.deepEqual(ended, [...Array(CALLS).keys()]);
    });
  }
}

test.serial('calls of several kinds are tried in the order in which they came', async (t) => {
  const opened = stage(t, 'linux-6', { latency: 1 });
  const { os, c, network } = opened;
  const { fd, send } = datagrams(opened);
  const ended = [];
  for (let at = 0; at < 20; at++) {
    void os.recv(fd, room()).then(() => ended.push(`recv ${at}`));
    void os.poll([{ fd, events: c.POLLIN }], -1).then(() => ended.push(`poll ${at}`));
  }
  for (let sent = 0; sent < 10; sent++) await send();
  await network.sleep(5);
  // Poll 9 comes after the receive that takes the last datagram, so it finds nothing.
  t.deepEqual(
    ended,
    Array.from({ length: 19 }, (_, at) => `${at % 2 === 0 ? 'recv' : 'poll'} ${at >> 1}`),
  );
});

// xnu's sbwait gives each sleep the whole timeout, and sowakeup ends every sleep.
test.serial('a wake-up gives more time to the calls of a crowd that are not tried', async (t) => {
  const { os, network } = stage(t, 'darwin');
  const [fd, far] = unixPair(os, 'SOCK_DGRAM');
  setOption(os, fd, 'SO_RCVTIMEO', { sec: 1, usec: 0 });
  const start = network.now();
  const ends = Array.from({ length: 40 }, () => os.recv(fd, room()).catch(() => network.now() - start));
  await network.sleep(600);
  await os.send(far, 'x');
  t.deepEqual((await Promise.all(ends)).sort(), [1, ...Array(39).fill(1600)]);
});

test.serial('a short receive passes longer ones that wait for the low-water mark', async (t) => {
  // FreeBSD itself lets only one receive at a time look at the socket.
  const quirks = { 'recv-concurrent': 'side-by-side' };
  const opened = stage(t, definePersonality({ name: 'unlocked', extends: 'freebsd', quirks }));
  const { os, peer } = opened;
  const { fd, peerFd } = await connection(opened);
  setOption(os, fd, 'SO_RCVLOWAT', 10);
  for (let at = 0; at < 20; at++) void os.recv(fd, room(100));
  const short = os.recv(fd, room(2));
  await peer.send(peerFd, 'xy');
  t.is(await short, 2);
});

test.serial('a timeout, a signal and a close each end their own calls in a crowd', async (t) => {
  const opened = stage(t, 'illumos');
  const { os, c, network } = opened;
  const { fd, send } = datagrams(opened);
  const copy = os.dup(fd);
  const outcome = (call) => call.catch((error) => error.code);
  const first = outcome(os.recv(fd, room()));
  const onCopy = Array.from({ length: 20 }, () => outcome(os.recv(copy, room())));
  const timed = os.poll([{ fd, events: c.POLLIN }], 5);
  const last = os.recv(fd, room());
  os.signal(c.SIGUSR1, () => {});
  os.kill(os.getpid(), c.SIGUSR1);
  await os.close(copy);
  await network.sleep(10);
  await send();
  t.deepEqual(
    [await first, new Set(await Promise.all(onCopy)), await timed, await last],
    ['EINTR', new Set(['EBADF']), 0, 1],
  );
});
