import {
  attempt,
  connection,
  getOption,
  nonblocking,
  pollNow,
  receiveText,
  setOption,
  settle,
  status,
  tcp,
  unixPair,
  within,
} from '#dist/core/probing/kit.js';
import { withText } from '#dist/core/socket/probe-kit.js';
import { behaves, BSD, repeat, UNIXES } from './behaves.js';

behaves(
  'a socket is readable only from SO_RCVLOWAT up',
  async (stage) => {
    const { fd, peerFd } = await withText(stage, 'ab');
    setOption(stage.os, fd, 'SO_RCVLOWAT', 4);
    const below = await pollNow(stage.os, fd, ['POLLIN']);
    await stage.peer.send(peerFd, 'cd');
    await stage.network.sleep(300);
    return [below, await pollNow(stage.os, fd, ['POLLIN'])];
  },
  { [`linux-6 ${BSD}`]: ['none', 'POLLIN'] },
);

behaves(
  'a blocking read waits for SO_RCVLOWAT, but not past the end of the stream',
  async (stage) => {
    const { fd, peerFd } = await withText(stage, 'ab');
    setOption(stage.os, fd, 'SO_RCVLOWAT', 4);
    const reading = receiveText(stage.os, fd);
    const early = await within(stage, reading);
    await stage.peer.close(peerFd);
    return [early, await reading];
  },
  { [`linux-6 ${BSD}`]: ['waits', 'ab'] },
);

behaves(
  'a read smaller than SO_RCVLOWAT waits only for what it asks, and MSG_DONTWAIT for nothing',
  async (stage) => {
    const { os } = stage;
    const { fd } = await withText(stage, 'abc');
    setOption(os, fd, 'SO_RCVLOWAT', 8);
    return [await receiveText(os, fd, 0, 2), await receiveText(os, fd, os.constants.MSG_DONTWAIT)];
  },
  { [`linux-6 ${BSD}`]: ['ab', 'c'] },
);

behaves(
  'below SO_SNDLOWAT a send is taken whole or not at all',
  async ({ os }) => {
    const [fd] = unixPair(os);
    const send = (size) => attempt(() => os.send(nonblocking(os, fd), new Uint8Array(size)));
    return [await send(7192), await pollNow(os, fd, ['POLLOUT']), await send(1001), await send(1000), await send(1)];
  },
  // FreeBSD's AF_UNIX offers the whole buffer until the peer's is full (`uipc_send`, SB_STOP).
  { darwin: [7192, 'none', 'EAGAIN', 1000, 'EAGAIN'], freebsd: [7192, 'POLLOUT', 1001, 'EAGAIN', 'EAGAIN'] },
);

behaves(
  'from SO_SNDLOWAT up a send that does not fit is cut short',
  async ({ os }) => {
    const [fd] = unixPair(os);
    await os.send(nonblocking(os, fd), new Uint8Array(6144));
    return [await pollNow(os, fd, ['POLLOUT']), await os.send(fd, new Uint8Array(5000))];
  },
  { darwin: ['POLLOUT', 2048], freebsd: ['POLLOUT', 5000] },
);

behaves(
  'a low-water mark stays within its buffer',
  ({ os }) => {
    const fd = tcp(os);
    setOption(os, fd, 'SO_RCVBUF', 5000);
    setOption(os, fd, 'SO_RCVLOWAT', 9000);
    const capped = getOption(os, fd, 'SO_RCVLOWAT');
    setOption(os, fd, 'SO_RCVBUF', 3000);
    return [capped, getOption(os, fd, 'SO_RCVLOWAT')];
  },
  { [BSD]: [5000, 3000] },
);

behaves(
  'MSG_WAITALL gathers more than the receive buffer holds',
  async (stage) => {
    const { os, peer } = stage;
    const { fd, peerFd } = await connection(stage);
    const sent = Uint8Array.from({ length: 1_000_000 }, (_, index) => index % 251);
    const received = new Uint8Array(sent.length);
    const [, count] = await Promise.all([peer.send(peerFd, sent), os.recv(fd, received, os.constants.MSG_WAITALL)]);
    return [count, Buffer.compare(sent, received)];
  },
  { [UNIXES]: [1_000_000, 0] },
);

behaves(
  'SO_RCVTIMEO ends a wait with what has come, or with EAGAIN',
  async (stage) => {
    const { os } = stage;
    const { fd } = await withText(stage, 'ab');
    setOption(os, fd, 'SO_RCVTIMEO', { sec: 0, usec: 50_000 });
    return repeat(2, () => receiveText(os, fd, os.constants.MSG_WAITALL));
  },
  // xnu's so_should_wait leaves the part queued.
  { 'linux-6 freebsd illumos': ['ab', 'EAGAIN'], darwin: ['EAGAIN', 'EAGAIN'] },
);

behaves(
  'a signal ends a send with the count so far, or with EINTR',
  async (stage) => {
    const { os } = stage;
    const [fd] = unixPair(os);
    os.signal(os.constants.SIGALRM, () => {});
    return repeat(2, async () => {
      os.alarm(1);
      const count = await attempt(() => os.send(fd, new Uint8Array(2 ** 20)));
      return count > 0 && count < 2 ** 20 ? 'part' : count;
    });
  },
  { [UNIXES]: ['part', 'EINTR'] },
);

behaves(
  'two sends that wait on one socket take turns only where no lock orders them',
  async ({ os }) => {
    const [fd, other] = unixPair(os);
    const size = 2 ** 20;
    const sends = [1, 2].map((byte) => os.send(fd, new Uint8Array(size).fill(byte)));
    const received = new Uint8Array(2 * size);
    await Promise.all([...sends, os.recv(other, received, os.constants.MSG_WAITALL)]);
    return received.indexOf(2) === size ? 'in order' : 'mixed';
  },
  { freebsd: 'in order', 'linux-6 darwin': 'mixed' },
  { virtualOnly: 'It depends on how two threads are scheduled.' },
);

behaves(
  'a send that gives up lets the next one go on',
  async (stage) => {
    const { os } = stage;
    const [fd, other] = unixPair(os);
    const child = os.fork();
    void child.send(fd, new Uint8Array(2 ** 20));
    const second = os.send(fd, 'x');
    child.exit();
    await os.recv(other, new Uint8Array(2 ** 20));
    return within(stage, second);
  },
  { [BSD]: 1 },
);

behaves(
  'closing the descriptor ends a send that waits on it',
  async (stage) => {
    const { os } = stage;
    const [fd] = unixPair(os);
    await os.send(fd, new Uint8Array(8192));
    const sending = status(() => os.send(fd, 'x'));
    await settle(stage);
    await os.close(fd);
    return within(stage, sending);
  },
  { darwin: 'EBADF' },
);
