import { fail, Failure, INVALID, type Outcome, type Step } from '../base/step.js';
import type { Caller } from '../file/caller.js';
import { bindInet } from '../inet/bind.js';
import { bindEphemeral } from '../inet/bind.quirks.js';
import { DatagramSocket } from '../inet/datagram-socket.js';
import { udpUnboundIo } from '../inet/datagram.quirks.js';
import { connectPortZero } from '../inet/inet.quirks.js';
import type { Path } from '../ip/routes.js';
import { Msg, type SendRequest } from '../socket/message.js';
import { SOCKADDR_IN_SIZE, type SocketName } from '../socket/name.js';
import { udpSendCheckOrder } from '../socket/send.quirks.js';
import type { SocketKind } from '../socket/socket.js';
import { concatBytes } from '../storage/bytes.js';
import { IoVector } from '../storage/io-vector.js';
import { type IpAddress, isLinkScoped, isUnspecified, isV4 } from '../wire/address.js';
import { sharedViewOf } from '../wire/fields.js';
import { IPV4_HEADER, IPV6_HEADER, LARGEST_LENGTH_FIELD, Protocol } from '../wire/ip.js';
import { LONGEST_OPTIONS } from '../wire/ipv4-options.js';
import type { UdpKernel } from './kernel.js';
import { UDP_CHECKSUM_AT, UDP_HEADER } from './layer.js';
import {
  sendtoUdpConnected,
  sendtoUdpPortZero,
  sendUdpOob,
  sendUdpSize,
  udpConnect,
  udpDisconnect,
  udpDisconnectLocalName,
  udpDuplicateTuple,
  udpFailedReconnect,
  udpLenientFamily,
  udpMaxSize,
} from './udp.quirks.js';

/** Whatever the version of IP, and with the longest options. */
const FITS_ANY_PACKET = LARGEST_LENGTH_FIELD - UDP_HEADER - IPV4_HEADER - LONGEST_OPTIONS;

/** A datagram that is being built from several sends. The first one decides where it goes. */
interface CorkedDatagram {
  readonly path: Path;
  readonly port: number;
  readonly request: SendRequest;
  readonly parts: Uint8Array[];
  length: number;
}

export class UdpSocket extends DatagramSocket {
  declare readonly kernel: UdpKernel;
  isCorked = false;
  sendsChecksums = true;
  private corked: CorkedDatagram | undefined = undefined;

  constructor(kernel: UdpKernel, kind: SocketKind) {
    super(kernel, kind, Protocol.UDP, kernel.limits.udpTtl);
  }

  protected get isBound(): boolean {
    return this.inet.binding !== undefined;
  }

  override get bytesUnacknowledged(): number {
    const { corked, unsentCost } = this;
    if (!corked) return unsentCost;
    // Only the first part has a buffer of its own.
    const [first] = corked.parts;
    return unsentCost + this.costUntilSent(first.length) + corked.length - first.length;
  }

  bind(name: SocketName, task: Caller): Outcome<void> {
    const { ports } = this.kernel.udp;
    const refusal = bindInet(this, ports, name, task);
    if (!refusal && this.isBound) ports.startReceiving(this);
    return refusal;
  }

  connect(name: SocketName): Outcome<void> {
    const { kernel } = this;
    if (kernel.ask(udpConnect) === 'EOPNOTSUPP') return fail('EOPNOTSUPP', udpConnect);
    if (name.family !== 'AF_UNSPEC') return this.associate(name);
    const wasConnected = this.phase === 'connected';
    const answer = kernel.ask(udpDisconnect);
    this.dissociate();
    if (answer === 'EAFNOSUPPORT-or-EINVAL' && name.length !== this.localName().length)
      return fail('EINVAL', udpDisconnect);
    if (answer.startsWith('EAFNOSUPPORT')) return fail('EAFNOSUPPORT', udpDisconnect);
    return answer === 'EINVAL-if-unconnected' && !wasConnected ? fail('EINVAL', udpDisconnect) : undefined;
  }

