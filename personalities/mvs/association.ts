import { fail, Failure, INVALID, type Outcome, type Step } from '../../core/base/step.js';
import { refusePortClass } from '../../core/inet/bind.js';
import type { Binding } from '../../core/inet/ports.js';
import type { ErrorReport } from '../../core/ip/icmp.js';
import type { Arrival } from '../../core/ip/input.js';
import { settleBacklog, startListening, stopListening } from '../../core/socket/accept-queue.js';
import type { ReceiveRequest, SendRequest } from '../../core/socket/message.js';
import type { SocketName } from '../../core/socket/name.js';
import { associate } from '../../core/udp/connect.js';
import { type IpAddress, isUnspecified } from '../../core/wire/address.js';
import { ConnectionlessSocket } from './datagram.js';

const peerKey = (address: IpAddress, port: number): number => Number(address) * 0x10000 + port;

/** SOCK_ASSOC: UDP with one peer, which a client names and a server accepts. On the wire it is plain UDP. */
export class AssociationSocket extends ConnectionlessSocket {
  /** On a listener, the socket of each peer, accepted or not. All their datagrams come through the listener. */
  private peers: Map<number, AssociationSocket> | undefined = undefined;
  /** On a socket that a listener made, its share of the listener's port. */
  private share: { readonly binding: Binding; readonly peers: Map<number, AssociationSocket> } | undefined = undefined;

  override get takesConnections(): boolean {
    return true;
  }

  override get isBound(): boolean {
    return this.share !== undefined || super.isBound;
  }

  override bind(...parameters: Parameters<ConnectionlessSocket['bind']>): Outcome<void> {
    return this.share ? INVALID : super.bind(...parameters);
  }

  override listen(requested: number): Outcome<void> {
    const backlog = settleBacklog(this, requested);
    if (backlog instanceof Failure) return backlog;
    if (!this.inet.binding || this.phase === 'connected') return INVALID;
    const refusal = refusePortClass(this, 'server');
    if (refusal) return refusal;
    const others = this.kernel.udp.ports.receiversOn(this.inet.localPort).filter((other) => other !== this);
    if (others.some((other) => other.phase === 'listening')) return fail('EADDRINUSE');
    this.peers ??= new Map();
    return startListening(this, backlog);
  }

  override connect(name: SocketName): Outcome<void> {
    if (this.phase === 'listening') return fail('EOPNOTSUPP');
    const isNull = name.family === 'AF_UNSPEC' || isUnspecified(name.address) || name.port === 0;
    if (isNull && this.phase === 'connected') return this.dissolve();
    const address = this.inet.check(name);
    if (address instanceof Failure) return address;
    if (isNull) return fail('EADDRNOTAVAIL');
    const refusal = this.share ? fail('EOPNOTSUPP') : refusePortClass(this, 'client');
    if (refusal) return refusal;
    const isSamePeer = address === this.inet.remoteAddress && name.port === this.inet.remotePort;
    if (this.phase === 'connected' && !isSamePeer) this.dissolve();
    return associate(this, name);
  }

  override send(request: SendRequest): Step<number> {
    return this.phase === 'connected' ? super.send(request) : (this.block.refuseSend(request) ?? fail('EPIPE'));
  }

  override receive(request: ReceiveRequest): Step<number> {
    return this.phase === 'connected' ? super.receive(request) : fail('ENOTCONN');
  }

  override matches(arrival: Arrival, remotePort: number): boolean {
    return this.phase !== 'unconnected' && super.matches(arrival, remotePort);
  }

  override deliver(arrival: Arrival, sourcePort: number, start: number, end: number): void {
    if (!this.peers) return super.deliver(arrival, sourcePort, start, end);
    const known = this.peers.get(peerKey(arrival.packet.source, sourcePort));
    if (known) return known.deliver(arrival, sourcePort, start, end);
    // Nothing could be sent back to such a peer (RFC 768).
    if (sourcePort === 0 || isUnspecified(arrival.packet.source)) return this.kernel.counters.drop('bad-source');
    if (!this.acceptQueue || this.acceptQueue.isFull) return this.kernel.counters.drop('accept-queue-full');
    const socket = this.socketFor(arrival, sourcePort, this.peers);
    socket.deliver(arrival, sourcePort, start, end);
    this.acceptQueue.add(socket);
  }

  override deliverError(report: ErrorReport, remotePort: number, payloadStart: number): void {
    if (this.peers) {
      this.peers.get(peerKey(report.quoted.destination, remotePort))?.deliverError(report, remotePort, payloadStart);
    } else if (this.phase === 'connected' && report.condition.startsWith('net-')) {
      this.raise('ENETUNREACH');
    } else {
      super.deliverError(report, remotePort, payloadStart);
    }
  }

  protected override close(): void {
    const { ports } = this.kernel.udp;
    stopListening(this);
    // Associations outlive their listener, and from now on take their own datagrams.
    for (const socket of this.peers?.values() ?? []) ports.startReceiving(socket);
    this.peers?.clear();
    if (this.share) {
      const { binding } = this.share;
      this.leaveListener();
      this.share = undefined;
      binding.connections--;
      ports.dropIfUnused(binding);
    }
    super.close();
  }

  private socketFor({ packet, cast }: Arrival, port: number, peers: Map<number, AssociationSocket>): AssociationSocket {
    const socket = new AssociationSocket(this.kernel, this.kind);
    const { inet } = socket;
    const binding = this.inet.binding as Binding;
    socket.inherit(this);
    socket.block.inherit(this.block);
    socket.sendsChecksums = this.sendsChecksums;
    Object.assign(inet.options, this.inet.options);
    inet.localAddress = cast === 'unicast' ? packet.destination : inet.wildcard;
    inet.localPort = binding.port;
    inet.remoteAddress = packet.source;
    inet.remotePort = port;
    socket.phase = 'connected';
    socket.indicatesErrors = true;
    socket.share = { binding, peers };
    binding.connections++;
    peers.set(peerKey(packet.source, port), socket);
    return socket;
  }

  /** What the old peer sent, or caused, goes with it. */
  private dissolve(): void {
    this.leaveListener();
    this.inbox.flush(this.kernel);
    this.error = undefined;
    this.phase = 'unconnected';
    this.inet.localAddress = this.inet.chosenAddress;
    this.waiters.wake(0);
  }

  private leaveListener(): void {
    if (!this.share || this.phase !== 'connected') return;
    this.share.peers.delete(peerKey(this.inet.remoteAddress, this.inet.remotePort));
    this.kernel.udp.ports.stopReceiving(this);
  }
}
