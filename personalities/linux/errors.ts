import { citing } from '../../core/base/evidence.js';
import type { Table } from '../../core/kernel/parts.js';
import { words } from '../shared/common/tables.js';

const manual = citing('manual', 'Linux');

/** The errors of a new connection that accept(2) says are passed on. */
const PASSED_ON = 'ENETDOWN EPROTO ENOPROTOOPT EHOSTDOWN ENONET EHOSTUNREACH EOPNOTSUPP ENETUNREACH';

const PAGES: readonly (readonly [calls: string, page: string, errors: string])[] = [
  ['socket', 'socket(2)', 'EACCES EAFNOSUPPORT EINVAL EMFILE ENFILE ENOBUFS ENOMEM EPROTONOSUPPORT'],
  ['socketpair', 'socketpair(2)', 'EAFNOSUPPORT EFAULT EMFILE ENFILE EOPNOTSUPP EPROTONOSUPPORT'],
  [
    'bind',
    'bind(2)',
    'EACCES EADDRINUSE EADDRNOTAVAIL EBADF EFAULT EINVAL ELOOP ENAMETOOLONG ENOENT ENOMEM ENOTDIR ENOTSOCK EROFS',
  ],
  ['listen', 'listen(2)', 'EADDRINUSE EBADF ENOTSOCK EOPNOTSUPP'],
  [
    'accept accept4',
    'accept(2)',
    `EAGAIN EBADF ECONNABORTED EFAULT EINTR EINVAL EMFILE ENFILE ENOBUFS ENOMEM ENOTSOCK EPERM ${PASSED_ON}
     ENOSR ESOCKTNOSUPPORT EPROTONOSUPPORT ETIMEDOUT`,
  ],
  [
    'connect',
    'connect(2)',
    `EACCES EPERM EADDRINUSE EADDRNOTAVAIL EAFNOSUPPORT EAGAIN EALREADY EBADF ECONNREFUSED EFAULT EINPROGRESS EINTR
     EISCONN ENETUNREACH ENOTSOCK EPROTOTYPE ETIMEDOUT`,
  ],
  [
    'send sendto sendmsg sendmmsg write writev',
    'send(2), ip(7) and udp(7)',
    `EACCES EAGAIN EALREADY EBADF ECONNREFUSED ECONNRESET EDESTADDRREQ EFAULT EHOSTUNREACH EINTR EINVAL EISCONN
     EMSGSIZE ENOBUFS ENOMEM ENOTCONN ENOTSOCK EOPNOTSUPP EPERM EPIPE ETIMEDOUT`,
  ],
  [
    'recv recvfrom recvmsg recvmmsg read readv',
    'recv(2), ip(7) and tcp(7)',
    'EAGAIN EBADF ECONNREFUSED EFAULT EHOSTUNREACH EINTR EINVAL ENOMEM ENOTCONN ENOTSOCK ETIMEDOUT',
  ],
  ['shutdown', 'shutdown(2)', 'EBADF EINVAL ENOTCONN ENOTSOCK'],
  ['close', 'close(2)', 'EBADF EINTR EIO'],
  ['getsockname', 'getsockname(2)', 'EBADF EFAULT EINVAL ENOBUFS ENOTSOCK'],
  ['getpeername', 'getpeername(2)', 'EBADF EFAULT EINVAL ENOBUFS ENOTCONN ENOTSOCK'],
  ['getsockopt setsockopt', 'getsockopt(2)', 'EBADF EFAULT EINVAL ENOPROTOOPT ENOTSOCK'],
  ['poll', 'poll(2)', 'EFAULT EINTR EINVAL ENOMEM'],
  ['select', 'select(2)', 'EBADF EINTR EINVAL ENOMEM'],
  ['epoll_create epoll_create1', 'epoll_create(2)', 'EINVAL EMFILE ENFILE ENOMEM'],
  ['epoll_ctl', 'epoll_ctl(2)', 'EBADF EEXIST EINVAL ELOOP ENOENT ENOMEM ENOSPC EPERM'],
  ['epoll_wait', 'epoll_wait(2)', 'EBADF EFAULT EINTR EINVAL'],
];

export const ERRORS: Table<readonly string[]> = Object.fromEntries(
  PAGES.flatMap(([calls, page, errors]) => words(calls).map((call) => [call, manual(words(errors), page)])),
);
