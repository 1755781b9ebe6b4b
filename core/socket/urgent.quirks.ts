import {
  attempt,
  connection,
  nonblocking,
  pollNow,
  receiveText,
  setOption,
  settle,
  tcp,
  udp,
  unixPair,
} from '../probing/kit.js';
import type { Stage } from '../probing/stage.js';
import { defineCompound } from '../quirks/compound.js';
import { defineQuirk } from '../quirks/quirk.js';
import { defineCell, defineTable } from '../quirks/table.js';

const INLINE = 'Set SO_OOBINLINE and find the urgent byte with SIOCATMARK; better, use no urgent data.';

/** A non-blocking connection that was sent `texts`. The last byte of each but the last is urgent. */
async function withUrgent(stage: Stage, ...texts: string[]): Promise<number> {
  const { os, peer } = stage;
  const { fd, peerFd } = await connection(stage);
  setOption(peer, peerFd, 'TCP_NODELAY');
  for (const [index, text] of texts.entries()) {
    await peer.send(peerFd, text, index < texts.length - 1 ? peer.constants.MSG_OOB : 0);
    await settle(stage);
  }
  return nonblocking(os, fd);
}

const takeUrgent = ({ os }: Stage, fd: number): Promise<string> => receiveText(os, fd, os.constants.MSG_OOB);

/** Where it is, MSG_OOB on a receive and SO_OOBINLINE change nothing. */
export const oobAlwaysInline = defineQuirk({
  id: 'oob-always-inline',
  summary: 'Whether the urgent byte always stays in the stream',
  answers: [false, true],
  portable: INLINE,
  async probe(stage) {
    const fd = await withUrgent(stage, 'ab', 'c');
    return [await receiveText(stage.os, fd), await receiveText(stage.os, fd)];
  },
});

/** Before the shutdown it is EAGAIN everywhere, even on a blocking socket. */
export const oobAwaitedShut = defineCell({
  id: 'oob-awaited-shut',
  summary: 'What MSG_OOB gives after SHUT_RD, when the urgent byte was announced but has not come',
  answers: ['end-of-file', 'EAGAIN'],
  portable: INLINE,
  async probe(stage) {
    const { os, peer } = stage;
    const fd = tcp(os);
    setOption(os, fd, 'SO_RCVBUF', 4096);
    const { peerFd } = await connection(stage, fd);
    await peer.send(peerFd, new Uint8Array(30_000), peer.constants.MSG_OOB);
    await settle(stage);
    os.shutdown(fd, 0);
    return takeUrgent(stage, fd);
  },
});

export const oobTruncated = defineQuirk({
  id: 'oob-truncated',
  summary: 'Whether MSG_TRUNC tells that the urgent byte found no room',
  answers: [true, false],
  portable: 'Give a receive with MSG_OOB room for one byte.',
  async probe(stage) {
    const { os } = stage;
    const fd = await withUrgent(stage, 'a', 'b');
    const { flags } = await os.recvmsg(fd, { iov: [new Uint8Array(0)] }, os.constants.MSG_OOB);
    return (flags & os.constants.MSG_TRUNC) !== 0;
  },
});

export const oobPollSticky = defineQuirk({
  id: 'oob-poll-sticky',
  summary: 'Whether POLLPRI stays on after the urgent byte was taken, until a byte past the mark is read',
  answers: [true, false],
  portable: 'Stop asking for POLLPRI until the next ordinary read, or the loop spins.',
  async probe(stage) {
    const fd = await withUrgent(stage, 'ab', 'c');
    await takeUrgent(stage, fd);
    return pollNow(stage.os, fd, ['POLLPRI']);
  },
});

export const oobMarkCleared = defineQuirk({
  id: 'oob-mark-cleared',
  summary: 'Whether taking the urgent byte at the mark turns SIOCATMARK off',
  answers: [false, true],
  portable: 'Read up to the mark first, and take the urgent byte last.',
  async probe(stage) {
    const fd = await withUrgent(stage, 'a', 'b');
    await takeUrgent(stage, fd);
    return stage.os.ioctl(fd, stage.os.constants.SIOCATMARK);
  },
});

export const oobPeekPassesMark = defineQuirk({
  id: 'oob-peek-passes-mark',
  summary: 'Whether a peek at the bytes behind the mark clears it, as a read does',
  answers: [false, true],
  portable: INLINE,
  async probe(stage) {
    const { os } = stage;
    const fd = await withUrgent(stage, 'a', 'b');
    await receiveText(os, fd, os.constants.MSG_PEEK);
    return [os.ioctl(fd, os.constants.SIOCATMARK), await takeUrgent(stage, fd)];
  },
});

/** With `joins-stream`, it is still lost if the reader stands right at it. */
export const oobReplaced = defineQuirk({
  id: 'oob-replaced',
  summary: 'What becomes of an unread urgent byte when the next one is announced',
  answers: ['lost', 'joins-stream'],
  portable: INLINE,
  async probe(stage) {
    const fd = await withUrgent(stage, 'ab', 'cd', 'e');
    return receiveText(stage.os, fd);
  },
});

export const fionreadStopsAtMark = defineQuirk({
  id: 'fionread-stops-at-mark',
  summary: 'Whether FIONREAD counts only the bytes before the urgent mark',
  answers: [false, true],
  portable: 'Do not take a FIONREAD of 0 on a readable socket for the end of the stream.',
  probe: async (stage) => stage.os.ioctl(await withUrgent(stage, 'abc', 'def'), stage.os.constants.FIONREAD),
});

export const atmarkDatagram = defineTable({
  id: 'atmark-datagram',
  portable: 'Ask only on TCP.',
  cells: {
    ip: {
      summary: 'What SIOCATMARK gives on a datagram socket outside AF_UNIX',
      answers: ['zero', 'ENOTTY', 'EINVAL', 'EOPNOTSUPP'],
      probe: ({ os }) => attempt(() => os.ioctl(udp(os), os.constants.SIOCATMARK)),
    },
    unix: {
      summary: 'What SIOCATMARK gives on an AF_UNIX socket that keeps message boundaries',
      answers: ['zero', 'EINVAL', 'EOPNOTSUPP'],
      probe: ({ os }) => attempt(() => os.ioctl(unixPair(os, 'SOCK_DGRAM')[0], os.constants.SIOCATMARK)),
    },
  },
});

export const atmarkUdp = defineCompound({
  id: 'atmark-udp',
  summary: 'What SIOCATMARK gives on a datagram socket',
  parts: [atmarkDatagram.ip, atmarkDatagram.unix],
  answers: [
    ['zero', 'zero', 'zero'],
    ['ENOTTY', 'ENOTTY', 'EOPNOTSUPP'],
    ['EINVAL', 'EINVAL', 'EINVAL'],
    ['EINVAL', 'EINVAL', 'zero'],
    ['EOPNOTSUPP', 'EOPNOTSUPP', 'EOPNOTSUPP'],
  ],
});
