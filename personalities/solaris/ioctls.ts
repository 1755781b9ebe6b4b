import { Failure, type Outcome } from '../../core/base/step.js';
import { DatagramSocket } from '../../core/inet/datagram-socket.js';
import type { Ioctl, Table } from '../../core/kernel/parts.js';
import { ioctlTakesError } from '../../core/process/descriptor.quirks.js';
import { socketIoctls } from '../../core/socket/socket-options.js';
import type { Socket } from '../../core/socket/socket.js';
import { UnixMessageSocket } from '../../core/unix/message-socket.js';
import { allFrom } from '../shared/common/tables.js';
import type { QueuedMessages } from './api.js';
import { source } from './sources.js';

/** All that a stream has queued counts as one message. */
function countMessages(socket: Socket): Outcome<QueuedMessages> {
  if (socket instanceof DatagramSocket || socket instanceof UnixMessageSocket) {
    return { messages: socket.inbox.length, bytes: socket.inbox.messages.peek()?.data.length ?? 0 };
  }
  const bytes = socket.bytesToRead();
  return bytes instanceof Failure ? bytes : { messages: Math.min(bytes, 1), bytes };
}

/** The stream head of an AF_UNIX socket reports a pending error before it looks at its queue. */
function atStreamHead(ioctl: Ioctl): Ioctl {
  return (socket, argument, task) =>
    (socket.error && socket.kernel.ask(ioctlTakesError) && socket.takeError()) || ioctl(socket, argument, task);
}

export const IOCTLS: Table<Ioctl> = {
  ...allFrom((ioctl) => source(ioctl, 'sockcommon_subr.c socket_ioctl_common'), {
    FIONREAD: atStreamHead(socketIoctls.bytesToRead),
    SIOCATMARK: socketIoctls.isAtMark,
    FIOGETOWN: socketIoctls.getOwner,
    FIOSETOWN: socketIoctls.setOwner,
    SIOCGPGRP: socketIoctls.getOwner,
    SIOCSPGRP: socketIoctls.setOwner,
  }),
  I_NREAD: source(atStreamHead(countMessages), 'sockcommon_subr.c so_strioc_nread'),
};
