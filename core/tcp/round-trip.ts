// The retransmission timeout (RFC 6298).
import type { Limits } from '../quirks/limits.js';
import type { TcpSettings } from './settings.js';

/** Section 5.7. */
const AFTER_LOST_SYN_MS = 3000;

export class RoundTrip {
  /** Negative until the first sample. */
  smoothed = -1;
  variation = 0;
  /** How often the timeout has doubled (section 5.5). */
  backoff = 0;
  /** Whether the handshake timed out, and so showed that the initial timeout may be too short. */
  isWary = false;

  constructor(
    private readonly limits: Readonly<Limits>,
    private readonly settings: TcpSettings,
  ) {}

  get longest(): number {
    return this.settings.rtoMaxMs || this.limits.rtoMaxMs;
  }

  get initial(): number {
    return this.settings.rtoInitialMs || this.limits.rtoInitialMs;
  }

  /** Without backoff. The minimum is a margin above the round trip, or a steady path would time out on a delayed ACK. */
  get estimate(): number {
    const { limits, smoothed } = this;
    if (smoothed < 0) return Math.max(this.initial, this.isWary ? AFTER_LOST_SYN_MS : 0);
    return smoothed + Math.max(4 * this.variation, this.settings.rtoMinMs || limits.rtoMinMs) + limits.rtoSlopMs;
  }

  get timeout(): number {
    return Math.min(this.backoff === 0 ? this.estimate : this.estimate * 2 ** this.backoff, this.longest);
  }

  /** Section 5.5. */
  backOff(): void {
    if (this.timeout < this.longest) this.backoff++;
  }

  /** Sections 2.2 and 2.3. A backed-off timeout lasts until then (section 5, after the steps). */
  sample(ms: number): void {
    this.backoff = 0;
    if (this.smoothed < 0) {
      this.smoothed = ms;
      this.variation = ms / 2;
    } else {
      this.variation += (Math.abs(this.smoothed - ms) - this.variation) / 4;
      this.smoothed += (ms - this.smoothed) / 8;
    }
  }
}
