// A virtual link between two real kernels, for scenarios that watch, delay or lose packets.
import { USUAL_BAND } from '../../core/link/driver.js';
import type { NetworkInterface } from '../../core/link/interface.js';
import type { Host } from '../../core/network/host.js';
import type { LinkPort } from '../../core/network/link.js';
import type { Network } from '../../core/network/network.js';
import { type IpAddress, isV4, parseAddress } from '../../core/wire/address.js';
import { LARGEST_LENGTH_FIELD } from '../../core/wire/ip.js';
import type { NativeHost } from './host.js';
import type { Namespace } from './namespace.js';
import { systemCall } from './system-call.js';

/** For packets that the kernel sends of its own accord. Those that a call sends are carried as it returns. */
const LOOK_EVERY_MS = 1;

export class Wire {
  private readonly ends: { fd: number; port: LinkPort }[];
  private readonly room = new Uint8Array(LARGEST_LENGTH_FIELD);
  private readonly timer: NodeJS.Timeout;
  private isCarrying = false;

  /**
   * Takes the place of the cable between the hosts. Their sockets and connections live on.
   * @param network lends its first link and its clock, and has no hosts
   */
  constructor(
    private readonly network: Network,
    hosts: readonly NativeHost[],
  ) {
    (hosts[0].namespace as Namespace).disconnect();
    this.ends = hosts.map((host) => this.plugIn(host));
    hosts.forEach(forgetRoutes);
    this.timer = setInterval(() => this.carry(), LOOK_EVERY_MS).unref();
  }

  /** Carries every packet that is waiting, and the replies to those. */
  carry(): void {
    // A rule may make calls.
    if (this.isCarrying) return;
    this.isCarrying = true;
    try {
      while (this.ends.filter(({ fd, port }) => this.carryOne(fd, port)).length > 0);
    } finally {
      this.isCarrying = false;
    }
  }

  close(): void {
    clearInterval(this.timer);
    for (const { fd } of this.ends.splice(0)) systemCall('close', [fd]);
  }

  private plugIn(host: NativeHost): Wire['ends'][number] {
    const { link } = this.network;
    const namespace = host.namespace as Namespace;
    const fd = namespace.openTun(link.mtu);
    namespace.configure(host.addresses);
    const addresses = host.addresses.map((address) => parseAddress(address));
    // This much of a host and an interface is all that a link uses.
    const port = link.plugIn(host as unknown as Host, addresses);
    port.device = {
      receive: (packet: Uint8Array) => void systemCall('write', [fd, packet, packet.length]),
      sourceFor: (target: IpAddress) => addresses.find((address) => isV4(address) === isV4(target)),
    } as unknown as NetworkInterface;
    return { fd, port };
  }

  private carryOne(fd: number, port: LinkPort): boolean {
    const length = systemCall('read', [fd, this.room, this.room.length]);
    if (length <= 0) return false;
    // With two hosts, everyone else is the next hop.
    port.transmit(this.room.slice(0, length), undefined, undefined, USUAL_BAND);
    this.network.scheduler.settle();
    return true;
  }
}

/**
 * A route that a socket keeps leads, once its device is gone, to one with an MTU of 68, and TCP sizes the next send by
 * that before it looks for another (Linux 6.12 dst_dev_put, tcp_current_mss). Setting SO_DONTROUTE drops the route.
 */
function forgetRoutes({ tasks, personality }: NativeHost): void {
  const { SOL_SOCKET, SO_DONTROUTE } = personality.abi.numbers;
  const value = new Int32Array(1);
  for (const fd of [...tasks.values()].flatMap(({ files }) => [...files.values()])) {
    const isSocket = systemCall('getsockopt', [fd, SOL_SOCKET, SO_DONTROUTE, value, Int32Array.of(4)]) === 0;
    if (isSocket) systemCall('setsockopt', [fd, SOL_SOCKET, SO_DONTROUTE, value, 4]);
  }
}
