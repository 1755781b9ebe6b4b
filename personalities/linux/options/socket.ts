// socket(7).
import { fail } from '../../../core/base/step.js';
import { ipOptions } from '../../../core/inet/ip-options.js';
import { type Mechanism, mechanism } from '../../../core/socket/option.js';
import { socketOptions } from '../../../core/socket/socket-options.js';
import { UdpSocket } from '../../../core/udp/socket.js';
import { inertFlag, inertInt, KeptValue } from '../../shared/common/inert-option.js';
import { privileged } from '../../shared/common/option-terms.js';
import { atLevel } from '../../shared/common/tables.js';
import { droppingRoute } from '../cached-route.js';
import { passUcred, peerUcred, ucred } from '../credentials.js';
import { priority } from './priority.js';

const LARGEST_BUFFER = 2 ** 30;
const omitsChecksums = new KeptValue(false);

export const noCheck = mechanism({
  format: 'flag',
  get: (socket) => omitsChecksums.of(socket),
  set(socket, isOn) {
    omitsChecksums.set(socket, isOn);
    if (socket instanceof UdpSocket) socket.sendsChecksums = !isOn;
  },
});

const reusePort = mechanism({
  format: 'flag',
  get: ({ options }) => options.reusePort,
  set: ({ kind, options }, isOn) =>
    isOn && kind.family === 'AF_UNIX' ? fail('EOPNOTSUPP') : void (options.reusePort = isOn),
});

/** Sets a buffer's size past the host's limit. */
function forcedSize(direction: 'send' | 'receive'): Mechanism {
  const forced = mechanism({
    format: 'int',
    set({ kernel, options }, size) {
      options[`${direction}Buffer`] = Math.max(
        Math.min(2 * size, LARGEST_BUFFER),
        kernel.limits[`${direction}BufferMin`],
      );
      options[`${direction}BufferIsSet`] = true;
    },
  });
  return privileged(forced, () => true);
}

export const SOCKET_OPTIONS = atLevel('SOL_SOCKET', {
  SO_ACCEPTCONN: socketOptions.isListening,
  SO_BINDTODEVICE: ipOptions.boundDevice,
  SO_BROADCAST: socketOptions.broadcast,
  // Since Linux 2.4 it is taken and forgotten.
  SO_BSDCOMPAT: mechanism({ format: 'flag', get: () => false, set: () => undefined }),
  SO_DEBUG: privileged(inertFlag(), (isOn: boolean) => isOn, 'EACCES'),
  SO_DOMAIN: socketOptions.family,
  SO_DONTROUTE: droppingRoute(socketOptions.dontRoute),
  SO_ERROR: socketOptions.error,
  SO_KEEPALIVE: socketOptions.keepAlive,
  SO_LINGER: socketOptions.linger,
  // Only routing rules and packet filters read the mark, and a virtual host has none.
  SO_MARK: privileged(inertInt(), () => true),
  SO_NO_CHECK: noCheck,
  SO_OOBINLINE: socketOptions.oobInline,
  SO_PASSCRED: passUcred,
  SO_PEERCRED: { mechanism: peerUcred, struct: ucred },
  SO_PRIORITY: priority,
  SO_PROTOCOL: socketOptions.protocol,
  SO_RCVBUF: socketOptions.receiveBuffer,
  SO_RCVBUFFORCE: forcedSize('receive'),
  SO_RCVLOWAT: socketOptions.receiveLowWater,
  SO_RCVTIMEO: socketOptions.receiveTimeout,
  SO_REUSEADDR: socketOptions.reuseAddress,
  SO_REUSEPORT: reusePort,
  SO_SNDBUF: socketOptions.sendBuffer,
  SO_SNDBUFFORCE: forcedSize('send'),
  SO_SNDLOWAT: { mechanism: socketOptions.sendLowWater, only: 'get' },
  SO_SNDTIMEO: socketOptions.sendTimeout,
  SO_TIMESTAMP: socketOptions.timestamps,
  SO_TYPE: socketOptions.type,
});
