// An ICMP error about a segment of ours (RFC 1122 section 4.2.3.9, RFC 1191, RFC 5927).
import { translateIcmp } from '../inet/icmp-errors.js';
import type { ErrorReport } from '../ip/icmp.js';
import { isV4 } from '../wire/address.js';
import { read32 } from '../wire/fields.js';
import type { Connection } from './connection.js';
import { connectIcmpFails, tcpIcmpMapping } from './destination.quirks.js';
import { Scoreboard } from './scoreboard.js';

export function receiveIcmpError(connection: Connection, report: ErrorReport): void {
  const { kernel, sender } = connection;
  const { quoted, condition } = report;
  // Whoever cannot see the connection cannot quote a sequence number in flight (RFC 5927 section 4.1).
  const position = sender.positionOf(read32(quoted.bytes, quoted.start + 4));
  if (connection.isOver || position < sender.unacknowledged || position > sender.next) {
    return kernel.counters.drop('out-of-window');
  }
  if (condition === 'too-big') return shrinkSegments(connection, report.detail);

  const code = translateIcmp(kernel.ask(tcpIcmpMapping), condition, isV4(quoted.source))?.code;
  if (!code) return;
  if (connection.isSynchronized) return connection.socket.noteSoftError(code, report);
  const rule = kernel.ask(connectIcmpFails);
  const hasWaited = rule === 'after-four-retries' && (connection.retries >= 4 || condition === 'time-exceeded');
  if (rule === 'at-once' || code === 'ECONNREFUSED' || hasWaited) connection.end(code);
  else connection.softError = code;
}

/** What was too big is sent again at once. It is no sign of congestion (RFC 1191 section 6.4). */
function shrinkSegments(connection: Connection, mtu: number): void {
  const { sender, path } = connection;
  connection.kernel.routes.lowerPathMtu(connection.remoteAddress, mtu);
  connection.refreshPath();
  const hasChanged = connection.path.mtu < path.mtu || connection.path.isNarrowerThanMtu !== path.isNarrowerThanMtu;
  if (!hasChanged || !connection.isSynchronized || sender.inFlight === 0) return;
  (sender.scoreboard ??= new Scoreboard(connection.usesSack)).begin('slow', sender.unacknowledged, sender.next);
  sender.output();
}
