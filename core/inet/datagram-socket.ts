import { type ErrorCode, fail, Failure, type Outcome, type Step, type Wait, WOULD_BLOCK } from '../base/step.js';
import { Poll, READABLE, WRITABLE } from '../file/open-file.js';
import type { ErrorReport } from '../ip/icmp.js';
import type { Arrival } from '../ip/input.js';
import type { OutgoingPacket } from '../ip/output.js';
import type { Path } from '../ip/routes.js';
import type { Driver } from '../link/driver.js';
import type { NetworkInterface } from '../link/interface.js';
import { refusal } from '../quirks/table.js';
import { shutdownUnconnectedUdp } from '../socket/close.quirks.js';
import {
  allocationSize,
  copyMessage,
  messageBytesToRead,
  MessageQueue,
  receiveMessage,
} from '../socket/message-queue.js';
import { type Ancillary, Msg, type ReceiveRequest, type SendRequest } from '../socket/message.js';
import { SOCKADDR_IN_SIZE, type SocketName } from '../socket/name.js';
import { eventsOfShutdown, pollMessages } from '../socket/readiness.js';
import { sendDontroute } from '../socket/send.quirks.js';
import { refuseSecondShutdown } from '../socket/shutdown.js';
import { Socket, type SocketKind } from '../socket/socket.js';
import { waitForAnyRoom } from '../socket/stream-send.js';
import { cloneBytes } from '../storage/bytes.js';
import { Store } from '../storage/store.js';
import {
  ALL_HOSTS_V4,
  type IpAddress,
  isLinkScoped,
  isMulticast,
  isUnspecified,
  isV4,
  unmap,
} from '../wire/address.js';
import { IPV6_FRAGMENT_HEADER } from '../wire/ip.js';
import {
  broadcastFragments,
  broadcastTtl,
  connectUdpBroadcast,
  dontrouteTtl,
  fragmentsNeedRoom,
  recvUdpOob,
  sendFromGroupAddress,
  sendUdpBroadcast,
  sendUdpQueueFull,
  udpIcmpMapping,
  udpIcmpRefused,
  udpOverPathMtu,
  udpReceiveOverflow,
  udpUnboundIo,
  udpUnsentIsCharged,
} from './datagram.quirks.js';
import { translateIcmp } from './icmp-errors.js';
import { InetEndpoint, type PathMtuMode } from './inet-socket.js';
import { multicastAllHostsHeard, multicastNeedsMembership } from './inet.quirks.js';
import type { InetKernel } from './kernel.js';
import { QueuedDatagram, sizeOfDescription } from './queued-datagram.js';
import { type ErrorFacts, QueuedError } from './queued-error.js';
import { lackRoute, reportNetworkError, reportSilentNextHop } from './unreachable.js';

/** Where a full queue stays closed, it opens again below this many bytes. */
const DRAINED_BELOW = 128;
/** The headers and headroom that share a datagram's allocation. */
const HEADROOM = 59;

interface ErrorQueue {
  readonly queue: MessageQueue;
  /** Each version of IP has an option of its own. */
  keepsErrorsAbout(destination: IpAddress): boolean;
  describe(error: ErrorFacts, socket: DatagramSocket): Ancillary;
}

/** What UDP and raw sockets share: a queue of datagrams, routing, and errors from the network. */
export abstract class DatagramSocket extends Socket {
  declare readonly kernel: InetKernel;
  readonly inbox = new MessageQueue();
  readonly inet: InetEndpoint;
  /** Present while errors are kept, with the platform's way to describe one. */
  errorQueue: ErrorQueue | undefined = undefined;
  /** What its datagrams that wait for the link count for, where they count against the send buffer. */
  protected unsentCost = 0;
  /** Whether it has tried a send, or a datagram has come for it. */
  hasTraffic = false;
  private isOverflowing = false;

  constructor(kernel: InetKernel, kind: SocketKind, protocol: number, defaultTtl: number) {
    super(kernel, kind, protocol);
    this.inet = new InetEndpoint(this, defaultTtl);
    this.options.sendBuffer = kernel.limits.udpSendBuffer;
    this.options.receiveBuffer = kernel.limits.udpReceiveBuffer;
  }

  abstract get isBound(): boolean;

  override get bytesUnacknowledged(): number {
    return this.unsentCost;
  }

  /** What counts against the receive buffer, apart from queued errors. */
  protected get receivedCost(): number {
    return this.inbox.cost;
  }

  protected get isWritable(): boolean {
    return 2 * this.bytesUnacknowledged < this.options.sendBuffer;
  }

  localName(): SocketName {
    return this.inet.nameOf(this.inet.localAddress, this.inet.localPort);
  }

  remoteName(): SocketName {
    return this.inet.nameOf(this.inet.remoteAddress, this.inet.remotePort);
  }

