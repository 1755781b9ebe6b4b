// The mechanisms behind options at the socket level, and the ioctls that every socket has.
import { fail, Failure, INVALID, type Outcome } from '../base/step.js';
import { setOwner } from '../file/groups.js';
import { READABLE, WRITABLE } from '../file/open-file.js';
import { decide, refusal } from '../quirks/table.js';
import { type Mechanism, mechanism, storedIn } from './option.js';
import {
  ioctlListener,
  lingerFlagBit,
  lingerOffKeepsTime,
  lingerRange,
  lingerUnits,
  lowWaterBelowOne,
  lowWaterWakes,
  lowWaterWithinBuffer,
  optionNotOnUdp,
  sockbufExact,
  sockbufSize,
  sockbufWakes,
  timeoutField,
} from './option.quirks.js';
import { fionreadAsFlag } from './receive.quirks.js';
import type { Socket } from './socket.js';
import { StreamSocket } from './stream-socket.js';
import { atmarkDatagram } from './urgent.quirks.js';

const stored = storedIn(undefined, (socket: Socket) => socket.options);
const reading = (get: (socket: Socket) => number): Mechanism => mechanism({ format: 'int', get });

function bufferSize(direction: 'send' | 'receive'): Mechanism {
  return mechanism({
    format: 'int',
    get: ({ options, hasFreedBuffer }) =>
      direction === 'receive' && hasFreedBuffer ? 0 : options[`${direction}Buffer`],
    set(socket, size) {
      const { kernel, options } = socket;
      const { limits } = kernel;
      const isTcp = socket instanceof StreamSocket && socket.kind.family !== 'AF_UNIX';
      const max = isTcp ? limits.tcpBufferMax : limits.bufferMax;
      const misfit = size > max ? 'too-large' : size === 0 ? 'zero' : size < 0 && 'negative';
      const rule = misfit && decide(kernel, sockbufSize[misfit]);
      if (rule instanceof Failure) return rule;
      if (rule === 'ignored') return undefined;
      const isAtLimit = options[`${direction}Buffer`] >= max;
      if (rule === 'clamped-once' && isAtLimit) return fail('ENOBUFS', sockbufSize['too-large']);
      // Where the size is doubled, the other half is meant for the kernel's own bookkeeping.
      const granted = Math.min(size >>> 0, max) * (kernel.ask(sockbufExact) ? 1 : 2);
      options[`${direction}Buffer`] = Math.max(granted, limits[`${direction}BufferMin`]);
      options[`${direction}BufferIsSet`] = true;
      if (direction === 'receive') options.idealReceiveBuffer = options.receiveBuffer;
      if (direction === 'receive' && socket.hasFreedBuffer) {
        socket.hasFreedBuffer = false;
        // Nothing but the lack of room kept datagrams out.
        socket.discardsInput &&= socket.takesConnections;
      }
      if (options[`${direction}LowWater`] > granted && kernel.ask(lowWaterWithinBuffer)) {
        options[`${direction}LowWater`] = granted;
      }
      const hasRoom = (): boolean => socket.kind.family !== 'AF_UNIX' || (socket.poll() & WRITABLE) !== 0;
      if (direction === 'send' && hasRoom() && kernel.ask(sockbufWakes)) socket.waiters.wake(WRITABLE);
      return undefined;
    },
  });
}

function lowWater(direction: 'send' | 'receive'): Mechanism {
  return mechanism({
    format: 'int',
    get: (socket) => socket.options[`${direction}LowWater`],
    set(socket, mark) {
      const { kernel, options } = socket;
      const tooLow = mark < 1 && refusal(kernel, lowWaterBelowOne);
      if (tooLow) return tooLow;
      const max = kernel.ask(lowWaterWithinBuffer) ? options[`${direction}Buffer`] : 2 ** 31 - 1;
      options[`${direction}LowWater`] = Math.min(mark >>> 0, max) || 1;
      const isTcp = socket instanceof StreamSocket && socket.kind.family !== 'AF_UNIX';
      const rule = kernel.ask(lowWaterWakes);
      if (
        rule === 'always' ||
        (rule !== 'never' && isTcp && socket.phase !== 'unconnected' && socket.poll() & READABLE)
      )
        socket.waiters.wake(direction === 'send' ? WRITABLE : READABLE);
      return undefined;
    },
  });
}

function timeout(key: 'sendTimeout' | 'receiveTimeout'): Mechanism {
  return mechanism({
    format: 'timeval',
    get(socket) {
      const ms = socket.options[key] === Infinity ? 0 : socket.options[key];
      return { sec: Math.floor(ms / 1000), usec: Math.round((ms % 1000) * 1000) };
    },
    set({ kernel, options }, { sec, usec }) {
      const badField =
        ((usec < 0 || usec >= 1e6) && refusal(kernel, timeoutField.microseconds)) ||
        (sec < 0 && refusal(kernel, timeoutField.seconds));
      if (badField) return badField;
      const ms = sec * 1000 + usec / 1000;
      options[key] = ms === 0 ? Infinity : Math.max(0, ms);
      return undefined;
    },
  });
}

