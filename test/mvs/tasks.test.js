import { withText } from '#dist/core/socket/probe-kit.js';
import { ProcessExitedError, UsageError } from 'polysock';
import { testOn } from '../support/tested-names.js';
import {
  ANY,
  assoc,
  connection,
  fails,
  listening,
  mvs,
  receiveText,
  site,
  status,
  tcp,
  udp,
  within,
} from './support.js';

const test = testOn('mvs');

test('closepass, openold: close waits until the other task has the socket', async (t) => {
  const s = mvs(t);
  const { os, peer } = s;
  const { fd, peerFd } = await withText(s, 'hello');
  const subtask = os.attach();
  await fails(t, 'EBADF', () => subtask.send(fd, 'x'), 'a subtask inherits nothing');
  const token = os.closepass(fd);
  const closing = status(() => os.close(fd));
  t.is(await within(s, closing, 60_000), 'waits');
  const taken = subtask.openold(token);
  t.is(await closing, 'ok');
  t.is(await receiveText(subtask, taken), 'hello');
  await subtask.send(taken, 'bye');
  await subtask.close(taken);
  t.deepEqual([await receiveText(peer, peerFd), await receiveText(peer, peerFd)], ['bye', '']);
});

test('openold: may come before close, and the giver can then only close', async (t) => {
  const s = mvs(t);
  const { os, peer } = s;
  const { fd, peerFd } = await connection(s);
  const subtask = os.attach();
  const receiving = receiveText(os, fd);
  const taken = subtask.openold(os.closepass(fd));
  t.is(await receiving, 'EBADF');
  await fails(t, 'EBADF', () => os.write(fd, 'x'));
  t.not(tcp(os), fd);
  await os.close(fd);
  await subtask.send(taken, 'mine');
  t.is(await receiveText(peer, peerFd), 'mine');
});

test('openold: a token works once, and only in its address space', async (t) => {
  const { os } = mvs(t);
  const token = os.closepass(tcp(os));
  await fails(t, 'EINVAL', () => os.submit().openold(token));
  await fails(t, 'EINVAL', () => os.host.spawn({ uid: 7 }).openold(token));
  await fails(t, 'EINVAL', () => os.attach().openold(token + 1));
  t.is(os.host.spawn().openold(token), 3);
  await fails(t, 'EINVAL', () => os.attach().openold(token));
});

test('openold: a full table gives EMFILE, and the token stays good', async (t) => {
  const { os } = site(t, { sockcfg: { tableSize: 1 } });
  const token = os.closepass(tcp(os));
  const subtask = os.attach();
  const own = udp(subtask);
  await fails(t, 'EMFILE', () => subtask.openold(token));
  await subtask.close(own);
  t.is(subtask.openold(token), own);
});

test('openold: signals follow the socket', async (t) => {
  const s = mvs(t);
  const { os, peer, c } = s;
  const { fd, peerFd } = await connection(s);
  os.ioctl(fd, c.FIOASYNC, 1);
  const subtask = os.attach();
  subtask.openold(os.closepass(fd));
  await peer.send(peerFd, 'x');
  t.deepEqual([os.signals, subtask.signals], [[], ['SIGIO']]);
});

test('exit aborts what is open or on offer, in the task and its subtasks', async (t) => {
  const s = mvs(t);
  const { os, peer } = s;
  const subtask = os.attach();
  const [open, offered, closed] = [await connection(s), await connection(s), await connection(s)];
  const below = await connection({ ...s, os: subtask });
  os.closepass(offered.fd);
  await os.close(closed.fd);
  os.exit();
  const seen = await Promise.all([open, offered, below, closed].map(({ peerFd }) => receiveText(peer, peerFd)));
  t.deepEqual(seen, ['ECONNRESET', 'ECONNRESET', 'ECONNRESET', '']);
  t.throws(() => tcp(subtask), { instanceOf: ProcessExitedError });
  t.is(os.host.kernel.openFiles, 0);
});

