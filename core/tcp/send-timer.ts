// The timers that keep a sender going. At most one of them applies at a time, so they share one.
import type { Timer } from '../clock/timers.js';
import { ACK } from '../wire/tcp.js';
import type { Connection } from './connection.js';
import { Scoreboard } from './scoreboard.js';
import type { Sender } from './sender.js';
import { tcpBackoffEnds, tcpTailLossProbe } from './wire.quirks.js';

/** RFC 8985 section 7.2. */
const WORST_DELAYED_ACK_MS = 200;
const SHORTEST_PROBE_MS = 10;

/** `push` overrides what holds a short segment back; `persist` probes a closed window. */
type Purpose = 'none' | 'retransmit' | 'tail-probe' | 'push' | 'persist';

export class SendTimer {
  /** Retransmission timeouts since the peer last acknowledged anything new. */
  timeouts = 0;
  /** How far data had been sent at the last timeout. */
  timedOutAt = 0;
  unansweredProbes = 0;
  private purpose: Purpose = 'none';
  private timer: Timer | undefined = undefined;
  private hasProbedTail = false;
  private windowProbes = 0;
  private stalledSince = 0;

  constructor(
    private readonly connection: Connection,
    private readonly sender: Sender,
  ) {}

  /** Starts the timer that the sender's state calls for, unless that one is running. */
  keepRunning(): void {
    const { sender, purpose } = this;
    if (sender.inFlight > 0) {
      if (purpose !== 'retransmit' && purpose !== 'tail-probe') this.watchFlight();
    } else if (sender.unsent === 0) {
      this.stop();
    } else {
      this.watchUnsent();
    }
  }

  /** The peer has acknowledged something new (RFC 6298 sections 5.2 and 5.3). */
  noteProgress(): void {
    const { roundTrip } = this.sender;
    if (roundTrip.backoff > 0 && this.connection.kernel.ask(tcpBackoffEnds) === 'on-acknowledgment')
      roundTrip.backoff = 0;
    this.timeouts = 0;
    this.hasProbedTail = false;
    this.stop();
  }

  dispose(): void {
    this.purpose = 'none';
    this.timer?.dispose();
    this.timer = undefined;
  }

  private stop(): void {
    if (this.purpose === 'none') return;
    this.purpose = 'none';
    this.timer?.stop();
  }

  private start(purpose: Purpose, delay: number, isRoutine = false): void {
    this.purpose = purpose;
    const timer = this.timer ?? this.makeTimer();
    if (isRoutine) timer.startRoutine(delay);
    else timer.start(delay);
  }

  private makeTimer(): Timer {
    return (this.timer = this.connection.kernel.scheduler.timer(() => this.fire()));
  }

  private get patience(): number {
    const { socket, kernel } = this.connection;
    return socket.tcp.userTimeoutMs || socket.tcp.giveUpMs || kernel.limits.retransmitTimeoutMs;
  }

  private watchFlight(): void {
    const { connection, sender } = this;
    const { smoothed, initial } = sender.roundTrip;
    const timeout = Math.min(sender.roundTrip.timeout, this.patience);
    this.stalledSince = connection.now;
    const slack = sender.inFlight < 2 * connection.mss ? WORST_DELAYED_ACK_MS : 0;
    const probeDelay = smoothed < 0 ? initial : Math.max(2 * smoothed, SHORTEST_PROBE_MS) + slack;
    // A probe that would come too late takes the place of the timeout (RFC 8985 section 7.2), but not in a recovery.
    const isInTime = probeDelay < timeout || (!sender.scoreboard?.recovery && timeout < this.patience);
    const mayProbe = isInTime && !this.hasProbedTail && connection.usesSack;
    if (mayProbe && connection.kernel.ask(tcpTailLossProbe)) this.start('tail-probe', Math.min(probeDelay, timeout));
    else this.start('retransmit', timeout);
  }

  private watchUnsent(): void {
    const { sender, purpose } = this;
    if (sender.windowEdge > sender.next) {
      if (purpose !== 'push') this.start('push', this.pushDelay());
    } else if (purpose !== 'persist') {
      this.stalledSince = this.connection.now;
      this.windowProbes = 0;
      this.planWindowProbe();
    }
  }

