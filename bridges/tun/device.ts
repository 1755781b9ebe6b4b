import { UsageError } from '../../core/base/errors.js';
import type { Routes } from '../../core/ip/routes.js';
import type { NetworkInterface } from '../../core/link/interface.js';
import type { Faults } from '../../core/network/faults.js';
import { HostInterface } from '../../core/network/host-interface.js';
import type { TunDriver } from './driver.js';
import type { FaultyWire } from './faulty-wire.js';

/** A host's interface on a TUN or TAP device. */
export class TunDevice extends HostInterface {
  /** @internal */
  constructor(
    device: NetworkInterface,
    private readonly driver: TunDriver,
    private readonly wire: FaultyWire | undefined,
    private readonly routes: Routes,
    private readonly closeListeners: Set<() => void>,
  ) {
    super(device);
    closeListeners.add(this.close);
    driver.start(wire ?? device, this.close);
  }

  /** Changes the faults that are named. The device must have been attached with `faults`, if only `{}`. */
  setFaults(changes: Faults): void {
    if (!this.wire)
      throw new UsageError(`To change the faults of ${this.name}, attach it with the option "faults: {}".`);
    this.wire.link.setFaults(changes);
  }

  /** Takes the interface from the host. The device goes too, unless it was there before. Closing the network does this. */
  readonly close = (): void => {
    if (!this.closeListeners.delete(this.close)) return;
    this.routes.removeInterface(this.device);
    this.driver.close();
    this.device.kernel.scheduler.settle();
  };
}
