import type { Kernel } from '../kernel.js';
import type { Job } from '../sim/scheduler.js';
import type { Driver } from './driver.js';
import type { NetworkInterface } from './interface.js';

class Delivery implements Job {
  constructor(
    private readonly device: NetworkInterface,
    private readonly packet: Uint8Array,
    private readonly verified: boolean,
  ) {}

  run(): void {
    this.device.receive(this.packet, this.verified);
  }
}

/** Hands each packet back to its own host. */
export class LoopbackDriver implements Driver {
  readonly offloadsSegmentation = false;
  /** Carries the packets instead, where they are to suffer a link's faults. */
  detour: Required<Pick<Driver, 'transmit' | 'isBusy' | 'whenSent'>> | undefined = undefined;

  constructor(private readonly kernel: Kernel) {}

  get mtu(): number {
    return this.kernel.limits.loopbackMtu;
  }

  /** Like real kernels, it sums nothing that only it will see. */
  get offloadsChecksums(): boolean {
    return this.detour === undefined && !this.kernel.taps.isCapturing;
  }

  get isBusy(): boolean {
    return this.detour?.isBusy ?? false;
  }

  whenSent(callback: () => void): void {
    this.detour?.whenSent(callback);
  }

  transmit(packet: Uint8Array, _nextHop: unknown, _offload: unknown, band: number): boolean {
    if (this.detour !== undefined) return this.detour.transmit(packet, undefined, undefined, band);
    const { kernel } = this;
    const { isCapturing } = kernel.taps;
    if (isCapturing) kernel.taps.record(packet, false);
    kernel.scheduler.deliver(new Delivery(kernel.routes.loopback, packet, !isCapturing));
    return true;
  }
}
