import type { AbiDefinition } from '../../core/abi/abi.js';
import { NETCON_DECLARATIONS } from './declarations.js';
import { NETCON_SYSTEM } from './system.js';

/** The manual's introduction lists these. */
const SOCKET_ERRNO = {
  ENOBUFS: 63,
  ENOSR: 63,
  EWOULDBLOCK: 90,
  EINPROGRESS: 91,
  EALREADY: 92,
  ENOTSOCK: 93,
  EDESTADDRREQ: 94,
  EMSGSIZE: 95,
  EPROTOTYPE: 96,
  EPROTONOSUPPORT: 97,
  ESOCKTNOSUPPORT: 98,
  EOPNOTSUPP: 99,
  EPFNOSUPPORT: 100,
  EAFNOSUPPORT: 101,
  EADDRINUSE: 102,
  EADDRNOTAVAIL: 103,
  ENETDOWN: 104,
  ENETUNREACH: 105,
  ENETRESET: 106,
  ECONNABORTED: 107,
  ECONNRESET: 108,
  EISCONN: 110,
  ENOTCONN: 111,
  ESHUTDOWN: 112,
  ETIMEDOUT: 114,
  ECONNREFUSED: 115,
  EHOSTDOWN: 116,
  EHOSTUNREACH: 117,
  ENOPROTOOPT: 118,
} as const;

/** For the rest it refers to System V. */
const SYSTEM_V_ERRNO = {
  EPERM: 1,
  ENOENT: 2,
  ESRCH: 3,
  EINTR: 4,
  EIO: 5,
  EBADF: 9,
  EAGAIN: 11,
  ENOMEM: 12,
  EACCES: 13,
  EFAULT: 14,
  EINVAL: 22,
  ENFILE: 23,
  EMFILE: 24,
  ENOTTY: 25,
  EPIPE: 32,
  EDOM: 33,
} as const;

const SYSTEM_V_SIGNALS = {
  SIGHUP: 1,
  SIGINT: 2,
  SIGKILL: 9,
  SIGPIPE: 13,
  SIGALRM: 14,
  SIGTERM: 15,
  SIGUSR1: 16,
  SIGUSR2: 17,
} as const;

const STATED = { TCPERR: 90, IPXERR: 90, MSG_OOB: 0x1, MSG_PEEK: 0x2 } as const;

/** The numbers of 4.3BSD and System V, since no NetCon header was to be had. */
const BORROWED = {
  AF_UNSPEC: 0,
  AF_UNIX: 1,
  AF_INET: 2,
  AF_NS: 6,
  PF_NS: 6,
  SOCK_STREAM: 1,
  SOCK_DGRAM: 2,
  SOCK_RAW: 3,
  SOL_SOCKET: 0xffff,
  SO_DEBUG: 0x1,
  SO_REUSEADDR: 0x4,
  SO_KEEPALIVE: 0x8,
  SO_DONTROUTE: 0x10,
  SO_BROADCAST: 0x20,
  SO_LINGER: 0x80,
  SO_OOBINLINE: 0x100,
  SO_SNDBUF: 0x1001,
  SO_RCVBUF: 0x1002,
  SO_ERROR: 0x1007,
  SO_TYPE: 0x1008,
  SO_PROTOTYPE: 0x1009,
  SHUT_RD: 0,
  SHUT_WR: 1,
  SHUT_RDWR: 2,
  F_DUPFD: 0,
  F_GETFD: 1,
  F_SETFD: 2,
  F_GETFL: 3,
  F_SETFL: 4,
  FD_CLOEXEC: 1,
  O_RDWR: 2,
  O_NDELAY: 0x4,
  O_NONBLOCK: 0x4,
  FD_SETSIZE: 1024,
  FIONBIO: 0x8004667e,
  FIONREAD: 0x4004667f,
  SIOCSPGRP: 0x80047308,
  SIOCGPGRP: 0x40047309,
} as const;

/** The name of a constant, error or signal that NetCon has. */
export type NetConConstant =
  | keyof typeof SOCKET_ERRNO
  | keyof typeof SYSTEM_V_ERRNO
  | keyof typeof SYSTEM_V_SIGNALS
  | keyof typeof STATED
  | keyof typeof BORROWED;

/** Every number that the manual does not give. */
export const ASSUMED_NUMBERS = Object.keys({ ...SYSTEM_V_ERRNO, ...SYSTEM_V_SIGNALS, ...BORROWED });

export const abi: AbiDefinition = {
  errno: { ...SOCKET_ERRNO, ...SYSTEM_V_ERRNO },
  signals: SYSTEM_V_SIGNALS,
  constants: { ...STATED, ...BORROWED },
  layout: {
    byteOrder: 'little',
    longSize: 4,
    sockaddrHasLength: false,
    sockaddrIn6Size: 28,
    cmsgLengthSize: 4,
    cmsgAlignment: 4,
  },
  declarations: NETCON_DECLARATIONS,
  system: NETCON_SYSTEM,
  evidence: {
    kind: 'assumed',
    citation:
      "the socket errors are the manual's; the other numbers and the layout are those of 4.3BSD and System V/386",
  },
};