  send(request: SendRequest): Step<number> {
    const { kernel, inet } = this;
    const { data, flags } = request;
    const address = this.refuseEarly() ?? this.checkArguments(request);
    if (address instanceof Failure) return address;
    const { to } = request;
    const holdsBack = this.isCorked || (flags & Msg.MSG_MORE) !== 0;
    if (this.corked !== undefined) {
      const changesVersion = isV4(address) && !isV4(this.corked.path.destination);
      return changesVersion ? INVALID : this.addToCorked(this.corked, data, holdsBack);
    }

    if (to !== undefined && this.phase === 'connected' && kernel.ask(sendtoUdpConnected) === 'EISCONN') {
      return fail('EISCONN', sendtoUdpConnected);
    }
    const port = to === undefined ? inet.remotePort : to.port;
    const path =
      (port === 0 ? this.refusePortZero(address, to) : undefined) ?? this.pathFor(address, to?.scopeId ?? 0, request);
    if (path instanceof Failure) return path;
    if (data.length > FITS_ANY_PACKET && !this.fits(data.length, path.destination)) return this.tooBig(path, port);
    const late = this.refuseByState(false) ?? this.waitForRoom(request);
    if (late !== undefined) return late;

    if (!holdsBack) return this.sendDatagram(path, port, request, data) ?? data.length;
    this.corked = { path, port, request, parts: [data.drain()], length: data.length };
    return data.length;
  }

  override refuseControl(request: SendRequest, refusal: Failure): Failure {
    const address = this.refuseEarly() ?? this.checkArguments(request);
    if (address instanceof Failure) return address;
    const checksPortFirst = request.to?.port === 0 && this.kernel.ask(udpSendCheckOrder) === 'arguments-first';
    return (checksPortFirst ? this.refusePortZero(address, request.to) : undefined) ?? refusal;
  }

  /** Sends what was held back. */
  uncork(): Outcome<void> {
    const { corked } = this;
    this.corked = undefined;
    return (
      corked && this.sendDatagram(corked.path, corked.port, corked.request, IoVector.of(concatBytes(corked.parts)))
    );
  }

  protected override close(): void {
    super.close();
    this.kernel.udp.ports.release(this);
  }

  /** Makes `name` the only peer. */
  protected associate(name: SocketName): Outcome<void> {
    const { kernel, inet } = this;
    if (this.phase === 'connected' && kernel.ask(udpFailedReconnect) === 'loses-peer') {
      this.phase = 'unconnected';
      inet.localAddress = inet.chosenAddress;
    }
    const address = this.bindAutomatically() ?? this.checkName(name);
    if (address instanceof Failure) return address;
    if (name.port === 0 && kernel.ask(connectPortZero) === 'EADDRNOTAVAIL')
      return fail('EADDRNOTAVAIL', connectPortZero);
    const path = inet.refuseUnscoped(address, name.scopeId) ?? this.pathFor(address, name.scopeId);
    if (path instanceof Failure) return path;
    const answer = this.hasTwin(path, name.port) ? kernel.ask(udpDuplicateTuple) : 'allowed';
    if (answer !== 'allowed') return fail(answer, udpDuplicateTuple);
    if (isUnspecified(inet.localAddress)) inet.localAddress = path.source;
    if (name.scopeId > 0 && isLinkScoped(address)) inet.options.boundDevice = path.device;
    inet.remoteAddress = path.destination;
    inet.remotePort = name.port;
    this.phase = 'connected';
    return undefined;
  }

  protected dissociate(): void {
    const { kernel, inet } = this;
    const kept = kernel.ask(udpDisconnectLocalName);
    if (kept === 'port' && this.phase === 'connected') inet.chosenAddress = inet.wildcard;
    this.phase = 'unconnected';
    inet.localAddress = inet.chosenAddress;
    if (kept !== 'what-was-chosen' || inet.choseItsPort) return;
    kernel.udp.ports.release(this);
    inet.localPort = 0;
  }

