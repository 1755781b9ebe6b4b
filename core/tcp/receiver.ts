// The receiving half of a connection: reassembly, the window, and when to acknowledge.
import { BOUNDS } from '../base/bounds.js';
import type { Timer } from '../clock/timers.js';
import { type Range, RangeSet } from '../storage/range-set.js';
import { LARGEST_WINDOW_SHIFT } from '../wire/tcp.js';
import { tcpWindowAfterShutRd } from './close.quirks.js';
import type { Connection } from './connection.js';
import { addHeadroom, trimHeadroom } from './headroom.js';
import { tcpAckSecondSegment, tcpBufferGrowsOnArrival, tcpWindowRoundsUp } from './segment.quirks.js';
import { tcpAckAtOnce, tcpAckOnRead, tcpDelaysFinAck, tcpWatchesForDialogues } from './wire.quirks.js';

const LARGEST_WINDOW_FIELD = 0xffff;
/** What fits beside a timestamp (RFC 2018 section 3). */
const SACK_BLOCKS = 3;
const QUICK_ACKS = 16;
const HANDSHAKE_ACK_MS = 200;
/** The delay of an acknowledgment before any data has come, and so before a delay has been chosen. */
const NEXT_TICK_MS = 1;

/** Positions count from the peer's initial sequence number and never wrap. */
export class Receiver {
  /** IRS. Signed, which V8 stores without a box. */
  initial = 0;
  /** RCV.NXT. */
  next = 0;
  /** The furthest that a window has ever reached. */
  edge = 0;
  windowShift = 0;
  /** Last.ACK.sent. */
  acknowledged = 0;
  /** Where the peer's FIN is, once a segment has shown it. */
  finAt = Infinity;
  urgentAt = 0;
  /** Whether an acknowledgment must leave once the current segment is dealt with. */
  owesAck = false;
  /** Whether the next data stands for what the peer's SYN would have carried, and the handshake acknowledged. */
  awaitsDataOfSyn = false;
  /** Whether the buffer grows ahead of need. */
  keepsHeadroom = false;
  lastDataAt = -Infinity;
  /** The longest segment that the peer has sent, which tells what "full-sized" means to it. */
  largestSegment = 0;
  private quickAcks = QUICK_ACKS;
  /** How many have come since the last acknowledgment. */
  private segmentsWaiting = 0;
  /** Whether a read has opened a window that was closed, and what was held back by it is still coming. */
  private isCatchingUp = false;
  private ackTimer: Timer | undefined = undefined;
  private outOfOrder: RangeSet | undefined = undefined;
  /** Positions within the latest out-of-order segments, newest first. */
  private latestArrivals: number[] | undefined = undefined;
  private readInPeriod = 0;
  private periodStart = 0;
  private arrived = 0;
  private arrivalsStart: number | undefined = undefined;

  constructor(private readonly connection: Connection) {}

  get hasGaps(): boolean {
    return this.outOfOrder !== undefined;
  }

  sequenceAt(position: number): number {
    return (this.initial + position) >>> 0;
  }

  /** The position nearest to RCV.NXT that has this sequence number. */
  positionOf(sequence: number): number {
    return this.next + (((sequence | 0) - this.initial - this.next) | 0);
  }

  /** The smallest scale that covers the largest buffer that the socket can come to have (RFC 7323 section 2.2). */
  chooseShift(): number {
    const { socket, kernel } = this.connection;
    const { receiveBuffer, receiveBufferIsSet } = socket.options;
    const largest = Math.max(receiveBuffer, receiveBufferIsSet ? 0 : kernel.limits.tcpReceiveBufferGrowth);
    const bits = 32 - Math.clz32(Math.min(largest, socket.tcp.windowClamp || largest));
    return Math.min(Math.max(0, bits - 16), LARGEST_WINDOW_SHIFT);
  }

  /** The window field of a segment that is about to leave, and that acknowledges all there is. */
  advertise(shift: number): number {
    if (this.keepsHeadroom) addHeadroom(this.connection.socket, this.connection.mss);
    const offer = this.offer();
    const isUneven = (offer & ((1 << shift) - 1)) !== 0;
    const field = Math.min((offer >>> shift) + (isUneven && this.roundsUp() ? 1 : 0), LARGEST_WINDOW_FIELD);
    // Scaling may round the edge back a little, but what was promised is still taken (RFC 7323 section 2.4).
    this.edge = Math.max(this.edge, this.next + (field << shift));
    this.acknowledged = this.next;
    this.segmentsWaiting = 0;
    this.owesAck = false;
    this.ackTimer?.stop();
    return field;
  }

