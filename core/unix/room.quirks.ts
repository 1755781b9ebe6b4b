// What counts against the room of an AF_UNIX stream. All of it arises where `unix-send-room` is `what-is-left`.
import { attempt, nonblocking, pollNow, setOption, unixPair } from '../probing/kit.js';
import { defineQuirk } from '../quirks/quirk.js';
import { sendRights } from '../socket/probe-kit.js';
import { keepSending } from './probe-kit.js';

/** Where they do, FIONREAD counts them, and one that is larger than the room that is left gives EMSGSIZE at once. */
export const unixControlTakesRoom = defineQuirk({
  id: 'unix-control-takes-room',
  summary: 'Whether control messages count as data in the buffer of an AF_UNIX stream',
  answers: [false, true],
  portable: 'On EMSGSIZE from a sendmsg with descriptors, wait for POLLOUT and send again.',
  async probe({ os }) {
    const [fd] = unixPair(os);
    await keepSending(os, fd, 1024, 2000);
    return sendRights(os, nonblocking(os, fd), 'x', 1);
  },
});

/** Otherwise the room comes back with the next send that finds enough without it. */
export const unixDiscardFreesRoom = defineQuirk({
  id: 'unix-discard-frees-room',
  summary: 'Whether the writer of an AF_UNIX stream gets back the room of data that SHUT_RD or close throws away',
  answers: [true, false],
  portable: 'Close a socket, or read and drop, in place of SHUT_RD.',
  async probe({ os }) {
    const [fd, other] = unixPair(os);
    await keepSending(os, fd, 1024, 2000);
    os.shutdown(other, 0);
    return attempt(() => os.send(nonblocking(os, fd), 'x'));
  },
});

/** After SHUT_RD the receiver has none. How much a send takes is not affected. */
export const unixWritableHeedsReceiver = defineQuirk({
  id: 'unix-writable-heeds-receiver',
  summary: 'Whether an AF_UNIX stream counts as writable only while the receive buffer of its peer has room too',
  answers: [false, true],
  portable: 'Give SO_RCVBUF of the reader at least the size of SO_SNDBUF of the writer.',
  async probe({ os }) {
    const [fd, other] = unixPair(os);
    setOption(os, other, 'SO_RCVBUF', 2048);
    await os.send(fd, new Uint8Array(2048));
    return pollNow(os, fd, ['POLLOUT']);
  },
});