  bytesToRead(): number {
    return messageBytesToRead(this);
  }

  poll(): number {
    return pollMessages(this, this.isWritable) | (this.errorQueue?.queue.length ? Poll.POLLERR : 0);
  }

  receive(request: ReceiveRequest): Step<number> {
    const { kernel } = this;
    if (request.flags & Msg.MSG_ERRQUEUE) return this.receiveQueuedError(request);
    const urgent = request.flags & Msg.MSG_OOB ? refusal(kernel, recvUdpOob) : undefined;
    const failure = urgent ?? (this.isBound ? undefined : refusal(kernel, udpUnboundIo));
    if (failure !== undefined) return failure;
    (this.inbox.messages.peek() as QueuedDatagram | undefined)?.bringUpToDate?.(this);
    return receiveMessage(this, request);
  }

  shutdown(receiving: boolean, sending: boolean): Outcome<void> {
    const again = refuseSecondShutdown(this, receiving, sending);
    if (again) return again;
    const rule = this.phase !== 'connected' && this.kernel.ask(shutdownUnconnectedUdp);
    const isConnected = !rule || (rule === 'works-after-disconnect' && !isUnspecified(this.inet.remoteAddress));
    if (isConnected || rule === 'takes-effect') {
      this.sendShut ||= sending;
      if (receiving) this.stopReceiving();
      this.wake(eventsOfShutdown(this, receiving, sending));
      if (this.discardsInput) this.inbox.flush(this.kernel);
    }
    return isConnected ? undefined : fail('ENOTCONN');
  }

  /** Whether a packet's addresses and interface suit this socket. */
  matches({ packet, device, cast }: Arrival, remotePort: number): boolean {
    const { inet } = this;
    const { boundDevice } = inet.options;
    if (!inet.covers(packet.destination) || (boundDevice !== undefined && boundDevice !== device && !device.isLoopback))
      return false;
    if (cast === 'multicast' && !this.hearsGroup(packet.destination, packet.source, device)) return false;
    return (
      this.phase !== 'connected' ||
      (inet.remoteAddress === packet.source && (inet.remotePort === remotePort || inet.remotePort === 0))
    );
  }

  /** Queues the bytes of a packet from `start` to `end`, if there is room. */
  deliver(arrival: Arrival, sourcePort: number, start: number, end: number): void {
    if (this.discardsInput) return;
    const cost = this.charge(end - start, arrival);
    this.hasTraffic = true;
    if (cost === undefined) return this.noteOverflow();
    const { inet, inbox } = this;
    const { packet, device } = arrival;
    // A datagram that finds the queue empty is mostly read at once, so it only borrows its memory.
    const store = inbox.length === 0 ? Store.holding(packet.bytes) : undefined;
    const data = store === undefined ? cloneBytes(packet.bytes, start, end) : store.view(start, end - start);
    const datagram = new QueuedDatagram(
      this,
      arrival,
      data,
      store,
      inet.nameOf(packet.source, sourcePort, device),
      cost,
    );
    if (inet.options.reporters.length > 0 || this.options.timestamps) datagram.describeFor(this, arrival);
    this.kernel.udp.memory += cost;
    inbox.add(datagram);
    this.wake(READABLE);
  }

  /** Acts on an ICMP error about a datagram whose payload began at `payloadStart`. */
  deliverError(report: ErrorReport, remotePort: number, payloadStart: number): void {
    const { kernel, inet } = this;
    const { quoted, condition } = report;
    const translation = translateIcmp(kernel.ask(udpIcmpMapping), condition, isV4(quoted.source));
    if (!translation) return;
    const { code, hard } = translation;
    if (condition === 'too-big' && inet.pathMtuModeFor(quoted.destination) === 'off') return;
    if (this.errorQueue?.keepsErrorsAbout(quoted.destination)) {
      const error = { code, detail: report.detail, icmp: report, reporter: report.reporter };
      const to = inet.nameOf(quoted.destination, remotePort);
      this.queueError(error, to, quoted.bytes.subarray(payloadStart), report.arrival);
    } else if (!hard || (this.phase !== 'connected' && kernel.ask(udpIcmpRefused) === 'connected-only')) {
      return;
    }
    this.raise(code);
  }

  protected override failureFor(error: ErrorCode): Failure {
    return reportNetworkError(this, error);
  }

  protected close(): void {
    this.inbox.flush(this.kernel);
    this.inet.groups?.leaveAll();
  }

