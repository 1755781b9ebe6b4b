// What is known of the data in flight: SACK-based recovery (RFC 6675), or NewReno's (RFC 6582) without SACK.
import { BOUNDS } from '../base/bounds.js';
import { type Range, RangeSet } from '../storage/range-set.js';

const DUPLICATE_THRESHOLD = 3;

/** It exists only while something is amiss. Positions are the sender's. */
export class Scoreboard {
  readonly sacked = new RangeSet(BOUNDS.sackRanges);
  duplicates = 0;
  /** `fast` follows duplicate acknowledgments, and `slow` a timeout. */
  recovery: 'fast' | 'slow' | undefined = undefined;
  /** Recovery ends once this is acknowledged. */
  recoverAt = 0;
  /** All below it that is not SACKed counts as lost. */
  private lostBelow = 0;
  /** All below it that was lost has been sent again. */
  private resentBelow = 0;
  /** How far new data had come at the last retransmission. */
  private frontierAtResend = Infinity;

  constructor(private readonly usesSack: boolean) {}

  get isClear(): boolean {
    return !this.recovery && this.duplicates === 0 && this.sacked.isEmpty;
  }

  /** Section 2 of RFC 6675, with the lower threshold of RFC 5827 for a flight that cannot grow. */
  showsLoss(inFlight: number, mss: number, mayGrow: boolean): boolean {
    const segments = Math.ceil(inFlight / mss);
    const threshold = mayGrow || segments < 2 ? DUPLICATE_THRESHOLD : Math.min(DUPLICATE_THRESHOLD, segments - 1);
    return this.duplicates >= threshold || this.sacked.size > (DUPLICATE_THRESHOLD - 1) * mss;
  }

  begin(kind: 'fast' | 'slow', unacknowledged: number, next: number): void {
    this.recovery = kind;
    this.recoverAt = next;
    this.resentBelow = unacknowledged;
    this.lostBelow = kind === 'slow' ? next : unacknowledged;
    this.frontierAtResend = Infinity;
    if (kind === 'slow') this.duplicates = 0;
  }

  advance(unacknowledged: number, segments: number): void {
    // A peer that acknowledges up to, but not past, what it has SACKed has dropped that again (RFC 2018 section 8).
    this.sacked.removeBelow(unacknowledged);
    if (this.sacked.ranges[0]?.start === unacknowledged) this.sacked.clear();
    if (unacknowledged >= this.recoverAt) this.recovery = undefined;
    this.duplicates = this.recovery ? Math.max(0, this.duplicates - (segments - 1)) : 0;
    this.resentBelow = Math.max(this.resentBelow, unacknowledged);
  }

  /** During recovery, takes in what the latest acknowledgment says is lost. */
  markLosses(unacknowledged: number, next: number, mss: number): void {
    const highest = this.sacked.ranges.at(-1);
    const firstHoleEnd = this.recovery === 'fast' ? Math.min(unacknowledged + mss, next) : 0;
    this.lostBelow = Math.max(this.lostBelow, highest?.start ?? firstHoleEnd);
    // Data sent after the retransmissions has arrived, so those that have not were lost too (RFC 8985 section 3.1).
    if (highest && highest.end > this.frontierAtResend) this.resendFrom(unacknowledged);
  }

  resendFrom(position: number): void {
    this.resentBelow = position;
    this.frontierAtResend = Infinity;
  }

  /** The bytes that were sent and are no longer in the network. */
  departed(mss: number): number {
    const delivered = this.usesSack ? this.sacked.size : this.recovery === 'slow' ? 0 : this.duplicates * mss;
    return delivered + this.lost;
  }

  get lost(): number {
    const { lostBelow, resentBelow } = this;
    if (!this.recovery || lostBelow <= resentBelow) return 0;
    return lostBelow - resentBelow - this.sacked.countWithin(resentBelow, lostBelow);
  }

  /** The next stretch to send again. */
  nextHole(): Range | undefined {
    if (!this.recovery) return undefined;
    let start = this.resentBelow;
    let above = this.sacked.atOrAbove(start);
    if (above && above.start <= start) {
      start = above.end;
      above = this.sacked.atOrAbove(start);
    }
    return start < this.lostBelow ? { start, end: above?.start ?? Infinity } : undefined;
  }

  noteResent(end: number, frontier: number): void {
    this.resentBelow = end;
    this.frontierAtResend = frontier;
  }
}
