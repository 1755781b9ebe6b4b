import { assumed } from '../../core/base/evidence.js';
import type { Table } from '../../core/kernel/parts.js';
import { words } from '../shared/common/tables.js';
import { manual } from './sources.js';

const RECEIVE = words('EBADF EINVAL EINTR EIO ENOMEM ENOSR ENOTSOCK ESTALE EAGAIN EWOULDBLOCK ECONNREFUSED');

const OTHERS: readonly (readonly [calls: string, errors: string])[] = [
  ['socket socketpair', 'EACCES EAFNOSUPPORT EMFILE ENOMEM ENOSR EPROTONOSUPPORT EPROTOTYPE'],
  ['bind', 'EACCES EADDRINUSE EADDRNOTAVAIL EBADF EINVAL ENOSR ENOTSOCK'],
  ['listen', 'EBADF ENOTSOCK EOPNOTSUPP'],
  ['accept accept4', 'EAGAIN EBADF ECONNABORTED EFAULT EINTR EINVAL EMFILE ENOMEM ENOSR ENOTSOCK EOPNOTSUPP EPROTO'],
  [
    'connect',
    `EACCES EADDRINUSE EADDRNOTAVAIL EAFNOSUPPORT EALREADY EBADF ECONNREFUSED EHOSTUNREACH EINPROGRESS EINTR EINVAL
     EISCONN ENETUNREACH ENOSR ENOTSOCK ETIMEDOUT`,
  ],
  ['send sendto sendmsg write writev', 'EAGAIN EBADF ECONNREFUSED EINTR EINVAL EMSGSIZE ENOMEM ENOSR ENOTSOCK EPIPE'],
  ['read readv', 'EAGAIN EBADF EINTR EINVAL EIO'],
  ['poll', 'EAGAIN EFAULT EINTR EINVAL'],
  ['select', 'EBADF EINTR EINVAL'],
  ['port_associate', 'EAGAIN EBADF EBADFD EINVAL ENOMEM'],
  ['port_get port_getn', 'EBADF EBADFD EINTR EINVAL ETIME'],
];

export const ERRORS: Table<readonly string[]> = Object.fromEntries([
  ...['recv', 'recvfrom', 'recvmsg'].map((call) => [call, manual(RECEIVE, 'recv(3SOCKET)')]),
  ...OTHERS.flatMap(([calls, errors]) =>
    words(calls).map((call) => [call, assumed(words(errors), 'the usual list; its manual page was not read')]),
  ),
]);
