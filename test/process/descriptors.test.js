import test from 'ava';
import { definePersonality, ProcessExitedError } from 'polysock';
import {
  attempt,
  connection,
  listening,
  nonblocking,
  receiveText,
  settle,
  status,
  tcp,
  udp,
  unixPair,
  within,
} from '#dist/core/probing/kit.js';
import { behaves, BSD, repeat, UNIXES } from '../socket/behaves.js';
import { stage } from '../support/stage.js';

const ANY = { address: '0.0.0.0', port: 0 };
const peek = (os, fd) => receiveText(os, fd, os.constants.MSG_DONTWAIT);

const SOCKET_CALLS = {
  bind: (os, fd) => os.bind(fd, ANY),
  listen: (os, fd) => os.listen(fd, 1),
  accept: (os, fd) => os.accept(fd),
  connect: (os, fd) => os.connect(fd, ANY),
  send: (os, fd) => os.send(fd, 'x'),
  sendto: (os, fd) => os.sendto(fd, 'x', 0, ANY),
  sendmsg: (os, fd) => os.sendmsg(fd, { iov: ['x'] }),
  recv: (os, fd) => os.recv(fd, new Uint8Array(1)),
  recvfrom: (os, fd) => os.recvfrom(fd, new Uint8Array(1)),
  recvmsg: (os, fd) => os.recvmsg(fd, { iov: [new Uint8Array(1)] }),
  shutdown: (os, fd) => os.shutdown(fd, 2),
  getsockname: (os, fd) => os.getsockname(fd),
  getpeername: (os, fd) => os.getpeername(fd),
  getsockopt: (os, fd) => os.getsockopt(fd, os.constants.SOL_SOCKET, os.constants.SO_TYPE),
  setsockopt: (os, fd) => os.setsockopt(fd, os.constants.SOL_SOCKET, os.constants.SO_REUSEADDR, 1),
};

const FILE_CALLS = {
  read: (os, fd) => os.read(fd, new Uint8Array(1)),
  readv: (os, fd) => os.readv(fd, [new Uint8Array(1)]),
  write: (os, fd) => os.write(fd, 'abc'),
  writev: (os, fd) => os.writev(fd, ['a', 'b']),
  fcntl: (os, fd) => os.fcntl(fd, os.constants.F_GETFD),
  close: (os, fd) => os.close(fd),
};

async function outcomes(calls, os, fd) {
  const results = {};
  for (const [name, call] of Object.entries(calls)) results[name] = await attempt(() => call(os, fd));
  return results;
}

const allGive = (calls, code) => Object.fromEntries(Object.keys(calls).map((name) => [name, code]));

for (const fd of [-1, 7, 2 ** 31 - 1]) {
  const calls = { ...SOCKET_CALLS, ...FILE_CALLS, dup: (os, fd) => os.dup(fd) };
  behaves(`every call gives EBADF for descriptor ${fd}`, ({ os }) => outcomes(calls, os, fd), {
    [UNIXES]: allGive(calls, 'EBADF'),
  });
}

behaves('every socket call gives ENOTSOCK for a file', ({ os }) => outcomes(SOCKET_CALLS, os, os.open('/dev/null')), {
  [UNIXES]: allGive(SOCKET_CALLS, 'ENOTSOCK'),
});

behaves(
  'the null device reads as empty and swallows what is written',
  ({ os }) => outcomes(FILE_CALLS, os, os.open('/dev/null', os.constants.O_RDWR)),
  { [UNIXES]: { read: 0, readv: 0, write: 3, writev: 2, fcntl: 0, close: 'ok' } },
);

behaves(
  'each new descriptor is the lowest that is free',
  async ({ os }) => {
    const first = [tcp(os), udp(os), ...unixPair(os)];
    for (const fd of [5, 0, 3]) await os.close(fd);
    return [first, [os.dup(4), os.fcntl(4, os.constants.F_DUPFD, 4), tcp(os), tcp(os)]];
  },
  {
    [UNIXES]: [
      [3, 4, 5, 6],
      [0, 5, 3, 7],
    ],
  },
);

behaves(
  'a copy shares O_NONBLOCK, and has a close-on-exec flag of its own',
  ({ os }) => {
    const { F_GETFD, F_SETFD, F_GETFL, F_SETFL, F_DUPFD_CLOEXEC, FD_CLOEXEC, O_NONBLOCK } = os.constants;
    const fd = tcp(os);
    os.fcntl(fd, F_SETFD, FD_CLOEXEC);
    const copies = [os.dup(fd), os.dup2(fd, 20), os.fcntl(fd, F_DUPFD_CLOEXEC, 0), os.dup2(fd, fd)];
    os.fcntl(fd, F_SETFL, O_NONBLOCK);
    return copies.map((copy) => `${os.fcntl(copy, F_GETFD)} ${Boolean(os.fcntl(copy, F_GETFL) & O_NONBLOCK)}`);
  },
  { [UNIXES]: ['0 true', '0 true', '1 true', '1 true'] },
);

behaves(
  'SOCK_NONBLOCK and SOCK_CLOEXEC apply to both ends of a pair',
  async ({ os }) => {
    const { AF_UNIX, SOCK_STREAM, SOCK_NONBLOCK, SOCK_CLOEXEC, F_GETFD } = os.constants;
    const pair = os.socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    return repeat(2, async (end) => `${os.fcntl(pair[end], F_GETFD)} ${await receiveText(os, pair[end])}`);
  },
  { 'linux-6 freebsd illumos': ['1 EAGAIN', '1 EAGAIN'] },
);

