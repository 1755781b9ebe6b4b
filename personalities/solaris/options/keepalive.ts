// The time after which unanswered keepalives end a connection is the product of their count and interval, so each of
// the three options changes the others.
import { Failure, INVALID, type Outcome } from '../../../core/base/step.js';
import { type Mechanism, mechanism } from '../../../core/socket/option.js';
import { TcpSocket } from '../../../core/tcp/socket.js';
import { KeptValue } from '../../shared/common/inert-option.js';

interface Plan {
  readonly abortMs: number;
  /** Both are 0 until the program sets either. */
  readonly count: number;
  readonly intervalMs: number;
}

interface Bounds {
  readonly shortest: number;
  readonly longest: number;
}

/** The tunable `tcp_keepalive_abort_interval`. */
const plans = new KeptValue<Plan>({ abortMs: 480_000, count: 0, intervalMs: 0 });

function planOption(
  read: (plan: Plan) => number,
  change: (plan: Plan, value: number, rto: Bounds) => Outcome<Plan>,
): Mechanism {
  return mechanism({
    format: 'int',
    on: TcpSocket,
    get: (socket) => Math.floor(read(plans.of(socket))),
    set(socket, value) {
      const { tcp, kernel } = socket;
      const rto = { shortest: tcp.rtoMinMs || kernel.limits.rtoMinMs, longest: tcp.rtoMaxMs || kernel.limits.rtoMaxMs };
      const plan = value < 0 ? INVALID : change(plans.of(socket), value, rto);
      if (plan instanceof Failure) return plan;
      plans.set(socket, plan);
      const { abortMs, intervalMs } = plan;
      tcp.keepaliveGivesUp = abortMs > 0;
      tcp.keepProbes = Math.ceil(abortMs / (intervalMs || rto.longest));
      tcp.keepIntervalMs = intervalMs || (abortMs && abortMs / tcp.keepProbes);
      return undefined;
    },
  });
}

export const keepCount = planOption(
  ({ count }) => count,
  ({ abortMs, intervalMs }, count, { shortest, longest }) => {
    if (count === 0) return INVALID;
    if (intervalMs > 0) return { abortMs: count * intervalMs, count, intervalMs };
    return { abortMs, count, intervalMs: Math.min(Math.max(Math.floor(abortMs / count), shortest), longest) };
  },
);

export const keepInterval = planOption(
  ({ intervalMs }) => intervalMs / 1000,
  ({ abortMs, count }, seconds, { shortest, longest }) => {
    const intervalMs = 1000 * seconds;
    if (intervalMs < shortest || intervalMs > longest) return INVALID;
    if (count > 0) return { abortMs: count * intervalMs, count, intervalMs };
    return { abortMs, count: Math.floor(abortMs / intervalMs), intervalMs };
  },
);

export const keepAbortThreshold = planOption(
  ({ abortMs }) => abortMs,
  (_, abortMs) => ({ abortMs, count: 0, intervalMs: 0 }),
);
