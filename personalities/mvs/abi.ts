// The library's own headers are lost, so every number here is a stand-in or an invention, but for those in `STATED`.
import type { AbiDefinition } from '../../core/abi/abi.js';
import { LIBRARY_CONSTANTS } from '../shared/library/constants.js';
import { MVS_DECLARATIONS } from './declarations.js';
import { MVS_SYSTEM } from './system.js';

/** From IBM's z/OS C runtime, the successor of one of the two compilers whose numbers the library took. */
const RUNTIME_ERRNO = {
  EDOM: 1,
  EACCES: 111,
  EAGAIN: 112,
  EBADF: 113,
  EFAULT: 118,
  EINTR: 120,
  EINVAL: 121,
  EIO: 122,
  EMFILE: 124,
  ENFILE: 127,
  ENOMEM: 132,
  EPIPE: 140,
  ESRCH: 143,
  EWOULDBLOCK: 1102,
  EINPROGRESS: 1103,
  EALREADY: 1104,
  ENOTSOCK: 1105,
  EDESTADDRREQ: 1106,
  EMSGSIZE: 1107,
  EPROTOTYPE: 1108,
  ENOPROTOOPT: 1109,
  EPROTONOSUPPORT: 1110,
  ESOCKTNOSUPPORT: 1111,
  EOPNOTSUPP: 1112,
  EPFNOSUPPORT: 1113,
  EAFNOSUPPORT: 1114,
  EADDRINUSE: 1115,
  EADDRNOTAVAIL: 1116,
  ENETDOWN: 1117,
  ENETUNREACH: 1118,
  ENETRESET: 1119,
  ECONNABORTED: 1120,
  ECONNRESET: 1121,
  ENOBUFS: 1122,
  EISCONN: 1123,
  ENOTCONN: 1124,
  ESHUTDOWN: 1125,
  ETOOMANYREFS: 1126,
  ETIMEDOUT: 1127,
  ECONNREFUSED: 1128,
  EHOSTDOWN: 1129,
  EHOSTUNREACH: 1130,
} as const;

const INVENTED_ERRNO = { ECONFIG: 1200, ESYS: 1201, ETPEND: 1202, EDESTUNREACH: 1203 } as const;

const ERRNO = { ...RUNTIME_ERRNO, ...INVENTED_ERRNO };

type OldNames = {
  readonly [Name in keyof typeof ERRNO as Name extends `E${infer Rest}` ? `ES${Rest}` : never]: number;
};

/** Earlier releases began each name with ES, as in ESFAULT. */
const OLD_ERRNO_NAMES = Object.fromEntries(
  Object.entries(ERRNO).map(([name, number]) => [`ES${name.slice(1)}`, number]),
) as OldNames;

/** The z/OS C runtime's. */
const SIGNALS = {
  SIGHUP: 1,
  SIGINT: 2,
  SIGURG: 6,
  SIGKILL: 9,
  SIGPIPE: 13,
  SIGALRM: 14,
  SIGTERM: 15,
  SIGUSR1: 16,
  SIGUSR2: 17,
  SIGIO: 23,
} as const;

/** What the manual itself gives. */
export const STATED = {
  AF_INET: 2,
  PF_INET: 2,
  INADDR_ANY: 0,
  IPPORT_RESERVED: 4096,
  MAXHOSTNAMELEN: 64,
  MSG_IOVLEN: 16,
} as const;

/** From the z/OS C runtime. */
const RUNTIME_CONSTANTS = {
  AF_UNSPEC: 0,
  PF_NS: 6,
  PF_IMPLINK: 3,
  SOCK_STREAM: 1,
  SOCK_DGRAM: 2,
  SOCK_RAW: 3,
  SOCK_RDM: 4,
  SOCK_SEQPACKET: 5,
  IPPROTO_IP: 0,
  IPPROTO_ICMP: 1,
  IPPROTO_TCP: 6,
  IPPROTO_UDP: 17,
  IPPROTO_RAW: 255,
  SOMAXCONN: 10,
  SHUT_RD: 0,
  SHUT_WR: 1,
  SHUT_RDWR: 2,

  SOL_SOCKET: 0xffff,
  SO_DEBUG: 0x1,
  SO_ACCEPTCONN: 0x2,
  SO_REUSEADDR: 0x4,
  SO_KEEPALIVE: 0x8,
  SO_DONTROUTE: 0x10,
  SO_BROADCAST: 0x20,
  SO_USELOOPBACK: 0x40,
  SO_LINGER: 0x80,
  SO_OOBINLINE: 0x100,
  SO_SNDBUF: 0x1001,
  SO_RCVBUF: 0x1002,
  SO_SNDLOWAT: 0x1003,
  SO_RCVLOWAT: 0x1004,
  SO_SNDTIMEO: 0x1005,
  SO_RCVTIMEO: 0x1006,
  SO_ERROR: 0x1007,
  SO_TYPE: 0x1008,
  TCP_NODELAY: 1,
  IP_OPTIONS: 1,
  IP_TOS: 2,
  IP_TTL: 3,

  MSG_OOB: 0x1,
  MSG_PEEK: 0x2,
  MSG_DONTROUTE: 0x4,
  F_GETFD: 1,
  F_SETFD: 2,
  F_GETFL: 3,
  F_SETFL: 4,
  FD_CLOEXEC: 1,
  FNDELAY: 0x4,
  O_NONBLOCK: 0x4,
} as const;