test('without the exit routine a port stays taken, until the subsystem or the host starts again', async (t) => {
  const { host } = site(t, { sockcfg: { exitfunc: null } }).os;
  const serveAndExit = () =>
    status(() => {
      const os = host.spawn();
      os.bind(tcp(os), { address: ANY, port: 2100 });
      os.exit();
    });
  t.deepEqual([await serveAndExit(), await serveAndExit()], ['ok', 'EADDRINUSE']);
  host.stopSubsystem();
  host.startSubsystem();
  t.is(await serveAndExit(), 'ok');
  host.restart();
  t.is(await serveAndExit(), 'ok');
});

test('calls give ETPEND while the subsystem is stopped, and new sockets work once it is back', async (t) => {
  const s = mvs(t);
  const { os, peer } = s;
  const { fd, peerFd } = await connection(s);
  const listeners = [listening(os), listening(os, 1, assoc(os))];
  const offered = tcp(os);
  const token = os.closepass(offered);
  const waiting = [() => os.accept(listeners[0].fd), () => os.select([fd]), () => os.close(offered)].map(status);
  os.host.stopSubsystem();
  t.deepEqual(await Promise.all(waiting), ['ETPEND', 'ETPEND', 'ETPEND']);
  t.is(await receiveText(peer, peerFd), 'ECONNRESET');
  await fails(t, 'ETPEND', () => os.send(fd, 'x'));
  await fails(t, 'ETPEND', () => tcp(os));

  os.host.startSubsystem();
  await fails(t, 'ETPEND', () => os.send(fd, 'x'), 'an old socket stays dead');
  await fails(t, 'EINVAL', () => os.attach().openold(token));
  const again = [listening(os), listening(os, 1, assoc(os))];
  for (const old of [fd, ...listeners.map((listener) => listener.fd)]) await os.close(old);
  t.deepEqual([again[0].address, again[1].address], [listeners[0].address, listeners[1].address]);
  await peer.connect(tcp(peer), again[0].address);
  await peer.sendto(udp(peer), 'x', 0, again[1].address);
  for (const listener of again) t.is(await status(() => os.accept(listener.fd)), 'ok');
});

test('a host that restarts has its subsystem running', async (t) => {
  const { host } = mvs(t).os;
  host.stopSubsystem();
  host.restart();
  t.is(tcp(host.spawn()), 3);
});

test('a sockcfg at odds with itself gives ECONFIG, and a misspelt one is refused', async (t) => {
  const { os } = site(t, { sockcfg: { sendBytes: 2000, maxSendBytes: 1000 } });
  await fails(t, 'ECONFIG', () => tcp(os));
  t.throws(() => site(t, { sockcfg: { tablesize: 5 } }), { instanceOf: UsageError, message: /tableSize/ });
});

test('perror: explains ECONFIG under EXTERRNOMSGS and CONFIGDEBUG', async (t) => {
  const lines = [];
  for (const flags of [[], ['EXTERRNOMSGS', 'CONFIGDEBUG']]) {
    const { os } = site(t, { sockcfg: { sendBytes: 2000, maxSendBytes: 1000, flags } });
    await status(() => tcp(os));
    os.perror('job');
    lines.push(...os.stderr);
  }
  t.deepEqual(lines, [
    'job: Socket configuration error',
    'job: Socket configuration error: sendBytes is above maxSendBytes',
  ]);
});

test('errno, GET_ERRNO, sock_errlist: hold the last error, such as an injected ESYS', async (t) => {
  const { os, c } = mvs(t);
  os.failNext('socket', 'ESYS');
  await fails(t, 'ESYS', () => tcp(os));
  tcp(os);
  t.deepEqual([os.errno, os.GET_ERRNO(), os.attach().errno], [c.ESYS, c.ESYS, 0]);
  t.is(os.sock_errlist.length, c.ESMAX + 1);
  t.is(os.sock_errlist[c.ECONNRESET], 'Connection reset by peer');
  t.throws(() => os.failNext('bind', 'ECONNRESET'), { instanceOf: UsageError });
});
