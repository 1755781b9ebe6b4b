import { fail, INVALID } from '../../core/base/step.js';
import type { Ioctl } from '../../core/kernel/parts.js';
import { socketIoctls } from '../../core/socket/socket-options.js';
import { toTimeval } from '../../core/socket/timestamp.js';
import { TcpSocket } from '../../core/tcp/socket.js';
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

const lastArrival: Ioctl = (socket) => {
  if (socket.kind.family === 'AF_UNIX') return fail('ENOTTY');
  const time = socket instanceof LinuxUdpSocket ? socket.lastArrival() : undefined;
  return time === undefined ? fail('ENOENT') : toTimeval(time);
};

export const IOCTLS = {
  FIONREAD: socketIoctls.bytesToRead,
  TIOCOUTQ: bytesOutstanding,
  SIOCOUTQNSD: bytesUnsent,
  SIOCATMARK: socketIoctls.isAtMark,
  SIOCGSTAMP: lastArrival,
  FIOGETOWN: socketIoctls.getOwner,
  FIOSETOWN: socketIoctls.setOwner,
  SIOCGPGRP: socketIoctls.getOwner,
  SIOCSPGRP: socketIoctls.setOwner,
};
