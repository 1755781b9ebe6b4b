// How much a connection may have in flight. Sizes are in bytes, times in milliseconds.
import type { CongestionName } from './settings.js';

/** NewReno (RFC 5681), counting bytes and not acknowledgments (RFC 3465). */
export class Congestion {
  threshold = Infinity;

  constructor(public window: number) {}

  get name(): CongestionName {
    return 'newreno';
  }

  grow(acknowledged: number, mss: number, now: number, roundTrip: number): void {
    if (this.window < this.threshold) this.window = Math.min(this.window + acknowledged, this.threshold);
    else this.avoid(acknowledged, mss, now, roundTrip);
  }

  /** Section 3.2, step 2. */
  noteLoss(inFlight: number, mss: number): void {
    this.window = this.threshold = Math.max(this.reduced(inFlight, mss), 2 * mss);
  }

  /** Section 4.1. */
  restart(initialWindow: number): void {
    this.window = Math.min(this.window, initialWindow);
  }

  protected avoid(acknowledged: number, mss: number, _now: number, _roundTrip: number): void {
    this.window += (mss * acknowledged) / this.window;
  }

  protected reduced(inFlight: number, _mss: number): number {
    return Math.min(inFlight, this.window) / 2;
  }
}

const BETA = 0.7;
const C = 0.4;
const RENO_ALPHA = (3 * (1 - BETA)) / (1 + BETA);

/** CUBIC (RFC 9438). */
class Cubic extends Congestion {
  /** W_max: the window at which the curve levels off. */
  private plateau = 0;
  /** W_est: the window that NewReno would have by now. */
  private renoWindow = 0;
  private epochStart = -1;
  private secondsToPlateau = 0;

  override get name(): CongestionName {
    return 'cubic';
  }

  override restart(initialWindow: number): void {
    super.restart(initialWindow);
    this.epochStart = -1;
  }

  /** Sections 4.2 to 4.5. */
  protected override avoid(acknowledged: number, mss: number, now: number, roundTrip: number): void {
    const { window } = this;
    if (this.epochStart < 0) {
      this.epochStart = now;
      this.renoWindow = window;
      this.plateau = Math.max(this.plateau, window);
      this.secondsToPlateau = Math.cbrt((this.plateau - window) / mss / C);
    }
    const offset = (now + roundTrip - this.epochStart) / 1000 - this.secondsToPlateau;
    const target = Math.min(Math.max(this.plateau + C * offset ** 3 * mss, window), 1.5 * window);
    this.renoWindow += ((this.renoWindow < this.plateau ? RENO_ALPHA : 1) * mss * acknowledged) / window;
    this.window = Math.max(this.renoWindow, window + ((target - window) * Math.min(acknowledged, window)) / window);
  }

  /** Sections 4.6 and 4.7. */
  protected override reduced(): number {
    const { window } = this;
    this.plateau = window < this.plateau ? (window * (1 + BETA)) / 2 : window;
    this.epochStart = -1;
    return window * BETA;
  }
}

export function createCongestion(name: CongestionName, window: number): Congestion {
  return name === 'cubic' ? new Cubic(window) : new Congestion(window);
}
