import { fail, Failure, type Outcome } from '../base/step.js';
import type { Arrival } from '../ip/input.js';
import { newPacket, type OutgoingPacket } from '../ip/output.js';
import { LOOPBACK_SOURCE, NO_ROUTE, type Path } from '../ip/routes.js';
import { USUAL_BAND } from '../link/driver.js';
import type { NetworkInterface } from '../link/interface.js';
import { decide } from '../quirks/table.js';
import type { Ancillary } from '../socket/message.js';
import { inetName, SOCKADDR_IN_SIZE, type SocketName } from '../socket/name.js';
import type { Membership } from '../socket/option.js';
import type { Socket } from '../socket/socket.js';
import { NO_BYTES } from '../storage/bytes.js';
import {
  BROADCAST,
  type IpAddress,
  isLinkScoped,
  isLoopback,
  isMulticast,
  isUnspecified,
  isV4,
  LOOPBACK_V4,
  LOOPBACK_V6,
  toV6,
  unmap,
} from '../wire/address.js';
import { bindExactLength, bindInetFamilies, connectInetUnspec, inetAddress } from './address.quirks.js';
import { Groups } from './groups.js';
import {
  connectAnyFollowsSource,
  connectInaddrAny,
  ipv6ScopeRequired,
  ipv6StaysDualStack,
  ipv6V6onlyDefault,
} from './inet.quirks.js';
import type { InetKernel } from './kernel.js';
import type { Binding } from './ports.js';
import { acrossVersions, unknownInterface } from './interface.quirks.js';
import { loopbackSourceOutward, noRoute } from './unreachable.quirks.js';

/** A `sockaddr_in6` as it was before it had a scope id (RFC 2133). */
const SHORTEST_SOCKADDR_IN6 = 24;

/** How much the host noted on arrival of what is not in the packet. It notes all only if it was asked in time. */
export type Noted = 'all' | 'interface' | 'nothing';

/** Describes an arriving datagram in a control message. An option such as IP_RECVTTL turns one on. */
export type Reporter = (arrival: Arrival, kernel: InetKernel, noted: Noted) => Ancillary | undefined;

const NO_REPORTERS: readonly Reporter[] = [];

/** `learn` sets DF but fragments here what is known not to fit; `probe` ignores what is known. */
export type PathMtuMode = 'default' | 'off' | 'learn' | 'enforce' | 'probe';

/** The options at the IP and IPv6 levels. */
export class InetOptions {
  /** 0 stands for the platform's default. */
  ttl = 0;
  hopLimit = -1;
  tos = 0;
  trafficClass = 0;
  headerOptions: Uint8Array = NO_BYTES;
  v6Only = false;
  includesHeader = false;
  band = USUAL_BAND;
  /** Whether `bind` takes an address that is not this host's. Only IPv6 can then send from it. */
  bindsAnywhere = false;
  /** Whether `bind` to port 0 leaves the choice of a port to `connect`. */
  defersPort = false;
  pathMtuMode4: PathMtuMode = 'default';
  pathMtuMode6: PathMtuMode = 'default';
  /** IPV6_DONTFRAG (RFC 3542 section 11.2), where it is kept apart from the mode. */
  forbidsFragments6 = false;
  multicastTtl = 1;
  multicastLoop = true;
  /** Whether it hears groups that only other sockets joined. Undefined leaves that to the platform. */
  hearsAllGroups: boolean | undefined = undefined;
  /** The same for the IPv4 groups of an IPv6 socket. */
  hearsAllMappedGroups = false;
  multicastAddress: IpAddress = 0;
  multicastDevice: NetworkInterface | undefined = undefined;
  boundDevice: NetworkInterface | undefined = undefined;
  /** The same for what it sends alone: it still receives from every interface, and holds its port on all. */
  sendingDevice: NetworkInterface | undefined = undefined;
  reporters: readonly Reporter[] = NO_REPORTERS;
}

export interface InetSocket extends Socket {
  readonly kernel: InetKernel;
  readonly inet: InetEndpoint;
}

export function isInet(socket: Socket): socket is InetSocket {
  return 'inet' in socket;
}

/** The addresses and IP-level state of a TCP, UDP or raw socket. IPv4 addresses are never held in mapped form. */
export class InetEndpoint {
  readonly options = new InetOptions();
  readonly isV6: boolean;
  localAddress: IpAddress;
  localPort = 0;
  remoteAddress: IpAddress;
  remotePort = 0;
  /** What `bind` was given, as opposed to what was chosen later. */
  chosenAddress: IpAddress;
  choseItsPort = false;
  /** For a socket that is bound to a group or a broadcast address: the source that its first `connect` chose. */
  keptSource: IpAddress = 0;
  /** Whether it has a port, but neither a unicast packet nor another's `bind` finds it there. */
  isDeaf = false;
  binding: Binding | undefined = undefined;
  groups: Groups | undefined = undefined;

