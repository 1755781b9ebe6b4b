import { assumed } from '../../core/base/evidence.js';
import type { LimitTable, QuirkTable } from '../../core/personality/build.js';
import { STATED } from './abi.js';
import { DEFAULT_SOCKCFG, STANDARD_STREAMS } from './sockcfg.js';
import { asBsd, manual, siteSetting } from './sources.js';
import { streamAnswers } from './stream-answers.js';

export const quirks: QuirkTable = {
  ...streamAnswers,

  'socket-bad-family': assumed('EPROTONOSUPPORT', 'socket() does not list EAFNOSUPPORT, and 4.3BSD gave this'),
  'socket-bad-type': manual('EPROTOTYPE', 'socket()'),
  'socket-type-proto-mismatch': manual('EPROTONOSUPPORT', 'socket()'),
  'socket-raw-protocol-zero': manual(true, 'table 3-1'),
  'socket-raw-unprivileged': manual('EACCES', 'socket()'),
  'not-a-socket': manual('EBADF', 'select(), and the error list of each call'),
  'exit-open-sockets': manual('aborted', 'MVS vs. UNIX'),

  'bind-exact-length': manual(true, 'bind() and connect()'),
  'bind-length-extremes': manual('EINVAL', 'bind()'),
  'bind-null-address': manual('EFAULT', 'bind()'),
  'bind-af-unspec': manual('EAFNOSUPPORT', 'bind()'),
  'bind-specific-address': manual('EINVAL', 'bind(), implementation notes'),
  'bind-port-classes': manual(true, 'Endpoints, and bind()'),
  'reuseaddr-same-address': assumed('if-both-set-it', 'listen() lists EADDRINUSE, so two sockets can share a port'),
  'name-length-zero': manual('EINVAL', 'getsockname(), getpeername(), recvfrom() and sendto()'),
  'short-name-buffer': asBsd('buffer-length'),

  'connect-inaddr-any': manual('EADDRNOTAVAIL', 'connect() and sendto()'),
  'connect-port-zero': manual('EADDRNOTAVAIL', 'connect()'),
  'unreachable-error': assumed('EDESTUNREACH', 'the manual lists this error and ENETDOWN, but not what causes them'),

  'udp-connect': manual('EOPNOTSUPP', 'connect()'),
  'udp-unbound-io': manual('EINVAL', 'sendto() and recvfrom()'),
  'sendto-udp-connected': manual('EISCONN', 'sendto()'),
  'sendto-udp-port-zero': manual('EADDRNOTAVAIL', 'sendto()'),
  'send-udp-oob': manual('EOPNOTSUPP', 'send()'),
  'recv-udp-oob': manual('ignored', 'recvfrom(), implementation notes'),
  'send-udp-never-blocks': manual('ENOBUFS', 'sendto()'),
  'send-datagram-no-room': manual('waits-or-EMSGSIZE', 'sendto()'),

  'send-zero-length': manual('EINVAL', 'send()'),
  'send-dontroute': assumed(false, 'send() says that the flag is not supported, and names no error'),
  'sendmsg-iov-count': manual('EINVAL/EMSGSIZE', 'sendmsg()'),
  'recvmsg-iov-count': manual('EINVAL/EMSGSIZE', 'recvmsg()'),
  'readv-iov-count': manual('EINVAL', 'readv() and writev()'),
  'recv-length-overflow': manual('EINVAL', 'recv() and send()'),
  'recv-peek': manual('EFAULT-or-ignored', 'recv(), recvfrom() and recvmsg(), implementation notes'),
  'recv-over-buffer': manual('EINVAL', 'recv()'),

  'close-reports-error': manual(true, 'close() and shutdown()'),

  'option-unknown': manual('EINVAL', 'getsockopt() and setsockopt()'),
  'option-wrong-level': manual('EINVAL', 'getsockopt() and setsockopt()'),
  'setsockopt-exact-length': manual(true, 'setsockopt()'),
  'getsockopt-exact-length': manual(true, 'getsockopt()'),
  'getsockopt-short-buffer': manual('EINVAL', 'getsockopt()'),
  'sockbuf-set-once': manual(true, 'setsockopt(), table 3-7'),

  'ioctl-unknown': manual('EINVAL', 'ioctl()'),
  'select-nothing': manual('EINVAL', 'select()'),

  'host-lookup-order': manual('server-if-running', 'gethostbyname()'),
  'netdb-sets-h-errno': manual(true, 'gethostname(), getnetbyname(), getprotobyname() and getservbyname()'),
};

export const limits: LimitTable = {
  descriptors: siteSetting(STANDARD_STREAMS + DEFAULT_SOCKCFG.tableSize),
  tcpSendBuffer: siteSetting(DEFAULT_SOCKCFG.sendBytes),
  udpSendBuffer: siteSetting(DEFAULT_SOCKCFG.sendBytes),
  tcpReceiveBuffer: siteSetting(DEFAULT_SOCKCFG.receiveBytes),
  udpReceiveBuffer: siteSetting(DEFAULT_SOCKCFG.receiveBytes),
  vectors: manual(STATED.MSG_IOVLEN, 'readv()'),
  ephemeralPortFirst: manual(STATED.IPPORT_RESERVED, 'Endpoints'),
  ephemeralPortLast: manual(65_535, 'Endpoints'),
  backlog: assumed(10, "SOMAXCONN of the z/OS C runtime; listen() says only that a site's limit may be below 5"),
};
