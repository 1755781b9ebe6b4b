const FIRST_CHUNK = 2048;
const LARGEST_CHUNK = 1024 * 1024;

/**
 * Scratch memory for packets in transit, reused whenever the network falls quiet. So a packet is only borrowed:
 * whoever keeps one for later copies it. The memory is not zeroed, so an encoder writes every byte.
 */
export class PacketArena {
  private chunk = new ArrayBuffer(0);
  private size = 0;
  private used = 0;
  /** The packets of the last burst, in order. Bursts repeat their sizes, and a view costs as much as a header. */
  private readonly views: Uint8Array[] = [];
  private viewsInUse = 0;
  private viewsThatFit = 0;

  allocate(length: number): Uint8Array {
    if (this.used + length > this.size) {
      this.size = Math.max(length, Math.min(2 * this.size + FIRST_CHUNK, LARGEST_CHUNK));
      this.chunk = new ArrayBuffer(this.size);
      this.used = this.views.length = this.viewsInUse = this.viewsThatFit = 0;
    }
    const index = this.viewsInUse++;
    if (index === this.viewsThatFit || this.views[index].length !== length) {
      this.views[index] = new Uint8Array(this.chunk, this.used, length);
      this.viewsThatFit = index + 1;
    }
    this.used += (length + 7) & ~7;
    return this.views[index];
  }

  reset(): void {
    this.used = this.viewsInUse = 0;
  }
}
