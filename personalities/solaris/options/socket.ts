import { type Mechanism, mechanism } from '../../../core/socket/option.js';
import { socketOptions } from '../../../core/socket/socket-options.js';
import { roundReceiveWindow } from '../../../core/tcp/buffers.js';
import { TcpSocket } from '../../../core/tcp/socket.js';
import { isUnix } from '../../../core/unix/layer.js';
import { inertFlag, KeptValue, udpFlag } from '../../shared/common/inert-option.js';
import { atLevel, refused } from '../../shared/common/tables.js';
import { rcvbufEcho } from '../solaris.quirks.js';

const askedReceiveBuffer = new KeptValue(0);
const askedExclusiveBind = new KeptValue(false);

const receiveBuffer = mechanism({
  format: 'int',
  get(socket) {
    const asked = askedReceiveBuffer.of(socket);
    return asked !== 0 && socket.kernel.ask(rcvbufEcho) ? asked : socket.options.receiveBuffer;
  },
  set(socket, size, task) {
    askedReceiveBuffer.set(socket, size);
    const refusal = socketOptions.receiveBuffer.set?.(socket, size, task);
    if (!refusal && size !== 0 && socket instanceof TcpSocket) roundReceiveWindow(socket);
    return refusal;
  },
});

/** On AF_UNIX any size is taken and read back, and the driver's queues stay as they are. */
function keptOnUnix(option: Mechanism, size: 'sendBuffer' | 'receiveBuffer'): Mechanism {
  const kept = new KeptValue(0);
  return {
    ...option,
    get: (socket) => (isUnix(socket) ? kept.of(socket) || socket.options[size] : (option.get?.(socket) as number)),
    set: (socket, value, task) =>
      isUnix(socket) ? kept.set(socket, value as number) : option.set?.(socket, value, task),
  };
}

/** It still reads as on when its protection has ended. */
export const exclusiveBind = mechanism({
  format: 'flag',
  get: (socket) => askedExclusiveBind.of(socket),
  set(socket, isOn) {
    askedExclusiveBind.set(socket, isOn);
    socket.options.exclusiveBind = isOn;
  },
});

export const SOCKET_OPTIONS = atLevel('SOL_SOCKET', {
  SO_ACCEPTCONN: socketOptions.isListening,
  SO_BROADCAST: socketOptions.broadcast,
  // It writes to a trace that programs cannot see.
  SO_DEBUG: inertFlag(),
  SO_DGRAM_ERRIND: udpFlag('indicatesErrors'),
  SO_DOMAIN: socketOptions.family,
  SO_DONTROUTE: socketOptions.dontRoute,
  SO_ERROR: socketOptions.error,
  SO_EXCLBIND: exclusiveBind,
  SO_KEEPALIVE: socketOptions.keepAlive,
  SO_LINGER: socketOptions.linger,
  SO_OOBINLINE: socketOptions.oobInline,
  SO_PROTOTYPE: socketOptions.protocol,
  SO_RCVBUF: keptOnUnix(receiveBuffer, 'receiveBuffer'),
  SO_RCVTIMEO: socketOptions.receiveTimeout,
  SO_REUSEADDR: socketOptions.reuseAddress,
  SO_SNDBUF: keptOnUnix(socketOptions.sendBuffer, 'sendBuffer'),
  SO_SNDTIMEO: socketOptions.sendTimeout,
  SO_TIMESTAMP: {
    mechanism: socketOptions.timestamps,
    readsAs: 1,
    settableOn: ({ kind }) => kind.type !== 'SOCK_STREAM' && kind.family !== 'AF_UNIX',
  },
  SO_TYPE: socketOptions.type,
  // Only routing sockets act on it.
  SO_USELOOPBACK: inertFlag(),
  ...refused('SO_RCVLOWAT SO_SNDLOWAT'),
});
