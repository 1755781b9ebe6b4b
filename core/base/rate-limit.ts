/** Allows so many events in each second. */
export class RateLimit {
  private secondStart = -Infinity;
  private used = 0;

  constructor(private readonly perSecond: number) {}

  allows(now: number): boolean {
    if (now - this.secondStart >= 1000) {
      this.secondStart = now;
      this.used = 0;
    }
    return this.used++ < this.perSecond;
  }
}
