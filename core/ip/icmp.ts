import { BOUNDS } from '../base/bounds.js';
import { RateLimit } from '../base/rate-limit.js';
import { Failure } from '../base/step.js';
import type { NetworkInterface } from '../link/interface.js';
import { cloneBytes } from '../storage/bytes.js';
import { type IpAddress, isLinkScoped, isLoopback, isMulticast, isUnspecified, isV4 } from '../wire/address.js';
import { checksum } from '../wire/checksum.js';
import type { MacAddress } from '../wire/ethernet.js';
import {
  encodeIcmpError,
  ICMP_HEADER,
  type IcmpCondition,
  type IcmpError,
  icmpError,
  IcmpType,
  Icmpv6Type,
  isIcmpError,
  parseIcmpError,
} from '../wire/icmp.js';
import { baseHeaderLength, type IpPacket, IPV4_HEADER, IPV6_MIN_MTU, parseIp, Protocol } from '../wire/ip.js';
import { isRecording, joinOptions, splitOptions } from '../wire/ipv4-options.js';
import { sendControl } from './control-message.js';
import { type Arrival, isIntact } from './input.js';
import { icmpErrorTos } from './ip.quirks.js';
import type { IpKernel } from './kernel.js';
import { receiveNeighbourMessage, solicitNeighbour } from './neighbour-discovery.js';
import type { Path } from './routes.js';

/** RFC 1812 section 4.3.2.3. */
const LONGEST_ERROR_V4 = 576;
/** Enough of a quoted packet for ports and a sequence number (RFC 792). */
const QUOTED_TRANSPORT = 8;
const ECN_BITS = 0x03;
const SERVICE_BITS = 0x1c;
const INTERNETWORK_CONTROL = 0xc0;

/** An error about a packet that this host sent. */
export interface ErrorReport extends IcmpError {
  /** The start of that packet. */
  readonly quoted: IpPacket;
  readonly reporter: IpAddress;
  /** The ICMP message itself. */
  readonly arrival: Arrival;
}

/** ICMP (RFC 792) and ICMPv6 (RFC 4443): echo, and errors in both directions. */
export class Icmp {
  private readonly errorRate = new RateLimit(BOUNDS.icmpErrorsPerSecond);

  constructor(private readonly kernel: IpKernel) {}

  receive(arrival: Arrival): void {
    const { packet, device } = arrival;
    const { bytes, start, end } = packet;
    const { counters } = this.kernel;
    const v4 = isV4(packet.source);
    if (end - start < ICMP_HEADER) return counters.drop('malformed');
    if (v4 ? checksum(bytes, start, end) !== 0 : !isIntact(arrival)) return counters.drop('bad-checksum');
    const type = bytes[start];
    if (isIcmpError(type, v4)) return this.receiveError(arrival);
    if (type === (v4 ? IcmpType.ECHO : Icmpv6Type.ECHO)) return this.answerEcho(arrival);
    if (v4) return;
    if (type === Icmpv6Type.LISTENER_QUERY || type === Icmpv6Type.LISTENER_REPORT)
      this.kernel.multicast.receiveMld(arrival);
    if (type === Icmpv6Type.NEIGHBOUR_SOLICITATION || type === Icmpv6Type.NEIGHBOUR_ADVERTISEMENT) {
      receiveNeighbourMessage(this.kernel, device, packet);
    }
  }

  /** Tells the sender why a packet went no further, unless RFC 1122 section 3.2.2 forbids it. */
  sendError(about: IpPacket, condition: IcmpCondition, detail = 0): void {
    const { routes, counters, scheduler } = this.kernel;
    const { source, destination, bytes } = about;
    const v4 = isV4(source);
    if (isMulticast(destination) || routes.isBroadcast(destination) || (about.fragment?.offset ?? 0) > 0) return;
    if (about.protocol === (v4 ? Protocol.ICMP : Protocol.ICMPV6) && isIcmpError(bytes[about.start], v4)) return;
    const owner = routes.ownerOf(destination);
    const path = this.pathBack(about, owner || isLoopback(destination) ? destination : undefined, owner);
    if (!path) return;
    if (!path.device.isLoopback && !this.errorRate.allows(scheduler.now())) return counters.drop('icmp-rate-limit');
    const room = (v4 ? LONGEST_ERROR_V4 : IPV6_MIN_MTU) - baseHeaderLength(source) - ICMP_HEADER;
    const quoted = bytes.subarray(0, Math.min(about.end, room));
    const isControl = v4 && this.kernel.ask(icmpErrorTos) === 'internetwork-control';
    const tos = isControl ? INTERNETWORK_CONTROL | (about.tos & SERVICE_BITS) : 0;
    this.send(path, encodeIcmpError(icmpError(condition, v4, detail), v4, quoted), tos);
  }

