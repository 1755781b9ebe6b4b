// A segment arrives in any state from SYN-RECEIVED on (RFC 9293 section 3.10.7.4, with RFC 5961 and RFC 7323).
import { READABLE } from '../file/open-file.js';
import { refusal } from '../quirks/table.js';
import type { DropReason } from '../services/counters.js';
import { allocationSize } from '../socket/message-queue.js';
import { ACK, FIN, PSH, RST, SYN, type TcpHeader, type TcpSegment, URG } from '../wire/tcp.js';
import { receiveAcknowledgment } from './acknowledgment.js';
import { tcpDataAfterShutBoth, tcpDataAfterShutRd, tcpUrgentBeforeReset } from './close.quirks.js';
import type { Connection } from './connection.js';
import { establish, resendSyn } from './handshake.js';
import { watchIdleness } from './idle.js';
import { tcpOwnResetError, tcpResetWhenClosing } from './reset.quirks.js';
import { tcpResetAfterFin } from './transfer.quirks.js';
import { oobOutlastsShutRd } from './urgent.quirks.js';

/** RFC 7323 section 5.5. */
const TIMESTAMP_LIFETIME_MS = 24 * 86_400_000;
const PAGE_SIZE = 4096;
const SEGMENT_OVERHEAD = allocationSize(0);

type Fate = (typeof tcpDataAfterShutRd.answers)[number];

export function receiveSegment(connection: Connection, segment: TcpSegment): void {
  const { header } = segment;
  const { flags } = header;
  const { sender, receiver } = connection;
  const length = segment.end - segment.start;
  let position = receiver.positionOf(header.sequence);
  if (flags & RST) return receiveReset(connection, position);
  if (flags & SYN) {
    if (connection.state !== 'SYN_RECEIVED' || position !== 0) return reject(connection, 'challenged', 0);
    if (!(flags & ACK)) return resendSyn(connection);
    position++;
  }
  const span = length + (flags & FIN);
  if (isStale(connection, header)) return reject(connection, 'old-timestamp', length);
  if (position + span < receiver.next || position > Math.max(receiver.edge, receiver.next)) {
    return reject(connection, 'out-of-window', length);
  }
  if (!(flags & ACK)) return connection.kernel.counters.drop('malformed');

  const acknowledged = sender.positionOf(header.acknowledgment);
  const isOpening = connection.state === 'SYN_RECEIVED';
  if (isOpening && acknowledged !== 1) return connection.kernel.tcp.refuse(connection.path, segment);
  if (acknowledged > sender.next || acknowledged < sender.unacknowledged - sender.largestWindow) {
    return reject(connection, 'challenged', 0);
  }
  if (isOpening && connection.listener?.admits(connection, span > 0) === false) return;
  noteHeard(connection, header, position);
  if (isOpening) {
    // Both ends opened at once, and this one had been shut down before that.
    sender.finIsQueued ||= connection.socket.sendShut;
    establish(connection, header);
  }
  // MSG_MORE holds a short segment back only until the peer is next heard from, unless that is with predictable data.
  if (sender.expectsMore && !isPredictable(connection, flags, acknowledged, length)) sender.expectsMore = false;
  const isNews = acknowledged > sender.unacknowledged && !(flags & SYN);
  if (length > 0 && !isNews && flags === (flags & (ACK | PSH)) && !connection.socket.receiveShut)
    receiver.noteArrival(length);
  // The window in a SYN is not scaled, and has been taken already.
  if (!(flags & SYN)) receiveAcknowledgment(connection, header, acknowledged, position, span === 0);
  if (sender.finIsAcknowledged) noteFinAcknowledged(connection);
  if (!connection.isSynchronized) return;
  if (span > 0 || flags & URG) receiveText(connection, segment, position);
  if (!connection.isSynchronized) return;

  // Only a bare acknowledgment has room for SACK blocks, so it goes first.
  if (receiver.owesAck && receiver.hasGaps) connection.sendAck();
  if (!sender.isIdle) sender.output();
  if (receiver.owesAck) connection.sendAck();
  connection.socket.noteRoom(isNews);
}

/** Header prediction. A client's first segment brings the first window that is scaled. */
function isPredictable(
  { sender, receiver, socket, binding }: Connection,
  flags: number,
  acknowledged: number,
  length: number,
): boolean {
  if (length === 0 || length + SEGMENT_OVERHEAD > spareMemory(socket.inbox.length, sender.ring.length)) return false;
  const hasNewWindow = receiver.next === 1 && sender.unacknowledged === 1 && binding.socket === socket;
  const isUrgent = flags & URG || socket.inbox.mark !== undefined;
  return acknowledged === sender.unacknowledged && !(flags & FIN) && !isUrgent && !hasNewWindow;
}

/** A socket is given memory in whole pages, and prediction fails for a segment that needs another. */
function spareMemory(...queues: number[]): number {
  return -queues.reduce((sum, bytes) => sum + (bytes && bytes + SEGMENT_OVERHEAD), 0) & (PAGE_SIZE - 1);
}

/** Data is always answered, since its sender may have missed the last acknowledgment. */
function reject(connection: Connection, reason: DropReason, length: number): void {
  connection.kernel.counters.drop(reason);
  if (length > 0) connection.sendAck();
  else connection.challenge();
}

