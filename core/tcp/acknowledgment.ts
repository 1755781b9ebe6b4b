// What an acknowledgment tells the sender (RFC 9293 section 3.10.7.4, fifth step).
import type { TcpHeader } from '../wire/tcp.js';
import type { Connection } from './connection.js';
import { Scoreboard } from './scoreboard.js';
import { tcpSendBufferGrows } from './segment.quirks.js';
import { tcpTimesRetransmissions } from './wire.quirks.js';

/**
 * @param acknowledged the acknowledgment as a position, which is not past SND.NXT
 * @param position where the segment starts in the peer's stream
 * @param isBare whether the segment carries nothing else
 */
export function receiveAcknowledgment(
  connection: Connection,
  header: TcpHeader,
  acknowledged: number,
  position: number,
  isBare: boolean,
): void {
  const { sender } = connection;
  sender.timer.unansweredProbes = 0;
  if (acknowledged < sender.unacknowledged) return;
  const isNew = acknowledged > sender.unacknowledged;
  const edge = acknowledged + (header.window << sender.windowShift);
  // Needless copies that a timeout sent draw duplicates too (RFC 6582 section 4).
  const isRepeat =
    !isNew && isBare && edge === sender.windowEdge && sender.inFlight > 0 && acknowledged !== sender.timer.timedOutAt;
  if (isNew || position > sender.windowToldAt || (position === sender.windowToldAt && edge > sender.windowEdge)) {
    sender.windowToldAt = position;
    sender.windowEdge = edge;
    sender.largestWindow = Math.max(sender.largestWindow, edge - acknowledged);
  }
  if (isNew) advance(connection, header, acknowledged);
  const isDuplicate = connection.usesSack ? header.sack !== undefined && recordSacks(connection, header) : isRepeat;
  if (isDuplicate) (sender.scoreboard ??= new Scoreboard(connection.usesSack)).duplicates++;
  if (sender.scoreboard !== undefined) recover(connection, sender.scoreboard);
}

function advance(connection: Connection, header: TcpHeader, acknowledged: number): void {
  const { sender, mss, lastHeardAt: now } = connection;
  const { congestion, roundTrip, scoreboard, ring, inFlight } = sender;
  const count = acknowledged - sender.unacknowledged;
  if (sender.timedEnd > 0 && acknowledged >= sender.timedEnd) {
    roundTrip.sample(now - sender.timedAt);
    sender.timedEnd = 0;
  } else if (sender.unacknowledged < sender.ambiguousEnd) {
    sampleFromEcho(connection, header);
  }
  const freed = ring.length - Math.max(0, sender.end - acknowledged);
  if (freed > 0) ring.discard(freed);
  sender.unacknowledged = acknowledged;
  sender.timer.noteProgress();
  connection.softError = undefined;

  // A window that the program does not use has proved nothing (RFC 7661 section 4.3).
  const isInUse = 2 * inFlight >= congestion.window || sender.unsent > 0;
  if (isInUse && scoreboard?.recovery !== 'fast' && congestion.window < 2 * sender.largestWindow) {
    congestion.grow(count, mss, now, roundTrip.smoothed);
    growSendBuffer(connection);
  }
  scoreboard?.advance(acknowledged, Math.ceil(count / mss));
}

/**
 * Times what was sent twice. An echoed timestamp tells which copy arrived (RFC 7323 section 4.1).
 * @returns whether there was one to use
 */
export function sampleFromEcho(connection: Connection, { timestampEcho }: TcpHeader): boolean {
  const { roundTrip } = connection.sender;
  if (!connection.usesTimestamps || timestampEcho === 0) return false;
  const elapsed = (connection.timestamp - timestampEcho) | 0;
  if (elapsed < 0 || elapsed > roundTrip.longest || !connection.kernel.ask(tcpTimesRetransmissions)) return false;
  roundTrip.sample(elapsed);
  return true;
}

function growSendBuffer({ socket: { options }, kernel, sender }: Connection): void {
  if (options.sendBufferIsSet) return;
  const wanted = 2 * Math.ceil(Math.min(sender.congestion.window, sender.largestWindow));
  if (wanted <= options.sendBuffer || kernel.ask(tcpSendBufferGrows) !== 'with-window') return;
  options.sendBuffer = Math.max(options.sendBuffer, Math.min(wanted, kernel.limits.tcpSendBufferGrowth));
}

/** @returns whether the blocks say anything new */
function recordSacks({ sender, kernel }: Connection, { sack = [] }: TcpHeader): boolean {
  let isNews = false;
  for (const block of sack) {
    const [start, end] = [sender.positionOf(block.start), sender.positionOf(block.end)];
    if (start <= sender.unacknowledged || end <= start || end > sender.next) continue;
    const { sacked } = (sender.scoreboard ??= new Scoreboard(true));
    const before = sacked.size;
    if (!sacked.add(start, end)) kernel.counters.drop('sack-ranges-full');
    isNews ||= sacked.size > before;
  }
  return isNews;
}

function recover({ sender, mss }: Connection, scoreboard: Scoreboard): void {
  const { unacknowledged, next, inFlight } = sender;
  if (scoreboard.isClear) {
    sender.scoreboard = undefined;
  } else if (scoreboard.recovery) {
    scoreboard.markLosses(unacknowledged, next, mss);
  } else if (scoreboard.showsLoss(inFlight, mss, sender.unsent >= mss && sender.windowEdge >= next + mss)) {
    // Fast retransmit does not wait for room in the window (RFC 6675 section 5, step 4.3).
    sender.congestion.noteLoss(inFlight, mss);
    scoreboard.begin('fast', unacknowledged, next);
    scoreboard.markLosses(unacknowledged, next, mss);
    sender.resendNextHole();
  }
}
