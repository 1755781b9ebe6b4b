// The retransmission timeout (RFC 6298).
import type { Limits } from '../quirks/limits.js';
import type { TcpSettings } from './settings.js';

export class RoundTrip {
  /** Negative until the first sample. */
  smoothed = -1;
  variation = 0;
  /** How often the timeout has doubled (section 5.5). */
  backoff = 0;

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
    if (smoothed < 0) return this.initial;
    return smoothed + Math.max(4 * this.variation, this.settings.rtoMinMs || limits.rtoMinMs) + limits.rtoSlopMs;
  }

  get timeout(): number {
    return Math.min(this.backoff === 0 ? this.estimate : this.estimate * 2 ** this.backoff, this.longest);
  }

  /** Sections 2.2 and 2.3. */
  sample(ms: number): void {
    if (this.smoothed < 0) {
      this.smoothed = ms;
      this.variation = ms / 2;
    } else {
      this.variation += (Math.abs(this.smoothed - ms) - this.variation) / 4;
      this.smoothed += (ms - this.smoothed) / 8;
    }
  }
}
