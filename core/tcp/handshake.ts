// The three-way handshake, and the options agreed in it (RFC 9293 sections 3.5 and 3.10.7.3).
import { ACK, RST, SYN, type TcpHeader, type TcpSegment } from '../wire/tcp.js';
import { sampleFromEcho } from './acknowledgment.js';
import { fitSegmentsToBuffer, sizeBuffers } from './buffers.js';
import { createCongestion } from './congestion.js';
import type { Connection } from './connection.js';
import { watchIdleness } from './idle.js';
import { tcpMaxsegSurvivesHandshake } from './segment.quirks.js';
import { tcpCongestionControl, tcpSynBackoff, tcpSynOptions, tcpTimeoutAfterLostSyn } from './wire.quirks.js';

/** How many waits stay the same after the first, where they do. */
const STEADY_RETRIES = 4;

/** Sends the SYN of an active open. */
export function startHandshake(connection: Connection): void {
  offerOptions(connection);
  begin(connection);
}

/** Answers the SYN of a passive open. */
export function answerSyn(connection: Connection, header: TcpHeader): void {
  offerOptions(connection);
  takeSyn(connection, header);
  begin(connection);
}

function offerOptions(connection: Connection): void {
  const { tcp } = connection.socket;
  if (tcp.maxSegment > 0 && !connection.kernel.ask(tcpMaxsegSurvivesHandshake)) tcp.maxSegment = 0;
  const options = connection.kernel.ask(tcpSynOptions);
  connection.usesSack = connection.usesScaling = options !== 'none';
  connection.usesTimestamps = options === 'all';
  connection.receiver.windowShift = connection.receiver.chooseShift();
}

function begin(connection: Connection): void {
  const { sender } = connection;
  sender.timedEnd = 1;
  sender.timedAt = sender.lastSentAt = connection.now;
  sendSyn(connection);
  planRetry(connection);
}

/** Its acknowledgment could be for either copy (RFC 6298 section 3). */
export function resendSyn(connection: Connection): void {
  connection.sender.timedEnd = 0;
  sendSyn(connection);
}

function sendSyn(connection: Connection): void {
  const header = connection.header(0, connection.state === 'SYN_SENT' ? SYN : SYN | ACK);
  header.mss = connection.ownMss;
  header.sackPermitted = connection.usesSack;
  if (connection.usesScaling) header.windowShift = connection.receiver.windowShift;
  connection.emit(header);
}

/** How long the handshake has been going on. */
export function handshakeAge(connection: Connection): number {
  return connection.now - connection.sender.timedAt;
}

/** The age at which an active open fails on the dot. A count of retries is checked only when one is due. */
function timeLimit({ socket: { tcp }, kernel }: Connection): number {
  const limit = tcp.synRetries > 0 ? Infinity : tcp.connectTimeoutMs || kernel.limits.connectTimeoutMs;
  return Math.min(limit, tcp.userTimeoutMs || Infinity);
}

function planRetry(connection: Connection): void {
  const { kernel, retries, listener } = connection;
  const { initial, longest } = connection.sender.roundTrip;
  const isSteady =
    retries > 0 && !listener && !connection.socket.tcp.countsSyns && kernel.ask(tcpSynBackoff) === 'steady-at-first';
  const doublings = retries - (isSteady ? STEADY_RETRIES : 0);
  const delay = Math.min(doublings > 0 ? initial * 2 ** doublings : initial, longest);
  const left = listener ? Infinity : timeLimit(connection) - handshakeAge(connection);
  connection.after(Math.max(0, Math.min(delay, left)), delay < left ? retry : giveUp);
}

function giveUp(connection: Connection): void {
  connection.timeOut();
}

function retry(connection: Connection): void {
  const { sender, kernel, listener } = connection;
  const { synRetries, deferAcceptMs } = connection.socket.tcp;
  const age = handshakeAge(connection);
  const isDeferring = age < 2 * deferAcceptMs + sender.roundTrip.initial;
  const isOver = listener
    ? connection.retries >= (synRetries || kernel.limits.synAckRetries) && !isDeferring
    : synRetries > 0 && age >= (2 ** (synRetries + 1) - 1) * sender.roundTrip.initial;
  if (isOver) return giveUp(connection);
  connection.retries++;
  sender.timedEnd = 0;
  if (connection.isDeferred && age < deferAcceptMs) return planRetry(connection);
  kernel.counters.tcpRetransmits++;
  sendSyn(connection);
  planRetry(connection);
}

