import { assumed } from '../../core/base/evidence.js';
import { storedIn } from '../../core/socket/option.js';
import { socketIoctls, socketOptions } from '../../core/socket/socket-options.js';
import { allFrom, atLevel } from '../shared/common/tables.js';
import { NsSocket } from './socket.js';
import { AS_BSD, manual } from './sources.js';

const stored = storedIn(NsSocket, (socket) => socket);

export const options = allFrom(
  (option) => manual(option, 'getsockopt'),
  atLevel('SOL_SOCKET', {
    SO_DEBUG: stored.flag('debugs'),
    SO_REUSEADDR: socketOptions.reuseAddress,
    SO_KEEPALIVE: socketOptions.keepAlive,
    SO_DONTROUTE: socketOptions.dontRoute,
    SO_LINGER: socketOptions.linger,
    SO_BROADCAST: socketOptions.broadcast,
    SO_OOBINLINE: socketOptions.oobInline,
    SO_SNDBUF: socketOptions.sendBuffer,
    SO_RCVBUF: socketOptions.receiveBuffer,
    SO_TYPE: socketOptions.type,
    SO_ERROR: socketOptions.error,
    SO_PROTOTYPE: { mechanism: stored.int('packetType'), range: [0, 255] },
  }),
);

export const ioctls = {
  FIONREAD: assumed(socketIoctls.bytesToRead, AS_BSD),
  SIOCSPGRP: assumed(socketIoctls.setOwner, 'the manual describes this request without naming it'),
  SIOCGPGRP: assumed(socketIoctls.getOwner, AS_BSD),
};
