/** Sees a packet or frame, which is only borrowed. */
export type Tap = (bytes: Uint8Array, isFrame: boolean) => void;

/** Those who capture a network's traffic. */
export class Taps {
  readonly listeners = new Set<Tap>();

  get isCapturing(): boolean {
    return this.listeners.size > 0;
  }

  record(bytes: Uint8Array, isFrame: boolean): void {
    if (!this.isCapturing) return;
    for (const tap of this.listeners) tap(bytes, isFrame);
  }
}
