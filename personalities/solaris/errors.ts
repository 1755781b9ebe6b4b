// The errors that the manuals list for each call.
import { assumed } from '../../core/base/evidence.js';
import type { Table } from '../../core/kernel/parts.js';
import { words } from '../shared/common/tables.js';
import { illumosManual, manual } from './sources.js';

/** Where a page has EWOULDBLOCK, EAGAIN is the same number. */
const PAGES: readonly (readonly [page: string, calls: string, errors: string])[] = [
  [
    'socket(3SOCKET)',
    'socket',
    'EACCES EAFNOSUPPORT EAGAIN EINVAL EMFILE ENOMEM ENOSR EPFNOSUPPORT EPROTONOSUPPORT EPROTOTYPE',
  ],
  ['socketpair(3SOCKET)', 'socketpair', 'EACCES EAFNOSUPPORT EMFILE ENOMEM ENOSR EOPNOTSUPP EPROTONOSUPPORT'],
  [
    'bind(3SOCKET)',
    'bind',
    'EACCES EADDRINUSE EADDRNOTAVAIL EBADF EINVAL EIO EISDIR ELOOP ENOENT ENOSR ENOTDIR ENOTSOCK EROFS',
  ],
  ['listen(3SOCKET)', 'listen', 'EBADF ENOTSOCK EOPNOTSUPP'],
  [
    'accept(3SOCKET)',
    'accept accept4',
    'EAGAIN EBADF ECONNABORTED EFAULT EINTR EINVAL EMFILE ENODEV ENOMEM ENOSR ENOTSOCK EOPNOTSUPP EPROTO',
  ],
  [
    'connect(3SOCKET)',
    'connect',
    `EACCES EADDRINUSE EADDRNOTAVAIL EAFNOSUPPORT EAGAIN EALREADY EBADF ECONNREFUSED EHOSTUNREACH EINPROGRESS EINTR
     EINVAL EIO EISCONN ELOOP ENETUNREACH ENOENT ENOSR ENOTDIR ENOTSOCK ENXIO EPROTOTYPE ETIMEDOUT`,
  ],
  [
    'send(3SOCKET)',
    'send sendto sendmsg',
    'EAGAIN EBADF ECONNREFUSED ECONNRESET EINTR EINVAL EISCONN EMSGSIZE ENOMEM ENOSR ENOTSOCK EPIPE',
  ],
  [
    'recv(3SOCKET)',
    'recv recvfrom recvmsg',
    'EBADF ECONNREFUSED ECONNRESET EINTR EINVAL EIO ENOMEM ENOSR ENOTSOCK ESTALE EAGAIN EWOULDBLOCK',
  ],
  // Of these two, without what only files and devices give.
  ['write(2)', 'write writev', 'EAGAIN EBADF ECONNRESET EFAULT EINTR EINVAL EIO ENOSR EPIPE'],
  ['read(2)', 'read readv', 'EAGAIN EBADF ECONNRESET EFAULT EINTR EINVAL EIO'],
  ['poll(2)', 'poll', 'EAGAIN EFAULT EINTR EINVAL'],
  ['select(3C)', 'select', 'EBADF EINTR EINVAL'],
  ['port_associate(3C)', 'port_associate', 'EACCES EAGAIN EBADF EBADFD EINVAL ENOENT ENOMEM ENOTSUP'],
  ['port_get(3C)', 'port_get port_getn', 'EBADF EBADFD EFAULT EINTR EINVAL ETIME'],
];

const EPOLL_ERRORS = {
  epoll_create: illumosManual(words('EINVAL EMFILE ENFILE'), 'epoll_create(3C)'),
  epoll_create1: illumosManual(words('EINVAL EMFILE ENFILE'), 'epoll_create(3C)'),
  epoll_ctl: illumosManual(words('EBADF EEXIST EFAULT ENOENT'), 'epoll_ctl(3C)'),
  epoll_wait: illumosManual(words('EBADF EFAULT EINTR EINVAL'), 'epoll_wait(3C)'),
};

const ROWS = PAGES.flatMap(([page, calls, errors]) => words(calls).map((call) => [call, words(errors), page] as const));

export const ILLUMOS_ERRORS: Table<readonly string[]> = {
  ...Object.fromEntries(ROWS.map(([call, errors, page]) => [call, illumosManual(errors, page)])),
  ...EPOLL_ERRORS,
};

const RECEIVE = words('EBADF EINVAL EINTR EIO ENOMEM ENOSR ENOTSOCK ESTALE EAGAIN EWOULDBLOCK ECONNREFUSED');

export const SOLARIS_ERRORS: Table<readonly string[]> = Object.fromEntries(
  ROWS.map(([call, errors, page]) => [
    call,
    page === 'recv(3SOCKET)' ? manual(RECEIVE, page) : assumed(errors, `illumos's ${page} lists them`),
  ]),
);
