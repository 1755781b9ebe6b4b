import { hashAddress, isMulticast, isUnspecified, isV4 } from '../wire/address.js';
import type { IpPacket } from '../wire/ip.js';
import { tcpPortOrder, udpPortOrder } from './bind.quirks.js';
import type { InetSocket } from './inet-socket.js';
import type { InetKernel } from './kernel.js';
import {
  bindV4V6AnyOrder,
  bindV4V6SamePort,
  reuseaddrSameTcp,
  reuseaddrSameUdp,
  reuseaddrTimeWait,
  reuseaddrWildVsSpecific,
  reuseBesideConnectedUdp,
  reuseOtherUser,
  reuseportOneSide,
  reuseportSameAddress,
  sharedAddressDelivery,
  udpSharedPortDelivery,
} from './sharing.quirks.js';

/** A claim on a port. It lasts while its socket, or any connection made from it, needs the port. */
export interface Binding {
  readonly port: number;
  readonly socket: InetSocket;
  /** Chosen by `connect`, so other connections may share the port as long as their peers differ. */
  readonly isShareable: boolean;
  heldBySocket: boolean;
  connections: number;
}

export interface Holder {
  readonly binding: Binding;
  readonly socket: InetSocket;
}

interface Port<S> {
  readonly bindings: Set<Binding>;
  /** The listeners and datagram sockets, oldest first. */
  readonly receivers: S[];
  unshareable: number;
}

/** Who holds each port of one protocol. */
export class PortTable<S extends InetSocket> {
  private readonly ports = new Map<number, Port<S>>();

  /** Where the next search starts, counted from the first automatic port, if ports are given in sequence. */
  private cursor = 0;

  /** @param connectionsOn for TCP, whose connections hold ports that their sockets have left */
  constructor(
    private readonly kernel: InetKernel,
    private readonly connectionsOn?: (bindings: ReadonlySet<Binding>) => Iterable<Holder>,
  ) {}

  get size(): number {
    return this.ports.size;
  }

  *bindings(): IterableIterator<Binding> {
    for (const port of this.ports.values()) yield* port.bindings;
  }

  claim(socket: InetSocket, port: number, isShareable = false): void {
    let entry = this.ports.get(port);
    if (!entry) this.ports.set(port, (entry = { bindings: new Set(), receivers: [], unshareable: 0 }));
    const binding = { port, socket, isShareable, heldBySocket: true, connections: 0 };
    entry.bindings.add(binding);
    if (!isShareable) entry.unshareable++;
    socket.inet.binding = binding;
    socket.inet.localPort = port;
  }

  /** Ends the socket's own hold on its port. */
  release(socket: S): void {
    const { binding } = socket.inet;
    if (!binding) return;
    this.stopReceiving(socket);
    socket.inet.binding = undefined;
    binding.heldBySocket = false;
    this.dropIfUnused(binding);
  }

  dropIfUnused(binding: Binding): void {
    const entry = this.ports.get(binding.port);
    if (binding.heldBySocket || binding.connections > 0 || !entry?.bindings.delete(binding)) return;
    if (!binding.isShareable) entry.unshareable--;
    if (entry.bindings.size === 0) this.ports.delete(binding.port);
  }

  startReceiving(socket: S): void {
    this.ports.get(socket.inet.localPort)?.receivers.push(socket);
  }

  stopReceiving(socket: S): void {
    const receivers = this.ports.get(socket.inet.localPort)?.receivers;
    if (receivers?.includes(socket)) receivers.splice(receivers.indexOf(socket), 1);
  }

  /** Oldest first. */
  bindingsOn(port: number): ReadonlySet<Binding> | undefined {
    return this.ports.get(port)?.bindings;
  }

  receiversOn(port: number): readonly S[] {
    return this.ports.get(port)?.receivers ?? [];
  }

  /**
   * A free automatic port, searching upward from a random start (RFC 6056 section 3.3.1) or from the last one.
   * @param suitsConnection for `connect`: whether the port gives an unused pair of endpoints
   */
  findFree(suitsConnection?: (port: number) => boolean): number | undefined {
    const { kernel } = this;
    const { ephemeralPortFirst: first, ephemeralPortLast: last } = kernel.limits;
    const count = last - first + 1;
    const isSequential = kernel.ask(this.connectionsOn ? tcpPortOrder : udpPortOrder) === 'sequential';
    const start = isSequential ? this.cursor : kernel.random.below(count);
    for (let step = 0; step < count; step++) {
      const port = first + ((start + step) % count);
      const entry = this.ports.get(port);
      if (suitsConnection ? entry?.unshareable || !suitsConnection(port) : entry) continue;
      this.cursor = port - first + 1;
      return port;
    }
    return undefined;
  }

  /** Whether the socket, with the local address that it now has, is kept off the port by another. */
  isTaken(socket: InetSocket, port: number): boolean {
    const left = new Set<Binding>();
    const clashes = (holder: InetSocket, binding: Binding): boolean =>
      !holder.inet.isDeaf && overlaps(socket, holder) && !mayShare(socket, holder, binding);
    for (const binding of this.ports.get(port)?.bindings ?? []) {
      if (binding === socket.inet.binding) {
        // It has listened before, and what it accepted then is still there.
        if (binding.connections > 0) left.add(binding);
        continue;
      }
      // A datagram protocol may have listeners too, but no table of their connections.
      if (!binding.heldBySocket && binding.socket.kind.type === 'SOCK_STREAM') left.add(binding);
      else if (clashes(binding.socket, binding)) return true;
    }
    if (left.size === 0) return false;
    // Once a listener has gone, its port is held by each connection, at that one's address and with its options.
    for (const { binding, socket: holder } of this.connectionsOn?.(left) ?? []) {
      const isOwn = holder === socket && binding === socket.inet.binding;
      if (!isOwn && clashes(holder, binding)) return true;
    }
    return false;
  }