/** Named by the manual, or needed to read a result, but with no known value. */
export const INVENTED = {
  ...INVENTED_ERRNO,
  ESMAX: 1203,
  // The number that Unix gives them is the one that this library still accepts for AF_INET.
  AF_UNIX: 0x101,
  PF_UNIX: 0x101,
  SOCK_CONNLESS: RUNTIME_CONSTANTS.SOCK_DGRAM,
  SOCK_ASSOC: 6,
  MSG_MORE: 0x8000,
  FASYNC: 0x200,
  O_ASYNC: 0x200,
  FD_SETSIZE: 1024,

  SO_SENDALL: 0x200,
  SO_READFRAG: 0x400,
  SO_SNDBYTCNT: 0x2001,
  SO_RCVBYTCNT: 0x2002,
  SO_SNDREQCNT: 0x2003,
  SO_RCVREQCNT: 0x2004,
  SO_MAXSNDBYTCNT: 0x2005,
  SO_MAXRCVBYTCNT: 0x2006,
  SO_MAXSNDREQCNT: 0x2007,
  SO_MAXRCVREQCNT: 0x2008,
  SO_OPTIONS: 0x2009,
  SO_STATE: 0x200a,
  SO_SUBSTATE: 0x200b,
  TCP_MAXSEG: 2,
  UDP_CHECKSUM: 1,
  IP_HDRINCL: 4,

  // The bits of SO_STATE, named and numbered as in 4.3BSD.
  SS_ISCONNECTED: 0x2,
  SS_ISCONNECTING: 0x4,
  SS_CANTSENDMORE: 0x10,
  SS_CANTRCVMORE: 0x20,
  SS_RCVATMARK: 0x40,
  SS_NBIO: 0x100,
  SS_ASYNC: 0x200,

  // The values of SO_SUBSTATE, whose names are invented too.
  SUBSTATE_OPENED: 1,
  SUBSTATE_BOUND: 2,
  SUBSTATE_LISTENING: 3,
  SUBSTATE_CONNECTING: 4,
  SUBSTATE_CONNECTED: 5,
  SUBSTATE_ENDED: 6,

  FIOASYNC: 0x8004a77d,
  FIONBIO: 0x8004a77e,
  FIONREAD: 0x4004a77f,
  SIOCATMARK: 0x4004a707,
  SIOCADDRT: 0x8030a70a,
  SIOCDELRT: 0x8030a70b,
  SIOCGIFADDR: 0xc020a70d,
  SIOCGIFDSTADDR: 0xc020a70f,
  SIOCGIFFLAGS: 0xc020a711,
  SIOCGIFBRDADDR: 0xc020a712,
  SIOCGIFCONF: 0xc008a714,
  SIOCGIFNETMASK: 0xc020a715,
  SIOCGIFMETRIC: 0xc020a717,
  SIOCSIFMETRIC: 0x8020a718,
  SIOCGIFMTU: 0xc020a720,
  SIOCGIFHWADDR: 0xc020a721,
  SIOCGIFNUM: 0x4004a722,
  IFF_UP: 0x1,
  IFF_BROADCAST: 0x2,
  IFF_LOOPBACK: 0x8,
  IFF_POINTOPOINT: 0x10,
  IFF_RUNNING: 0x40,

  NET_NOT_FOUND: 5,
  PROTO_NOT_FOUND: 6,
  SERV_NOT_FOUND: 7,
} as const;

/** What AF_INET was before release 3.1. It is still accepted. */
export const OLD_AF_INET = 1;

const CONSTANTS = { ...LIBRARY_CONSTANTS, ...STATED, ...RUNTIME_CONSTANTS, ...INVENTED, ...OLD_ERRNO_NAMES };

/** The name of a constant, error or signal that MVS has. */
export type MvsConstant = keyof typeof CONSTANTS | keyof typeof ERRNO | keyof typeof SIGNALS;

/** Every number that the manual does not give. */
export const ASSUMED_NUMBERS = Object.keys({ ...ERRNO, ...SIGNALS, ...CONSTANTS }).filter((name) => !(name in STATED));

export const abi: AbiDefinition = {
  errno: ERRNO,
  signals: SIGNALS,
  constants: CONSTANTS,
  layout: {
    byteOrder: 'big',
    longSize: 4,
    sockaddrHasLength: false,
    sockaddrIn6Size: 28,
    cmsgLengthSize: 4,
    cmsgAlignment: 4,
  },
  declarations: MVS_DECLARATIONS,
  system: MVS_SYSTEM,
  evidence: { kind: 'assumed', citation: "the z/OS C runtime's numbers stand in, and the rest are invented" },
};
