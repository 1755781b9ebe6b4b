import {
  attempt,
  connection,
  pendingError,
  pollNow,
  receiveText,
  resetByPeer,
  settle,
} from '#dist/core/probing/kit.js';
import { withRefusal, withText } from '#dist/core/socket/probe-kit.js';
import { behaves, BSD, repeat, UNIXES } from './behaves.js';

async function afterReset(stage) {
  const { fd, peerFd } = await connection(stage);
  await resetByPeer(stage, peerFd);
  return fd;
}

behaves(
  'reads give the data, then the reset once, then the end',
  async (stage) => {
    const { fd, peerFd } = await withText(stage, 'ab');
    await resetByPeer(stage, peerFd);
    return repeat(3, () => receiveText(stage.os, fd));
  },
  { [UNIXES]: ['ab', 'ECONNRESET', ''] },
);

behaves(
  'SO_ERROR takes the error away',
  async (stage) => {
    const fd = await afterReset(stage);
    return [pendingError(stage.os, fd), pendingError(stage.os, fd), await receiveText(stage.os, fd)];
  },
  { [UNIXES]: ['ECONNRESET', 'none', ''] },
);

behaves(
  'a peek reports the error',
  async (stage) => {
    const fd = await afterReset(stage);
    return [await receiveText(stage.os, fd, stage.os.constants.MSG_PEEK), pendingError(stage.os, fd)];
  },
  { 'linux-6': ['ECONNRESET', 'none'], [`${BSD} illumos`]: ['ECONNRESET', 'ECONNRESET'] },
);

behaves(
  'of two readers that wait, one gets the error and the other the end',
  async (stage) => {
    const { fd, peerFd } = await connection(stage);
    const readers = [receiveText(stage.os, fd), receiveText(stage.os, fd)];
    await settle(stage);
    await resetByPeer(stage, peerFd);
    return (await Promise.all(readers)).sort();
  },
  { [UNIXES]: ['', 'ECONNRESET'] },
);

behaves(
  'a reset interrupts MSG_WAITALL',
  async (stage) => {
    const { fd, peerFd } = await withText(stage, 'ab');
    const reading = receiveText(stage.os, fd, stage.os.constants.MSG_WAITALL);
    await settle(stage);
    await resetByPeer(stage, peerFd);
    return [await reading, await receiveText(stage.os, fd)];
  },
  { [`linux-6 ${BSD}`]: ['ab', 'ECONNRESET'], illumos: ['ECONNRESET', ''] },
);

behaves(
  'a datagram and an error are each reported once',
  async (stage) => {
    const fd = await withRefusal(stage);
    return repeat(3, () => receiveText(stage.os, fd, stage.os.constants.MSG_DONTWAIT));
  },
  { 'linux-6': ['ECONNREFUSED', 'data', 'EAGAIN'], [`${BSD} illumos`]: ['data', 'ECONNREFUSED', 'EAGAIN'] },
);

behaves(
  'poll tells of a reset, before and after the error is taken',
  async (stage) => {
    const fd = await afterReset(stage);
    const before = await pollNow(stage.os, fd);
    pendingError(stage.os, fd);
    return [before, await pollNow(stage.os, fd)];
  },
  {
    'linux-6': ['POLLIN+POLLOUT+POLLERR+POLLHUP', 'POLLIN+POLLOUT+POLLHUP'],
    freebsd: ['POLLIN+POLLHUP', 'POLLIN+POLLHUP'],
    darwin: ['POLLIN+POLLPRI+POLLHUP', 'POLLIN+POLLPRI+POLLHUP'],
    illumos: ['POLLIN+POLLOUT', 'POLLIN+POLLHUP'],
  },
);

behaves(
  'EPIPE raises SIGPIPE unless MSG_NOSIGNAL is given',
  async (stage) => {
    const { os } = stage;
    const { fd } = await connection(stage);
    os.shutdown(fd, 1);
    const quiet = [await attempt(() => os.send(fd, 'x', os.constants.MSG_NOSIGNAL)), ...os.signals];
    return [quiet, [await attempt(() => os.write(fd, 'x')), ...os.signals]];
  },
  { [UNIXES]: [['EPIPE'], ['EPIPE', 'SIGPIPE']] },
);