  constructor(
    private readonly socket: InetSocket,
    private readonly defaultTtl: number,
  ) {
    this.isV6 = socket.kind.family === 'AF_INET6';
    this.localAddress = this.remoteAddress = this.chosenAddress = this.wildcard;
    if (this.isV6) this.options.v6Only = socket.kernel.ask(ipv6V6onlyDefault);
  }

  get joinedGroups(): Groups {
    return (this.groups ??= new Groups(this.socket.kernel));
  }

  get wildcard(): IpAddress {
    return this.isV6 ? 0n : 0;
  }

  get ttl(): number {
    return this.options.ttl || this.defaultTtl;
  }

  get hopLimit(): number {
    return this.options.hopLimit < 0 ? this.socket.kernel.limits.hopLimit : this.options.hopLimit;
  }

  /** Whether it is a dual-stack socket that stays one whatever local address it has. */
  get staysDualStack(): boolean {
    return this.isV6 && !this.options.v6Only && this.socket.kernel.ask(ipv6StaysDualStack);
  }

  pathMtuModeFor(destination: IpAddress): PathMtuMode {
    const { pathMtuMode4, pathMtuMode6, forbidsFragments6 } = this.options;
    if (isV4(destination)) return pathMtuMode4;
    return forbidsFragments6 && pathMtuMode6 !== 'probe' ? 'enforce' : pathMtuMode6;
  }

  /** Whether packets sent to `address` are within this socket's binding. */
  covers(address: IpAddress): boolean {
    const { localAddress } = this;
    if (!isUnspecified(localAddress)) return localAddress === address;
    return isV4(address) ? isV4(localAddress) || !this.options.v6Only : !isV4(localAddress);
  }

  /** An address and port as this socket's program sees them. */
  nameOf(address: IpAddress, port: number, device = this.options.boundDevice): SocketName {
    return this.isV6 ? this.v6NameOf(address, port, device) : inetName(address, port);
  }

  private v6NameOf(address: IpAddress, port: number, device: NetworkInterface | undefined): SocketName {
    const scopeId = isLinkScoped(address) ? (device?.index ?? 0) : 0;
    return inetName(toV6(address), port, this.socket.kernel.abi.layout.sockaddrIn6Size, scopeId);
  }

  /** The address in a name, if this socket can have it for a peer. */
  check(name: SocketName): Outcome<IpAddress> {
    const address = this.read(name);
    return typeof address === 'number' && this.shunsIpv4(address)
      ? decide(this.socket.kernel, inetAddress.mapped)
      : address;
  }

  /** Checks a name's family and length, and returns its address. */
  read(name: SocketName, isBind = false): Outcome<IpAddress> {
    const { kernel, kind } = this.socket;
    const size = this.isV6 ? kernel.abi.layout.sockaddrIn6Size : SOCKADDR_IN_SIZE;
    const isInexact = name.length !== size && kernel.ask(bindExactLength);
    if (!isInexact && name.length < (this.isV6 ? SHORTEST_SOCKADDR_IN6 : size)) return fail('EINVAL', bindExactLength);
    if (name.family !== kind.family) {
      const isExcused = !this.isV6 && this.excusesFamily(name, isBind);
      if (!isExcused) return decide(kernel, inetAddress[isInexact ? 'foreign-and-inexact' : 'foreign']);
      if (isInexact) return decide(kernel, inetAddress['excused-and-inexact']);
    }
    if (isInexact) return fail('EINVAL', bindExactLength);
    // Read as a sockaddr_in, a sockaddr_in6 has its flow label, which is 0, in the place of the address.
    return this.isV6 || isV4(name.address) ? unmap(name.address) : 0;
  }

  /** Whether IPV6_V6ONLY keeps it from this address. */
  shunsIpv4(address: IpAddress): boolean {
    return this.isV6 && isV4(address) && this.options.v6Only;
  }

  /** Refuses a link-local address when nothing says which link is meant (RFC 4007 section 6). */
  refuseUnscoped(
    address: IpAddress,
    scopeId: number,
    call: 'bind' | 'connect' | 'send' = 'connect',
  ): Failure | undefined {
    const { boundDevice, multicastDevice } = this.options;
    if (!isLinkScoped(address) || scopeId > 0 || boundDevice || (multicastDevice && isMulticast(address))) return;
    const { kernel } = this.socket;
    const rule = kernel.ask(ipv6ScopeRequired);
    if (rule !== 'matches-nothing') return rule && call !== 'send' ? fail('EINVAL', ipv6ScopeRequired) : undefined;
    if (call !== 'bind') return fail(decide(kernel, noRoute[`${call}-ipv6`]).code, ipv6ScopeRequired);
    return isMulticast(address) ? undefined : fail('EADDRNOTAVAIL', ipv6ScopeRequired);
  }

