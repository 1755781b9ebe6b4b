import { assumed } from '../../core/base/evidence.js';
import type { LimitTable, QuirkTable } from '../../core/personality/build.js';
import { UDP_SEND_ORDERS } from '../../core/udp/send-orders.js';
import { STATED } from './abi.js';
import { DEFAULT_SOCKCFG, STANDARD_STREAMS } from './sockcfg.js';
import { asBsd, manual, siteSetting } from './sources.js';
import { streamAnswers } from './stream-answers.js';

const OWN_CHECKS_FIRST = 'the library is taken to make its own checks before it asks the subsystem';

export const quirks: QuirkTable = {
  ...streamAnswers,

  'socket-bad-family': assumed('EPROTONOSUPPORT', 'socket() does not list EAFNOSUPPORT, and 4.3BSD gave this'),
  'socket-lacks-type': manual('EPROTOTYPE', 'socket()'),
  'socket-lacks-type-with-protocol': assumed('EPROTONOSUPPORT', 'taken to go with socket-lacks-type'),
  'socket-type-proto-mismatch': manual('EPROTONOSUPPORT', 'socket()'),
  'socket-raw-protocol-zero': manual(true, 'table 3-1'),
  'raw-protocol-zero': manual('IPPROTO_RAW', 'SOCK_RAW'),
  'socket-raw-unprivileged': manual('EACCES', 'socket()'),
  'not-a-socket': manual('EBADF', 'select(), and the error list of each call'),
  'getsockopt-null-value': manual('reads-nothing', 'getsockopt()'),
  'exit-open-sockets': manual('aborted', 'MVS vs. UNIX'),

  'bind-exact-length': manual(true, 'bind() and connect()'),
  'bind-length-extremes': manual('EINVAL', 'bind()'),
  'bind-null-address': manual('EFAULT', 'bind()'),
  'bind-inet-families': manual('none', 'bind()'),
  'bind-specific-address': manual('EINVAL', 'bind(), implementation notes'),
  'bind-port-classes': manual(true, 'Endpoints, and bind()'),
  'reuseaddr-same-tcp': assumed('if-both-set-it', 'listen() lists EADDRINUSE, so two sockets can share a port'),
  'reuseaddr-same-udp': assumed('if-both-set-it', 'listen() lists EADDRINUSE, so two sockets can share a port'),
  'listen-rechecks-port': assumed(true, 'taken to go with reuseaddr-same-tcp'),
  'name-length-zero': manual('EINVAL', 'getsockname(), getpeername(), recvfrom() and sendto()'),
  'short-name-buffer': asBsd('buffer-length'),

  'connect-inaddr-any': manual('EADDRNOTAVAIL', 'connect() and sendto()'),
  'connect-port-zero': manual('EADDRNOTAVAIL', 'connect()'),
  'no-route-send-ipv4': assumed('EDESTUNREACH', 'the manual lists this error and ENETDOWN, but not what causes them'),
  'network-unreachable': assumed('EDESTUNREACH', 'the manual lists this error and ENETDOWN, but not what causes them'),
  'send-interface-down': assumed('ENETDOWN', 'the manual lists this error and ENETDOWN, but not what causes them'),
  'no-route-connect-down': assumed('ENETDOWN', 'the manual lists this error and ENETDOWN, but not what causes them'),

  'udp-connect': manual('EOPNOTSUPP', 'connect()'),
  'udp-unbound-io': manual('EINVAL', 'sendto() and recvfrom()'),
  'sendto-udp-connected': manual('EISCONN', 'sendto()'),
  'sendto-raw-connected': manual('EISCONN', 'sendto()'),
  'send-udp-checks': assumed(UDP_SEND_ORDERS.roomThenState, OWN_CHECKS_FIRST),
  'send-raw-checks': assumed(
    ['connected', 'send-buffer', 'room', 'urgent', 'peer', 'route', 'error', 'shut'],
    OWN_CHECKS_FIRST,
  ),
  'send-udp-more': assumed('ignored', 'sendto() calls it a hint about packets, and a hint cannot join two datagrams'),
  'sendto-port-zero-wildcard': manual('EADDRNOTAVAIL', 'sendto()'),
  'send-udp-urgent-ipv4': manual('EOPNOTSUPP', 'send()'),
  'recv-udp-oob': manual('ignored', 'recvfrom(), implementation notes'),
  'send-udp-queue-full': manual('ENOBUFS', 'sendto()'),
  'send-datagram-no-room': manual('waits-or-EMSGSIZE', 'sendto()'),

  'send-zero-length': manual('EINVAL', 'send()'),
  'send-dontroute': assumed(false, 'send() says that the flag is not supported, and names no error'),
  'iov-count-sendmsg-none': manual('EINVAL', 'sendmsg()'),
  'iov-count-sendmsg-too-many': manual('EMSGSIZE', 'sendmsg()'),
  'iov-count-recvmsg-none': manual('EINVAL', 'recvmsg()'),
  'iov-count-recvmsg-too-many': manual('EMSGSIZE', 'recvmsg()'),
  'readv-iov-count': manual('EINVAL', 'readv() and writev()'),
  'recv-length-overflow': manual('EINVAL', 'recv() and send()'),
  'recv-with-peek': manual('EFAULT', 'recv(), recvfrom() and recvmsg(), implementation notes'),
  'peek-is-ignored': manual(true, 'recv(), recvfrom() and recvmsg(), implementation notes'),
  'recv-over-buffer': manual('EINVAL', 'recv()'),

  'close-reports-error': manual(true, 'close() and shutdown()'),

  'option-unknown': manual('EINVAL', 'getsockopt() and setsockopt()'),
  'udp-has-option-level': assumed(true, 'it has an option at that level'),
  'wrong-level-usual': manual('EINVAL', 'getsockopt() and setsockopt()'),
  'wrong-level-get-ipv4': manual('EINVAL', 'getsockopt() and setsockopt()'),
  'wrong-level-unix': assumed('EINVAL', 'taken to go with wrong-level-usual'),
  'setsockopt-exact-length': manual(true, 'setsockopt()'),
  'getsockopt-exact-length': manual(true, 'getsockopt()'),
  'getsockopt-short-buffer': manual('EINVAL', 'getsockopt()'),
  'sockbuf-set-once': manual(true, 'setsockopt(), table 3-7'),

  'ioctl-unknown': manual('EINVAL', 'ioctl()'),
  'select-nothing': manual('EINVAL', 'select()'),
  'select-long-timeout': assumed(
    'EINVAL',
    'select() refuses a time that is too large, and these are the bounds of 4.3BSD',
  ),
  'async-chooses-owner': manual(true, 'fcntl(), FASYNC'),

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
