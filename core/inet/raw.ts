import { fail, Failure, INVALID, type Outcome, type Step, type Wait } from '../base/step.js';
import type { ErrorReport } from '../ip/icmp.js';
import { type Arrival, isIntact } from '../ip/input.js';
import type { Path } from '../ip/routes.js';
import { type Check, checker } from '../quirks/checks.js';
import { decide, refusal } from '../quirks/table.js';
import { Msg, type SendRequest } from '../socket/message.js';
import type { SocketName } from '../socket/name.js';
import type { SocketKind } from '../socket/socket.js';
import { cloneBytes } from '../storage/bytes.js';
import { isUnspecified, isV4, writeAddress } from '../wire/address.js';
import { read16, read32, viewOf, write16 } from '../wire/fields.js';
import { ICMP_CHECKSUM_AT } from '../wire/icmp.js';
import { IPV4_HEADER, LARGEST_LENGTH_FIELD, Protocol, sealV4Header } from '../wire/ip.js';
import { refuseAddress } from './bind.js';
import { DatagramSocket } from './datagram-socket.js';
import type { InetKernel } from './kernel.js';
import { acrossVersions } from './interface.quirks.js';
import { bindRawPort, rawHeaderOrder, rawSeesTransports, sendRawChecks, sendtoRawConnected } from './raw.quirks.js';

/** Of the IPv4 header: its total length, and its flags with the fragment offset. */
const [LENGTH_AT, OFFSET_AT] = [2, 6];

/** A send, and the route that its checks have found. */
interface Sending {
  readonly request: SendRequest;
  path: Path | undefined;
}

const makeChecks: Check<RawSocket, Sending, Failure | Wait<number>> = checker(sendRawChecks, {
  connected: (socket, { request }) =>
    request.to && socket.phase === 'connected' ? refusal(socket.kernel, sendtoRawConnected) : undefined,
  urgent: (_socket, { request }) => (request.flags & Msg.MSG_OOB ? fail('EOPNOTSUPP') : undefined),
  peer: (socket, { request }) => (request.to || socket.phase === 'connected' ? undefined : fail('EDESTADDRREQ')),
  'send-buffer': ({ options }, { request }) =>
    request.data.length > options.sendBuffer ? fail('EMSGSIZE') : undefined,
  route(socket, sending) {
    const path = socket.pathTo(sending.request.to ?? socket.remoteName(), sending.request);
    return path instanceof Failure ? path : void (sending.path = path);
  },
  error: (socket) => socket.takeError(),
  shut: (socket) => (socket.sendShut ? fail('EPIPE') : undefined),
  room: (socket, { request }) => socket.waitForRoom(request),
});

/** Sends and receives IP packets of one protocol. */
export class RawSocket extends DatagramSocket {
  readonly isBound = true;

  constructor(kernel: InetKernel, kind: SocketKind, protocol: number) {
    super(kernel, kind, protocol, kernel.limits.icmpTtl);
    const { rawBuffer } = kernel.limits;
    if (rawBuffer > 0) this.options.sendBuffer = this.options.receiveBuffer = rawBuffer;
    this.inet.options.includesHeader = protocol === Protocol.RAW;
    kernel.raw.sockets.add(this);
  }

  bind(name: SocketName): Outcome<void> {
    const address = this.inet.read(name, true);
    if (address instanceof Failure) return address;
    const hasPort = name.port !== 0 && !isUnspecified(address);
    const failure = refuseAddress(this, address) ?? (hasPort ? refusal(this.kernel, bindRawPort) : undefined);
    return failure ?? void (this.inet.localAddress = address);
  }

  connect(name: SocketName): Outcome<void> {
    if (name.family === 'AF_UNSPEC') return void (this.phase = 'unconnected');
    const path = this.pathTo(name);
    if (path instanceof Failure) return path;
    this.inet.remoteAddress = path.destination;
    this.phase = 'connected';
    return undefined;
  }

  send(request: SendRequest): Step<number> {
    const { inet, protocol } = this;
    const { data } = request;
    const sending: Sending = { request, path: undefined };
    this.hasTraffic = true;
    const ending = makeChecks(this, sending);
    if (ending) return ending;
    const path = sending.path as Path;
    const payload = data.drain();
    const unfit = this.refusePayload(payload);
    if (unfit) return unfit;
    if (inet.options.includesHeader && isV4(path.source)) return this.sendWithHeader(path, payload) ?? data.length;
    if (data.length + (inet.isV6 ? 0 : IPV4_HEADER + inet.options.headerOptions.length) > LARGEST_LENGTH_FIELD) {
      return fail('EMSGSIZE');
    }

    const packet = inet.packet(path, protocol, data.length);
    packet.bytes.set(payload, packet.start);
    // The kernel sums ICMPv6, because that takes the source address (RFC 3542 section 3.1).
    if (inet.isV6 && protocol === Protocol.ICMPV6) {
      if (data.length < ICMP_CHECKSUM_AT + 2) return INVALID;
      packet.checksumAt = ICMP_CHECKSUM_AT;
      packet.isSummedHere = true;
    }
    return this.transmit(packet, request, 0) ?? data.length;
  }

