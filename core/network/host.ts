import { z } from 'zod';
import { unknownName, UsageError } from '../base/errors.js';
import { validate } from '../base/validate.js';
import type { Kernel } from '../kernel/kernel.js';
import type { Personality } from '../kernel/personality.js';
import type { NetworkInterface } from '../link/interface.js';
import {
  contains,
  formatAddress,
  type IpAddress,
  isV4,
  LOOPBACK_V4,
  parseAddress,
  type Subnet,
} from '../wire/address.js';
import type { IcmpCondition } from '../wire/icmp.js';
import {
  type Addresses,
  ADDRESSES,
  everywhere,
  gatewaysWithin,
  INTERFACE_NAME,
  interfaceSubnets,
  routeDestination,
  unreachableGateway,
} from './addressing.js';
import { HostInterface } from './host-interface.js';
import { checkCondition, type ConnectionFilter, refuseConnections } from './injection.js';
import { Link } from './link.js';
import { Netstat } from './netstat.js';
import type { Network } from './network.js';
import type { Process } from './process.js';
import { Front, spawn } from './spawn.js';

/** What `network.addHost` takes. */
export interface HostOptions {
  /** A name or a value. By default `POLYSOCK_PERSONALITY` decides. */
  personality?: string | Personality;
  /** Such as `'10.0.0.1/24'` or `['10.0.0.1/24', 'fd00::1/64']`. Without one, the host has only its loopback. */
  address?: Addresses;
  /** The link to join. By default the network's first. */
  link?: Link;
  /** The router for all other subnets: one address, or one for each IP version. */
  gateway?: Addresses;
  /** What reports call it. By default `host1`, `host2` and so on. */
  name?: string;
  /** Host settings under the platform's own names, such as sysctls. */
  settings?: Readonly<Record<string, unknown>>;
  /** Makes it a router, which passes on packets that are for others. */
  forwarding?: boolean;
  /** The sequence number with which every TCP connection starts, for tests of wrap-around. */
  initialSequence?: number;
}

/** What `host.attach` takes. */
export interface AttachOptions {
  /** The host's address on that link, or several. A protocol other than IP needs none. */
  address?: Addresses;
  /** The interface's name. By default `eth0`, `eth1` and so on. */
  name?: string;
}

/** What `host.addRoute` takes. It needs `via`, `interface` or both. */
export interface RouteOptions {
  /** A subnet such as `'10.1.0.0/16'`, or one address. Left out, this is a default route. */
  to?: string;
  /** The router, which must be on one of the host's subnets. */
  via?: string;
  /** The name of the interface. Without `via`, the destination is directly on its link. */
  interface?: string;
}

export const HOST_OPTIONS = z
  .strictObject({
    personality: z.custom<string | Personality>(),
    address: ADDRESSES,
    link: z.instanceof(Link, { error: 'expected a link made by network.addLink()' }),
    gateway: ADDRESSES,
    name: z.string().regex(/^\P{Cc}+$/u, 'expected some text without control characters'),
    settings: z.record(z.string(), z.unknown()),
    forwarding: z.boolean(),
    initialSequence: z.uint32(),
  })
  .partial();

const ATTACH_OPTIONS = z.strictObject({ address: ADDRESSES, name: INTERFACE_NAME }).partial();
const ROUTE_OPTIONS = z.strictObject({ to: z.string(), via: z.string(), interface: z.string() }).partial();
const SPAWN_OPTIONS = z.strictObject({ uid: z.uint32().optional() });

/** A machine on a network. `P` is the type of its processes. */
export class Host<P extends Process = Process> {
  /** @internal */
  constructor(
    /** The network that it is on. */
    readonly network: Network,
    /** @internal */
    readonly kernel: Kernel,
    /** What reports call it. */
    readonly name: string,
  ) {
    kernel.state(Front).host = this;
    for (const { hostMethods } of kernel.personality.extensions) {
      for (const method in hostMethods) {
        if (Object.hasOwn(this, method)) continue;
        const value = (...parameters: never[]): unknown => {
          const result = hostMethods[method](kernel, ...parameters);
          kernel.scheduler.settle();
          return result;
        };
        Object.defineProperty(this, method, { value });
      }
    }
  }

  /** The platform that it behaves as. */
  get personality(): Personality {
    return this.kernel.personality;
  }

  /** Its first address, without the prefix length; `'127.0.0.1'` if it has only a loopback. */
  get address(): string {
    const outward = this.kernel.routes.interfaces.find((device) => !device.isLoopback && device.addresses.length > 0);
    return formatAddress(outward?.addresses[0].address ?? LOOPBACK_V4);
  }

  /** All of its addresses but the loopback's, without prefix lengths. */
  get addresses(): string[] {
    const outward = this.kernel.routes.interfaces.filter((device) => !device.isLoopback);
    return outward.flatMap((device) => device.addresses.map(({ address }) => formatAddress(address)));
  }

  /** Its interfaces, the loopback first. */
  get interfaces(): HostInterface[] {
    return this.kernel.routes.interfaces.map((device) => new HostInterface(device));
  }

  /** Whether it is running: false from `crash()` until `restart()`. */
  get isRunning(): boolean {
    return this.kernel.isPowered;
  }

  /** Starts a process, as root unless given a `uid`. */
  spawn(options: { uid?: number } = {}): P {
    this.network.checkOpen();
    if (!this.isRunning) throw new UsageError(`${this.name} has crashed. Call restart() before spawn().`);
    return spawn(this.kernel, validate('spawn', SPAWN_OPTIONS, options)) as P;
  }

