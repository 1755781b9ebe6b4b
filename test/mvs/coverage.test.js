// Everything that chapter 3 of the Cisco IOS for S/390 C/Socket Programmer's Reference names.
import test from 'ava';
import { NotOnPlatformError } from 'polysock';
import { testedNames } from '../support/tested-names.js';
import { mvs, words } from './support.js';

const FUNCTIONS = words(`
  accept bind close closelog closepass connect fcntl gethostbyaddr gethostbyname gethostname getnetbyaddr getnetbyname
  getpeername getprotobyname getprotobynumber getservbyname getservbyport getsockname getsockopt getstablesize
  gettimeofday htonl htons inet_addr inet_aton inet_lnaof inet_makeaddr inet_netof inet_network inet_ntoa ioctl listen
  mvsselect ntohl ntohs openlog openold perror read readv recv recvfrom recvmsg select send sendmsg sendto setlogmask
  setsockopt shutdown socket sstat strerror syslog vsyslog write writev
  FD_CLR FD_ISSET FD_SET FD_ZERO GET_ERRNO LOG_MASK LOG_UPTO`);
const VARIABLES = words('errno h_errno sock_errlist');
const OPTIONS = words(`
  SO_BROADCAST SO_DEBUG SO_DONTROUTE SO_ERROR SO_KEEPALIVE SO_LINGER SO_MAXRCVBYTCNT SO_MAXRCVREQCNT SO_MAXSNDBYTCNT
  SO_MAXSNDREQCNT SO_OOBINLINE SO_OPTIONS SO_RCVBUF SO_RCVBYTCNT SO_RCVLOWAT SO_RCVREQCNT SO_RCVTIMEO SO_READFRAG
  SO_REUSEADDR SO_SENDALL SO_SNDBUF SO_SNDBYTCNT SO_SNDLOWAT SO_SNDREQCNT SO_SNDTIMEO SO_STATE SO_SUBSTATE SO_TYPE
  SO_USELOOPBACK TCP_MAXSEG TCP_NODELAY UDP_CHECKSUM IP_HDRINCL IP_OPTIONS IP_TOS IP_TTL`);
const IOCTLS = words(`
  FIOASYNC FIONBIO FIONREAD SIOCADDRT SIOCATMARK SIOCDELRT SIOCGIFADDR SIOCGIFBRDADDR SIOCGIFCONF SIOCGIFDSTADDR
  SIOCGIFFLAGS SIOCGIFHWADDR SIOCGIFMETRIC SIOCGIFMTU SIOCGIFNETMASK SIOCGIFNUM SIOCSIFMETRIC`);
const ERRORS = words(`
  EACCES EADDRINUSE EADDRNOTAVAIL EAFNOSUPPORT EALREADY EBADF ECONFIG ECONNABORTED ECONNREFUSED ECONNRESET EDESTADDRREQ
  EDESTUNREACH EFAULT EHOSTUNREACH EINPROGRESS EINVAL EISCONN EMFILE EMSGSIZE ENETDOWN ENETUNREACH ENFILE ENOBUFS ENOMEM
  ENOTCONN EOPNOTSUPP EPIPE EPROTONOSUPPORT EPROTOTYPE ESYS ETIMEDOUT ETPEND EWOULDBLOCK`);
const OTHER_CONSTANTS = words(`
  AF_INET AF_UNIX PF_INET PF_IMPLINK PF_NS PF_UNIX SOCK_ASSOC SOCK_CONNLESS SOCK_DGRAM SOCK_RAW SOCK_RDM SOCK_SEQPACKET
  SOCK_STREAM IPPROTO_RAW IPPROTO_TCP SOL_SOCKET INADDR_ANY IPPORT_RESERVED MAXHOSTNAMELEN MSG_IOVLEN FD_SETSIZE ESMAX
  MSG_DONTROUTE MSG_MORE MSG_OOB MSG_PEEK F_GETFD F_GETFL F_SETFD F_SETFL FASYNC FNDELAY SIGIO SIGPIPE SIGURG
  HOST_NOT_FOUND NET_NOT_FOUND NO_ADDRESS NO_RECOVERY PROTO_NOT_FOUND SERV_NOT_FOUND TRY_AGAIN
  LOG_CONS LOG_NDELAY LOG_NOWAIT LOG_PID LOG_ALERT LOG_CRIT LOG_DEBUG LOG_EMERG LOG_ERR LOG_INFO LOG_NOTICE LOG_WARNING
  LOG_AUTH LOG_CRON LOG_DAEMON LOG_KERN LOG_LPR LOG_MAIL LOG_NEWS LOG_USER LOG_UUCP
  LOG_LOCAL0 LOG_LOCAL1 LOG_LOCAL2 LOG_LOCAL3 LOG_LOCAL4 LOG_LOCAL5 LOG_LOCAL6 LOG_LOCAL7`);

const missing = (names, owner) => names.filter((name) => !(name in owner));

test('every function, variable, option, ioctl, error and constant of the manual exists', (t) => {
  const { os, c } = mvs(t);
  t.deepEqual(missing([...FUNCTIONS, ...VARIABLES], os), []);
  t.deepEqual(missing([...OPTIONS, ...IOCTLS, ...ERRORS, ...OTHER_CONSTANTS], c), []);
  t.deepEqual(missing(OPTIONS, os.personality.options), []);
  t.deepEqual(missing(IOCTLS, os.personality.ioctls), ['FIOASYNC', 'FIONBIO'], 'every file has these two');
});

test('every function, variable, option and ioctl has a test of its behaviour', async (t) => {
  const tested = await testedNames('mvs', ['mvs', 'library']);
  const untested = [...FUNCTIONS, ...VARIABLES, ...OPTIONS, ...IOCTLS].filter((name) => !tested.has(name));
  t.deepEqual(untested, []);
});

test('every number is marked as assumed, but those that the manual gives', (t) => {
  const { os, c } = mvs(t);
  const known = Object.entries(c).filter(([name]) => !os.personality.notes.inventedNumbers.includes(name));
  t.deepEqual(Object.fromEntries(known), {
    AF_INET: 2,
    PF_INET: 2,
    INADDR_ANY: 0,
    IPPORT_RESERVED: 4096,
    MAXHOSTNAMELEN: 64,
    MSG_IOVLEN: 16,
  });
});

test('each error has its own number, and an older name that begins with ES', (t) => {
  const { c } = mvs(t);
  t.is(new Set([...ERRORS, 'EAGAIN'].map((name) => c[name])).size, ERRORS.length + 1);
  for (const name of ERRORS) t.is(c[`ES${name.slice(1)}`], c[name], name);
  t.deepEqual([c.EBADF, c.EAGAIN, c.EWOULDBLOCK, c.EHOSTUNREACH], [113, 112, 1102, 1130]);
});

test('what the library lacks would not compile', (t) => {
  const { os, c } = mvs(t);
  for (const call of words('fork dup dup2 poll socketpair accept4 getopts')) {
    t.throws(() => os[call](), { instanceOf: NotOnPlatformError }, call);
  }
  for (const name of words('AF_INET6 MSG_WAITALL MSG_DONTWAIT SO_REUSEPORT F_SETOWN')) {
    t.throws(() => c[name], { instanceOf: NotOnPlatformError }, name);
  }
});
