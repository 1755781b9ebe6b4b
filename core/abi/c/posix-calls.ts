// The calls on sockets and descriptors as POSIX.1-2017 declares them, and `ioctl` as 4.4BSD does.
import {
  bits,
  bytes,
  call,
  type Declarations,
  items,
  reads,
  receiving,
  sending,
  type Signature,
  STRING,
  updates,
  variadic,
  writes,
} from './declarations.js';

const SOCKET = 'sys/socket.h';

/** The parameters through which a call gives an address. */
const addressOut = () =>
  ({ address: writes('struct sockaddr *', bytes('address_len')), address_len: updates('socklen_t *') }) as const;

const addressIn = () =>
  ({ address: reads('const struct sockaddr *', bytes('address_len')), address_len: 'socklen_t' }) as const;

const dataIn = () => ({ fd: 'int', buffer: reads('const void *', bytes('length')), length: 'size_t' }) as const;
const dataOut = () => ({ fd: 'int', buffer: writes('void *', bytes('length')), length: 'size_t' }) as const;

export const vectors = (payload: typeof sending) =>
  ({ fd: 'int', iov: payload(reads('const struct iovec *', items('iovcnt'))), iovcnt: 'int' }) as const;

export const descriptorSets = () =>
  ({
    nfds: 'int',
    readfds: updates('fd_set *', bits('nfds')),
    writefds: updates('fd_set *', bits('nfds')),
    errorfds: updates('fd_set *', bits('nfds')),
  }) as const;

/** What `ioctl` takes after the requests that sockets have everywhere. */
export const socketRequests = () =>
  ({
    FIONBIO: reads('int *'),
    FIOASYNC: reads('int *'),
    FIONREAD: writes('int *'),
    FIOCLEX: 'void',
    FIONCLEX: 'void',
    FIOSETOWN: reads('int *'),
    FIOGETOWN: writes('int *'),
    SIOCSPGRP: reads('int *'),
    SIOCGPGRP: writes('int *'),
    SIOCATMARK: writes('int *'),
  }) as const;

/** The same for the commands of `fcntl`. */
export const fileCommands = () =>
  ({
    F_DUPFD: 'int',
    F_DUPFD_CLOEXEC: 'int',
    F_GETFD: 'void',
    F_SETFD: 'int',
    F_GETFL: 'void',
    F_SETFL: 'int',
    F_GETOWN: 'void',
    F_SETOWN: 'int',
  }) as const;

/** For the platforms that have it. */
export const accept4 = (): Signature<'fd' | 'address' | 'address_len' | 'flags'> =>
  call(SOCKET, 'int', { fd: 'int', ...addressOut(), flags: 'int' });

export const posixCalls = () =>
  ({
    socket: call(SOCKET, 'int', { domain: 'int', type: 'int', protocol: 'int' }),
    socketpair: call(SOCKET, 'int', { domain: 'int', type: 'int', protocol: 'int', fds: writes('int *', items(2)) }),
    bind: call(SOCKET, 'int', { fd: 'int', ...addressIn() }),
    listen: call(SOCKET, 'int', { fd: 'int', backlog: 'int' }),
    accept: call(SOCKET, 'int', { fd: 'int', ...addressOut() }),
    connect: call(SOCKET, 'int', { fd: 'int', ...addressIn() }),
    shutdown: call(SOCKET, 'int', { fd: 'int', how: 'int' }),
    getsockname: call(SOCKET, 'int', { fd: 'int', ...addressOut() }),
    getpeername: call(SOCKET, 'int', { fd: 'int', ...addressOut() }),
    getsockopt: call(SOCKET, 'int', {
      fd: 'int',
      level: 'int',
      name: 'int',
      value: writes('void *', bytes('value_len')),
      value_len: updates('socklen_t *'),
    }),
    setsockopt: call(SOCKET, 'int', {
      fd: 'int',
      level: 'int',
      name: 'int',
      value: reads('const void *', bytes('value_len')),
      value_len: 'socklen_t',
    }),

    send: call(SOCKET, 'ssize_t', { ...dataIn(), flags: 'int' }),
    sendto: call(SOCKET, 'ssize_t', { ...dataIn(), flags: 'int', ...addressIn() }),
    sendmsg: call(SOCKET, 'ssize_t', { fd: 'int', message: sending(reads('const struct msghdr *')), flags: 'int' }),
    write: call('unistd.h', 'ssize_t', dataIn()),
    writev: call('sys/uio.h', 'ssize_t', vectors(sending)),
    recv: call(SOCKET, 'ssize_t', { ...dataOut(), flags: 'int' }),
    recvfrom: call(SOCKET, 'ssize_t', { ...dataOut(), flags: 'int', ...addressOut() }),
    recvmsg: call(SOCKET, 'ssize_t', { fd: 'int', message: receiving(updates('struct msghdr *')), flags: 'int' }),
    read: call('unistd.h', 'ssize_t', dataOut()),
    readv: call('sys/uio.h', 'ssize_t', vectors(receiving)),

    poll: call('poll.h', 'int', { fds: updates('struct pollfd *', items('nfds')), nfds: 'nfds_t', timeout: 'int' }),
    select: call('sys/select.h', 'int', { ...descriptorSets(), timeout: updates('struct timeval *') }),

    fcntl: call('fcntl.h', 'int', { fd: 'int', command: 'int', argument: variadic('command', fileCommands()) }),
    ioctl: call('sys/ioctl.h', 'int', {
      fd: 'int',
      request: 'unsigned long',
      argument: variadic('request', socketRequests()),
    }),
    open: call('fcntl.h', 'int', {
      path: reads('const char *', STRING),
      flags: 'int',
      mode: variadic('flags', { O_CREAT: 'mode_t' }),
    }),
    unlink: call('unistd.h', 'int', { path: reads('const char *', STRING) }),
    chmod: call('sys/stat.h', 'int', { path: reads('const char *', STRING), mode: 'mode_t' }),
    close: call('unistd.h', 'int', { fd: 'int' }),
    dup: call('unistd.h', 'int', { fd: 'int' }),
    dup2: call('unistd.h', 'int', { fd: 'int', target: 'int' }),
  }) as const satisfies Declarations['calls'];
