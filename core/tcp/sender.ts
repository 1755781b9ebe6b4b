// The sending half of a connection: what may leave, and when (RFC 9293 sections 3.7 and 3.8.6).
import { ByteRing } from '../storage/byte-ring.js';
import { ACK, FIN, PSH } from '../wire/tcp.js';
import { Congestion } from './congestion.js';
import type { Connection } from './connection.js';
import { RoundTrip } from './round-trip.js';
import type { Scoreboard } from './scoreboard.js';
import { tcpAckCarriesData, tcpInitialWindowCapped, tcpNagleSparesTail, tcpSendBufferGrows } from './segment.quirks.js';
import { SendTimer } from './send-timer.js';
import { tcpUrgencyLasts } from './urgent.quirks.js';
import { tcpNagleWaitsFor } from './wire.quirks.js';

/** What one packet can hold for a device that cuts it up, with room for any headers. */
const LARGEST_BURST = 65_400;
/** The numbers of `tcp-initial-window-capped`, and of `tcp-send-buffer-grows`. */
const ETHERNET_MSS = 1460;
const BUFFER_STEP = 8192;
const BEFORE_HANDSHAKE = new Congestion(0);

/** Positions count from the initial sequence number and never wrap: the SYN is at 0, and data starts at 1. */
export class Sender {
  /** The data from `unacknowledged` to `end`. */
  readonly ring = new ByteRing();
  readonly roundTrip: RoundTrip;
  readonly timer: SendTimer;
  /** SND.UNA. */
  unacknowledged = 0;
  /** SND.NXT. Retransmission never moves it back. */
  next = 1;
  /** Just past the last byte that is queued, which is where the FIN goes. */
  end = 1;
  finIsQueued = false;
  /** How much of the first data counts as sent with the SYN. */
  bytesOnSyn = 0;
  /** Just past the last urgent byte. */
  urgentEnd = 0;
  /** Whether the last send said that more follows. */
  expectsMore = false;

  /** SND.UNA + SND.WND, as last told. */
  windowEdge = 0;
  largestWindow = 0;
  windowShift = 0;
  /** SND.WL1. */
  windowToldAt = 0;

  congestion = BEFORE_HANDSHAKE;
  scoreboard: Scoreboard | undefined = undefined;
  /** The acknowledgment that will give the next round-trip sample; 0 for none. */
  timedEnd = 0;
  timedAt = 0;
  /** An acknowledgment of anything below this may be for a segment that was sent twice. */
  ambiguousEnd = 0;
  lastSentAt = 0;
  bytesResent = 0;
  segmentsResent = 0;
  private shortSegmentEnd = 0;
  /** ISS. Signed, which V8 stores without a box. */
  private readonly initial: number;

  constructor(
    private readonly connection: Connection,
    initial: number,
  ) {
    this.initial = initial | 0;
    this.roundTrip = new RoundTrip(connection.kernel.limits, connection.socket.tcp);
    this.timer = new SendTimer(connection, this);
  }

  get inFlight(): number {
    return this.next - this.unacknowledged;
  }

  get unsent(): number {
    return Math.max(0, this.end - this.next);
  }

  get isUrgent(): boolean {
    return this.urgentEnd > this.unacknowledged;
  }

  get finIsAcknowledged(): boolean {
    return this.unacknowledged > this.end;
  }

  /** Whether all that was ever queued has been acknowledged, which has stopped the timer too. */
  get isIdle(): boolean {
    return this.unacknowledged === this.end && !this.finIsQueued && this.scoreboard === undefined;
  }

  get initialWindow(): number {
    const { socket, kernel, mss } = this.connection;
    const segments = socket.tcp.initialWindow || kernel.limits.initialWindow;
    if (mss <= ETHERNET_MSS || !kernel.ask(tcpInitialWindowCapped)) return segments * mss;
    return Math.min(segments * mss, Math.max(2 * mss, segments * ETHERNET_MSS));
  }

  sequenceAt(position: number): number {
    return (this.initial + position) >>> 0;
  }

  /** The position nearest to SND.UNA that has this sequence number. */
  positionOf(sequence: number): number {
    return this.unacknowledged + (((sequence | 0) - this.initial - this.unacknowledged) | 0);
  }

  /** Sends all that the windows allow. @param force whether a short segment goes out whatever holds it back */
  output(force = false): void {
    const { connection, next } = this;
    if (!connection.isSynchronized) return;
    if (next < this.end || this.scoreboard !== undefined) this.fillWindow(force);
    if (this.finIsQueued && this.next === this.end) this.transmit(this.end, 0);
    const hasOnlyUrgency = this.isUrgent && this.next === next && next >= this.urgentEnd;
    if (hasOnlyUrgency && connection.kernel.ask(tcpUrgencyLasts) === 'for-one-segment') connection.sendAck();
    this.timer.keepRunning();
  }

  /** An acknowledgment is about to leave. @returns whether a segment with data that was held back has carried it */
  sendInPlaceOfAck(): boolean {
    const { connection, inFlight } = this;
    if (!connection.isSynchronized || connection.receiver.hasGaps || this.scoreboard !== undefined) return false;
    if (this.windowEdge <= this.next || !connection.kernel.ask(tcpAckCarriesData)) return false;
    if (this.sendNewData(this.congestion.window - inFlight, true, inFlight === 0) === 0) return false;
    this.timer.keepRunning();
    return true;
  }