const LONGEST_LINGER = 65_535;

/** @param unitsPerSecond what `l_linger` counts in */
function linger(unitsPerSecond: (socket: Socket) => number): Mechanism {
  return mechanism({
    format: 'linger',
    get(socket) {
      const { kernel, options } = socket;
      const onoff = !options.lingers ? 0 : kernel.ask(lingerFlagBit) ? kernel.abi.numbers.SO_LINGER : 1;
      return { onoff, linger: options.lingerSeconds && Math.round(options.lingerSeconds * unitsPerSecond(socket)) };
    },
    set(socket, { onoff, linger }) {
      const { kernel, options } = socket;
      const rule = linger >>> 0 > LONGEST_LINGER ? decide(kernel, lingerRange) : 'accepted';
      if (rule instanceof Failure) return rule;
      options.lingers = onoff !== 0;
      const time = rule === 'cut-to-16-bits' ? (linger << 16) >> 16 : linger;
      if (options.lingers || kernel.ask(lingerOffKeepsTime))
        options.lingerSeconds = time && time / unitsPerSecond(socket);
      return undefined;
    },
  });
}

/** An option that means nothing without a connection, and that UDP may refuse. */
function forConnections(option: Mechanism): Mechanism {
  return {
    ...option,
    set(socket, value, task) {
      const isUdp = socket.kind.type === 'SOCK_DGRAM' && socket.kind.family !== 'AF_UNIX';
      return (isUdp ? refusal(socket.kernel, optionNotOnUdp) : undefined) ?? option.set?.(socket, value, task);
    },
  };
}

export const socketOptions = {
  reuseAddress: stored.flag('reuseAddress'),
  reusePort: stored.flag('reusePort'),
  balancePort: stored.flag('balancePort'),
  exclusiveBind: stored.flag('exclusiveBind'),
  sharesWithOtherUsers: stored.flag('sharesWithOtherUsers'),
  keepAlive: forConnections(stored.flag('keepAlive')),
  dontRoute: stored.flag('dontRoute'),
  broadcast: stored.flag('broadcast'),
  oobInline: forConnections(stored.flag('oobInline')),
  noSigpipe: stored.flag('noSigpipe'),
  sendAll: stored.flag('sendAll'),
  timestamps: stored.flag('timestamps'),
  reportsOverflow: stored.flag('reportsOverflow'),
  sendBuffer: bufferSize('send'),
  receiveBuffer: bufferSize('receive'),
  sendLowWater: lowWater('send'),
  receiveLowWater: lowWater('receive'),
  sendTimeout: timeout('sendTimeout'),
  receiveTimeout: timeout('receiveTimeout'),
  type: reading(({ kernel, kind }) => kernel.abi.numbers[kind.type]),
  family: reading(({ kernel, kind }) => kernel.abi.numbers[kind.family]),
  protocol: reading((socket) => socket.protocol),
  backlog: reading((socket) => socket.acceptQueue?.backlog ?? 0),
  queuedConnections: reading((socket) => socket.acceptQueue?.length ?? 0),
  isListening: mechanism({ format: 'flag', get: (socket) => socket.phase === 'listening' }),
  error: reading((socket) => {
    const code = socket.collectError();
    return code ? socket.kernel.abi.errno(code) : 0;
  }),
  linger: forConnections(linger(({ kernel }) => (kernel.ask(lingerUnits) === 'seconds' ? 1 : 100))),
  /** SO_LINGER_SEC. */
  lingerInSeconds: linger(() => 1),
};

function refuseListener({ kernel, phase }: Socket, request: keyof typeof ioctlListener): Failure | undefined {
  return phase === 'listening' ? refusal(kernel, ioctlListener[request]) : undefined;
}

export const socketIoctls = {
  bytesToRead(socket) {
    const count = socket.bytesToRead();
    return typeof count === 'number' && count > 1 && socket.kernel.ask(fionreadAsFlag) ? 1 : count;
  },
  bytesUnacknowledged: (socket) =>
    (socket.kind.family === 'AF_UNIX' ? undefined : refuseListener(socket, 'unacknowledged')) ??
    socket.bytesUnacknowledged,
  sendSpace: (socket) =>
    refuseListener(socket, 'send-space') ?? Math.max(0, socket.options.sendBuffer - socket.bytesUnacknowledged),
  isAtMark(socket) {
    if (socket instanceof StreamSocket) return refuseListener(socket, 'at-mark') ?? Number(socket.isAtMark);
    return (
      refuseListener(socket, 'at-mark') ??
      refusal(socket.kernel, atmarkDatagram[socket.kind.family === 'AF_UNIX' ? 'unix' : 'ip']) ??
      0
    );
  },
  getOwner: (socket) => socket.owner,
  setOwner: (socket, id) => (typeof id === 'number' ? setOwner(socket, id | 0) : INVALID),
} satisfies Record<string, (socket: Socket, argument: unknown) => Outcome<number>>;
