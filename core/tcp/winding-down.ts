// A socket that counts as unconnected while its connection is in FIN_WAIT_2 or TIME_WAIT, and is put to another use.
import type { TcpSocket } from './socket.js';
import type { TimeWait } from './time-wait.js';

export function isWindingDown(socket: TcpSocket): boolean {
  return socket.phase === 'connected' ? socket.isDisconnected : timeWaitOf(socket) !== undefined;
}

function timeWaitOf({ connection, kernel }: TcpSocket): TimeWait | undefined {
  if (connection?.state !== 'TIME_WAIT') return undefined;
  const { localAddress, localPort, remoteAddress, remotePort } = connection;
  return kernel.tcp.timeWaits.table.find(localAddress, localPort, remoteAddress, remotePort);
}

/** Binds the socket to the local end of its connection, if that alone held the port. */
export function holdLocalEnd(socket: TcpSocket): void {
  const { connection, inet, kernel } = socket;
  if (!connection || inet.binding?.socket === socket) return;
  kernel.tcp.ports.claim(socket, connection.localPort);
  inet.chosenAddress = connection.localAddress;
}

/** Forgets the connection without a word to the peer. Both directions stay shut. */
export function leaveConnection(socket: TcpSocket): void {
  const record = timeWaitOf(socket);
  if (record) socket.kernel.tcp.timeWaits.end(record);
  socket.connection?.end();
  holdLocalEnd(socket);
  socket.connection = undefined;
  socket.isDisconnected = socket.hasSeenFin = false;
}
