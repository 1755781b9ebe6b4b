// The mechanisms behind options at the TCP level. A personality's bindings add its ranges.
import { fail, INVALID, type Outcome } from '../base/step.js';
import type { Limits } from '../quirks/limits.js';
import { refusal } from '../quirks/table.js';
import { type Mechanism, mechanism } from '../socket/option.js';
import { createCongestion } from './congestion.js';
import { corkWithNodelay, tcpKeepZero, tcpMaxseg, tcpNopushOffSends } from './option.quirks.js';
import { tcpNodelaySends } from './segment.quirks.js';
import type { CongestionName, TcpSettings } from './settings.js';
import { TcpSocket } from './socket.js';
import { tcpCongestionControl } from './wire.quirks.js';

type NumberKey = { [K in keyof TcpSettings]: TcpSettings[K] extends number ? K : never }[keyof TcpSettings];

const SECONDS = 1000;
const LONGEST_FIN_WAIT_2_MS = 120_000;
const CONGESTION_NAME_SIZE = 16;

/**
 * An option that stores a number in the settings.
 * @param scale what one unit of the option is in the setting
 * @param fallback the limit that it reads as while it is not set
 */
export function tcpSetting(key: NumberKey, scale = 1, fallback?: keyof Limits): Mechanism {
  return mechanism({
    format: 'int',
    on: TcpSocket,
    get: ({ tcp, kernel }) => Math.floor((tcp[key] || (fallback ? kernel.limits[fallback] : 0)) / scale),
    set: ({ tcp }, value) => (value < 0 ? INVALID : void (tcp[key] = value * scale)),
  });
}

function keepalive(key: NumberKey, scale: number, fallback: keyof Limits): Mechanism {
  const option = tcpSetting(key, scale, fallback);
  return {
    ...option,
    set: (socket, value, task) =>
      (value === 0 ? refusal(socket.kernel, tcpKeepZero) : undefined) ?? option.set?.(socket, value, task),
  };
}

/** @param sendsWhen the value that lets a segment that was held back go at once */
function segmenting(key: 'noDelay' | 'cork' | 'noPush', sendsWhen: boolean): Mechanism {
  return mechanism({
    format: 'flag',
    on: TcpSocket,
    get: ({ tcp }) => tcp[key],
    set({ tcp, kernel, connection }, isOn) {
      const isClash = isOn && (key === 'cork' ? tcp.noDelay : key === 'noDelay' && tcp.cork);
      const clash = isClash && refusal(kernel, corkWithNodelay);
      if (clash) return clash;
      const wasOn = tcp[key];
      tcp[key] = isOn;
      if (key === 'noDelay' && !(connection?.sender.unsent && kernel.ask(tcpNodelaySends))) return undefined;
      if (key === 'noPush' && (isOn || !wasOn)) return undefined;
      if (key === 'noPush' && connection?.sender.unsent && !kernel.ask(tcpNopushOffSends)) return undefined;
      return connection?.sender.output(isOn === sendsWhen && (isOn || wasOn));
    },
  });
}

function segmentSize({ connection, wasConnected, tcp, inet, kernel }: TcpSocket): number {
  if (connection && wasConnected) return connection.nominalMss;
  return tcp.maxSegment || (inet.isV6 ? kernel.limits.defaultMssV6 : kernel.limits.defaultMss);
}

function setMaxSegment(socket: TcpSocket, size: number): Outcome<void> {
  const isLowering = socket.kernel.ask(tcpMaxseg) === 'only-lowered';
  const fits = isLowering ? size >= 176 && size <= segmentSize(socket) : size === 0 || (size >= 88 && size <= 32_767);
  if (!fits) return fail('EINVAL', tcpMaxseg);
  socket.tcp.maxSegment = size;
  return undefined;
}

/** The wait ends when a SYN-ACK is sent again, so it is rounded up to such a moment. */
function deferral(seconds: number, { rtoInitialMs, rtoMaxMs }: Readonly<Limits>): number {
  let total = 0;
  for (let retries = 0; total < seconds * SECONDS && retries < 255; retries++) {
    total += Math.min(rtoInitialMs * 2 ** retries, rtoMaxMs);
  }
  return total;
}

/**
 * @param names what the platform calls each algorithm
 * @param form whether a name reads as a field of 16 bytes, or ends with its NUL
 */