  /** Programs from before address families mattered leave the field at zero. */
  private excusesFamily({ family, address }: SocketName, isBind: boolean): boolean {
    const { kernel } = this.socket;
    if (!isBind) return family === 'AF_UNSPEC' && kernel.ask(connectInetUnspec);
    const rule = kernel.ask(bindInetFamilies);
    return (
      rule === 'any' ||
      (family === 'AF_UNSPEC' && (rule === 'AF_UNSPEC' || (rule === 'AF_UNSPEC-wildcard' && address === 0)))
    );
  }

  /** Finds the way to `destination` under this socket's binding and options. */
  route(destination: IpAddress, scopeId = 0, direct = false, source = this.localAddress): Outcome<Path> {
    const isCrossing = isV4(source) !== isV4(destination) && (isV4(source) || source !== 0n);
    if (!isCrossing) return this.routeWithinVersion(destination, scopeId, direct, source);
    if (!((isV4(destination) || destination === 0n) && this.staysDualStack)) {
      const { kernel } = this.socket;
      if (isV4(destination)) return decide(kernel, acrossVersions['to-ipv4']);
      const isRouteless = this.staysDualStack && kernel.routes.find(destination) instanceof Failure;
      return isRouteless ? NO_ROUTE : decide(kernel, acrossVersions['to-ipv6']);
    }
    return isV4(destination)
      ? this.routeWithinVersion(destination, scopeId, direct, 0)
      : this.routeWithinVersion(LOOPBACK_V4, scopeId, direct, source);
  }

  private routeWithinVersion(
    destination: IpAddress,
    scopeId: number,
    direct: boolean,
    source: IpAddress,
  ): Outcome<Path> {
    const { kernel } = this.socket;
    const { routes } = kernel;
    const { options } = this;
    const v4 = isV4(destination);
    // A socket bound to a group or a broadcast address still sends from an address of its own.
    if (isMulticast(source) || routes.isBroadcast(source)) source = this.keptSource;
    const mayBeForeign = v4 && options.bindsAnywhere && !options.includesHeader && !isUnspecified(source);
    if (mayBeForeign && !kernel.owns(source)) return NO_ROUTE;
    if (isUnspecified(destination)) {
      const meaning = decide(kernel, connectInaddrAny);
      if (meaning instanceof Failure) return meaning;
      const own = meaning === 'first-address' && v4 ? routes.primaryAddress(v4) : undefined;
      const followsSource = own === undefined && v4 && !isUnspecified(source) && kernel.ask(connectAnyFollowsSource);
      destination = own ?? (followsSource ? source : v4 ? LOOPBACK_V4 : LOOPBACK_V6);
    }
    let device = scopeId > 0 ? routes.byIndex(scopeId) : (options.boundDevice ?? options.sendingDevice);
    if (scopeId > 0 && device === undefined) return decide(kernel, unknownInterface.destination);
    if (isMulticast(destination)) {
      device ??= options.multicastDevice;
      if (isUnspecified(source) && v4) source = options.multicastAddress;
    }
    if (
      device === undefined &&
      isV4(source) &&
      isLoopback(source) &&
      (destination === BROADCAST || isMulticast(destination))
    ) {
      const staysInside = kernel.ask(loopbackSourceOutward) === 'invalid-route';
      if (!staysInside) return routes.defaultGroupInterface(destination) ? LOOPBACK_SOURCE : NO_ROUTE;
    }
    return routes.find(destination, { source, device, direct: direct || this.socket.options.dontRoute });
  }

  /** A packet with this socket's options applied. */
  packet(path: Path, protocol: number, payloadLength: number): OutgoingPacket {
    const { options } = this;
    const v4 = isV4(path.destination);
    const packet = newPacket(this.socket.kernel, path, protocol, payloadLength, this.headerOptionsFor(path));
    packet.ttl = path.cast === 'multicast' ? options.multicastTtl : v4 ? this.ttl : this.hopLimit;
    packet.tos = v4 ? options.tos : options.trafficClass;
    packet.band = options.band;
    packet.loops = options.multicastLoop;
    return packet;
  }

  headerOptionsFor(path: Path): Uint8Array {
    const { headerOptions } = this.options;
    // Each packet records its route in a copy of its own.
    return headerOptions.length > 0 && isV4(path.destination) ? headerOptions.slice() : NO_BYTES;
  }

  /** The interface that a membership request means. */
  interfaceFor({ group, via, index }: Membership): NetworkInterface | Failure {
    const { routes } = this.socket.kernel;
    const device =
      index > 0
        ? routes.byIndex(index)
        : isUnspecified(via)
          ? routes.defaultGroupInterface(group)
          : routes.ownerOf(via);
    return device ?? decide(this.socket.kernel, unknownInterface[index > 0 ? 'join-by-index' : 'join-by-address']);
  }
}