  /** Each rounding promises a little more, so a peer that sends single bytes could go on for ever. */
  private roundsUp(): boolean {
    const { socket, kernel } = this.connection;
    return kernel.ask(tcpWindowRoundsUp) && socket.inbox.length < 2 * socket.options.receiveBuffer;
  }

  /** Silly window avoidance: the edge moves only by a useful amount (RFC 9293 section 3.8.6.2.2). */
  private offer(): number {
    const { options, inbox, tcp, hasFreedBuffer } = this.connection.socket;
    const capacity = tcp.windowClamp > 0 ? Math.min(options.receiveBuffer, tcp.windowClamp) : options.receiveBuffer;
    const free = Math.min(options.receiveBuffer - inbox.length, capacity);
    const promised = Math.max(0, this.edge - this.next);
    if (hasFreedBuffer) return promised;
    return free > promised && (2 * free >= capacity || free >= this.connection.mss) ? free : promised;
  }

  /**
   * Stores the part of a segment that is new and within the window.
   * @param isKept false if it is only to be acknowledged
   * @returns by how many bytes the stream has grown
   */
  accept(position: number, bytes: Uint8Array, from: number, length: number, isKept: boolean): number {
    const { connection, next } = this;
    const { ring } = connection.socket.inbox;
    const start = position > next ? position : next;
    const end = this.limit(position + length);
    if (length > this.largestSegment)
      this.largestSegment = Math.max(this.largestSegment, Math.min(length, connection.mss));
    const pause = connection.lastHeardAt - this.lastDataAt;
    if (pause > 0 && pause >= connection.sender.roundTrip.estimate) this.renewQuickAcks();
    this.lastDataAt = connection.lastHeardAt;
    if (length < this.largestSegment) this.isCatchingUp = false;
    // The sender needs to hear of anything out of the ordinary at once (RFC 5681 section 4.2).
    if (position !== next || end < position + length || this.hasGaps) this.owesAck = true;
    if (end <= start) return 0;
    if (start > next && !this.hold(start, end)) return 0;
    if (isKept) ring.place(ring.length + start - next, bytes, from + start - position, end - start);
    if (start > next) return 0;

    this.next = this.outOfOrder === undefined ? end : this.closeGap(this.outOfOrder, end);
    if (isKept) ring.commit(this.next - next);
    if (this.awaitsDataOfSyn) [this.owesAck, this.awaitsDataOfSyn] = [true, false];
    if (!this.owesAck) this.planAck();
    return this.next - next;
  }

  /** Nothing is taken past the window or the FIN. */
  private limit(end: number): number {
    const inWindow = end > this.edge ? this.edge : end;
    return inWindow > this.finAt ? this.finAt : inWindow;
  }

  private hold(start: number, end: number): boolean {
    if (!(this.outOfOrder ??= new RangeSet(BOUNDS.outOfOrderRanges)).add(start, end)) {
      this.connection.kernel.counters.drop('out-of-order-full');
      return false;
    }
    const ranges = this.outOfOrder;
    const others = this.latestArrivals?.filter((older) => ranges.atOrAbove(older) !== ranges.atOrAbove(start)) ?? [];
    this.latestArrivals = [start, ...others.slice(0, SACK_BLOCKS - 1)];
    return true;
  }

  /** @returns how far the stream is now whole */
  private closeGap(held: RangeSet, end: number): number {
    held.removeBelow(end);
    if (held.ranges[0]?.start === end) end = held.ranges[0].end;
    held.removeBelow(end);
    if (held.isEmpty) this.outOfOrder = this.latestArrivals = undefined;
    return Math.min(end, this.finAt);
  }