  solicitNeighbour(device: NetworkInterface, mac: MacAddress, target: bigint): void {
    solicitNeighbour(this.kernel, device, mac, target);
  }

  /** Reports a packet for a neighbour that does not answer (RFC 4861 section 7.2.2). */
  reportUndeliverable(bytes: Uint8Array): void {
    const packet = parseIp(bytes);
    if (packet) this.sendError(packet, 'host-unreachable');
  }

  private receiveError(arrival: Arrival): void {
    const { kernel } = this;
    const { bytes, start, end, source } = arrival.packet;
    const error = parseIcmpError(bytes, start, isV4(source));
    // Source quench is obsolete (RFC 6633), and redirects are not followed.
    if (!error) return;
    const quoted = parseIp(bytes.subarray(start + ICMP_HEADER, end), true);
    if (!quoted || isV4(quoted.source) !== isV4(source)) return kernel.counters.drop('malformed');
    if ((quoted.fragment?.offset ?? 0) > 0) return;
    const report = { ...error, quoted, reporter: source, arrival };
    kernel.raw.receiveError(report);
    if (quoted.protocol !== Protocol.TCP && quoted.protocol !== Protocol.UDP) {
      // A transport first checks that the packet was really its own. For the rest, the source must do.
      const lowersMtu = error.condition === 'too-big' && kernel.routes.ownerOf(quoted.source);
      return lowersMtu ? kernel.routes.lowerPathMtu(quoted.destination, error.detail) : undefined;
    }
    if (quoted.end - quoted.start < QUOTED_TRANSPORT) return kernel.counters.drop('malformed');
    (quoted.protocol === Protocol.TCP ? kernel.tcp : kernel.udp).receiveError(report);
  }

  private answerEcho({ packet, device, cast }: Arrival): void {
    const v4 = isV4(packet.source);
    // A broadcast echo may be ignored (RFC 1122 section 3.2.2.6); an IPv6 multicast one should not (RFC 4443 section 4.1).
    if (v4 && cast !== 'unicast') return;
    const path = this.pathBack(packet, cast === 'unicast' ? packet.destination : undefined, device);
    if (!path) return;
    const reply = cloneBytes(packet.bytes, packet.start, packet.end);
    reply[0] = v4 ? IcmpType.ECHO_REPLY : Icmpv6Type.ECHO_REPLY;
    const options = v4 ? splitOptions(packet.bytes.subarray(IPV4_HEADER, packet.start)) : undefined;
    // The reply keeps the request's type of service (RFC 1349 section 5.1), but not its congestion marks.
    this.send(path, reply, packet.tos & ~ECN_BITS, options && joinOptions(options.filter(isRecording)));
  }

  private pathBack({ source }: IpPacket, from?: IpAddress, via?: NetworkInterface): Path | undefined {
    if (isUnspecified(source)) return undefined;
    const path = this.kernel.routes.find(source, { source: from, device: isLinkScoped(source) ? via : undefined });
    return path instanceof Failure || path.cast !== 'unicast' ? undefined : path;
  }

  private send(path: Path, message: Uint8Array, tos = 0, options?: Uint8Array): void {
    const { icmpTtl, hopLimit } = this.kernel.limits;
    const v4 = isV4(path.source);
    sendControl(this.kernel, path, message, {
      protocol: v4 ? Protocol.ICMP : Protocol.ICMPV6,
      ttl: v4 ? icmpTtl : hopLimit,
      tos,
      options,
    });
  }
}
