import type { Job } from '../clock/scheduler.js';
import type { Driver } from './driver.js';
import type { LinkKernel } from './kernel.js';

/** One packet on its way back. The latest is used again, since mostly there is no second in the queue. */
class Delivery implements Job {
  packet: Uint8Array | undefined = undefined;
  isUnverified = false;

  constructor(private readonly kernel: LinkKernel) {}

  run(): void {
    const packet = this.packet as Uint8Array;
    this.packet = undefined;
    this.kernel.routes.loopback.receive(packet, !this.isUnverified);
  }
}

/** Hands each packet back to its own host. */
export class LoopbackDriver implements Driver {
  readonly offloadsSegmentation = false;
  /** Carries the packets instead, where they are to suffer a link's faults. */
  detour: Required<Pick<Driver, 'transmit' | 'isBusy' | 'whenSent'>> | undefined = undefined;

  private delivery: Delivery;

  constructor(private readonly kernel: LinkKernel) {
    this.delivery = new Delivery(kernel);
  }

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
    if (this.delivery.packet !== undefined) this.delivery = new Delivery(kernel);
    const { delivery } = this;
    delivery.packet = packet;
    delivery.isUnverified = isCapturing;
    kernel.scheduler.deliver(delivery);
    return true;
  }
}
