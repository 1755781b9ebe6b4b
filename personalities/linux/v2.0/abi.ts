// Linux keeps its numbers, so the release is told by the names that it had.
import type { AbiDefinition } from '../../../core/abi/abi.js';
import type { LIBRARY_CONSTANTS } from '../../shared/library/constants.js';
import { ERRNO, SIGNALS } from '../abi/errno.js';
import { FILE_CONSTANTS } from '../abi/file.js';
import { INET_CONSTANTS } from '../abi/inet.js';
import { SOCKET_CONSTANTS } from '../abi/socket.js';
import { LINUX_SYSTEM } from '../abi/system.js';

const TODAY = { ...SOCKET_CONSTANTS, ...INET_CONSTANTS, ...FILE_CONSTANTS };

/** The kernel knew none of these. They have their later numbers, so that a program can meet its refusal. */
export const UNIMPLEMENTED = ['SO_RCVLOWAT', 'SO_SNDLOWAT', 'SO_RCVTIMEO', 'SO_SNDTIMEO', 'SO_REUSEPORT'] as const;

// prettier-ignore
const KEPT = [
  'AF_UNSPEC', 'AF_UNIX', 'AF_INET', 'PF_UNSPEC', 'PF_UNIX', 'PF_INET',
  'SOCK_STREAM', 'SOCK_DGRAM', 'SOCK_RAW', 'SOCK_RDM', 'SOCK_SEQPACKET', 'SOCK_PACKET',
  'IPPROTO_IP', 'IPPROTO_ICMP', 'IPPROTO_IGMP', 'IPPROTO_IPIP', 'IPPROTO_TCP', 'IPPROTO_EGP', 'IPPROTO_PUP',
  'IPPROTO_UDP', 'IPPROTO_IDP', 'IPPROTO_RAW', 'SOL_SOCKET', 'SOL_IP', 'SOL_TCP', 'SOL_UDP',
  'SO_BINDTODEVICE', 'SO_BROADCAST', 'SO_BSDCOMPAT', 'SO_DEBUG', 'SO_DONTROUTE', 'SO_ERROR', 'SO_KEEPALIVE',
  'SO_LINGER', 'SO_NO_CHECK', 'SO_OOBINLINE', 'SO_PRIORITY', 'SO_RCVBUF', 'SO_REUSEADDR', 'SO_SNDBUF', 'SO_TYPE',
  'IP_HDRINCL', 'IP_OPTIONS', 'IP_TOS', 'IP_TTL', 'IP_ADD_MEMBERSHIP', 'IP_DROP_MEMBERSHIP', 'IP_MULTICAST_IF',
  'IP_MULTICAST_LOOP', 'IP_MULTICAST_TTL', 'TCP_MAXSEG', 'TCP_NODELAY',
  'MSG_OOB', 'MSG_PEEK', 'MSG_DONTROUTE', 'SCM_RIGHTS',
  'O_RDONLY', 'O_WRONLY', 'O_RDWR', 'O_CREAT', 'O_NONBLOCK', 'O_NDELAY', 'FNDELAY', 'FASYNC', 'O_ASYNC',
  'F_DUPFD', 'F_GETFD', 'F_SETFD', 'F_GETFL', 'F_SETFL', 'F_GETOWN', 'F_SETOWN', 'FD_CLOEXEC', 'FD_SETSIZE',
  'FIOASYNC', 'FIOCLEX', 'FIONCLEX', 'FIONBIO', 'FIONREAD', 'TIOCINQ', 'TIOCOUTQ', 'FIOGETOWN', 'FIOSETOWN',
  'SIOCATMARK', 'SIOCGPGRP', 'SIOCSPGRP', 'SIOCGSTAMP', 'SIOCADDRT', 'SIOCDELRT', 'SIOCGIFADDR', 'SIOCGIFBRDADDR',
  'SIOCGIFCONF', 'SIOCGIFFLAGS', 'SIOCSIFFLAGS', 'SIOCGIFHWADDR', 'SIOCGIFMTU', 'SIOCGIFNETMASK', 'IFNAMSIZ',
  ...UNIMPLEMENTED,
] as const;

/** What has since been changed or dropped, or stands in headers that today's table leaves out. */
export const OWN = {
  SOMAXCONN: 128,
  UIO_MAXIOV: 16,
  SOPRI_INTERACTIVE: 0,
  SOPRI_NORMAL: 1,
  SOPRI_BACKGROUND: 2,
  IPTOS_MINCOST: 0x02,
  ETH_P_ALL: 0x0003,
  ETH_P_IP: 0x0800,
  ETH_P_ARP: 0x0806,
  ARPHRD_ETHER: 1,
  ARPHRD_PPP: 512,
  ARPHRD_LOOPBACK: 772,
} as const;

/** The name of a constant, errno or signal that Linux 2.0 defines. */
export type Linux20Constant =
  (typeof KEPT)[number] | keyof typeof OWN | keyof typeof LIBRARY_CONSTANTS | keyof typeof ERRNO | keyof typeof SIGNALS;

export const abi: AbiDefinition = {
  errno: Object.fromEntries(Object.entries(ERRNO).filter(([, number]) => number <= ERRNO.EMEDIUMTYPE)),
  signals: SIGNALS,
  constants: { ...Object.fromEntries(KEPT.map((name) => [name, TODAY[name]])), ...OWN },
  layout: {
    byteOrder: 'little',
    longSize: 4,
    sockaddrHasLength: false,
    sockaddrIn6Size: 28,
    cmsgLengthSize: 4,
    cmsgAlignment: 4,
  },
  system: LINUX_SYSTEM,
  evidence: { kind: 'assumed', citation: "today's numbers for the names that the release had, laid out for i386" },
};
