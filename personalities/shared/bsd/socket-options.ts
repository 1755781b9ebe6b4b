// The options and ioctls at the socket level that FreeBSD and Darwin share.
import { socketIoctls, socketOptions } from '../../../core/socket/socket-options.js';
import { inertFlag } from '../common/inert-option.js';
import { atLevel } from '../common/tables.js';

export const sharedSocketOptions = atLevel('SOL_SOCKET', {
  SO_REUSEADDR: socketOptions.reuseAddress,
  SO_REUSEPORT: socketOptions.reusePort,
  SO_KEEPALIVE: socketOptions.keepAlive,
  SO_DONTROUTE: socketOptions.dontRoute,
  SO_BROADCAST: socketOptions.broadcast,
  SO_OOBINLINE: socketOptions.oobInline,
  SO_TIMESTAMP: socketOptions.timestamps,
  SO_LINGER: socketOptions.linger,
  SO_SNDBUF: socketOptions.sendBuffer,
  SO_RCVBUF: socketOptions.receiveBuffer,
  SO_SNDLOWAT: socketOptions.sendLowWater,
  SO_RCVLOWAT: socketOptions.receiveLowWater,
  SO_SNDTIMEO: socketOptions.sendTimeout,
  SO_RCVTIMEO: socketOptions.receiveTimeout,
  SO_ERROR: socketOptions.error,
  SO_TYPE: socketOptions.type,
  // Only routing sockets look at it.
  SO_USELOOPBACK: inertFlag(),
});

export const sharedIoctls = {
  FIONREAD: socketIoctls.bytesToRead,
  SIOCATMARK: socketIoctls.isAtMark,
  FIOGETOWN: socketIoctls.getOwner,
  FIOSETOWN: socketIoctls.setOwner,
};
