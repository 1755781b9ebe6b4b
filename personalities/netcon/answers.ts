import { assumed } from '../../core/base/evidence.js';
import type { LimitTable, QuirkTable } from '../../core/personality/build.js';
import { AS_BSD, AS_IPX, manual } from './sources.js';

export const limits: LimitTable = {
  backlog: manual(5, 'listen'),
  udpSendBuffer: assumed(2048, AS_BSD),
  udpReceiveBuffer: assumed(2048, AS_BSD),
  bufferMax: assumed(65_535, 'the manual says only that there is a limit'),
  unprivilegedPortFirst: assumed(3000, AS_BSD),
  ephemeralPortFirst: assumed(0x4000, AS_IPX),
  ephemeralPortLast: assumed(0x7fff, AS_IPX),
};

export const quirks: QuirkTable = {
  'getsockopt-null-value': manual('reads-nothing', 'getsockopt'),
  'socket-bad-family': manual('EAFNOSUPPORT', 'introduction and socket'),
  'socket-lacks-type': manual('ESOCKTNOSUPPORT', 'introduction and socket'),
  'socket-lacks-type-with-protocol': manual('ESOCKTNOSUPPORT', 'introduction and socket'),
  'accept-not-listening': manual('EOPNOTSUPP', 'accept'),
  'ns-recv-unconnected': manual('ENOTCONN', 'recv'),
  'option-unknown': manual('ENOPROTOOPT', 'getsockopt'),
  'wrong-level-usual': manual('ENOPROTOOPT', 'introduction'),
  'wrong-level-get-ipv4': manual('ENOPROTOOPT', 'introduction'),
  'short-name-buffer': assumed('buffer-length', AS_BSD),
  'fionread-datagram': assumed('payloads-and-addresses', AS_BSD),
  'fionread-unix-datagram': assumed('payloads-and-addresses', 'taken to go with fionread-datagram'),
};
