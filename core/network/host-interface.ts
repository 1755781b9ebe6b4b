import { UsageError } from '../base/errors.js';
import type { NetworkInterface } from '../link/interface.js';
import { cloneBytes } from '../storage/bytes.js';
import { formatAddress } from '../wire/address.js';

/** A host's attachment to one link, or its loopback. */
export class HostInterface {
  /** @internal */
  constructor(
    /** @internal */
    readonly device: NetworkInterface,
  ) {}

  /** Such as `'lo'` or `'eth0'`. */
  get name(): string {
    return this.device.name;
  }

  /** Its number, which is also the scope id of its link-local addresses. */
  get index(): number {
    return this.device.index;
  }

  /** The largest IP packet, in bytes. */
  get mtu(): number {
    return this.device.driver.mtu;
  }

  /** Its addresses, such as `'10.0.0.1/24'`. */
  get addresses(): string[] {
    return this.device.addresses.map(({ address, prefix }) => `${formatAddress(address)}/${prefix}`);
  }

  /** Whether it is up. */
  get isUp(): boolean {
    return this.device.isUp;
  }

  /** Takes it down: nothing goes in or out, and its routes are not used. */
  down(): void {
    this.device.setUp(false);
    this.device.kernel.scheduler.settle();
  }

  /** Brings it up again, with its addresses and routes. */
  up(): void {
    this.device.setUp(true);
    this.device.kernel.scheduler.settle();
  }

  /** Makes any bytes arrive, past all faults: a frame on an Ethernet link, otherwise an IP packet. */
  inject(bytes: Uint8Array): void {
    if (!(bytes instanceof Uint8Array)) throw new UsageError('inject takes a Uint8Array.');
    const { device } = this;
    const { scheduler, taps } = device.kernel;
    const copy = cloneBytes(bytes);
    taps.record(copy, device.ethernet !== undefined);
    scheduler.deliver({ run: () => device.receive(copy, false) });
    scheduler.settle();
  }
}
