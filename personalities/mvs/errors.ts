// The errors that the manual lists for each call.
import { manual } from './sources.js';

const ANY_CALL = ['ESYS', 'ETPEND'];
const ENDED = ['ECONNABORTED', 'ECONNREFUSED', 'ECONNRESET', 'ETIMEDOUT'];
const BROKEN = [...ENDED, 'EDESTUNREACH', 'EHOSTUNREACH', 'ENETDOWN'];
const BAD_ARGUMENT = ['EBADF', 'EFAULT', 'EINVAL'];
const RECEIVING = [...BAD_ARGUMENT, ...BROKEN, 'ENOBUFS', 'ENOTCONN', 'EWOULDBLOCK'];
const BAD_NAME = ['EADDRNOTAVAIL', 'EAFNOSUPPORT'];
const SENDING = [...RECEIVING, ...BAD_NAME, 'EDESTADDRREQ', 'EISCONN', 'EMSGSIZE', 'EOPNOTSUPP', 'EPIPE'];
const OPENING = ['EACCES', 'ECONFIG', 'EMFILE', 'ENOBUFS', 'EPROTONOSUPPORT'];
const CONNECTING = ['EADDRINUSE', 'EALREADY', 'EINPROGRESS', 'EISCONN', 'ENETUNREACH', 'EOPNOTSUPP'];

const LISTED = {
  accept: [...BAD_ARGUMENT, ...BROKEN, 'EMFILE', 'ENFILE', 'ENOMEM', 'EOPNOTSUPP', 'EWOULDBLOCK'],
  bind: [...BAD_ARGUMENT, ...BAD_NAME, 'EACCES', 'EADDRINUSE'],
  close: ['EBADF', ...BROKEN],
  closepass: ['EBADF'],
  connect: [...BAD_ARGUMENT, ...BAD_NAME, ...BROKEN, ...CONNECTING],
  fcntl: ['EBADF', 'EINVAL'],
  getpeername: [...BAD_ARGUMENT, 'ENOTCONN'],
  getsockname: BAD_ARGUMENT,
  getsockopt: BAD_ARGUMENT,
  ioctl: BAD_ARGUMENT,
  listen: ['EADDRINUSE', 'EALREADY', 'EBADF', 'EINVAL', 'EOPNOTSUPP'],
  mvsselect: ['EBADF', 'EINVAL', 'ENOMEM'],
  openold: [...OPENING, 'EINVAL'],
  read: RECEIVING,
  readv: RECEIVING,
  recv: RECEIVING,
  recvfrom: RECEIVING,
  recvmsg: [...RECEIVING, 'EMSGSIZE'],
  select: ['EBADF', 'EINVAL'],
  send: SENDING,
  sendmsg: SENDING,
  sendto: SENDING,
  setsockopt: BAD_ARGUMENT,
  shutdown: ['EBADF', ...ENDED],
  socket: [...OPENING, 'EPROTOTYPE'],
  sstat: ['EBADF', 'EFAULT'],
  write: SENDING,
  writev: SENDING,
};

export const errors = Object.fromEntries(
  Object.entries(LISTED).map(([call, codes]) => [call, manual([...codes, ...ANY_CALL].sort(), `${call}()`)]),
);
