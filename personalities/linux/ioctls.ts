import { fail, INVALID } from '../../core/base/step.js';
import type { Ioctl } from '../../core/kernel/parts.js';
import { socketIoctls } from '../../core/socket/socket-options.js';
import { toTimeval } from '../../core/socket/timestamp.js';
import { TcpSocket } from '../../core/tcp/socket.js';
import { LinuxRawSocket } from './arrival-times.js';
import { LinuxUdpSocket } from './udp-socket.js';

const bytesUnsent: Ioctl = (socket) => {
  if (!(socket instanceof TcpSocket)) return fail('ENOTTY');
  const sender = socket.connection?.sender;
  return socket.listener ? INVALID : sender ? sender.end + Number(sender.finIsQueued) - sender.next : 0;
};

/** TCP counts sequence numbers, so a FIN is one more, and a reset leaves the count as it was. */
const bytesOutstanding: Ioctl = (socket) => {
  if (!(socket instanceof TcpSocket) || !socket.connection) return socketIoctls.bytesUnacknowledged(socket);
  const { end, finIsQueued, unacknowledged } = socket.connection.sender;
  return socket.phase === 'connecting' ? 0 : end + Number(finIsQueued) - unacknowledged;
};

function lastArrival(structure: (ms: number) => object): Ioctl {
  return (socket) => {
    if (socket.kind.family === 'AF_UNIX') return fail('ENOTTY');
    const isTimed = socket instanceof LinuxUdpSocket || socket instanceof LinuxRawSocket;
    const time = isTimed ? socket.arrivalTimes.last() : undefined;
    return time === undefined ? fail('ENOENT') : structure(time);
  };
}

const inMicroseconds = lastArrival(toTimeval);
const inNanoseconds = lastArrival((ms) => ({ sec: Math.floor(ms / 1000), nsec: Math.floor((ms % 1000) * 1e6) }));

/** No two runs give the same times, so no recording shows these. */
export const TIME_IOCTLS = {
  SIOCGSTAMP: inMicroseconds,
  SIOCGSTAMPNS: inNanoseconds,
  SIOCGSTAMP_NEW: inMicroseconds,
  SIOCGSTAMPNS_NEW: inNanoseconds,
};

export const IOCTLS = {
  FIONREAD: socketIoctls.bytesToRead,
  TIOCOUTQ: bytesOutstanding,
  SIOCOUTQNSD: bytesUnsent,
  SIOCATMARK: socketIoctls.isAtMark,
  FIOGETOWN: socketIoctls.getOwner,
  FIOSETOWN: socketIoctls.setOwner,
  SIOCGPGRP: socketIoctls.getOwner,
  SIOCSPGRP: socketIoctls.setOwner,
};
