import { broadcastOf, contains, type IpAddress, isLinkScoped, isV4, type Subnet } from '../wire/address.js';
import { linkLocalAddress } from '../wire/ethernet.js';
import { solicitedNodeGroup } from '../wire/neighbour-discovery.js';
import { type Driver, type Offload, USUAL_BAND } from './driver.js';
import { EthernetPort } from './ethernet-port.js';
import type { LinkKernel } from './kernel.js';

/** Sees what crosses an interface: a frame if it has Ethernet, otherwise an IP packet. The bytes are only borrowed. */
export type Monitor = (device: NetworkInterface, bytes: Uint8Array, isOutgoing: boolean) => void;

/** A host's attachment to one link. */
export class NetworkInterface {
  readonly addresses: Subnet[] = [];
  readonly ethernet: EthernetPort | undefined;
  /** Every packet asks, and V8 tests a flag that is false faster than one that is true. */
  private isDown = false;

  constructor(
    readonly kernel: LinkKernel,
    readonly name: string,
    readonly index: number,
    readonly driver: Driver,
  ) {
    this.ethernet = driver.mac === undefined ? undefined : new EthernetPort(this, driver.mac);
  }

  get isLoopback(): boolean {
    return this === this.kernel.routes.loopback;
  }

  get isUp(): boolean {
    return !this.isDown;
  }

  get isWorking(): boolean {
    return !this.isDown && this.kernel.isPowered;
  }

  addAddress(subnet: Subnet): void {
    this.addresses.push(subnet);
    this.kernel.routes.changed();
    if (isV4(subnet.address) || !this.ethernet) return;
    // Every IPv6 interface has a link-local address (RFC 4291 section 2.1), which reports are sent from.
    if (!this.addresses.some(({ address }) => isLinkScoped(address))) {
      this.addAddress({ address: linkLocalAddress(this.ethernet.mac), prefix: 64 });
    }
    this.kernel.multicast.join(this, solicitedNodeGroup(subnet.address));
  }

  setUp(isUp: boolean): void {
    this.isDown = !isUp;
    this.ethernet?.neighbours.clear();
    this.kernel.routes.changed();
  }

  owns(address: IpAddress): boolean {
    const { addresses } = this;
    for (let index = 0; index < addresses.length; index++) if (addresses[index].address === address) return true;
    return false;
  }

  hasBroadcast(address: IpAddress): boolean {
    for (const subnet of this.addresses) if (broadcastOf(subnet) === address) return true;
    return false;
  }

  /** The address to send from: one on the neighbour's subnet, or else one of the same scope (RFC 6724 rule 2). */
  sourceFor(destination: IpAddress, nextHop = destination): IpAddress | undefined {
    const sameFamily = this.addresses.filter(({ address }) => isV4(address) === isV4(destination));
    const sameScope = sameFamily.filter(({ address }) => isLinkScoped(address) === isLinkScoped(destination));
    return (sameScope.find((subnet) => contains(subnet, nextHop)) ?? sameScope[0] ?? sameFamily[0])?.address;
  }

  /** @returns false if the device's queue is full */
  send(packet: Uint8Array, nextHop: IpAddress, toAll: boolean, offload?: Offload, band = USUAL_BAND): boolean {
    const { counters } = this.kernel;
    if (!this.isWorking) {
      counters.drop('interface-down');
      return true;
    }
    return this.ethernet !== undefined
      ? this.ethernet.sendIp(packet, nextHop, toAll, offload, band)
      : this.transmit(packet, toAll ? undefined : nextHop, offload, band);
  }

  /** Hands a finished packet or frame to the driver. */
  transmit(
    bytes: Uint8Array,
    nextHop: IpAddress | undefined,
    offload: Offload | undefined,
    band = USUAL_BAND,
  ): boolean {
    const { counters, routes } = this.kernel;
    if (routes.monitors.length > 0) this.showMonitors(bytes, true);
    const queued = this.driver.transmit(bytes, nextHop, offload, band);
    if (queued) counters.packetsOut++;
    else counters.drop('link-queue-full');
    return queued;
  }

  /** @param verified whether the device vouches for the transport checksum */
  receive(bytes: Uint8Array, verified: boolean): void {
    const { kernel } = this;
    if (!this.isWorking) return kernel.counters.drop('interface-down');
    kernel.counters.packetsIn++;
    if (kernel.routes.monitors.length > 0) this.showMonitors(bytes, false);
    if (this.ethernet !== undefined) this.ethernet.receive(bytes, verified);
    else kernel.ipInput.receive(this, bytes, verified);
  }

  private showMonitors(bytes: Uint8Array, isOutgoing: boolean): void {
    for (const monitor of this.kernel.routes.monitors) monitor(this, bytes, isOutgoing);
  }
}