  /** Finds the way for a send, or without a request for `connect`, and checks that the socket may take it. */
  pathFor(destination: IpAddress, scopeId: number, request?: SendRequest): Outcome<Path> {
    const direct = request !== undefined && (request.flags & Msg.MSG_DONTROUTE) !== 0 && this.kernel.ask(sendDontroute);
    // Only an address that is scoped has a zone (RFC 4007 section 6).
    const zone = scopeId > 0 && isLinkScoped(destination) ? scopeId : 0;
    const index = request?.interfaceIndex || zone;
    const unscoped =
      request?.to && !isV4(destination) ? this.inet.refuseUnscoped(destination, index, 'send') : undefined;
    const path = unscoped ?? this.inet.route(destination, index, direct, request?.source);
    if (path instanceof Failure) {
      return lackRoute(this, path, request ? 'send' : 'connect', destination, direct || this.options.dontRoute);
    }
    const strange = request && path.source !== this.inet.localAddress && this.refuseGroupSource(request);
    if (strange) return strange;
    if (path.cast !== 'broadcast' || this.options.broadcast) return path;
    if (!request && this.kernel.ask(connectUdpBroadcast) === 'allowed') return path;
    return refusal(this.kernel, sendUdpBroadcast) ?? path;
  }

  /** Whether `waitForRoom` is sure to let a datagram of this length through. */
  takesAtOnce(_length: number): boolean {
    return !this.isSendBufferFull;
  }

  waitForRoom(request: SendRequest): Failure | Wait<number> | undefined {
    return this.isSendBufferFull ? waitForAnyRoom(this, request) : undefined;
  }

  /** Sends a finished datagram by this socket's rule for the path MTU. */
  protected transmit(packet: OutgoingPacket, request: SendRequest, remotePort: number): Outcome<void> {
    const { kernel } = this;
    const { path } = packet;
    const unfit = path.cast === 'broadcast' ? this.prepareBroadcast(packet) : path.deadEnd;
    if (unfit !== undefined) return unfit;
    const isDirect = this.options.dontRoute || (request.flags & Msg.MSG_DONTROUTE) !== 0;
    packet.ttl = isDirect && this.goesOneHop(path) ? 1 : (request.ttl ?? packet.ttl);
    packet.tos = request.tos ?? packet.tos;
    const mode = this.pathMtuModeOn(path);
    if (mode === 'probe') packet.path = { ...path, mtu: path.device.driver.mtu };
    packet.dontFragment = mode === 'learn' ? packet.bytes.length <= path.mtu : mode !== 'off';
    if (packet.bytes.length > path.mtu && this.lacksRoomForFragments(packet)) return fail('ENOBUFS', fragmentsNeedRoom);
    const failure = kernel.ipOutput.send(packet);
    if (failure !== undefined) return this.explainRefusal(failure, packet.path, remotePort);
    const { driver } = path.device;
    const silence = reportSilentNextHop(kernel, path);
    if (silence === undefined && driver.isBusy) this.chargeUntilSent(driver, packet.bytes.length - packet.start);
    return silence;
  }

  tooBig(path: Path, remotePort: number): Failure {
    this.queueError(
      { code: 'EMSGSIZE', detail: path.mtu },
      this.inet.nameOf(path.destination, remotePort),
      new Uint8Array(0),
    );
    return fail('EMSGSIZE', this.inet.pathMtuModeFor(path.destination) === 'default' ? udpOverPathMtu : undefined);
  }

  private get isSendBufferFull(): boolean {
    return this.unsentCost > 0 && this.unsentCost >= this.options.sendBuffer;
  }

  /** Each fragment is made only while those before it take no more than twice the send buffer. */
  private lacksRoomForFragments({ bytes, start, path, dontFragment }: OutgoingPacket): boolean {
    const headers = start + (isV4(path.destination) ? 0 : IPV6_FRAGMENT_HEADER);
    const size = (path.mtu - headers) & ~7;
    const earlier = Math.ceil((bytes.length - start) / size) - 1;
    const cost = this.unsentCost + earlier * allocationSize(size + HEADROOM);
    return !dontFragment && cost >= 2 * this.options.sendBuffer && this.kernel.ask(fragmentsNeedRoom);
  }

  private refuseGroupSource({ source = this.inet.localAddress }: SendRequest): Failure | undefined {
    const isGroup = isV4(source) && source !== 0 && (isMulticast(source) || this.kernel.routes.isBroadcast(source));
    return isGroup ? refusal(this.kernel, sendFromGroupAddress) : undefined;
  }

  private goesOneHop({ destination, cast, device }: Path): boolean {
    const { kernel, options } = this;
    if (!isV4(destination) || cast === 'multicast' || !(options.dontRoute || kernel.ask(sendDontroute))) return false;
    const rule = kernel.ask(dontrouteTtl);
    return rule === 'one' || (rule === 'one-on-a-link' && !device.isLoopback);
  }