  /** For a kind of socket that may not send everything. */
  protected refusePayload(_bytes: Uint8Array): Failure | undefined {
    return undefined;
  }

  protected override close(): void {
    super.close();
    this.kernel.raw.sockets.delete(this);
  }

  pathTo(name: SocketName, request?: SendRequest): Outcome<Path> {
    const address = this.inet.check(name);
    if (address instanceof Failure) return address;
    return isV4(address) === this.inet.isV6
      ? decide(this.kernel, acrossVersions['to-ipv4'])
      : this.pathFor(address, name.scopeId, request);
  }

  /** IP_HDRINCL: the length and checksum are filled in, and so are a source and an id left at zero. */
  private sendWithHeader(path: Path, bytes: Uint8Array): Outcome<void> {
    if (path.deadEnd || bytes.length > path.mtu) return path.deadEnd ?? fail('EMSGSIZE');
    const headerLength = (bytes[0] & 0xf) * 4;
    if (headerLength < IPV4_HEADER || headerLength > bytes.length) return INVALID;
    if (this.kernel.ask(rawHeaderOrder) === 'host-order') {
      const inHostOrder = (at: number): number => viewOf(bytes).getUint16(at, this.kernel.abi.littleEndian);
      if (inHostOrder(LENGTH_AT) > bytes.length || inHostOrder(LENGTH_AT) < headerLength)
        return fail('EINVAL', rawHeaderOrder);
      write16(bytes, OFFSET_AT, inHostOrder(OFFSET_AT));
    }
    write16(bytes, LENGTH_AT, bytes.length);
    if (read16(bytes, 4) === 0) write16(bytes, 4, this.kernel.ipOutput.newId());
    if (read32(bytes, 12) === 0) writeAddress(bytes, 12, path.source);
    sealV4Header(bytes);
    return this.kernel.ipOutput.dispatch(path, bytes, this.inet.options.multicastLoop);
  }
}

/** A host's raw sockets. */
export class RawLayer {
  readonly sockets = new Set<RawSocket>();

  constructor(private readonly kernel: InetKernel) {}

  /** Gives every socket that wants it a copy. @returns whether there was one */
  receive(arrival: Arrival): boolean {
    const { protocol, source, start, end } = arrival.packet;
    const v4 = isV4(source);
    const wanting = [...this.sockets].filter(
      (socket) => socket.protocol === protocol && socket.inet.isV6 !== v4 && socket.matches(arrival, 0),
    );
    if (wanting.length === 0 || (!v4 && protocol === Protocol.ICMPV6 && !isIntact(arrival))) return false;
    if ((protocol === Protocol.TCP || protocol === Protocol.UDP) && !this.kernel.ask(rawSeesTransports)) return false;
    // Only IPv4 hands over the header too (RFC 3542 section 3).
    const order = v4 ? this.kernel.ask(rawHeaderOrder) : 'network-order';
    const littleEndian = order === 'host-order' && this.kernel.abi.littleEndian;
    const shown = order === 'network-order' ? arrival : this.withPayloadLength(arrival, littleEndian);
    for (const socket of wanting) socket.deliver(shown, 0, v4 ? 0 : start, end);
    return true;
  }

  private withPayloadLength(arrival: Arrival, littleEndian: boolean): Arrival {
    const { packet } = arrival;
    const bytes = cloneBytes(packet.bytes, 0, packet.end);
    viewOf(bytes).setUint16(LENGTH_AT, packet.end - packet.start, littleEndian);
    viewOf(bytes).setUint16(OFFSET_AT, read16(bytes, OFFSET_AT), littleEndian);
    return { ...arrival, packet: { ...packet, bytes } };
  }

  receiveError(report: ErrorReport): void {
    const { protocol, source, destination, start } = report.quoted;
    for (const socket of this.sockets) {
      const { inet } = socket;
      if (socket.protocol !== protocol || inet.isV6 === isV4(source) || !inet.covers(source)) continue;
      const isAboutPeer = socket.phase === 'connected' && inet.remoteAddress === destination;
      if (isAboutPeer || socket.errorQueue) socket.deliverError(report, 0, start);
    }
  }
}