  /** The block with the newest segment comes first (RFC 2018 section 4). */
  sackBlocks(): Range[] | undefined {
    const { outOfOrder, latestArrivals = [] } = this;
    if (!outOfOrder) return undefined;
    const latest = latestArrivals.flatMap((position) => outOfOrder.atOrAbove(position) ?? []);
    return [...new Set([...latest, ...outOfOrder.ranges.slice(0, SACK_BLOCKS)])]
      .slice(0, SACK_BLOCKS)
      .map(({ start, end }) => ({ start: this.sequenceAt(start), end: this.sequenceAt(end) }));
  }

  /** Delayed acknowledgments (RFC 9293 section 3.8.6.3). */
  private planAck(): void {
    const { connection } = this;
    const waiting = this.next - this.acknowledged;
    this.segmentsWaiting++;
    const isFullSized = this.largestSegment >= Math.min(connection.mss, connection.kernel.limits.defaultMss);
    const isDue = (isFullSized && waiting > this.largestSegment) || this.edge - this.next < this.largestSegment;
    const isSecond = this.segmentsWaiting > 1;
    if (isDue === isSecond || connection.kernel.ask(tcpAckSecondSegment) === 'full-sized' ? isDue : isSecond) {
      this.owesAck = true;
    } else if (this.acksQuickly()) {
      this.quickAcks--;
      this.owesAck = true;
    } else {
      this.delayAck(connection.kernel.limits.delayedAckMs);
    }
  }

  /** Counts from the arrival of the segment at hand. */
  private delayAck(delayMs: number): void {
    const timer = this.ackTimer ?? this.makeAckTimer();
    if (!timer.isRunning) timer.startAt(this.connection.lastHeardAt + delayMs);
  }

  private makeAckTimer(): Timer {
    return (this.ackTimer = this.connection.kernel.scheduler.timer(() => this.sendDelayedAck()));
  }

  /** A client that has said it will speak first lets its data carry the last acknowledgment of the handshake. */
  acceptSynAck(): void {
    const { tcp } = this.connection.socket;
    this.owesAck = !tcp.expectsReplies && tcp.deferAcceptMs === 0 && !tcp.hasWaitingSend;
    tcp.hasWaitingSend = false;
    if (this.owesAck) return;
    // That data then counts as a reply.
    this.lastDataAt = this.connection.lastHeardAt;
    this.delayAck(HANDSHAKE_ACK_MS);
  }

  /** The peer is closing first. This end's FIN will probably follow, which makes it a dialogue. */
  expectOwnFin(): void {
    const { state, socket, kernel } = this.connection;
    if (state === 'ESTABLISHED') socket.tcp.expectsReplies = true;
    // All that a read draws out comes while the reader holds the socket, and gets one acknowledgment when it lets go.
    this.owesAck ||= this.isCatchingUp && this.connection.lastHeardAt === this.lastDataAt && kernel.ask(tcpAckOnRead);
  }

  /** A stack that watches for dialogues lets its own FIN carry the acknowledgment, if that comes soon. */
  acceptFin(): void {
    const { state, kernel } = this.connection;
    this.next++;
    this.owesAck ||= state !== 'ESTABLISHED' || !kernel.ask(tcpDelaysFinAck);
    if (!this.owesAck) this.delayAck(this.lastDataAt === -Infinity ? NEXT_TICK_MS : kernel.limits.delayedAckMs);
  }

  private acksQuickly(): boolean {
    const rule = this.quickAcks > 0 && this.connection.kernel.ask(tcpAckAtOnce);
    return rule === 'only-two' ? this.quickAcks > QUICK_ACKS - 2 : rule && !this.isInDialogue;
  }

  private get isInDialogue(): boolean {
    const { socket, kernel } = this.connection;
    return socket.tcp.expectsReplies && kernel.ask(tcpWatchesForDialogues);
  }

  /** The flow of data has paused. */
  private renewQuickAcks(): void {
    const { kernel } = this.connection;
    if (this.quickAcks === QUICK_ACKS || kernel.ask(tcpAckAtOnce) === 'only-two') return;
    if (!kernel.ask(tcpWatchesForDialogues)) this.quickAcks = QUICK_ACKS;
  }

  private sendDelayedAck(): void {
    this.renewQuickAcks();
    this.connection.socket.tcp.expectsReplies = false;
    this.connection.sendAck();
  }

  /** Data is leaving. So soon after data came in, it makes this a dialogue. */
  noteReply(now: number): void {
    const { socket, kernel } = this.connection;
    if (now - this.lastDataAt < kernel.limits.delayedAckMs) socket.tcp.expectsReplies = true;
  }