  /** Whether another socket on this port is already connected along `path`. */
  private hasTwin({ source, destination }: Path, port: number): boolean {
    return this.kernel.udp.ports.receiversOn(this.inet.localPort).some((other) => {
      const { localAddress, remoteAddress, remotePort } = other.inet;
      const isSame = localAddress === source && remoteAddress === destination && remotePort === port;
      return isSame && other !== this && other.phase === 'connected';
    });
  }

  private bindAutomatically(): Failure | undefined {
    if (this.isBound) return undefined;
    const { ports } = this.kernel.udp;
    const port = ports.findFree();
    if (port === undefined)
      return fail(this.kernel.ask(bindEphemeral) === 'EADDRINUSE' ? 'EAGAIN' : 'EADDRNOTAVAIL', bindEphemeral);
    ports.claim(this, port);
    ports.startReceiving(this);
    return undefined;
  }

  private refuseByState(shutFirst: boolean): Failure | undefined {
    if (this.sendShut && (shutFirst || !this.error)) return fail('EPIPE');
    if (this.error === undefined) return undefined;
    // An overflow of the receive buffer is no concern of a send.
    return this.error === 'ENOBUFS' && this.options.reportsOverflow ? undefined : this.takeError();
  }

  /** What a send meets before its arguments are looked at. */
  private refuseEarly(): Failure | undefined {
    const { kernel } = this;
    if (!this.isBound && kernel.ask(udpUnboundIo) === 'EINVAL') return fail('EINVAL', udpUnboundIo);
    const checksStateFirst =
      (this.sendShut || this.error !== undefined) && kernel.ask(udpSendCheckOrder) === 'state-first';
    const unbound = this.isBound ? undefined : this.bindAutomatically();
    return unbound ?? (checksStateFirst ? this.refuseByState(true) : undefined);
  }

  /** Checks a send's length, flags and name. @returns where it goes */
  private checkArguments(request: SendRequest): Outcome<IpAddress> {
    const address = this.destinationOf(request);
    const isOrdinary = !(request.flags & Msg.MSG_OOB) && request.data.length <= FITS_ANY_PACKET;
    return isOrdinary ? address : this.checkLengthAndUrgency(request, address);
  }

  private checkLengthAndUrgency(request: SendRequest, address: Outcome<IpAddress>): Outcome<IpAddress> {
    const { kernel } = this;
    const { length } = request.data;
    // A dual-stack socket reads the name first, to learn whether the rules of IPv4 apply.
    const overV4 = !this.inet.isV6 || typeof address === 'number' || typeof this.corked?.path.destination === 'number';
    if (length > LARGEST_LENGTH_FIELD && kernel.ask(udpSendCheckOrder) === 'arguments-first') {
      if (overV4 || !kernel.ask(udpLenientFamily)) return fail('EMSGSIZE');
    }
    const urgent = request.flags & Msg.MSG_OOB ? kernel.ask(sendUdpOob) : 'ignored';
    if (urgent === 'EOPNOTSUPP' || (urgent !== 'ignored' && overV4)) return fail('EOPNOTSUPP', sendUdpOob);
    if (address instanceof Failure || this.fits(length, address)) return address;
    return kernel.ask(udpSendCheckOrder) === 'state-first' ? fail('EMSGSIZE') : address;
  }

  private destinationOf(request: SendRequest): Outcome<IpAddress> {
    const { kernel, inet, corked } = this;
    const refusal = request.to === undefined ? undefined : this.excuseFamily(request, request.to);
    if (refusal !== undefined) return refusal;
    const { to, data } = request;
    if (corked !== undefined && !(to && inet.isV6)) return corked.path.destination;
    if (to === undefined && this.phase !== 'connected') return fail('EDESTADDRREQ');
    if (data.length > this.options.sendBuffer && kernel.ask(sendUdpSize) === 'send-buffer') {
      return fail('EMSGSIZE', sendUdpSize);
    }
    return to === undefined ? inet.remoteAddress : this.checkName(to);
  }

