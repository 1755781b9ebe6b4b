import { USUAL_BAND } from '../../core/link/driver.js';
import type { NetworkInterface } from '../../core/link/interface.js';
import type { Faults } from '../../core/network/faults.js';
import type { Host } from '../../core/network/host.js';
import { Link, LinkPort } from '../../core/network/link.js';
import { Rules } from '../../core/network/rules.js';
import type { Receiver, TunDriver } from './driver.js';

class KernelPort extends LinkPort {
  constructor(
    link: Link,
    host: Host,
    private readonly driver: TunDriver,
  ) {
    super(link, host, driver.mac);
  }

  override receive(bytes: Uint8Array): void {
    this.driver.transmit(bytes, undefined, undefined);
  }
}

/** A virtual link between a host and a device, so that what passes either way suffers faults. */
export class FaultyWire implements Receiver {
  readonly link: Link;
  /** The driver of the host's interface. */
  readonly hostPort: LinkPort;
  private readonly kernelPort: LinkPort;

  constructor(host: Host, driver: TunDriver, faults: Faults) {
    // Rules speak of the two hosts of a packet, and the kernel is none.
    const fabric = { ...host.network.fabric, rules: new Rules() };
    this.link = new Link(fabric, driver.mac === undefined ? 'ip' : 'ethernet', { ...faults, mtu: driver.mtu });
    this.hostPort = new LinkPort(this.link, host, driver.mac);
    this.kernelPort = new KernelPort(this.link, host, driver);
    this.hostPort.peer = this.kernelPort;
    this.kernelPort.peer = this.hostPort;
  }

  plugInto(device: NetworkInterface): void {
    this.hostPort.device = this.kernelPort.device = device;
  }

  receive(bytes: Uint8Array): void {
    this.kernelPort.transmit(bytes, undefined, undefined, USUAL_BAND);
  }
}