  /** The one socket that a unicast packet goes to: the most specific, and among equals by the platform's rule. */
  select(packet: IpPacket, localPort: number, remotePort: number, accepts: (socket: S) => boolean): S | undefined {
    const receivers = this.receiversOn(localPort);
    if (receivers.length === 1) return accepts(receivers[0]) ? receivers[0] : undefined;
    return this.choose(receivers.filter(accepts), packet, remotePort);
  }

  /** The same, among sockets that all match. */
  choose(matching: readonly S[], packet: IpPacket, remotePort: number): S | undefined {
    const best = Math.max(0, ...matching.map(specificity));
    const equals = matching.filter((socket) => specificity(socket) === best);
    if (equals.length < 2) return equals[0];
    const { kernel } = this;
    const { reusePort, balancePort } = equals[0].options;
    if (balancePort || (reusePort && kernel.ask(reuseportSameAddress) === 'spread')) {
      return equals[(Math.imul(hashAddress(packet.source) ^ remotePort, 0x9e3779b1) >>> 16) % equals.length];
    }
    if (kernel.ask(udpSharedPortDelivery) === 'latest') return equals.at(-1);
    const isWildcard = isUnspecified(equals[0].inet.localAddress);
    return isWildcard || kernel.ask(sharedAddressDelivery) === 'as-on-wildcard' ? equals[0] : equals.at(-1);
  }
}

function specificity({ inet, phase }: InetSocket): number {
  return (phase === 'connected' ? 4 : 0) + (isUnspecified(inet.localAddress) ? 0 : 2) + (inet.isV6 ? 0 : 1);
}

/** Whether `a`, which is being bound, wants what `b` holds. */
function overlaps(a: InetSocket, b: InetSocket): boolean {
  const [first, second] = [a.inet, b.inet];
  const [deviceA, deviceB] = [first.options.boundDevice, second.options.boundDevice];
  if (deviceA && deviceB && deviceA !== deviceB) return false;
  if (!first.covers(second.localAddress) && !second.covers(first.localAddress)) {
    const [narrow, dual] = first.isV6 ? [second, first] : [first, second];
    return !narrow.isV6 && narrow.localAddress === 0 && dual.binding !== undefined && dual.staysDualStack;
  }
  const mixesFamilies = isV4(first.localAddress) !== isV4(second.localAddress);
  if (!mixesFamilies || a.options.exclusiveBind || b.options.exclusiveBind || !a.kernel.ask(bindV4V6SamePort))
    return true;
  const followsIpv4Wildcard = !second.isV6 && second.localAddress === 0;
  return !followsIpv4Wildcard && !a.kernel.ask(bindV4V6AnyOrder);
}

/** Where the order matters, 0.0.0.0 is among the addresses of a dual-stack socket that came first. */
function haveSameAddress({ kernel, inet: { localAddress } }: InetSocket, holder: InetSocket): boolean {
  const held = holder.inet.localAddress;
  return localAddress === held || (localAddress === 0 && held === 0n && !kernel.ask(bindV4V6AnyOrder));
}

function admitsOtherUser(newcomer: InetSocket, holder: InetSocket): boolean {
  const bothSet = (option: 'reuseAddress' | 'reusePort' | 'balancePort'): boolean =>
    newcomer.options[option] && holder.options[option];
  const rule = newcomer.kernel.ask(reuseOtherUser);
  if (rule === 'no-port-sharing') return bothSet('reuseAddress');
  if (rule === 'unchecked' || newcomer.uid === 0 || holder.options.sharesWithOtherUsers) return true;
  const areWildcards = isUnspecified(newcomer.inet.localAddress) && isUnspecified(holder.inet.localAddress);
  return areWildcards && bothSet(rule === 'needs-privilege' ? 'balancePort' : 'reusePort');
}

function mayShare(newcomer: InetSocket, holder: InetSocket, { connections, heldBySocket }: Binding): boolean {
  const { kernel } = newcomer;
  const [mine, theirs] = [newcomer.options, holder.options];
  if (mine.exclusiveBind || (theirs.exclusiveBind && holder.phase !== 'finished')) return false;
  if (!mine.reuseAddress && !mine.reusePort && !mine.balancePort) return false;

  // Accepted connections share their listener's binding, which is judged as the listener's for as long as that lasts.
  const isListening = heldBySocket && holder.phase === 'listening';
  const isConnection = connections > 0 && !isListening;
  const bothReusePort = (mine.reusePort && theirs.reusePort) || (mine.balancePort && theirs.balancePort);
  if (newcomer.uid !== holder.uid && !isConnection && !admitsOtherUser(newcomer, holder)) return false;
  if (bothReusePort) return true;

  const { localAddress } = newcomer.inet;
  if (holder.kind.type === 'SOCK_DGRAM' && holder.phase === 'connected' && kernel.ask(reuseBesideConnectedUdp))
    return true;
  const isSameAddress = haveSameAddress(newcomer, holder);
  if (!mine.reuseAddress) return (isConnection || !isSameAddress) && kernel.ask(reuseportOneSide);
  const bothAgree = theirs.reuseAddress && !isListening;
  if (isConnection) return bothAgree || kernel.ask(reuseaddrTimeWait) === 'new-socket';
  if (!isSameAddress) return bothAgree || kernel.ask(reuseaddrWildVsSpecific);
  if (isMulticast(localAddress) && bothAgree) return true;
  const rule = newcomer.kind.type === 'SOCK_STREAM' ? kernel.ask(reuseaddrSameTcp) : kernel.ask(reuseaddrSameUdp);
  return rule === 'if-both-set-it' ? bothAgree : rule === 'if-second-sets-it';
}