  /** Where a send may name another family than its socket's, puts the name right or refuses it. */
  private excuseFamily(request: SendRequest, to: SocketName): Failure | undefined {
    const { inet } = this;
    const { family } = to;
    if (family === this.kind.family || !this.kernel.ask(udpLenientFamily)) return undefined;
    if (family === 'AF_INET') return inet.options.v6Only ? fail('ENETUNREACH', udpLenientFamily) : undefined;
    if (family !== 'AF_UNSPEC') return inet.isV6 ? fail('EINVAL', udpLenientFamily) : undefined;
    // The name is ignored only after it has been decided that this is no send over IPv4.
    const missesV4Peer = inet.isV6 && this.phase === 'connected' && isV4(inet.remoteAddress);
    if (missesV4Peer && !this.corked) return fail('ENETUNREACH', udpLenientFamily);
    request.to = inet.isV6 ? undefined : { ...to, family: 'AF_INET' };
    return undefined;
  }

  private checkName(name: SocketName): Outcome<IpAddress> {
    const { inet } = this;
    const isV4OnV6 = inet.isV6 && name.family === 'AF_INET' && this.kernel.ask(udpLenientFamily);
    if (!isV4OnV6) return inet.check(name);
    if (inet.options.v6Only) return fail('EAFNOSUPPORT');
    return name.length < SOCKADDR_IN_SIZE ? INVALID : name.address;
  }

  private refusePortZero(address: IpAddress, to: SocketName | undefined): Failure | undefined {
    const { inet } = this;
    // An IPv6 socket hands its IPv4 peer to IPv4 as if it had been named.
    if (to ? to.port !== 0 : inet.remotePort !== 0 || !inet.isV6 || !isV4(address)) return undefined;
    const answer = this.kernel.ask(sendtoUdpPortZero);
    const isSent = answer === 'sent' || (answer === 'EADDRNOTAVAIL' && !isUnspecified(inet.localAddress));
    return isSent ? undefined : fail(answer, sendtoUdpPortZero);
  }

  /** Whether the IP header's length field can describe a datagram with this much payload. */
  private fits(length: number, destination: IpAddress): boolean {
    const spare = LARGEST_LENGTH_FIELD - UDP_HEADER - length;
    if (isV4(destination)) return spare >= IPV4_HEADER + this.inet.options.headerOptions.length;
    return spare >= IPV6_HEADER || (spare >= 0 && this.kernel.ask(udpMaxSize) === '65527');
  }

  private addToCorked(corked: CorkedDatagram, data: IoVector, holdsBack: boolean): Outcome<number> {
    corked.length += data.length;
    if (!this.fits(corked.length, corked.path.destination)) {
      this.corked = undefined;
      return this.tooBig(corked.path, corked.port);
    }
    if (data.length > 0) corked.parts.push(data.drain());
    return (holdsBack ? undefined : this.uncork()) ?? data.length;
  }

  private sendDatagram(path: Path, port: number, request: SendRequest, data: IoVector): Outcome<void> {
    const packet = this.inet.packet(path, Protocol.UDP, UDP_HEADER + data.length);
    const { bytes, start } = packet;
    const view = sharedViewOf(bytes);
    view.setInt32(start, (this.inet.localPort << 16) | port);
    view.setInt32(start + 4, (UDP_HEADER + data.length) << 16);
    data.drainToBytes(bytes, start + UDP_HEADER);
    if (this.sendsChecksums || !isV4(path.destination)) packet.checksumAt = UDP_CHECKSUM_AT;
    return this.transmit(packet, request, port);
  }
}