  /** With data still unread, it is the read that sends the acknowledgment. */
  acknowledgeNow(): void {
    if (this.connection.socket.inbox.length > 0) return;
    if (this.acknowledged < this.next) this.connection.sendAck();
  }

  /** Brings a buffer that keeps headroom to the size that a read leaves it with. */
  fitBuffer(): void {
    const { socket, mss } = this.connection;
    trimHeadroom(socket, this.edge - this.next);
    addHeadroom(socket, mss);
  }

  /** The program has read. Tells the peer, if its window has at least doubled or it may be waiting. */
  noteRead(count: number): void {
    const { connection } = this;
    this.growBuffer(count);

    const isDrained = this.acknowledged < this.next && connection.socket.inbox.length === 0;
    // Even in a dialogue, two segments without a reply show that the peer is not waiting for one.
    const isDue = isDrained && connection.kernel.ask(tcpAckOnRead) && (this.segmentsWaiting > 1 || !this.isInDialogue);
    const wantsNoMore = connection.socket.receiveShut && !connection.kernel.ask(tcpWindowAfterShutRd);
    if (!isDue && (wantsNoMore || !this.hasOpened())) return;
    this.isCatchingUp ||= this.edge - this.next < connection.mss;
    connection.sendAck();
  }

  /** Whether the window could grow by enough for a segment of its own, with no acknowledgment due that would tell of it. */
  get hasRoomToTell(): boolean {
    const { socket, mss } = this.connection;
    if (this.acknowledged < this.next || socket.receiveShut) return false;
    const { receiveBuffer } = socket.options;
    const gain = receiveBuffer - socket.inbox.length - (this.edge - this.next);
    return 2 * gain >= receiveBuffer || (gain >= 2 * mss && 4 * gain >= receiveBuffer);
  }

  /** Grows the buffer by half, if three eighths of it came since the last look, half a round trip ago or more. */
  noteArrival(count: number): void {
    const { connection } = this;
    const { options } = connection.socket;
    const now = connection.lastHeardAt;
    this.arrivalsStart ??= now;
    if (now - this.arrivalsStart <= connection.sender.roundTrip.smoothed / 2) return void (this.arrived += count);
    const ceiling = connection.kernel.limits.tcpReceiveBufferGrowth;
    const isBusy = 8 * this.arrived > 3 * options.receiveBuffer && options.receiveBuffer < ceiling;
    if (isBusy && !options.receiveBufferIsSet && connection.kernel.ask(tcpBufferGrowsOnArrival)) {
      options.receiveBuffer = Math.min(options.receiveBuffer + (options.receiveBuffer >> 1), ceiling);
      options.idealReceiveBuffer = options.receiveBuffer;
    }
    this.arrived = 0;
    this.arrivalsStart = undefined;
  }

  private hasOpened(): boolean {
    const promised = this.edge - this.next;
    if (2 * promised > this.connection.socket.options.receiveBuffer) return false;
    const unit = 1 << this.windowShift;
    const offer = Math.min(this.offer(), LARGEST_WINDOW_FIELD * unit);
    return offer >= 2 * promised && offer >= promised + unit;
  }

  /** A program that reads half the buffer within two round trips is held back by it. */
  private growBuffer(count: number): void {
    const { connection } = this;
    const { options } = connection.socket;
    const ceiling = connection.kernel.limits.tcpReceiveBufferGrowth;
    if (options.receiveBufferIsSet || options.receiveBuffer >= ceiling) return;
    this.readInPeriod += count;
    if (2 * this.readInPeriod < options.receiveBuffer) return;
    const { now } = connection;
    const isQuick = now - this.periodStart <= 2 * Math.max(connection.sender.roundTrip.smoothed, 1);
    if (isQuick) options.receiveBuffer = options.idealReceiveBuffer = Math.min(2 * options.receiveBuffer, ceiling);
    this.readInPeriod = 0;
    this.periodStart = now;
  }

  dispose(): void {
    this.ackTimer?.dispose();
    if (this.outOfOrder) this.connection.socket.inbox.ring.dropPlaced();
    this.ackTimer = this.outOfOrder = this.latestArrivals = undefined;
  }
}