behaves(
  'a connection ends with its last descriptor, in whichever process',
  async (stage) => {
    const { os, peer } = stage;
    const { fd, peerFd } = await connection(stage);
    const copy = os.dup(fd);
    const child = os.fork();
    const endings = [() => os.close(fd), () => os.close(copy), () => child.exit()];
    return repeat(3, async (index) => {
      await endings[index]();
      await settle(stage);
      return peek(peer, peerFd);
    });
  },
  { [UNIXES]: ['EAGAIN', 'EAGAIN', ''] },
);

behaves(
  'shutdown ends a direction for every copy',
  async ({ os }) => {
    const [fd, other] = unixPair(os);
    os.fork().shutdown(fd, 1);
    return [await peek(os, other), await status(() => os.send(fd, 'x'))];
  },
  { [UNIXES]: ['', 'EPIPE'] },
);

behaves(
  'dup2 closes its target, unless it fails',
  async ({ os }) => {
    const [fd, other] = unixPair(os);
    const failed = [await status(() => os.dup2(50, fd)), await status(() => os.dup2(fd, -1)), await peek(os, other)];
    os.dup2(0, fd);
    return [...failed, await peek(os, other), await status(() => os.getsockname(fd))];
  },
  { [UNIXES]: ['EBADF', 'EBADF', 'EAGAIN', '', 'ENOTSOCK'] },
);

behaves(
  'after fork, each process has a table of its own, and either can accept',
  async (stage) => {
    const { os, peer } = stage;
    const { fd, address } = listening(os);
    const child = os.fork();
    await os.close(fd);
    await peer.connect(tcp(peer), address);
    const accepted = (await child.accept(fd)).fd;
    return [accepted, await status(() => os.getsockname(accepted)), child.getpid() === os.getpid()];
  },
  { [UNIXES]: [4, 'EBADF', false] },
);

behaves(
  'a call that waits keeps its socket open, or is ended by the close',
  async (stage) => {
    const { os } = stage;
    const [fd, other] = unixPair(os);
    const reading = receiveText(os, fd);
    await settle(stage);
    await os.close(fd);
    return [await status(() => os.send(other, 'late')), await reading, await peek(os, other)];
  },
  { 'linux-6': ['ok', 'late', ''], darwin: ['EPIPE', 'EBADF', ''] },
);

behaves(
  'closing one copy does not disturb a call that waits on another',
  async (stage) => {
    const { os } = stage;
    const [fd] = unixPair(os);
    const reading = receiveText(os, os.dup(fd));
    await settle(stage);
    await os.close(fd);
    return within(stage, reading);
  },
  { [`linux-6 ${BSD}`]: 'waits' },
);

behaves(
  'O_NONBLOCK does not end a call that already waits',
  async (stage) => {
    const { os } = stage;
    const fds = [unixPair(os)[0], listening(os).fd];
    const calls = [receiveText(os, fds[0]), status(() => os.accept(fds[1]))];
    await settle(stage);
    for (const fd of fds) os.setsockopt(nonblocking(os, fd), os.constants.SOL_SOCKET, os.constants.SO_KEEPALIVE, 1);
    return Promise.all(calls.map((call) => within(stage, call)));
  },
  { [UNIXES]: ['waits', 'waits'] },
);

const limitedTo = (limits) => definePersonality({ name: 'small', extends: 'linux-6', limits });

test('a full table gives EMFILE from every call that opens something, and F_DUPFD past it EINVAL', async (t) => {
  const { os, peer } = stage(t, limitedTo({ descriptors: 6 }));
  const { F_DUPFD } = os.constants;
  const listener = listening(os);
  await peer.connect(tcp(peer), listener.address);
  udp(os);
  t.is(await status(() => unixPair(os)), 'EMFILE', 'a pair needs two');
  t.is(udp(os), 5, 'the failed pair kept nothing');
  for (const call of [() => tcp(os), () => os.dup(0), () => os.open('/dev/null'), () => os.accept(listener.fd)]) {
    t.is(await status(call), 'EMFILE');
  }
  t.is(await status(() => os.fcntl(0, F_DUPFD, 5)), 'EMFILE');
  t.is(await status(() => os.fcntl(0, F_DUPFD, 6)), 'EINVAL');
  t.is(await status(() => os.dup2(0, 6)), 'EBADF');
  t.is(os.dup2(0, 5), 5, 'dup2 needs no free number');
  await os.close(4);
  t.is((await os.accept(nonblocking(os, listener.fd))).fd, 4);
});

test('ENFILE counts the open files of every process on the host, but not their copies', async (t) => {
  const { os } = stage(t, limitedTo({ openFiles: 4 }));
  const other = os.host.spawn();
  const fd = tcp(other);
  while ((await status(() => tcp(os))) === 'ok');
  t.is(await status(() => tcp(other)), 'ENFILE');
  t.is(await status(() => other.dup(fd)), 'ok');
  other.exit();
  t.is(await status(() => tcp(os)), 'ok');
});

test('after exit, calls throw, and those that waited never return', async (t) => {
  const scene = stage(t, 'linux-6');
  const { os } = scene;
  const reading = receiveText(os, unixPair(os)[0]);
  os.exit();
  t.throws(() => tcp(os), { instanceOf: ProcessExitedError, message: /^socket .*it exited/ });
  await t.throwsAsync(os.close(3), { instanceOf: ProcessExitedError });
  t.is(await within(scene, reading), 'waits');
});
