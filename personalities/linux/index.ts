import { lazily } from '../../core/base/lazily.js';
import { type Blueprint, buildPersonality } from '../../core/personality/build.js';
import { inetSockets } from '../../core/personality/standard.js';
import { unixSockets } from '../../core/personality/unix-sockets.js';
import { rightsControl } from '../../core/unix/rights.js';
import { GLIBC_RESOLVER } from '../shared/address-info/resolvers.js';
import { messageBatches } from '../shared/batches/calls.js';
import { posix } from '../shared/common/posix.js';
import { allFrom } from '../shared/common/tables.js';
import { epoll } from '../shared/epoll/calls.js';
import { withLibrary } from '../shared/library/index.js';
import { LINUX_ABI } from './abi/index.js';
import { ANSWERS, BATCH_ANSWERS } from './answers.js';
import { LinuxRawSocket } from './arrival-times.js';
import { claimedUcred } from './credentials.js';
import { EPOLL_ANSWERS } from './epoll-answers.js';
import { ERRORS } from './errors.js';
import { fastOpen } from './fast-open.js';
import { IOCTLS, TIME_IOCTLS } from './ioctls.js';
import { LIMITS } from './limits.js';
import { AS_DOCUMENTED, AS_MEASURED } from './notes.js';
import { INET_CONTROLS, INET_OPTIONS } from './options/ip.js';
import { SOCKET_OPTIONS } from './options/socket.js';
import { DOCUMENTED_TCP_OPTIONS, TCP_OPTIONS } from './options/tcp.js';
import { fileSending } from './sendfile.js';
import { SETTINGS } from './settings.js';
import { manual, measured } from './sources.js';
import { LinuxTcpSocket } from './tcp-socket.js';
import { LinuxUdpSocket } from './udp-socket.js';

export type { LinuxConstant } from './abi/index.js';
export type { EpollEvent, LinuxCalls, PeerCredentials } from './api.js';
export type { TcpInfo } from './options/tcp-info.js';

/** Neither personality is made from the other, so that a program that uses one builds only that one. */
function sharedParts(): Omit<Blueprint, 'name'> {
  return {
    abi: LINUX_ABI,
    limits: LIMITS,
    quirks: { ...ANSWERS, ...BATCH_ANSWERS, ...EPOLL_ANSWERS },
    options: {
      ...allFrom((option) => measured(option, '(what it takes and reads as)'), {
        ...SOCKET_OPTIONS,
        ...INET_OPTIONS,
        ...TCP_OPTIONS,
      }),
      // What it reads as is a setting of the machine.
      TCP_CONGESTION: manual(TCP_OPTIONS.TCP_CONGESTION, 'tcp(7)'),
    },
    ioctls: {
      ...allFrom(measured, IOCTLS),
      ...allFrom((ioctl) => manual(ioctl, 'socket(7), SIOCGSTAMP'), TIME_IOCTLS),
    },
    controls: allFrom((control) => manual(control, 'unix(7), ip(7) and ipv6(7)'), {
      SCM_RIGHTS: rightsControl,
      SCM_CREDENTIALS: claimedUcred,
      ...INET_CONTROLS,
    }),
    errors: ERRORS,
    settings: SETTINGS,
    extensions: [
      inetSockets(['AF_INET', 'AF_INET6'], { Tcp: LinuxTcpSocket, Udp: LinuxUdpSocket, Raw: LinuxRawSocket }),
      posix,
      unixSockets,
      epoll,
      messageBatches,
      fastOpen,
      fileSending,
    ],
  };
}

/** Linux 6.x, as measured. */
export const linux6 = lazily(() =>
  buildPersonality(
    withLibrary(
      { ...sharedParts(), name: 'linux-6', description: 'Linux 6.x as measured', notes: AS_MEASURED },
      GLIBC_RESOLVER,
    ),
  ),
);

/** Linux as its manual pages describe it, and as measured where they are silent. */
export const linux = lazily(() => {
  const shared = sharedParts();
  return buildPersonality(
    withLibrary(
      {
        ...shared,
        name: 'linux',
        description: 'Linux as its manual pages describe it',
        notes: AS_DOCUMENTED,
        quirks: {
          ...shared.quirks,
          'accept-pending-error': manual(true, 'accept(2), Error handling'),
          'outq-udp': manual('data-bytes', 'udp(7), Ioctls'),
          'udp-icmp-refused': manual('all', 'udp(7), Error handling'),
          'udp-over-path-mtu': manual('EMSGSIZE', 'udp(7)'),
          'out-of-ports-connect-udp': manual('EADDRNOTAVAIL', 'connect(2), Errors'),
        },
        options: {
          ...shared.options,
          TCP_SYNCNT: manual(DOCUMENTED_TCP_OPTIONS.TCP_SYNCNT, 'tcp(7)'),
          TCP_WINDOW_CLAMP: manual(DOCUMENTED_TCP_OPTIONS.TCP_WINDOW_CLAMP, 'tcp(7), with an older SOCK_MIN_RCVBUF'),
        },
      },
      GLIBC_RESOLVER,
    ),
  );
});
