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
  unixPair,
  within,
} from '../probing/kit.js';
import type { Stage } from '../probing/stage.js';
import { defineCompound } from '../quirks/compound.js';
import { defineQuirk } from '../quirks/quirk.js';
import { defineCell, defineTable } from '../quirks/table.js';

/** Closes a descriptor on which a call is blocked, and tells what becomes of the call. */
async function closeUnder(stage: Stage, fd: number, blocked: Promise<string>): Promise<string> {
  await settle(stage);
  await stage.os.close(fd);
  return within(stage, blocked);
}

export const closeUnderCall = defineTable({
  id: 'close-under',
  portable: 'Wake the thread first, through a pipe that it also polls; close after it has returned.',
  cells: {
    transfer: {
      summary: 'What happens to a send or receive that is blocked on a descriptor which another thread closes',
      answers: ['stays-blocked', 'EBADF'],
      async probe(stage) {
        const { fd } = await connection(stage);
        return closeUnder(stage, fd, receiveText(stage.os, fd));
      },
    },
    connection: {
      summary: 'What happens to an accept or connect that is blocked on a descriptor which another thread closes',
      answers: ['stays-blocked', 'EBADF', 'ECONNABORTED'],
      probe(stage) {
        const { fd } = listening(stage.os);
        return closeUnder(
          stage,
          fd,
          status(() => stage.os.accept(fd)),
        );
      },
    },
  },
});

export const closeWakesBlocked = defineCompound({
  id: 'close-wakes-blocked',
  summary: 'What happens to a call that is blocked on a descriptor which another thread closes',
  parts: [closeUnderCall.transfer, closeUnderCall.connection],
  answers: [
    ['stays-blocked', 'stays-blocked', 'stays-blocked'],
    ['EBADF', 'EBADF', 'EBADF'],
    ['ECONNABORTED-or-EBADF', 'EBADF', 'ECONNABORTED'],
  ],
});

/** The descriptor is freed all the same. */
export const closeReportsError = defineQuirk({
  id: 'close-reports-error',
  summary: 'Whether close and shutdown fail with the error that broke a connection, if no call has reported it',
  answers: [false, true],
  portable: 'Take a failure of close as news about the connection, and never close again.',
  async probe(stage) {
    const { fd, peerFd } = await connection(stage);
    await resetByPeer(stage, peerFd);
    return status(() => stage.os.close(fd));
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

/** Otherwise they keep nothing open, and see that the descriptor is gone when the socket closes or stirs. */
export const pollHoldsFiles = defineQuirk({
  id: 'poll-holds-files',
  summary: 'Whether poll and select keep open what they watch, and hear of each close of its descriptor',
  answers: [true, false],
  portable: 'Wake the thread first, through a pipe that it also polls; close after it has returned.',
  async probe(stage) {
    const { os } = stage;
    const fd = udp(os);
    const copy = os.dup(fd);
    const polling = status(() => os.poll([{ fd, events: os.constants.POLLIN }], 1000));
    const outcomes = [];
    for (const each of [fd, copy]) {
      await settle(stage);
      await os.close(each);
      outcomes.push(await within(stage, polling));
    }
    return outcomes;
  },
});

/** Such a poll asks a listener for anything but reading, or another socket for POLLWRBAND alone or for nothing. */
export const pollHearsUnasked = defineQuirk({
  id: 'poll-hears-unasked',
  summary: 'Whether a poll that asks for nothing that a socket can become is woken when that hangs up or closes',
  answers: [true, false],
  portable: 'Always ask for POLLIN.',
  async probe(stage) {
    const { fd, peerFd } = await connection(stage);
    const polling = status(() => stage.os.poll([{ fd, events: 0 }], 1000));
    await settle(stage);
    await resetByPeer(stage, peerFd);
    return within(stage, polling);
  },
});

export const pollWokenKeepsOut = defineQuirk({
  id: 'poll-woken-keeps-out',
  summary: 'Whether a poll that had to wait reports POLLOUT beside POLLHUP, where one that did not wait leaves it out',
  answers: [false, true],
  portable: 'Look at POLLHUP and POLLERR before POLLOUT.',
  async probe(stage) {
    const { os, peer } = stage;
    const entry = { fd: nonblocking(os, tcp(os)), events: os.constants.POLLOUT, revents: 0 };
    const polling = os.poll([entry], 1000);
    await settle(stage);
    await status(() => os.connect(entry.fd, closedPort(peer)));
    await polling;
    return flagNames(os, entry.revents, ['POLLOUT', 'POLLHUP']);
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

export const asyncChoosesOwner = defineQuirk({
  id: 'async-chooses-owner',
  summary: 'Whether turning on O_ASYNC makes the caller the process that gets the signals, without F_SETOWN',
  answers: [false, true],
  portable: 'Call F_SETOWN where it is defined, from the process that sets O_ASYNC.',
  virtualOnly: 'The signal would be polysock’s, not the kernel’s.',
  async probe(stage) {
    const { os, peer } = stage;
    const { fd, peerFd } = await connection(stage);
    os.signal(os.constants.SIGIO, () => undefined);
    os.ioctl(fd, os.constants.FIOASYNC, 1);
    await peer.send(peerFd, 'x');
    await settle(stage);
    return [...os.signals];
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

export const ioctlUnknown = defineCell({
  id: 'ioctl-unknown',
  summary: 'The error of an ioctl that sockets do not know',
  answers: ['ENOTTY', 'EINVAL', 'EOPNOTSUPP', 'ENXIO'],
  portable: 'Treat any failure as "not available here".',
  probe: ({ os }) => status(() => os.ioctl(tcp(os), 0x7a7a, 0)),
});

export const ioctlUnknownUnix = defineCell({
  id: 'ioctl-unknown-unix',
  summary: 'The error of an ioctl that sockets do not know, on an AF_UNIX socket',
  answers: ['as-on-others', 'EOPNOTSUPP'],
  portable: 'Treat any failure as "not available here".',
  probe: ({ os }) => status(() => os.ioctl(unixPair(os)[0], 0x7a7a, 0)),
});

export const fcntlUnknown = defineCell({
  id: 'fcntl-unknown',
  summary: 'The error of fcntl on a socket, for a command that it does not know',
  answers: ['EINVAL', 'EBADF'],
  portable: 'Treat any failure as "not available here", and do not take EBADF to mean that the descriptor is closed.',
  probe: ({ os }) => status(() => os.fcntl(tcp(os), 999, 0)),
});

export const fcntlCommandFirst = defineQuirk({
  id: 'fcntl-command-first',
  summary: 'Whether fcntl gives EINVAL for a command that it does not know before it looks at the descriptor',
  answers: [false, true],
  portable: 'Ask whether a descriptor is open with F_GETFD.',
  probe: ({ os }) => status(() => os.fcntl(999, 999, 0)),
});

/** The bit is 0x10000, which no public header names. A send does not set it. */
export const getflShowsWritten = defineQuirk({
  id: 'getfl-shows-written',
  summary: 'Whether F_GETFL has one more bit once write or writev has taken data',
  answers: [false, true],
  portable: 'Test the result of F_GETFL for the bits that you care about; never compare all of it.',
  async probe({ os }) {
    const [fd] = unixPair(os);
    const before = os.fcntl(fd, os.constants.F_GETFL);
    await os.write(fd, 'x');
    return os.fcntl(fd, os.constants.F_GETFL) - before;
  },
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
