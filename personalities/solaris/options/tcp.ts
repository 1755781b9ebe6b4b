import { INVALID } from '../../../core/base/step.js';
import type { Limits } from '../../../core/quirks/limits.js';
import { type Mechanism, mechanism } from '../../../core/socket/option.js';
import { TcpSocket } from '../../../core/tcp/socket.js';
import { tcpOptions, tcpSetting } from '../../../core/tcp/tcp-options.js';
import { atLevel } from '../../shared/common/tables.js';
import { keepAbortThreshold, keepCount, keepInterval } from './keepalive.js';
import { exclusiveBind } from './socket.js';

const LONGEST_IDLE_SECONDS = 864_000;

type Timeouts = Pick<Limits, 'rtoInitialMs' | 'rtoMinMs' | 'rtoMaxMs' | 'connectTimeoutMs' | 'retransmitTimeoutMs'>;

/** One of the three retransmission timeouts, which must stay in order. Setting 0 does nothing. */
function timeout(
  key: 'rtoInitialMs' | 'rtoMinMs' | 'rtoMaxMs',
  fits: (ms: number, now: Timeouts) => boolean,
): Mechanism {
  return mechanism({
    format: 'int',
    on: TcpSocket,
    get: ({ tcp, kernel }) => tcp[key] || kernel.limits[key],
    set({ tcp, kernel: { limits } }, ms) {
      if (ms === 0) return undefined;
      const now = {
        rtoInitialMs: tcp.rtoInitialMs || limits.rtoInitialMs,
        rtoMinMs: tcp.rtoMinMs || limits.rtoMinMs,
        rtoMaxMs: tcp.rtoMaxMs || limits.rtoMaxMs,
        connectTimeoutMs: tcp.connectTimeoutMs || limits.connectTimeoutMs,
        retransmitTimeoutMs: tcp.giveUpMs || limits.retransmitTimeoutMs,
      };
      return ms > 0 && fits(ms, now) ? void (tcp[key] = ms) : INVALID;
    },
  });
}

/** It can only shorten the host's wait. */
const linger2 = mechanism({
  format: 'int',
  on: TcpSocket,
  get: ({ tcp, kernel }) => (tcp.finWait2Ms || kernel.limits.finWait2Ms) / 1000,
  set({ tcp, kernel }, seconds) {
    if (seconds < 0 || 1000 * seconds > kernel.limits.finWait2Ms) return INVALID;
    return void (tcp.finWait2Ms = 1000 * seconds || tcp.finWait2Ms);
  },
});

export const TCP_OPTIONS = atLevel('IPPROTO_TCP', {
  TCP_ABORT_THRESHOLD: tcpSetting('giveUpMs', 1, 'retransmitTimeoutMs'),
  TCP_CONN_ABORT_THRESHOLD: tcpSetting('connectTimeoutMs', 1, 'connectTimeoutMs'),
  TCP_CORK: tcpOptions.cork,
  TCP_EXCLBIND: exclusiveBind,
  // The header defines it, and TCP's table lacks it.
  TCP_KEEPALIVE: {},
  TCP_KEEPALIVE_ABORT_THRESHOLD: keepAbortThreshold,
  TCP_KEEPALIVE_THRESHOLD: {
    mechanism: tcpSetting('keepIdleMs', 1, 'keepaliveIdleMs'),
    range: [1000, 1000 * LONGEST_IDLE_SECONDS],
  },
  TCP_KEEPCNT: keepCount,
  TCP_KEEPIDLE: { mechanism: tcpOptions.keepIdle, range: [0, LONGEST_IDLE_SECONDS] },
  TCP_KEEPINTVL: keepInterval,
  TCP_LINGER2: linger2,
  TCP_MAXSEG: { mechanism: tcpOptions.maxSegment, only: 'get' },
  TCP_NODELAY: tcpOptions.noDelay,
  TCP_RTO_INITIAL: timeout(
    'rtoInitialMs',
    (ms, now) => ms >= now.rtoMinMs && ms <= Math.min(now.rtoMaxMs, now.connectTimeoutMs),
  ),
  TCP_RTO_MAX: timeout('rtoMaxMs', (ms, now) => ms >= now.rtoMinMs && ms <= now.retransmitTimeoutMs),
  TCP_RTO_MIN: timeout('rtoMinMs', (ms, now) => ms <= now.rtoMaxMs),
});