  /** The interface of that name. By default the first one after the loopback, if there is one. */
  interface(name?: string): HostInterface {
    const { interfaces } = this;
    const found = name === undefined ? interfaces.slice(0, 2).at(-1) : interfaces.find((each) => each.name === name);
    if (found) return found;
    const names = interfaces.map((each) => each.name);
    throw unknownName('interface', String(name), names);
  }

  /** Gives the host one more interface, on `link`. */
  attach(link: Link, options: AttachOptions = {}): HostInterface {
    this.network.checkOpen();
    const { address = [], name } = validate('interface', ATTACH_OPTIONS, options);
    return new HostInterface(this.join(link, address, name));
  }

  /**
   * Adds a route. The longest matching prefix wins, and among equals the route that was added first.
   * @returns a function that removes it
   */
  addRoute(options: RouteOptions): () => void {
    const { to, via, interface: name } = validate('route', ROUTE_OPTIONS, options);
    const { routes, scheduler } = this.kernel;
    const gateway = via === undefined ? undefined : parseAddress(via);
    const candidates = name === undefined ? routes.interfaces : [this.interface(name).device];
    const destination =
      to !== undefined ? routeDestination(to) : gateway === undefined ? undefined : everywhere(gateway);
    if (!destination || (gateway === undefined && name === undefined)) {
      throw new UsageError('A route needs "via", or both "to" and "interface".');
    }
    let device: NetworkInterface | undefined = candidates[0];
    if (gateway !== undefined) {
      if (isV4(gateway) !== isV4(destination.address)) throw new UsageError('A route cannot mix IPv4 and IPv6.');
      device = candidates.find((each) => each.addresses.some((subnet) => contains(subnet, gateway)));
      if (!device) throw unreachableGateway(gateway);
    }
    const route = { destination, gateway, device };
    routes.add(route);
    scheduler.settle();
    return () => {
      routes.remove(route);
      scheduler.settle();
    };
  }

  /** Its sockets, routes and counters as they are now. `String(host.netstat())` gives them as tables. */
  netstat(): Netstat {
    return new Netstat(this.kernel);
  }

  /**
   * Makes a reset arrive for each TCP connection that matches, as if from its peer, who is not told.
   * @returns how many matched
   */
  injectReset(filter: ConnectionFilter = {}): number {
    return refuseConnections(this.kernel, 'reset', filter);
  }

  /**
   * Makes an ICMP error arrive for each TCP connection and connected UDP socket that matches.
   * @returns how many matched
   */
  injectIcmp(condition: IcmpCondition, filter: ConnectionFilter = {}): number {
    return refuseConnections(this.kernel, { icmp: checkCondition(condition) }, filter);
  }

  /** Cuts the power. Processes end and connections vanish, and no peer is told. */
  crash(): void {
    if (this.isRunning) this.kernel.crash();
    this.kernel.scheduler.settle();
  }

  /** Boots the host again with no processes, but the same addresses and routes. A running host crashes first. */
  restart(): void {
    this.network.checkOpen();
    this.crash();
    this.kernel.isOff = false;
    this.kernel.scheduler.settle();
  }

  /** @internal Checks everything before it changes anything. */
  join(link: Link, addresses: Addresses, name = this.freeInterfaceName(), gateways: Addresses = []): NetworkInterface {
    if (!(link instanceof Link) || link.fabric !== this.network.fabric) {
      throw new UsageError('A host can only join a link of its own network. Make one with network.addLink().');
    }
    const subnets = this.subnetsFor(addresses, link.mtu);
    const routers = gatewaysWithin(subnets, gateways);
    const own = subnets.map(({ address }) => address);
    for (const address of own) {
      const owner = link.ownerOf(address);
      if (owner) throw new UsageError(`The address ${formatAddress(address)} is taken by ${owner.name} on that link.`);
    }
    this.checkNameIsFree(name);
    const port = link.plugIn(this, own);
    port.device = this.kernel.routes.addInterface(name, port);
    this.configure(port.device, subnets, routers);
    return port.device;
  }

  /** @internal The addresses for a new interface, if the platform can have them. */
  subnetsFor(addresses: Addresses, mtu: number): Subnet[] {
    const subnets = interfaceSubnets(addresses, mtu);
    const { abi, name } = this.personality;
    const v6 = 'AF_INET6' in abi.numbers ? undefined : subnets.find(({ address }) => !isV4(address));
    if (!v6) return subnets;
    throw new UsageError(`A host cannot take the address ${formatAddress(v6.address)}: ${name} has no IPv6.`);
  }

  /** @internal Another host of the same platform, for a probe that needs settings of its own. */
  addTwin(options: HostOptions): Host {
    return this.network.addHost({ ...options, personality: this.personality });
  }

  /** @internal For the probe of what happens when none is left. */
  keepOneAutomaticPort(): void {
    const { limits } = this.kernel;
    this.kernel.limits = { ...limits, ephemeralPortLast: limits.ephemeralPortFirst };
  }

  /** @internal */
  checkNameIsFree(name: string): void {
    if (this.hasInterface(name)) throw new UsageError(`${this.name} already has an interface named ${name}.`);
  }

  /** @internal */
  configure(device: NetworkInterface, subnets: readonly Subnet[], gateways: readonly IpAddress[]): void {
    const { routes, scheduler } = this.kernel;
    for (const subnet of subnets) device.addAddress(subnet);
    for (const gateway of gateways) routes.add({ destination: everywhere(gateway), gateway, device });
    scheduler.settle();
  }

  private hasInterface(name: string): boolean {
    return this.kernel.routes.interfaces.some((device) => device.name === name);
  }

  private freeInterfaceName(): string {
    let number = 0;
    while (this.hasInterface(`eth${number}`)) number++;
    return `eth${number}`;
  }
}
