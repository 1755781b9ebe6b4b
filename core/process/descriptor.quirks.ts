import {
  closedPort,
  connection,
  flagNames,
  listening,
  nonblocking,
  pendingError,
  pollNow,
  receiveText,
  resetByPeer,
  settle,
  status,
  tcp,
  udp,
  within,
} from '../probing/kit.js';
import { defineQuirk } from '../quirks/quirk.js';

export const closeWakesBlocked = defineQuirk({
  id: 'close-wakes-blocked',
  summary: 'What happens to a call that is blocked on a descriptor which another thread closes',
  answers: ['stays-blocked', 'EBADF', 'ECONNABORTED-or-EBADF'],
  portable: 'Wake the thread first, through a pipe that it also polls; close after it has returned.',
  async probe(stage) {
    const { os } = stage;
    const { fd } = await connection(stage);
    const listener = listening(os).fd;
    const blocked = [receiveText(os, fd), status(() => os.accept(listener))];
    await Promise.all([os.close(fd), os.close(listener)]);
    return Promise.all(blocked.map((call) => within(stage, call)));
  },
});

/** Where it does not, the socket stays open until the call returns. */
export const closeWakesPoll = defineQuirk({
  id: 'close-wakes-poll',
  summary: 'Whether poll and select return when another thread closes a descriptor that they watch',
  answers: [false, true],
  portable: 'Wake the thread first, through a pipe that it also polls; close after it has returned.',
  async probe(stage) {
    const { os } = stage;
    const fd = udp(os);
    const selecting = status(() => os.select([fd], null, null, 1000));
    await settle(stage);
    await os.close(fd);
    return within(stage, selecting);
  },
});

export const nonblockTwoFlags = defineQuirk({
  id: 'nonblock-two-flags',
  summary: 'Whether FIONBIO works on O_NDELAY, a flag apart from O_NONBLOCK',
  answers: [false, true],
  portable: 'Set, clear and test O_NONBLOCK with fcntl alone; do not mix it with FIONBIO.',
  async probe({ os }) {
    const { F_GETFL, F_SETFL, FIONBIO, O_NONBLOCK } = os.constants;
    const fd = tcp(os);
    os.fcntl(fd, F_SETFL, O_NONBLOCK);
    os.ioctl(fd, FIONBIO, 0);
    return flagNames(os, os.fcntl(fd, F_GETFL), ['O_NONBLOCK']);
  },
});

export const ioctlTakesError = defineQuirk({
  id: 'ioctl-takes-error',
  summary: 'Whether any ioctl on a socket with an error pending fails with that error, and clears it',
  answers: [false, true],
  portable: 'Read SO_ERROR after a non-blocking connect before any ioctl, and check what ioctl returns.',
  async probe(stage) {
    const { os } = stage;
    const { fd, peerFd } = await connection(stage);
    await resetByPeer(stage, peerFd);
    return [await status(() => nonblocking(os, fd)), pendingError(os, fd)];
  },
});

export const ioctlUnknown = defineQuirk({
  id: 'ioctl-unknown',
  summary: 'The error of an ioctl that sockets do not know',
  answers: ['ENOTTY', 'EINVAL', 'EOPNOTSUPP', 'ENXIO'],
  portable: 'Treat any failure as "not available here".',
  probe: ({ os }) => status(() => os.ioctl(tcp(os), 0x7a7a, 0)),
});

export const pollPeerFin = defineQuirk({
  id: 'poll-peer-fin',
  summary: 'Whether poll reports POLLHUP for the whole socket, or for each direction that it was asked about',
  answers: ['by-state', 'by-direction'],
  portable: 'Take POLLHUP to mean "read until 0", not "dead": the socket may still be writable.',
  async probe(stage) {
    const { fd, peerFd } = await connection(stage);
    stage.peer.shutdown(peerFd, 1);
    await settle(stage);
    return pollNow(stage.os, fd);
  },
});

export const selectHangup = defineQuirk({
  id: 'select-hangup',
  summary: 'The sets in which select reports a socket that has hung up',
  answers: ['read+write', 'read', 'read+write+except'],
  portable: 'Do not take the exception set to mean urgent data; let the next read or write tell.',
  async probe(stage) {
    const { os, peer } = stage;
    const fd = nonblocking(os, tcp(os));
    await status(() => os.connect(fd, closedPort(peer)));
    await settle(stage);
    pendingError(os, fd);
    const { read, write, except } = await os.select([fd], [fd], [fd], 0);
    return { read: read.length, write: write.length, except: except.length };
  },
});
