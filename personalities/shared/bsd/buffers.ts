// What a socket's buffers hold, as kqueue and the options that count bytes see it.
import { MessageQueue } from '../../../core/socket/message-queue.js';
import type { Socket } from '../../../core/socket/socket.js';
import { StreamSocket } from '../../../core/socket/stream-socket.js';
import { TcpSocket } from '../../../core/tcp/socket.js';
import { isUnix } from '../../../core/unix/layer.js';
import { UnixStreamSocket } from '../../../core/unix/stream.js';
import { kqueueRoomAfterReset, kqueueRoomBeforeConnect } from './kqueue/kqueue.quirks.js';

/** The number of `kqueue-room-before-connect`. */
export const ROOM_BEFORE_CONNECT = 2048;

/** The messages that wait on a socket that keeps boundaries. */
export function messagesOf(socket: Socket): MessageQueue | undefined {
  return 'inbox' in socket && socket.inbox instanceof MessageQueue ? socket.inbox : undefined;
}

/** The payload that waits to be read, of all messages together. */
export function queuedBytes(socket: Socket): number {
  if (socket instanceof StreamSocket) return socket.ordinaryBytes;
  const count = messagesOf(socket)?.payloadBytes ?? socket.bytesToRead();
  return typeof count === 'number' ? count : 0;
}

/** A datagram never stays in its sender's buffer. */
export function sendSpace(socket: Socket): number {
  const { options, takesConnections, bytesUnacknowledged } = socket;
  if (isUnix(socket) && socket.unix.isStopped) return 0;
  if (socket instanceof UnixStreamSocket) return Math.max(0, socket.roomToTell);
  if (socket instanceof TcpSocket) return Math.max(0, tcpSendSpace(socket));
  return Math.max(0, options.sendBuffer - (takesConnections ? bytesUnacknowledged : 0));
}

function tcpSendSpace(socket: TcpSocket): number {
  const { kernel, options, wasConnected, phase } = socket;
  const isSmall = !wasConnected && kernel.ask(kqueueRoomBeforeConnect) === 'at-most-2048';
  const size = isSmall ? Math.min(options.sendBuffer, ROOM_BEFORE_CONNECT) : options.sendBuffer;
  const held = neverAcknowledged(socket);
  return held > 0 && phase === 'finished' && kernel.ask(kqueueRoomAfterReset) ? size : size - held;
}

/** What the peer has not acknowledged, even if the connection has ended. */
export function neverAcknowledged({ connection }: TcpSocket): number {
  if (!connection) return 0;
  // The SYN comes before the data.
  return Math.max(0, connection.sender.end - Math.max(connection.sender.unacknowledged, 1));
}
