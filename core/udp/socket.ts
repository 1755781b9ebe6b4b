import type { Failure, Outcome, Step } from '../base/step.js';
import type { Caller } from '../file/caller.js';
import { WRITABLE } from '../file/open-file.js';
import { bindInet } from '../inet/bind.js';
import { outOfPorts } from '../inet/bind.quirks.js';
import { DatagramSocket } from '../inet/datagram-socket.js';
import { udpIcmpRefused, udpReceiveOverflow } from '../inet/datagram.quirks.js';
import type { ErrorReport } from '../ip/icmp.js';
import type { Arrival } from '../ip/input.js';
import type { Path } from '../ip/routes.js';
import { decide } from '../quirks/table.js';
import type { ReceiveRequest, SendRequest } from '../socket/message.js';
import type { SocketName } from '../socket/name.js';
import type { SocketKind } from '../socket/socket.js';
import { concatBytes } from '../storage/bytes.js';
import { IoVector } from '../storage/io-vector.js';
import { type IpAddress, isV4 } from '../wire/address.js';
import { sharedViewOf } from '../wire/fields.js';
import { Protocol } from '../wire/ip.js';
import { connect } from './connect.js';
import { udpDisconnectKeepsFilter, udpKeepsStaleRoute } from './connect.quirks.js';
import type { CorkedDatagram } from './corked-datagram.js';
import type { UdpKernel } from './kernel.js';
import { LateRefund } from './late-refund.js';
import { UDP_CHECKSUM_AT, UDP_HEADER } from './layer.js';
import { send } from './send.js';
import { outqUdp, udpSendIsEdge } from './send.quirks.js';

/** The state of a UDP socket. `connect.ts` and `send.ts` have the rules of those calls. */
export class UdpSocket extends DatagramSocket {
  declare readonly kernel: UdpKernel;
  isCorked = false;
  corked: CorkedDatagram | undefined = undefined;
  sendsChecksums = true;
  /** SO_DGRAM_ERRIND, which `connect` turns on: whether it wants to hear of ICMP errors. */
  indicatesErrors = false;
  /** Where a datagram was refused while it had no peer. Only the next send that names a place looks at it. */
  refusedBy: { readonly address: IpAddress; readonly port: number } | undefined = undefined;
  /** SO_BSDCOMPAT: without a peer it hears only of faults in its own headers. */
  hearsOnlyOfPeer = false;
  /** The one version of IP that is left to a dual-stack socket, where a connect takes the other away. */
  onlyVersion: 4 | 6 | undefined = undefined;
  /** The way of the last datagram that left for its peer. */
  private lastPath: Path | undefined = undefined;
  private refund: LateRefund | undefined = undefined;

  constructor(kernel: UdpKernel, kind: SocketKind) {
    super(kernel, kind, Protocol.UDP, kernel.limits.udpTtl);
  }

  get isBound(): boolean {
    return this.inet.binding !== undefined;
  }

  override get bytesUnacknowledged(): number {
    const { corked, unsentCost } = this;
    if (!corked) return unsentCost;
    // Only the first part has a buffer of its own.
    const [first] = corked.parts;
    return unsentCost + this.costUntilSent(first.length) + corked.length - first.length;
  }

  protected override get receivedCost(): number {
    return this.inbox.cost + (this.inbox.length > 0 ? (this.refund?.owed ?? 0) : 0);
  }

  override receive(request: ReceiveRequest): Step<number> {
    const { inbox } = this;
    const { length, cost } = inbox;
    const step = super.receive(request);
    if (length > 1 && this.kernel.ask(udpReceiveOverflow) === 'allocation') this.refund ??= new LateRefund();
    if (typeof step === 'number') this.refund?.noteReceive(inbox, length, cost, this.options.receiveBuffer);
    return step;
  }

  bind(name: SocketName, task: Caller): Outcome<void> {
    const { udp } = this.kernel;
    // Where ports go round in a cycle, even a bind that fails uses up a turn.
    const port = name.port === 0 && !this.isBound ? udp.nextInCycle() : undefined;
    const failure = bindInet(this, udp.ports, port === undefined ? name : { ...name, port }, task);
    if (!failure && this.isBound) udp.ports.startReceiving(this);
    return failure;
  }

