// tcp(7).
import type { Mechanism } from '../../../core/socket/option.js';
import type { TcpSocket } from '../../../core/tcp/socket.js';
import { tcpOptions } from '../../../core/tcp/tcp-options.js';
import { atLevel } from '../../shared/common/tables.js';
import { fastOpenQueue } from '../fast-open.js';
import { tcpInfo, tcpInfoStruct } from './tcp-info.js';

/** MAX_TCP_KEEPIDLE and MAX_TCP_KEEPINTVL. */
const LONGEST_KEEPALIVE_SECONDS = 32_767;
/** MAX_TCP_KEEPCNT and MAX_TCP_SYNCNT. */
const MOST_TRIES = 127;

/** Before there is a connection, an IPv6 socket too reports the default of IPv4. */
const maxSegment: Mechanism = {
  ...tcpOptions.maxSegment,
  get(socket) {
    const { wasConnected, tcp, kernel } = socket as TcpSocket;
    return wasConnected || tcp.maxSegment > 0
      ? (tcpOptions.maxSegment.get?.(socket) as number)
      : kernel.limits.defaultMss;
  },
};

export const TCP_OPTIONS = atLevel('IPPROTO_TCP', {
  TCP_CONGESTION: tcpOptions.congestion,
  TCP_CORK: tcpOptions.cork,
  TCP_DEFER_ACCEPT: tcpOptions.deferAccept,
  TCP_FASTOPEN: fastOpenQueue,
  TCP_INFO: { mechanism: tcpInfo, struct: tcpInfoStruct },
  TCP_KEEPCNT: { mechanism: tcpOptions.keepCount, range: [0, MOST_TRIES] },
  TCP_KEEPIDLE: { mechanism: tcpOptions.keepIdle, range: [0, LONGEST_KEEPALIVE_SECONDS] },
  TCP_KEEPINTVL: { mechanism: tcpOptions.keepInterval, range: [0, LONGEST_KEEPALIVE_SECONDS] },
  TCP_LINGER2: tcpOptions.linger2,
  TCP_MAXSEG: maxSegment,
  TCP_NODELAY: tcpOptions.noDelay,
  TCP_NOTSENT_LOWAT: tcpOptions.notSentLowWater,
  TCP_QUICKACK: tcpOptions.quickAck,
  TCP_SYNCNT: { mechanism: tcpOptions.synCount, range: [1, MOST_TRIES] },
  TCP_USER_TIMEOUT: tcpOptions.userTimeout,
  TCP_WINDOW_CLAMP: tcpOptions.windowClamp,
});

/** Half of SOCK_MIN_RCVBUF, when that was 256. */
const LEAST_DOCUMENTED_CLAMP = 128;

function followedBy(option: Mechanism, change: (socket: TcpSocket, value: number) => void): Mechanism {
  return {
    ...option,
    set: (socket, value, task) => option.set?.(socket, value, task) ?? change(socket as TcpSocket, Number(value)),
  };
}

/** Where the documentation is explicit, and the kernel has moved on. */
export const DOCUMENTED_TCP_OPTIONS = atLevel('IPPROTO_TCP', {
  TCP_SYNCNT: {
    mechanism: followedBy(tcpOptions.synCount, ({ tcp }) => void (tcp.countsSyns = true)),
    range: [1, MOST_TRIES],
  },
  TCP_WINDOW_CLAMP: followedBy(tcpOptions.windowClamp, ({ tcp }, size) => {
    tcp.windowClamp = size && Math.max(size, LEAST_DOCUMENTED_CLAMP);
  }),
});
