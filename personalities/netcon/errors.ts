// The errors that the manual lists for each call.
import { manual } from './sources.js';

const LISTED = {
  accept: ['EFAULT', 'EOPNOTSUPP'],
  bind: ['EACCES', 'EADDRINUSE', 'EADDRNOTAVAIL', 'EFAULT', 'EINVAL'],
  connect: ['EADDRINUSE', 'EADDRNOTAVAIL', 'EAFNOSUPPORT', 'ECONNREFUSED', 'EFAULT', 'EISCONN', 'ETIMEDOUT'],
  getpeername: ['EFAULT', 'ENOBUFS', 'ENOTCONN'],
  getsockname: ['EFAULT', 'ENOBUFS'],
  getsockopt: ['EFAULT', 'ENOPROTOOPT'],
  listen: ['EOPNOTSUPP'],
  recv: ['EFAULT', 'EINTR'],
  recvfrom: ['EFAULT', 'EINTR'],
  send: ['EFAULT', 'EMSGSIZE'],
  sendto: ['EFAULT', 'EMSGSIZE'],
  setsockopt: ['EFAULT', 'ENOPROTOOPT'],
  shutdown: ['ENOTCONN'],
};

export const errors = {
  ...Object.fromEntries(
    Object.entries(LISTED).map(([call, codes]) => [call, manual(['EBADF', 'ENOTSOCK', ...codes].sort(), call)]),
  ),
  select: manual(['EBADF', 'EFAULT', 'EINTR'], 'select'),
};
