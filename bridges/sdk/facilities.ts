// What this machine has for sockets and readiness, and a platform may lack.

export interface Facility {
  /** A platform that has the first has them all. */
  readonly calls: readonly string[];
  /** Where the machine declares them. */
  readonly header: string;
  /** Whether that header is for nothing else, and so is missing where they are. */
  readonly ownsHeader?: boolean;
  /** A platform that has this constant has the calls. */
  readonly witness?: string;
  /** How to do without. */
  readonly portable: string;
}

const THEN_FCNTL = 'and then set O_NONBLOCK and FD_CLOEXEC with fcntl.';
const BY_BYTES = 'Copy the bytes with read and write.';

export const FACILITIES: readonly Facility[] = [
  {
    calls: ['epoll_create', 'epoll_create1', 'epoll_ctl', 'epoll_wait', 'epoll_pwait', 'epoll_pwait2'],
    header: 'sys/epoll.h',
    ownsHeader: true,
    portable: 'Use poll; or kqueue on FreeBSD and macOS, and event ports on Solaris.',
  },
  {
    calls: ['eventfd', 'eventfd_read', 'eventfd_write'],
    header: 'sys/eventfd.h',
    ownsHeader: true,
    portable: 'Wake the loop through a pipe, or with EVFILT_USER or port_send.',
  },
  {
    calls: ['timerfd_create', 'timerfd_settime', 'timerfd_gettime'],
    header: 'sys/timerfd.h',
    ownsHeader: true,
    portable: 'Use the timeout of the call that waits, or EVFILT_TIMER.',
  },
  {
    calls: ['signalfd'],
    header: 'sys/signalfd.h',
    ownsHeader: true,
    portable: 'Have the handler write to a pipe, or use EVFILT_SIGNAL.',
  },
  {
    calls: ['inotify_init', 'inotify_init1', 'inotify_add_watch', 'inotify_rm_watch'],
    header: 'sys/inotify.h',
    ownsHeader: true,
    portable: 'Look at the files with stat from time to time.',
  },
  {
    calls: ['sendfile', 'sendfile64'],
    header: 'sys/sendfile.h',
    ownsHeader: true,
    portable:
      'FreeBSD and macOS each have a sendfile with other parameters, in <sys/socket.h>. Else use read and write.',
  },
  { calls: ['accept4'], header: 'sys/socket.h', portable: `Call accept, ${THEN_FCNTL}` },
  { calls: ['sendmmsg'], header: 'sys/socket.h', portable: 'Call sendmsg for each message.' },
  { calls: ['recvmmsg'], header: 'sys/socket.h', portable: 'Call recvmsg for each message.' },
  { calls: ['pipe2'], header: 'unistd.h', portable: `Call pipe, ${THEN_FCNTL}` },
  { calls: ['dup3'], header: 'unistd.h', portable: 'Call dup2, and then set FD_CLOEXEC with fcntl.' },
  { calls: ['ppoll'], header: 'sys/poll.h', portable: 'Use pselect, or have the handler write to a pipe.' },
  { calls: ['splice', 'vmsplice', 'tee'], header: 'fcntl.h', portable: BY_BYTES },
  { calls: ['preadv2', 'pwritev2'], header: 'sys/uio.h', portable: 'Use readv and writev.' },
  { calls: ['poll'], header: 'sys/poll.h', ownsHeader: true, portable: 'Use select.' },
  {
    calls: ['getaddrinfo', 'freeaddrinfo', 'gai_strerror', 'getnameinfo'],
    header: 'netdb.h',
    witness: 'AF_INET6',
    portable: 'Use gethostbyname and getservbyname.',
  },
  {
    calls: ['inet_pton', 'inet_ntop'],
    header: 'arpa/inet.h',
    witness: 'AF_INET6',
    portable: 'Use inet_addr and inet_ntoa.',
  },
];

/** Headers that some platforms have, and the machine does not. */
export const OTHERS_HEADERS: Readonly<Record<string, string>> = {
  'sys/event.h': 'Use poll; or epoll on Linux, and event ports on Solaris.',
  'port.h': 'Use poll; or epoll on Linux, and kqueue on FreeBSD and macOS.',
};

/** Linux's own, beside those of the facilities and all of `linux/`. */
export const LINUX_HEADERS = ['sys/fanotify.h', 'netpacket', 'liburing.h', 'liburing'];

/** The headers in `linux/` that the C library's own include. */
// prettier-ignore
export const NEEDED_BY_THE_LIBRARY = [
  'errno.h', 'limits.h', 'param.h', 'types.h', 'posix_types.h', 'stddef.h', 'falloc.h', 'stat.h', 'close_range.h',
  'ioctl.h', 'openat2.h', 'sched', 'const.h', 'if_ether.h',
];
