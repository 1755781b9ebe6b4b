import type { Kernel } from '../kernel.js';
import type { Driver } from './driver.js';

/** Hands each packet back to its own host. */
export class LoopbackDriver implements Driver {
  readonly offloadsSegmentation = false;

  constructor(private readonly kernel: Kernel) {}

  get mtu(): number {
    return Math.min(this.kernel.limits.loopbackMtu, 0xffff);
  }

  /** Like real kernels, it sums nothing that only it will see. */
  get offloadsChecksums(): boolean {
    return !this.kernel.taps.isCapturing;
  }

  transmit(packet: Uint8Array): boolean {
    const { kernel } = this;
    const verified = this.offloadsChecksums;
    kernel.taps.record(packet, false);
    kernel.scheduler.deliver({ run: () => kernel.routes.loopback.receive(packet, verified) });
    return true;
  }
}
