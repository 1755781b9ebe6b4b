// What a connection does while nothing arrives: keepalives (RFC 9293 section 3.8.4), and giving up on the peer's FIN.
import { ACK, RST } from '../wire/tcp.js';
import { keepaliveAlways } from './close.quirks.js';
import type { Connection } from './connection.js';
import { tcpFinWaitEnds } from './reset.quirks.js';

/** Starts the wait that applies now. Call it again whenever the options or the state change. */
export function watchIdleness(connection: Connection): void {
  if (!connection.isSynchronized) return;
  const { socket, kernel } = connection;
  if ((connection.isOrphan || socket.isDisconnected) && connection.state === 'FIN_WAIT_2') {
    const wait = socket.tcp.finWait2Ms || kernel.limits.finWait2Ms;
    if (wait >= 0) return connection.after(wait, stopWaitingForFin);
    connection.emit(connection.header(connection.sender.next, RST));
    return connection.end();
  }
  connection.retries = 0;
  if (!socket.options.keepAlive && !kernel.ask(keepaliveAlways)) return connection.stopWaiting();
  connection.after(Math.max(0, connection.lastHeardAt + idleLimit(connection) - connection.now), probe, true);
}

function stopWaitingForFin(connection: Connection): void {
  if (connection.kernel.ask(tcpFinWaitEnds) === 'reset') connection.abort();
  else connection.end();
}

function idleLimit({ socket, kernel }: Connection): number {
  return socket.tcp.keepIdleMs || kernel.limits.keepaliveIdleMs;
}

function probe(connection: Connection): void {
  const { sender, retries, now, lastHeardAt } = connection;
  const { limits } = connection.kernel;
  const { tcp } = connection.socket;
  // Data that is waiting has timers of its own.
  if (sender.ring.length > 0 || sender.inFlight > 0) return connection.after(idleLimit(connection), probe, true);
  if (retries === 0 && now < lastHeardAt + idleLimit(connection)) return watchIdleness(connection);

  const isDead = tcp.userTimeoutMs
    ? retries > 0 && now - lastHeardAt >= tcp.userTimeoutMs
    : retries >= (tcp.keepProbes || limits.keepaliveProbes);
  if (isDead && tcp.keepaliveGivesUp) return connection.abort(connection.softError ?? 'ETIMEDOUT');
  const header = connection.header(sender.unacknowledged - 1, ACK);
  if (tcp.keepaliveCarriesByte) {
    sender.ring.append(Uint8Array.of(0), 0, 1);
    connection.emit(header, 0, 1);
    sender.ring.clear();
  } else {
    connection.emit(header);
  }
  connection.retries++;
  connection.after(tcp.keepIntervalMs || limits.keepaliveIntervalMs, probe, !tcp.keepaliveGivesUp);
}
