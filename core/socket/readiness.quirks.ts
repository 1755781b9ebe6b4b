import {
  attempt,
  connection,
  flagNames,
  pendingError,
  pollNow,
  resetByPeer,
  settle,
  tcp,
  udp,
  within,
} from '../probing/kit.js';
import { defineQuirk } from '../quirks/quirk.js';
import { defineCell } from '../quirks/table.js';
import { withRefusal } from './probe-kit.js';

const ANY_EVENT = 'On any event, POLLHUP and POLLERR included, make the call that was waiting and let it tell.';

export const pollFreshStream = defineQuirk({
  id: 'poll-fresh-stream',
  summary: 'What poll reports for a stream socket that was never connected',
  answers: ['nothing', 'OUT+HUP'],
  portable: 'Poll a stream socket only after connect or listen.',
  probe: ({ os }) => pollNow(os, tcp(os)),
});

/** POLLIN comes with each answer. */
export const pollBothClosed = defineQuirk({
  id: 'poll-both-closed',
  summary: 'Which of POLLOUT and POLLHUP poll reports once both directions were shut in good order',
  answers: ['HUP', 'OUT+HUP', 'OUT'],
  portable: ANY_EVENT,
  async probe(stage) {
    const { fd, peerFd } = await connection(stage);
    stage.os.shutdown(fd, 1);
    stage.peer.shutdown(peerFd, 1);
    await settle(stage);
    return pollNow(stage.os, fd);
  },
});

/** POLLIN comes with each answer. While the error is pending, `poll-error-pending` has a say too. */
export const pollErrorTaken = defineQuirk({
  id: 'poll-reset-or-refused',
  summary: 'Which of POLLOUT and POLLHUP poll reports after a reset or a failed connect',
  answers: ['HUP', 'OUT+HUP', 'OUT'],
  portable: 'After a non-blocking connect, read SO_ERROR on any event, not only on POLLOUT.',
  async probe(stage) {
    const { fd, peerFd } = await connection(stage);
    await resetByPeer(stage, peerFd);
    pendingError(stage.os, fd);
    return pollNow(stage.os, fd);
  },
});

/** `IN` and `ERR` add that bit to the socket's state. `IN+OUT-only` reports those two and nothing else. */
export const pollErrorPending = defineQuirk({
  id: 'poll-error-pending',
  summary: 'How poll tells of a pending error',
  answers: ['IN', 'ERR', 'IN+OUT-only'],
  portable: ANY_EVENT,
  async probe(stage) {
    const { fd, peerFd } = await connection(stage);
    await resetByPeer(stage, peerFd);
    const stream = await pollNow(stage.os, fd);
    return 'SOCK_ASSOC' in stage.os.constants ? stream : [stream, await pollNow(stage.os, await withRefusal(stage))];
  },
});

/** With `neither`, only `select` and SIGURG tell of urgent data. */
export const pollUrgentBand = defineQuirk({
  id: 'poll-urgent',
  summary: 'Whether urgent data sets POLLRDBAND as well as POLLPRI',
  answers: [true, false, 'neither'],
  portable: 'Ask for POLLPRI; where even that is never set, use the exception set of select.',
  async probe(stage) {
    const { os, peer } = stage;
    const { fd, peerFd } = await connection(stage);
    await peer.send(peerFd, 'x', peer.constants.MSG_OOB);
    await settle(stage);
    return pollNow(os, fd, ['POLLPRI', 'POLLRDBAND']);
  },
});

export const pollWriteBand = defineQuirk({
  id: 'poll-write-band',
  summary: 'Whether a writable socket other than TCP sets POLLWRBAND',
  answers: [false, true],
  portable: 'Ask for POLLOUT.',
  probe: ({ os }) => pollNow(os, udp(os), ['POLLOUT', 'POLLWRBAND']),
});

/** `ready` lets the next call on it find out. Whether the close ends the wait is `close-wakes-poll`. */
export const selectClosedMeanwhile = defineCell({
  id: 'select-closed-meanwhile',
  summary: 'What select makes of a descriptor that was closed while it waited',
  answers: ['ready', 'EBADF'],
  portable: 'Wake the thread first, through a pipe that it also polls; close after it has returned.',
  async probe(stage) {
    const { os } = stage;
    const fd = udp(os);
    const selecting = attempt(async () => (await os.select([fd], null, null, 100)).count);
    await settle(stage);
    await os.close(fd);
    return selecting;
  },
});

/** With `forgotten`, the close takes effect at once, and the call goes on waiting for the other descriptors. */
export const pollClosedMeanwhile = defineQuirk({
  id: 'poll-closed-meanwhile',
  summary: 'What poll makes of a descriptor that was closed while it waited',
  answers: ['POLLNVAL', 'forgotten'],
  portable: 'Wake the thread first, through a pipe that it also polls; close after it has returned.',
  async probe(stage) {
    const { os } = stage;
    const entry = { fd: udp(os), events: os.constants.POLLIN, revents: 0 };
    const polling = os.poll([entry], 100);
    await settle(stage);
    await os.close(entry.fd);
    await polling;
    return flagNames(os, entry.revents, ['POLLNVAL']);
  },
});

/** It arises where `poll-peer-fin` is `by-direction`. */
export const pollHangupAfterData = defineQuirk({
  id: 'poll-hangup-after-data',
  summary: 'Whether a poll that waits without asking for POLLIN still hears of a hangup once data has come',
  answers: [true, false],
  portable: 'Always ask for POLLIN.',
  async probe(stage) {
    const { os, peer } = stage;
    const { fd, peerFd } = await connection(stage);
    const polling = os.poll([{ fd, events: os.constants.POLLPRI }], 1000);
    await peer.send(peerFd, 'x');
    await settle(stage);
    await resetByPeer(stage, peerFd);
    return within(stage, polling);
  },
});