  /** @returns the positions that it covered; 0 if nothing is lost */
  resendNextHole(): number {
    const { scoreboard } = this;
    const hole = scoreboard?.nextHole();
    if (!scoreboard || !hole) return 0;
    const end = this.resend(hole.start, hole.end);
    scoreboard.noteResent(end, this.next);
    return end - hole.start;
  }

  /** Sends one segment again. @returns the position after it */
  resend(start: number, limit: number): number {
    const { connection } = this;
    const count = Math.min(connection.mss, Math.min(limit, this.next, this.end) - start);
    // Its acknowledgment could be for either copy (RFC 6298 section 3).
    this.timedEnd = 0;
    this.ambiguousEnd = this.next;
    this.bytesResent += count;
    this.segmentsResent++;
    connection.kernel.counters.tcpRetransmits++;
    return this.transmit(start, count);
  }

  private fillWindow(force: boolean): void {
    const { inFlight, scoreboard } = this;
    if (inFlight === 0) this.restartIfIdle();
    if (8 * this.ring.length >= 7 * this.connection.socket.options.sendBuffer) this.growFullBuffer();
    let room = scoreboard === undefined ? this.congestion.window - inFlight : this.resendHoles(scoreboard);
    for (let sent = 1; sent > 0 && this.next < this.end; room -= sent)
      sent = this.sendNewData(room, force, inFlight === 0);
  }

  private growFullBuffer(): void {
    const { socket, kernel } = this.connection;
    const { options } = socket;
    const window = this.windowEdge - this.unacknowledged;
    const isHindrance = 5 * window >= 4 * options.sendBuffer && Math.min(window, this.congestion.window) >= this.unsent;
    if (options.sendBufferIsSet || !isHindrance || kernel.ask(tcpSendBufferGrows) !== 'when-full') return;
    const wanted = Math.min(options.sendBuffer + BUFFER_STEP, kernel.limits.tcpSendBufferGrowth);
    options.sendBuffer = Math.max(options.sendBuffer, wanted);
  }

  /** @returns the room that is left in the congestion window */
  private resendHoles(scoreboard: Scoreboard): number {
    const { mss } = this.connection;
    let room = this.congestion.window - Math.max(0, this.inFlight - scoreboard.departed(mss));
    for (let sent = 1; sent > 0 && room >= mss; room -= sent) sent = this.resendNextHole();
    return room;
  }

  private restartIfIdle(): void {
    const idle = this.connection.now - this.lastSentAt;
    if (idle === 0 || idle <= this.roundTrip.estimate) return;
    const { congestion, initialWindow } = this;
    if (congestion.window > initialWindow) congestion.restart(initialWindow);
  }

  /** @returns how many bytes left */
  private sendNewData(room: number, force: boolean, wasIdle: boolean): number {
    const { mss, offloadsSegmentation } = this.connection;
    const { next } = this;
    const unsent = this.end - next;
    let count = Math.min(unsent, this.windowEdge - next, mss);
    if (count <= 0 || (count > room && this.inFlight > 0)) return 0;
    if (count < mss) {
      if (!force && !this.mayBeShort(count, unsent, wasIdle)) return 0;
      this.shortSegmentEnd = next + count;
    } else if (offloadsSegmentation && this.urgentEnd <= next) {
      count = Math.max(1, Math.floor(Math.min(unsent, this.windowEdge - next, room, LARGEST_BURST) / mss)) * mss;
    }
    this.transmit(next, count);
    if (this.timedEnd === 0) {
      this.timedEnd = this.next;
      this.timedAt = this.lastSentAt;
    }
    return count;
  }

  /** Silly window avoidance (section 3.8.6.2.1) and Nagle's algorithm (section 3.7.4). */
  private mayBeShort(count: number, unsent: number, wasIdle: boolean): boolean {
    const { socket, kernel } = this.connection;
    if (2 * count >= this.largestWindow || this.isUrgent) return true;
    if (count < unsent) return false;
    if (this.finIsQueued || (this.connection.receiver.hasRoomToTell && kernel.ask(tcpAckCarriesData))) return true;
    const { noDelay, cork, noPush } = socket.tcp;
    if (cork || noPush || this.expectsMore) return false;
    if (noDelay || this.inFlight === 0) return true;
    if (this.shortSegmentEnd > this.unacknowledged) return false;
    return kernel.ask(tcpNagleWaitsFor) === 'short-segment' || (wasIdle && kernel.ask(tcpNagleSparesTail));
  }

  /** @returns the position after the segment */
  private transmit(start: number, count: number): number {
    const { connection } = this;
    const isLast = start + count === this.end;
    const hasFin = isLast && this.finIsQueued;
    const after = start + count + (hasFin ? 1 : 0);
    const flags = ACK | (isLast && count > 0 ? PSH : 0) | (hasFin ? FIN : 0);
    if (after > this.next) this.next = after;
    this.lastSentAt = connection.now;
    if (count > 0) connection.receiver.noteReply(this.lastSentAt);
    connection.emit(connection.header(start, flags), this.ring.length - (this.end - start), count);
    return after;
  }
}
