import { BOUNDS } from '../base/bounds.js';
import { fail, type Failure, type Outcome } from '../base/step.js';
import type { Driver } from '../link/driver.js';
import { type Monitor, NetworkInterface } from '../link/interface.js';
import { LoopbackDriver } from '../link/loopback.js';
import {
  BROADCAST,
  contains,
  type IpAddress,
  isLinkScoped,
  isLoopback,
  isMulticast,
  isUnspecified,
  isV4,
  LOOPBACK_V4,
  LOOPBACK_V6,
  type Subnet,
} from '../wire/address.js';
import { IPV6_MIN_MTU, LARGEST_LENGTH_FIELD } from '../wire/ip.js';
import { limitedBroadcast, loopbackNetwork, multicastFollowsSource } from './ip.quirks.js';
import type { IpKernel } from './kernel.js';

/** RFC 1191 section 6.3. */
const PATH_MTU_LIFETIME_MS = 600_000;
/** A forged message must not be able to shrink packets to nothing (RFC 5927 section 7). */
const SMALLEST_PATH_MTU_V4 = 552;

export type Cast = 'unicast' | 'broadcast' | 'multicast';

/** How packets get to one destination. */
export interface Path {
  readonly device: NetworkInterface;
  readonly source: IpAddress;
  readonly destination: IpAddress;
  readonly nextHop: IpAddress;
  readonly cast: Cast;
  readonly mtu: number;
  /** A router reported less than the smallest MTU that is believed, so it must be left to fragment. */
  readonly isNarrowerThanMtu?: boolean;
  /** Present if it leads nowhere, and only settles the source: the error of whatever is sent along it. */
  readonly deadEnd?: Failure;
}

interface Route {
  readonly destination: Subnet;
  readonly gateway?: IpAddress;
  readonly device: NetworkInterface;
}

interface PathQuery {
  /** Left out or unspecified, the best one is chosen. */
  readonly source?: IpAddress;
  /** The only interface to consider. */
  readonly device?: NetworkInterface;
  /** Ignores routes through a gateway. */
  readonly direct?: boolean;
}

export const NO_ROUTE = fail('ENETUNREACH');
/** An address of the loopback must not appear outside the host (RFC 1122 section 3.2.1.3). */
export const LOOPBACK_SOURCE = fail('EINVAL');

/** A host's interfaces and routing table. */
export class Routes {
  readonly interfaces: NetworkInterface[] = [];
  readonly loopback: NetworkInterface;
  readonly loopbackDriver: LoopbackDriver;
  table: Route[] = [];
  /** Packet sockets, which see the traffic of every interface. */
  monitors: readonly Monitor[] = [];
  private last: (PathQuery & { destination: IpAddress; generation: number; path: Outcome<Path> }) | undefined =
    undefined;
  private version = 0;
  private lastIndex = 0;
  private nextExpiry = Infinity;
  private readonly pathMtus = new Map<IpAddress, { mtu: number; expiresAt: number }>();

  constructor(private readonly kernel: IpKernel) {
    this.loopbackDriver = new LoopbackDriver(kernel);
    this.loopback = this.addInterface('lo', this.loopbackDriver);
    this.loopback.addresses.push({ address: LOOPBACK_V4, prefix: 8 }, { address: LOOPBACK_V6, prefix: 128 });
  }

  /** Changes whenever a path that was found earlier may be out of date. */
  get generation(): number {
    if (this.nextExpiry !== Infinity) this.expirePathMtus();
    return this.version;
  }

  changed(): void {
    this.version++;
  }

  addInterface(name: string, driver: Driver): NetworkInterface {
    const device = new NetworkInterface(this.kernel, name, ++this.lastIndex, driver);
    this.interfaces.push(device);
    this.changed();
    return device;
  }

  removeInterface(device: NetworkInterface): void {
    device.setUp(false);
    this.interfaces.splice(this.interfaces.indexOf(device), 1);
    this.table = this.table.filter((route) => route.device !== device);
  }

  add(route: Route): void {
    this.table.push(route);
    this.changed();
  }

  remove(route: Route): void {
    this.table = this.table.filter((each) => each !== route);
    this.changed();
  }

  byIndex(index: number): NetworkInterface | undefined {
    return this.interfaces.find((device) => device.index === index);
  }

  ownerOf(address: IpAddress): NetworkInterface | undefined {
    for (const device of this.interfaces) if (device.owns(address)) return device;
    return undefined;
  }

  isBroadcast(address: IpAddress): boolean {
    // Every packet asks. A subnet with a broadcast address has at least two host bits, all set in that address.
    return isV4(address) && (address & 3) === 3 && this.hasBroadcast(address);
  }

  private hasBroadcast(address: number): boolean {
    if (isLoopback(address) && this.loopback.hasBroadcast(address))
      return this.kernel.ask(loopbackNetwork) === 'routed';
    return address === BROADCAST || this.interfaces.some((device) => device.hasBroadcast(address));
  }

  /** Whether a socket that names this address means a broadcast. */
  meansBroadcast(address: IpAddress): boolean {
    return address === BROADCAST ? this.kernel.ask(limitedBroadcast) === 'as-broadcast' : this.isBroadcast(address);
  }

  /** The first address of that family on an interface other than the loopback. */
  primaryAddress(v4: boolean): IpAddress | undefined {
    const addresses = this.interfaces.flatMap((device) => (device.isLoopback ? [] : device.addresses));
    return addresses.find(({ address }) => isV4(address) === v4)?.address;
  }