export function congestionOption(
  names: Readonly<Record<CongestionName, string>>,
  form: 'padded' | 'terminated' = 'padded',
): Mechanism {
  return mechanism({
    format: 'bytes',
    on: TcpSocket,
    get({ tcp, kernel }) {
      const bytes = new Uint8Array(CONGESTION_NAME_SIZE);
      new TextEncoder().encodeInto(names[tcp.congestion ?? kernel.ask(tcpCongestionControl)], bytes);
      return form === 'padded' ? bytes : bytes.subarray(0, bytes.indexOf(0) + 1);
    },
    set({ tcp, connection }, bytes) {
      if (bytes.length === 0) return INVALID;
      const [given] = String.fromCharCode(...bytes.subarray(0, CONGESTION_NAME_SIZE - 1)).split('\0');
      const name = (Object.keys(names) as CongestionName[]).find((each) => names[each] === given);
      if (!name) return fail('ENOENT');
      tcp.congestion = name;
      if (!connection?.isSynchronized) return undefined;
      const { window, threshold } = connection.sender.congestion;
      connection.sender.congestion = Object.assign(createCongestion(name, window), { threshold });
      return undefined;
    },
  });
}

export const tcpOptions = {
  noDelay: segmenting('noDelay', true),
  cork: segmenting('cork', false),
  noPush: segmenting('noPush', false),
  maxSegment: mechanism({ format: 'int', on: TcpSocket, get: segmentSize, set: setMaxSegment }),
  keepIdle: keepalive('keepIdleMs', SECONDS, 'keepaliveIdleMs'),
  keepInterval: keepalive('keepIntervalMs', SECONDS, 'keepaliveIntervalMs'),
  keepCount: keepalive('keepProbes', 1, 'keepaliveProbes'),
  connectTimeout: tcpSetting('connectTimeoutMs', SECONDS, 'connectTimeoutMs'),
  userTimeout: tcpSetting('userTimeoutMs'),
  congestion: congestionOption({ newreno: 'reno', cubic: 'cubic' }),
  notSentLowWater: mechanism({
    format: 'int',
    on: TcpSocket,
    get: ({ tcp }) => tcp.notSentLowWater | 0,
    set: ({ tcp }, mark) => void (tcp.notSentLowWater = mark >>> 0),
  }),
  synCount: mechanism({
    format: 'int',
    on: TcpSocket,
    get: ({ tcp, kernel: { limits } }) =>
      tcp.synRetries || Math.floor(Math.log2(limits.connectTimeoutMs / limits.rtoInitialMs + 1)) - 1,
    set: ({ tcp }, count) => (count < 1 ? INVALID : void (tcp.synRetries = count)),
  }),
  linger2: mechanism({
    format: 'int',
    on: TcpSocket,
    get: ({ tcp, kernel }) => (tcp.finWait2Ms < 0 ? -1 : (tcp.finWait2Ms || kernel.limits.finWait2Ms) / SECONDS),
    set: ({ tcp }, seconds) => void (tcp.finWait2Ms = Math.min(seconds * SECONDS, LONGEST_FIN_WAIT_2_MS)),
  }),
  deferAccept: mechanism({
    format: 'int',
    on: TcpSocket,
    get: ({ tcp }) => Math.floor(tcp.deferAcceptMs / SECONDS),
    set: ({ tcp, kernel }, seconds) => void (tcp.deferAcceptMs = deferral(seconds, kernel.limits)),
  }),
  windowClamp: mechanism({
    format: 'int',
    on: TcpSocket,
    get: ({ tcp, options, connection }) => tcp.windowClamp || (connection ? options.receiveBuffer : 0),
    set({ tcp, kernel, liveConnection, listener }, size) {
      if (size === 0 && (liveConnection || listener)) return INVALID;
      tcp.windowClamp = size && Math.max(size, kernel.limits.receiveBufferMin >> 1);
      return undefined;
    },
  }),
  quickAck: mechanism({
    format: 'int',
    on: TcpSocket,
    get: ({ tcp }) => Number(!tcp.expectsReplies),
    set({ tcp, connection }, value) {
      const receiver = value !== 0 && connection?.isSynchronized ? connection.receiver : undefined;
      // An even value asks only for the acknowledgment that is owed, if there is one.
      tcp.expectsReplies = value % 2 === 0 && (value === 0 || (!!receiver && receiver.acknowledged < receiver.next));
      receiver?.acknowledgeNow();
    },
  }),
};