  private pushDelay(): number {
    const { socket, kernel } = this.connection;
    return socket.tcp.noPush ? kernel.limits.persistMinMs : kernel.limits.corkMs;
  }

  private fire(): void {
    const { purpose, sender } = this;
    this.purpose = 'none';
    if (purpose === 'push') sender.output(true);
    else if (purpose === 'persist') this.probeWindow();
    else if (purpose === 'tail-probe') this.probeTail();
    else this.retransmit();
  }

  private planRetransmission(): void {
    const left = this.stalledSince + this.patience - this.connection.now;
    this.start('retransmit', Math.max(0, Math.min(this.sender.roundTrip.timeout, left)));
  }

  /** RFC 8985 section 7.3. Where SACKs already show a hole, that is what is missing. */
  private probeTail(): void {
    const { sender, connection } = this;
    const { scoreboard, unacknowledged, next } = sender;
    this.hasProbedTail = true;
    this.planRetransmission();
    if (!scoreboard || scoreboard.isClear) {
      sender.resend(Math.max(unacknowledged, Math.min(next, sender.end) - connection.mss), next);
      return;
    }
    if (!scoreboard.recovery) {
      sender.congestion.noteLoss(sender.inFlight, connection.mss);
      scoreboard.begin('fast', unacknowledged, next);
    }
    scoreboard.resendFrom(unacknowledged);
    scoreboard.markLosses(unacknowledged, next, connection.mss);
    sender.resendNextHole();
  }

  /** RFC 6298 sections 5.4 to 5.6, and RFC 5681 section 3.1. */
  private retransmit(): void {
    const { sender, connection } = this;
    const { kernel, mss } = connection;
    // A peer that has taken its window back still answers, and is not to be given up (RFC 9293 section 3.8.6).
    const isRefused = sender.windowEdge <= sender.unacknowledged && connection.lastHeardAt >= sender.lastSentAt;
    if (isRefused && !connection.isOrphan && !connection.socket.tcp.userTimeoutMs) {
      this.timeouts = 0;
      this.stalledSince = connection.now;
    }
    const isOverCount = this.timeouts >= kernel.limits.retransmits && !connection.socket.tcp.userTimeoutMs;
    if (isOverCount || connection.now >= this.stalledSince + this.patience) return connection.timeOut();

    kernel.counters.tcpTimeouts++;
    const scoreboard = (sender.scoreboard ??= new Scoreboard(connection.usesSack));
    if (this.timeouts++ > 0) scoreboard.sacked.clear();
    else if (!scoreboard.recovery) sender.congestion.noteLoss(sender.inFlight, mss);
    sender.congestion.window = mss;
    sender.roundTrip.backOff();
    this.timedOutAt = sender.next;
    scoreboard.begin('slow', sender.unacknowledged, sender.next);
    this.planRetransmission();
    sender.resendNextHole();
  }

  private planWindowProbe(): void {
    const { connection, sender } = this;
    const { roundTrip } = sender;
    const { userTimeoutMs } = connection.socket.tcp;
    const backedOff = Math.max(roundTrip.estimate * 2 ** this.windowProbes, connection.kernel.limits.persistMinMs);
    const left = userTimeoutMs ? this.stalledSince + userTimeoutMs - connection.now : Infinity;
    const goesOnForEver = !userTimeoutMs && !connection.isOrphan && this.unansweredProbes <= 1;
    this.start('persist', Math.max(0, Math.min(backedOff, roundTrip.longest, left)), goesOnForEver);
  }

  /** RFC 9293 section 3.8.6.1. A sequence number that was already acknowledged draws the window without data. */
  private probeWindow(): void {
    const { connection, sender } = this;
    const { retransmits } = connection.kernel.limits;
    const { userTimeoutMs } = connection.socket.tcp;
    const probes = connection.isOrphan ? this.windowProbes : this.unansweredProbes;
    const isOver = userTimeoutMs ? connection.now >= this.stalledSince + userTimeoutMs : probes >= retransmits;
    if (isOver) return connection.timeOut();
    this.windowProbes++;
    this.unansweredProbes++;
    connection.emit(connection.header(sender.unacknowledged - 1, ACK));
    this.planWindowProbe();
  }
}