  /** Datagrams and new connections mostly go where the last one did, so that answer is kept. */
  find(destination: IpAddress, { source, device, direct = false }: PathQuery = {}): Outcome<Path> {
    const { last, generation } = this;
    const isSameWay = last !== undefined && last.destination === destination && last.source === source;
    if (isSameWay && last.device === device && last.direct === direct && last.generation === generation)
      return last.path;
    const path = this.search(destination, { source, device, direct });
    this.last = { destination, source, device, direct, generation, path };
    return path;
  }

  private search(destination: IpAddress, query: PathQuery): Outcome<Path> {
    const given = query.source === undefined || isUnspecified(query.source) ? undefined : query.source;
    const cast = isMulticast(destination) ? 'multicast' : this.meansBroadcast(destination) ? 'broadcast' : 'unicast';
    if (cast === 'unicast' && (isLoopback(destination) || this.ownerOf(destination))) {
      const isStray = !query.direct && !this.kernel.owns(destination);
      if (isStray && this.kernel.ask(loopbackNetwork) === 'one-address') return NO_ROUTE;
      const source = given ?? (isV4(destination) && isLoopback(destination) ? LOOPBACK_V4 : destination);
      const mtu = Math.min(this.loopbackDriver.mtu, isV4(destination) ? LARGEST_LENGTH_FIELD : Infinity);
      return { device: this.loopback, source, destination, nextHop: destination, cast, mtu };
    }
    const isGroup = cast === 'multicast' || (cast === 'broadcast' && destination === BROADCAST);
    const route = isGroup ? this.routeToGroup(destination, given, query.device) : this.bestRoute(destination, query);
    if (!route) return NO_ROUTE;
    const { device } = route;
    const nextHop = route.gateway ?? destination;
    const source = given ?? device.sourceFor(destination, nextHop);
    if (source === undefined) return fail('EADDRNOTAVAIL');
    // An IPv6 packet from ::1 does leave, for its receiver to drop.
    if (isV4(source) && isLoopback(source) && !device.isLoopback) return LOOPBACK_SOURCE;
    const learnt = this.pathMtus.get(destination);
    const reported = learnt && learnt.expiresAt > this.kernel.scheduler.now() ? learnt.mtu : LARGEST_LENGTH_FIELD;
    const smallest = isV4(destination) ? SMALLEST_PATH_MTU_V4 : IPV6_MIN_MTU;
    const mtu = Math.min(device.driver.mtu, Math.max(reported, smallest));
    return { device, source, destination, nextHop, cast, mtu, isNarrowerThanMtu: reported < smallest };
  }

  /** The longest matching prefix (RFC 1812 section 5.2.4.3), among the subnets of the interfaces and the table. */
  bestRoute(destination: IpAddress, { device: only, direct }: PathQuery): Route | undefined {
    let best: Route | undefined;
    const consider = (route: Route): void => {
      if (!route.device.isUp || (only && route.device !== only) || (direct && route.gateway !== undefined)) return;
      if (!contains(route.destination, destination)) return;
      if (!best || route.destination.prefix > best.destination.prefix) best = route;
    };
    for (const device of this.interfaces)
      for (const subnet of device.addresses) consider({ destination: subnet, device });
    this.table.forEach(consider);
    if (!best && only?.isUp && isLinkScoped(destination))
      return { destination: { address: destination, prefix: 128 }, device: only };
    return best;
  }

  /** RFC 1191 section 3 and RFC 8201 section 4: the estimate only ever goes down, until it expires. */
  lowerPathMtu(destination: IpAddress, mtu: number): void {
    const now = this.kernel.scheduler.now();
    const known = this.pathMtus.get(destination);
    if (known && known.expiresAt > now && known.mtu <= mtu) return;
    this.pathMtus.delete(destination);
    if (this.pathMtus.size >= BOUNDS.pathMtuEntries) {
      this.pathMtus.delete(this.pathMtus.keys().next().value as IpAddress);
      this.kernel.counters.drop('path-mtu-table-full');
    }
    this.pathMtus.set(destination, { mtu, expiresAt: now + PATH_MTU_LIFETIME_MS });
    this.nextExpiry = Math.min(this.nextExpiry, now + PATH_MTU_LIFETIME_MS);
    this.changed();
  }

  /** Drops all that was learnt from the network. */
  forget(): void {
    this.pathMtus.clear();
    for (const device of this.interfaces) device.ethernet?.neighbours.clear();
    this.changed();
  }

  /** The interface for multicast when nothing chooses one: by the routing table, or else the first that can. */
  defaultGroupInterface(group: IpAddress): NetworkInterface | undefined {
    const canSend = (device: NetworkInterface): boolean =>
      device.isUp && !device.isLoopback && device.sourceFor(group) !== undefined;
    return this.bestRoute(group, {})?.device ?? this.interfaces.find(canSend);
  }

  private routeToGroup(group: IpAddress, source?: IpAddress, chosen?: NetworkInterface): Route | undefined {
    const isMulticastV4 = isV4(group) && group !== BROADCAST;
    if (source !== undefined && !chosen && isMulticastV4 && !this.kernel.ask(multicastFollowsSource))
      source = undefined;
    const owner = source === undefined ? undefined : isLoopback(source) ? this.loopback : this.ownerOf(source);
    const device = chosen ?? owner ?? this.defaultGroupInterface(group);
    return device?.isUp ? { destination: { address: group, prefix: 0 }, device } : undefined;
  }

  private expirePathMtus(): void {
    if (this.kernel.scheduler.now() < this.nextExpiry) return;
    this.nextExpiry = Infinity;
    for (const [destination, { expiresAt }] of this.pathMtus) {
      if (expiresAt > this.kernel.scheduler.now()) {
        this.nextExpiry = expiresAt;
        break;
      }
      this.pathMtus.delete(destination);
    }
    this.changed();
  }
}