  /** Binds an automatic port. */
  takePort(): Failure | undefined {
    const { kernel } = this;
    const { ports } = kernel.udp;
    const port = kernel.udp.nextInCycle() ?? ports.findFree();
    if (port === undefined) return decide(kernel, outOfPorts.datagram);
    ports.claim(this, port);
    ports.startReceiving(this);
    return undefined;
  }

  /** Gives up the port, and the peer with it. */
  unbind(): void {
    const { inet } = this;
    this.kernel.udp.ports.release(this);
    this.phase = 'unconnected';
    inet.localAddress = inet.chosenAddress = inet.wildcard;
    inet.localPort = 0;
    inet.choseItsPort = false;
  }

  connect(name: SocketName): Outcome<void> {
    return connect(this, name);
  }

  send(request: SendRequest): Step<number> {
    return send(this, request);
  }

  override refuseControl(request: SendRequest): Failure {
    return send(this, request) as Failure;
  }

  /** Sends what was held back. */
  uncork(): Outcome<void> {
    const { corked } = this;
    this.corked = undefined;
    return (
      corked && this.sendDatagram(corked.path, corked.port, corked.request, IoVector.of(concatBytes(corked.parts)))
    );
  }

  sendDatagram(path: Path, port: number, request: SendRequest, data: IoVector): Outcome<void> {
    if (request.to === undefined) path = this.rememberRoute(path);
    const packet = this.inet.packet(path, Protocol.UDP, UDP_HEADER + data.length);
    const { bytes, start } = packet;
    const view = sharedViewOf(bytes);
    view.setInt32(start, (this.inet.localPort << 16) | port);
    view.setInt32(start + 4, (UDP_HEADER + data.length) << 16);
    data.drainToBytes(bytes, start + UDP_HEADER);
    if (this.sendsChecksums || !isV4(path.destination)) packet.checksumAt = UDP_CHECKSUM_AT;
    const failure = this.transmit(packet, request, port);
    if (failure === undefined && this.kernel.ask(udpSendIsEdge)) this.waiters.wake(WRITABLE);
    return failure;
  }

  override matches(arrival: Arrival, remotePort: number): boolean {
    const { source } = arrival.packet;
    const { remoteAddress, isDeaf } = this.inet;
    if ((isDeaf && arrival.cast === 'unicast') || this.onlyVersion === (isV4(source) ? 6 : 4)) return false;
    const isNotFormerPeer = !isV4(source) && remoteAddress !== 0n && remoteAddress !== source;
    return super.matches(arrival, remotePort) && !(isNotFormerPeer && this.kernel.ask(udpDisconnectKeepsFilter));
  }

  override deliverError(report: ErrorReport, remotePort: number, payloadStart: number): void {
    const { condition, quoted } = report;
    const isConnected = this.phase === 'connected';
    if (isConnected ? !this.indicatesErrors : this.hearsOnlyOfPeer && condition !== 'parameter-problem') return;
    const isRefusal = condition === 'port-unreachable' || condition === 'protocol-unreachable';
    if (isRefusal && !isConnected && this.indicatesErrors && this.kernel.ask(udpIcmpRefused) !== 'all') {
      this.refusedBy = { address: quoted.destination, port: remotePort };
    }
    super.deliverError(report, remotePort, payloadStart);
  }

  private rememberRoute(path: Path): Path {
    if (path.deadEnd === undefined) return (this.lastPath = path);
    const { lastPath } = this;
    if (!lastPath || !isV4(lastPath.destination) || !this.kernel.ask(udpKeepsStaleRoute)) return path;
    return { ...lastPath, source: path.source, destination: path.destination };
  }

  protected override costUntilSent(length: number): number {
    return this.kernel.ask(outqUdp) === 'data-bytes' ? length : super.costUntilSent(length);
  }

  protected override close(): void {
    super.close();
    this.kernel.udp.ports.release(this);
  }
}
