import { connection, nonblocking, pollNow, receiveText, setOption, settle } from '#dist/core/probing/kit.js';
import { behaves, BSD, repeat, UNIXES } from './behaves.js';

/** The peer sends "ab", an urgent "c", and "d". */
async function withMark(stage, prepare = () => {}) {
  const { os, peer } = stage;
  const { fd, peerFd } = await connection(stage);
  prepare(fd);
  setOption(peer, peerFd, 'TCP_NODELAY');
  await peer.send(peerFd, 'abc', peer.constants.MSG_OOB);
  await peer.send(peerFd, 'd');
  await settle(stage);
  return nonblocking(os, fd);
}

const urgent = (os, fd, flags = 0) => receiveText(os, fd, os.constants.MSG_OOB | flags);
const atMark = (os, fd) => os.ioctl(fd, os.constants.SIOCATMARK);

behaves(
  'a read stops at the mark, and the next skips the urgent byte',
  async (stage) => {
    const { os } = stage;
    const fd = await withMark(stage);
    const before = [atMark(os, fd), await urgent(os, fd), await receiveText(os, fd)];
    return [...before, atMark(os, fd), await receiveText(os, fd), atMark(os, fd)];
  },
  { [UNIXES]: [0, 'c', 'ab', 1, 'd', 0] },
);

behaves(
  'the urgent byte can be peeked at, and taken once',
  async (stage) => {
    const { os } = stage;
    const fd = await withMark(stage);
    return [await urgent(os, fd, os.constants.MSG_PEEK), await urgent(os, fd), await urgent(os, fd)];
  },
  { [UNIXES]: ['c', 'c', 'EINVAL'] },
);

behaves(
  'the urgent byte is gone once a read has passed the mark',
  async (stage) => {
    const fd = await withMark(stage);
    return [...(await repeat(2, () => receiveText(stage.os, fd))), await urgent(stage.os, fd)];
  },
  { 'linux-6 illumos': ['ab', 'd', 'EINVAL'] },
);

behaves(
  'with SO_OOBINLINE the urgent byte starts the read after the mark',
  async (stage) => {
    const { os } = stage;
    const fd = await withMark(stage, (fd) => setOption(os, fd, 'SO_OOBINLINE'));
    return [await urgent(os, fd), await receiveText(os, fd), atMark(os, fd), await receiveText(os, fd)];
  },
  { [UNIXES]: ['EINVAL', 'ab', 1, 'cd'] },
);

behaves(
  'neither MSG_WAITALL nor MSG_PEEK crosses the mark',
  async (stage) => {
    const { os } = stage;
    const fd = await withMark(stage);
    os.ioctl(fd, os.constants.FIONBIO, 0);
    return [await receiveText(os, fd, os.constants.MSG_PEEK), await receiveText(os, fd, os.constants.MSG_WAITALL, 3)];
  },
  { [UNIXES]: ['ab', 'ab'] },
);

behaves(
  'POLLPRI lasts until the byte is taken, or until the mark is passed',
  async (stage) => {
    const { os } = stage;
    const fd = await withMark(stage);
    const poll = () => pollNow(os, fd, ['POLLPRI']);
    const announced = await poll();
    await urgent(os, fd);
    const taken = await poll();
    await repeat(2, () => receiveText(os, fd));
    return [announced, taken, await poll()];
  },
  { 'linux-6': ['POLLPRI', 'none', 'none'], 'freebsd illumos': ['POLLPRI', 'POLLPRI', 'none'] },
);

behaves(
  'SIGURG goes to the owner, without O_ASYNC',
  async (stage) => {
    const { os } = stage;
    await withMark(stage);
    const unowned = [...os.signals];
    await withMark(stage, (fd) => os.fcntl(fd, os.constants.F_SETOWN, os.getpid()));
    return [unowned, [...os.signals]];
  },
  { [`linux-6 ${BSD} illumos`]: [[], ['SIGURG']] },
);

behaves(
  'urgent data is always in line',
  async (stage) => {
    const fd = await withMark(stage);
    return (await urgent(stage.os, fd)) + (await receiveText(stage.os, fd));
  },
  { mvs: 'abcd' },
);
