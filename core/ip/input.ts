import { Failure } from '../base/step.js';
import type { NetworkInterface } from '../link/interface.js';
import { cloneBytes } from '../storage/bytes.js';
import { type IpAddress, isLinkScoped, isLoopback, isMulticast, isUnspecified, isV4, unmap } from '../wire/address.js';
import { checksum, pseudoHeaderSum } from '../wire/checksum.js';
import { type IpFragment, type IpPacket, IPV4_HEADER, parseIp, Protocol, sealV4Header } from '../wire/ip.js';
import { isSourceRoute, recordHop, splitOptions } from '../wire/ipv4-options.js';
import type { IpKernel } from './kernel.js';
import { Reassembly } from './reassembly.js';
import type { Cast } from './routes.js';

/** A whole datagram for this host. Its bytes are only borrowed. */
export interface Arrival {
  readonly packet: IpPacket;
  readonly device: NetworkInterface;
  readonly cast: Cast;
  /** Whether the device vouches for the transport checksum. */
  readonly verified: boolean;
}

/** Whether the checksum over the pseudo-header and `length` bytes of payload holds. */
export function isIntact({ packet, verified }: Arrival, length?: number): boolean {
  return verified || hasRightChecksum(packet, length);
}

function hasRightChecksum(packet: IpPacket, length = packet.end - packet.start): boolean {
  const { bytes, start, source, destination, protocol } = packet;
  return checksum(bytes, start, start + length, pseudoHeaderSum(source, destination, protocol, length)) === 0;
}

/** Checks what arrives, and hands it to a transport or forwards it (RFC 1122 section 3.2.1). */
export class IpInput {
  readonly reassembly: Reassembly;
  forwards = false;

  constructor(private readonly kernel: IpKernel) {
    this.reassembly = new Reassembly(kernel);
  }

  /** @param isOwnCopy whether this host sent it to a group that it belongs to */
  receive(device: NetworkInterface, bytes: Uint8Array, verified: boolean, isOwnCopy = false): void {
    const { counters } = this.kernel;
    const packet = parseIp(bytes);
    if (packet === undefined) return counters.drop('malformed');
    if (!isOwnCopy && !this.isPlausible(packet, device)) return counters.drop('bad-source');
    if (packet.start > IPV4_HEADER && isV4(packet.source) && !this.acceptOptions(packet)) return;

    const cast = this.castFor(packet.destination, device);
    if (cast === undefined) return this.forwards ? this.forward(packet) : counters.drop('not-for-us');
    if (packet.fragment === undefined) this.deliver({ packet, device, cast, verified });
    else this.receiveFragment(packet, packet.fragment, device, cast);
  }

  private receiveFragment(piece: IpPacket, fragment: IpFragment, device: NetworkInterface, cast: Cast): void {
    const whole = this.reassembly.add(piece, fragment);
    if (!whole) return;
    const packet = parseIp(whole);
    if (!packet || packet.fragment) return this.kernel.counters.drop('malformed');
    this.deliver({ packet, device, cast, verified: false });
  }

  /** RFC 1122 section 3.2.1.3 and RFC 4291 section 2.5. */
  private isPlausible({ source, destination }: IpPacket, device: NetworkInterface): boolean {
    const { routes } = this.kernel;
    if (isMulticast(source) || routes.isBroadcast(source) || unmap(source) !== source) return false;
    return device.isLoopback || !(isLoopback(source) || isLoopback(destination) || routes.ownerOf(source));
  }

  private castFor(destination: IpAddress, device: NetworkInterface): Cast | undefined {
    return device.owns(destination) ? 'unicast' : this.castForOther(destination, device);
  }

  private castForOther(destination: IpAddress, device: NetworkInterface): Cast | undefined {
    const { routes, multicast } = this.kernel;
    if (isMulticast(destination)) return multicast.isMember(device, destination) ? 'multicast' : undefined;
    if (routes.isBroadcast(destination)) return 'broadcast';
    return this.kernel.owns(destination) ? 'unicast' : undefined;
  }

  private acceptOptions(packet: IpPacket): boolean {
    const options = splitOptions(packet.bytes.subarray(IPV4_HEADER, packet.start));
    if (options && !options.some(isSourceRoute)) return true;
    // Source routes are refused, as RFC 7126 section 4.3.5 advises.
    this.kernel.counters.drop(options ? 'source-routed' : 'malformed');
    if (!options) this.kernel.icmp.sendError(packet, 'parameter-problem', IPV4_HEADER);
    return false;
  }

  private deliver(arrival: Arrival): void {
    const { kernel } = this;
    const { protocol } = arrival.packet;
    const seenByRawSocket = kernel.raw.sockets.size > 0 && kernel.raw.receive(arrival);
    if (protocol === Protocol.TCP) kernel.tcp.receive(arrival);
    else if (protocol === Protocol.UDP) kernel.udp.receive(arrival);
    else this.deliverOther(arrival, seenByRawSocket);
  }

  private deliverOther(arrival: Arrival, seenByRawSocket: boolean): void {
    const { kernel } = this;
    const { packet } = arrival;
    const v4 = isV4(packet.source);
    if (packet.protocol === (v4 ? Protocol.ICMP : Protocol.ICMPV6)) return kernel.icmp.receive(arrival);
    if (packet.protocol === Protocol.IGMP && v4) return kernel.multicast.receiveIgmp(arrival);
    if (seenByRawSocket || (packet.protocol === Protocol.NONE && !v4)) return;
    kernel.counters.drop('unknown-protocol');
    kernel.icmp.sendError(packet, 'protocol-unreachable', v4 ? 0 : packet.protocolAt);
  }

  /** RFC 1812 section 5.2. */
  private forward(packet: IpPacket): void {
    const { counters, icmp, routes } = this.kernel;
    const { source, destination } = packet;
    if (isMulticast(destination) || isLinkScoped(destination) || isLinkScoped(source) || isUnspecified(source)) {
      return counters.drop('not-for-us');
    }
    const path = routes.find(destination);
    if (path instanceof Failure || path.device.isLoopback) {
      counters.drop('no-route');
      return icmp.sendError(packet, 'net-unreachable');
    }
    if (packet.ttl <= 1) {
      counters.drop('ttl-expired');
      return icmp.sendError(packet, 'time-exceeded');
    }
    if (packet.end > path.mtu && packet.dontFragment) {
      counters.drop('too-big');
      return icmp.sendError(packet, 'too-big', path.mtu);
    }
    const bytes = cloneBytes(packet.bytes, 0, packet.end);
    bytes[isV4(source) ? 8 : 7]--;
    if (isV4(path.source)) {
      recordHop(bytes.subarray(IPV4_HEADER, packet.start), path.source, this.kernel.scheduler.epochTime());
      sealV4Header(bytes);
    }
    counters.packetsForwarded++;
    this.kernel.ipOutput.dispatch(path, bytes, false);
  }
}