  private prepareBroadcast(packet: OutgoingPacket): Failure | undefined {
    const { kernel } = this;
    if (packet.bytes.length > packet.path.mtu && !kernel.ask(broadcastFragments))
      return fail('EMSGSIZE', broadcastFragments);
    if (kernel.ask(broadcastTtl) === 'one') packet.ttl = 1;
    return undefined;
  }

  private explainRefusal({ code }: Failure, path: Path, remotePort: number): Failure | undefined {
    if (code !== 'ENOBUFS') return this.tooBig(path, remotePort);
    return this.errorQueue ? fail('ENOBUFS', sendUdpQueueFull) : refusal(this.kernel, sendUdpQueueFull);
  }

  private chargeUntilSent(driver: Driver, length: number): void {
    const cost = this.costUntilSent(length);
    this.unsentCost += cost;
    driver.whenSent?.(() => {
      this.unsentCost -= cost;
      if (cost > 0 && 2 * this.unsentCost < this.options.sendBuffer) this.wake(WRITABLE);
    });
  }

  /** What a datagram that has not left yet takes of the send buffer. */
  protected costUntilSent(length: number): number {
    return this.kernel.ask(udpUnsentIsCharged) ? allocationSize(length + HEADROOM) : 0;
  }

  private noteOverflow(): void {
    if (this.options.reportsOverflow) this.raise('ENOBUFS');
    this.kernel.counters.drop('receive-buffer-full');
  }

  private hearsGroup(group: IpAddress, source: IpAddress, device: NetworkInterface): boolean {
    const { groups, options } = this.inet;
    const asMember = groups?.admits(group, source, device);
    if (asMember !== undefined) return asMember;
    const hearsAll =
      this.inet.isV6 && isV4(group)
        ? options.hearsAllMappedGroups
        : (options.hearsAllGroups ?? !this.kernel.ask(multicastNeedsMembership));
    const isHeard = hearsAll || (group === ALL_HOSTS_V4 && this.kernel.ask(multicastAllHostsHeard));
    return isHeard && this.kernel.multicast.admits(device, group, source);
  }

  private pathMtuModeOn(path: Path): PathMtuMode {
    const pathMtuMode = this.inet.pathMtuModeFor(path.destination);
    if (pathMtuMode !== 'default') return pathMtuMode;
    const answer = this.kernel.ask(udpOverPathMtu);
    return answer === 'EMSGSIZE' ? 'enforce' : answer === 'fragments-to-path' ? 'learn' : 'off';
  }

  /** What a datagram counts for; undefined if there is no room for it. */
  private charge(length: number, arrival: Arrival): number | undefined {
    const { kernel, inbox } = this;
    const { receiveBuffer } = this.options;
    const counted = kernel.ask(udpReceiveOverflow);
    if (kernel.udp.memory >= kernel.limits.udpMemory && inbox.cost >= kernel.limits.udpReceiveReserve) return undefined;
    if (counted === 'payload-until-drained') {
      this.isOverflowing = inbox.cost >= (this.isOverflowing ? Math.min(DRAINED_BELOW, receiveBuffer) : receiveBuffer);
      return this.isOverflowing ? undefined : Math.max(length, 1);
    }
    const overhead = counted === 'payload-address-and-control' ? sizeOfDescription(this, arrival) : SOCKADDR_IN_SIZE;
    const cost = counted === 'allocation' ? allocationSize(length + HEADROOM) : length + overhead;
    const isAlwaysTaken = counted === 'allocation' && inbox.length === 0;
    return this.receivedCost + cost <= receiveBuffer || isAlwaysTaken ? cost : undefined;
  }

  private queueError(error: ErrorFacts, to: SocketName, payload: Uint8Array, arrival?: Arrival): void {
    if (!this.errorQueue?.keepsErrorsAbout(unmap(to.address))) return;
    const { queue } = this.errorQueue;
    const cost = allocationSize(payload.length + HEADROOM);
    if (this.receivedCost + queue.cost + cost >= this.options.receiveBuffer)
      return this.kernel.counters.drop('receive-buffer-full');
    queue.add(new QueuedError(this, error, arrival, cloneBytes(payload), to, cost));
    this.wake(Poll.POLLERR);
  }

  private receiveQueuedError(request: ReceiveRequest): Outcome<number> {
    const { errorQueue } = this;
    const message = errorQueue?.queue.take() as QueuedError | undefined;
    if (!errorQueue || !message) return WOULD_BLOCK;
    // The pending error follows the head of the queue.
    const next = (errorQueue.queue.messages.peek() as QueuedError | undefined)?.facts;
    if (next?.icmp) this.error = next.code;
    else if (message.facts.icmp) this.error = undefined;
    request.resultFlags |= Msg.MSG_ERRQUEUE;
    message.describeFor(this, errorQueue.describe(message.facts, this));
    return copyMessage(message, request);
  }
}