/** Keeps of what this end offers only what the peer's SYN offers too. */
function takeSyn(connection: Connection, header: TcpHeader): void {
  const { sender, receiver } = connection;
  receiver.initial = header.sequence | 0;
  receiver.next = 1;
  receiver.edge++;
  connection.usesSack &&= header.sackPermitted;
  connection.usesScaling &&= header.windowShift !== undefined;
  connection.usesTimestamps &&= header.timestamp !== undefined;
  connection.peerTimestamp = header.timestamp ?? 0;
  // No peer may make this host send segments that are nearly all header.
  if (header.mss) connection.peerMss = Math.max(header.mss, connection.kernel.limits.peerMssMin);
  if (connection.usesScaling) sender.windowShift = header.windowShift ?? 0;
  else receiver.windowShift = 0;
  sender.largestWindow = header.window;
  sender.windowEdge = 1 + header.window;
  connection.settleMss();
}

export function receiveWhileSynSent(connection: Connection, segment: TcpSegment): void {
  const { header } = segment;
  const { flags } = header;
  const { kernel } = connection;
  if (flags & ACK && connection.sender.positionOf(header.acknowledgment) !== 1) {
    kernel.counters.drop('out-of-window');
    return kernel.tcp.refuse(connection.path, segment);
  }
  if (flags & RST) return flags & ACK ? connection.end('ECONNREFUSED') : kernel.counters.drop('out-of-window');
  if (!(flags & SYN)) return kernel.counters.drop('out-of-window');
  connection.lastHeardAt = connection.now;
  takeSyn(connection, header);
  if (flags & ACK) {
    connection.receiver.acceptSynAck();
    establish(connection, header);
    // The listener has ignored them, which only a timeout will show.
    connection.sender.next += Math.min(connection.sender.bytesOnSyn, connection.mss);
    connection.sender.output();
    if (connection.receiver.owesAck) connection.sendAck();
  } else {
    // Both ends are opening at once.
    connection.state = 'SYN_RECEIVED';
    connection.receiver.awaitsDataOfSyn = connection.sender.bytesOnSyn > 0;
    sendSyn(connection);
  }
}

/** The SYN has been acknowledged. */
export function establish(connection: Connection, header: TcpHeader): void {
  const { sender, socket, kernel, listener } = connection;
  if (sender.timedEnd > 0) sender.roundTrip.sample(handshakeAge(connection));
  else if (!sampleFromEcho(connection, header)) allowForLostSyn(connection);
  fitSegmentsToBuffer(connection);
  // A lost SYN is a sign of congestion (RFC 5681 section 3.1).
  const window = connection.retries > 1 ? connection.mss : sender.initialWindow;
  sender.congestion = createCongestion(socket.tcp.congestion ?? kernel.ask(tcpCongestionControl), window);
  sender.unacknowledged = 1;
  sender.timedEnd = connection.retries = 0;
  connection.state = sender.finIsQueued ? 'FIN_WAIT_1' : 'ESTABLISHED';
  connection.isSynchronized = true;
  connection.softError = connection.listener = undefined;
  listener?.handshakes.delete(connection);
  sizeBuffers(connection);
  watchIdleness(connection);
  socket.noteEstablished();
  listener?.enqueue(socket);
}

/** Chooses the first timeout for data, after a handshake that gave no round trip. */
function allowForLostSyn({ kernel, listener, retries, sender: { roundTrip } }: Connection): void {
  const rule = kernel.ask(tcpTimeoutAfterLostSyn);
  roundTrip.isWary = rule === 'three-seconds';
  if (rule === 'backed-off' || (rule === 'backed-off-if-active' && !listener)) {
    for (let retry = 0; retry < retries; retry++) roundTrip.backOff();
  }
}