/** PAWS (RFC 7323 section 5.3). */
function isStale(connection: Connection, { timestamp }: TcpHeader): boolean {
  if (timestamp === undefined || !connection.usesTimestamps) return false;
  const isOlder = ((timestamp - connection.peerTimestamp) | 0) < 0;
  return isOlder && connection.now - connection.lastHeardAt < TIMESTAMP_LIFETIME_MS;
}

function noteHeard(connection: Connection, { timestamp }: TcpHeader, position: number): void {
  connection.lastHeardAt = connection.now;
  if (timestamp !== undefined && position <= connection.receiver.acknowledged) connection.peerTimestamp = timestamp;
  if (connection.retries > 0) watchIdleness(connection);
}

/** Only the exact sequence number is believed (RFC 5961 section 3.2). */
function receiveReset(connection: Connection, position: number): void {
  const { receiver, state, kernel } = connection;
  if (position !== receiver.next) {
    const isInWindow = position > receiver.next && position <= receiver.edge;
    return isInWindow ? reject(connection, 'challenged', 0) : kernel.counters.drop('out-of-window');
  }
  if (state === 'SYN_RECEIVED') return connection.end('ECONNREFUSED');
  if (state === 'CLOSE_WAIT') return connection.end(kernel.ask(tcpResetAfterFin));
  const isClosing = (state === 'CLOSING' || state === 'LAST_ACK') && !connection.isOrphan;
  connection.end(isClosing ? refusal(kernel, tcpResetWhenClosing)?.code : 'ECONNRESET');
}

function resetForData(connection: Connection): void {
  connection.abort(connection.isOrphan ? 'ECONNRESET' : refusal(connection.kernel, tcpOwnResetError)?.code);
}

function noteFinAcknowledged(connection: Connection): void {
  if (connection.state === 'CLOSING') return connection.enterTimeWait();
  if (connection.state === 'LAST_ACK') return connection.end();
  if (connection.state !== 'FIN_WAIT_1') return;
  connection.state = 'FIN_WAIT_2';
  connection.socket.noteFinAcknowledged();
  if (connection.isOrphan || connection.socket.isDisconnected) watchIdleness(connection);
}

/** The sixth to eighth steps: the urgent pointer, the data and the FIN. */
function receiveText(connection: Connection, { header, bytes, start, end }: TcpSegment, position: number): void {
  const { receiver, socket } = connection;
  const after = position + end - start;
  if (receiver.next > receiver.finAt) {
    receiver.owesAck ||= end > start || (header.flags & FIN) !== 0;
    return;
  }
  const fate = end > start && after > receiver.next ? fateOfData(connection) : 'readable';
  if (header.flags & URG && header.urgent > 0) {
    const byte = header.urgent <= end - start ? bytes[start + header.urgent - 1] : undefined;
    receiveUrgentPointer(connection, position + header.urgent - 1, byte, fate);
  }
  // Nobody will read it, which the peer must learn (RFC 1122 section 4.2.2.13).
  if (fate === 'resets') return resetForData(connection);

  const endsStream = (header.flags & FIN) !== 0;
  if (endsStream && position === receiver.next) receiver.expectOwnFin();
  const count = end > start ? receiver.accept(position, bytes, start, end - start, fate !== 'dropped') : 0;
  if (count > 0 && fate === 'dropped') socket.noteDroppedData(count);
  else if (count > 0) socket.noteData();
  if (endsStream && after >= receiver.next && after <= Math.max(receiver.edge, receiver.next)) receiver.finAt = after;
  if (receiver.next === receiver.finAt) receiveFin(connection);
  else if (endsStream) receiver.owesAck = true;
}

function receiveUrgentPointer(connection: Connection, urgentAt: number, byte: number | undefined, fate: Fate): void {
  const { receiver, socket, kernel } = connection;
  const { inbox } = socket;
  if (inbox.stranded && urgentAt === receiver.urgentAt) inbox.stranded.byte ??= byte;
  if (urgentAt < receiver.next || urgentAt <= receiver.urgentAt) return;
  if (fate === 'resets' && !notesUrgencyFirst(connection)) return;
  receiver.urgentAt = urgentAt;
  const isStranded = socket.receiveShut && fate !== 'resets' && (fate === 'dropped' || socket.discardsInput);
  if (!isStranded || !kernel.ask(oobOutlastsShutRd)) return socket.markUrgent(inbox.back + urgentAt - receiver.next);
  inbox.strand(byte, urgentAt === receiver.next && inbox.length === 0);
  inbox.urgentTaken = false;
  socket.announceUrgentData();
}

function fateOfData(connection: Connection): Fate {
  return connection.isOrphan ? 'resets' : connection.socket.receiveShut ? fateAfterShutdown(connection) : 'readable';
}

function fateAfterShutdown({ kernel, sender }: Connection): Fate {
  return kernel.ask(sender.finIsQueued ? tcpDataAfterShutBoth : tcpDataAfterShutRd);
}

function notesUrgencyFirst({ isOrphan, kernel }: Connection): boolean {
  return !isOrphan && kernel.ask(tcpUrgentBeforeReset);
}

function receiveFin(connection: Connection): void {
  const { receiver, socket, state } = connection;
  receiver.acceptFin();
  socket.receiveShut = socket.hasSeenFin = true;
  if (state === 'FIN_WAIT_2') return connection.enterTimeWait();
  connection.state = state === 'ESTABLISHED' ? 'CLOSE_WAIT' : 'CLOSING';
  socket.noteShut(READABLE);
}
