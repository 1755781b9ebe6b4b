// One TCP connection (RFC 9293). It can outlive its socket's descriptor, and a socket can have several in turn.
import { BOUNDS } from '../base/bounds.js';
import { RateLimit } from '../base/rate-limit.js';
import { type ErrorCode, Failure } from '../base/step.js';
import type { Timer } from '../clock/timers.js';
import type { Binding } from '../inet/ports.js';
import type { Path } from '../ip/routes.js';
import { type IpAddress, isV4 } from '../wire/address.js';
import { baseHeaderLength, Protocol } from '../wire/ip.js';
import {
  ACK,
  RST,
  SYN,
  TCP_CHECKSUM_AT,
  TCP_HEADER,
  TcpHeader,
  tcpHeaderLength,
  TIMESTAMP_OPTION_SPACE,
  URG,
  writeTcpHeader,
} from '../wire/tcp.js';
import { timeWaitLocal } from './close.quirks.js';
import type { TcpKernel } from './kernel.js';
import type { Listener } from './listener.js';
import { Receiver } from './receiver.js';
import { tcpMaxsegCountsOptions } from './segment.quirks.js';
import { Sender } from './sender.js';
import type { TcpSocket } from './socket.js';
import { tcpUrgencyLasts } from './urgent.quirks.js';
import { tcpPathMtuDiscovery } from './wire.quirks.js';

/** The states of RFC 9293 section 3.3.2. A listener is no connection here. */
export type TcpState =
  | 'SYN_SENT'
  | 'SYN_RECEIVED'
  | 'ESTABLISHED'
  | 'FIN_WAIT_1'
  | 'FIN_WAIT_2'
  | 'CLOSE_WAIT'
  | 'CLOSING'
  | 'LAST_ACK'
  | 'TIME_WAIT'
  | 'CLOSED';

const LARGEST_URGENT_POINTER = 0xffff;
/** Keeps segments from being all header, whatever the peer or the path says. */
const SMALLEST_MSS = 8;

export class Connection {
  readonly kernel: TcpKernel;
  readonly localAddress: IpAddress;
  readonly remoteAddress: IpAddress;
  readonly localPort: number;
  readonly sender: Sender;
  readonly receiver: Receiver;
  /** The next connection in its bucket of the table. */
  neighbour: Connection | undefined = undefined;
  /** Set while a listener waits for this handshake. */
  listener: Listener | undefined = undefined;
  /** Whether the handshake is complete and the connection has not ended. */
  isSynchronized = false;
  /** Whether a listener has put off a handshake that the peer completed. */
  isDeferred = false;
  /** Whether its socket has been closed. */
  isOrphan = false;
  /** An ICMP error that may pass (RFC 1122 section 4.2.3.9). */
  softError: ErrorCode | undefined = undefined;

  /** The most data in one segment. */
  mss = 0;
  peerMss: number;
  offloadsSegmentation = false;
  usesSack = false;
  usesScaling = false;
  usesTimestamps = false;
  /** TS.Recent. */
  peerTimestamp = 0;
  lastHeardAt: number;
  /** Unanswered SYNs during the handshake, and unanswered keepalives after it. */
  retries = 0;
  segmentsIn = 0;
  segmentsOut = 0;

  readonly timestampOffset: number;
  private readonly forbidsFragments: boolean;
  private pathGeneration: number;
  /** For whatever the state waits for: the handshake, the next keepalive, or the peer's FIN. */
  private stateTimer: Timer | undefined = undefined;
  private onStateTimer: ((connection: Connection) => void) | undefined = undefined;
  private challenges: RateLimit | undefined = undefined;

  constructor(
    readonly socket: TcpSocket,
    readonly binding: Binding,
    public path: Path,
    readonly remotePort: number,
    public state: TcpState,
  ) {
    const kernel = (this.kernel = socket.kernel);
    this.localAddress = path.source;
    this.remoteAddress = path.destination;
    this.localPort = binding.port;
    this.pathGeneration = kernel.routes.generation;
    this.lastHeardAt = this.now;
    this.peerMss = isV4(path.source) ? kernel.limits.defaultMss : kernel.limits.defaultMssV6;
    const pathMtuMode = socket.inet.pathMtuModeFor(path.destination);
    this.forbidsFragments = pathMtuMode === 'default' ? kernel.ask(tcpPathMtuDiscovery) : pathMtuMode !== 'off';
    const { sequence, timestampOffset } = kernel.tcp.sequences.next(this);
    this.timestampOffset = timestampOffset;
    this.sender = new Sender(this, sequence);
    this.receiver = new Receiver(this);
    this.settleMss();
    kernel.tcp.add(this);
  }

  get now(): number {
    return this.kernel.scheduler.now();
  }

  get timestamp(): number {
    return (Math.floor(this.now) + this.timestampOffset) >>> 0;
  }

  /** Whether it has ended. In TIME_WAIT a record has taken its place. */
  get isOver(): boolean {
    return this.state === 'TIME_WAIT' || this.state === 'CLOSED';
  }

  /** What the SYN announces (RFC 9293 section 3.7.1). */
  get ownMss(): number {
    const { path } = this;
    const fits = Math.min(path.device.driver.mtu, 0xffff) - baseHeaderLength(path.source) - TCP_HEADER;
    return Math.min(fits, this.socket.tcp.maxSegment || fits);
  }

  /** The segment size that the program is told. */
  get nominalMss(): number {
    return this.mss + (this.usesTimestamps && this.kernel.ask(tcpMaxsegCountsOptions) ? TIMESTAMP_OPTION_SPACE : 0);
  }

  settleMss(): void {
    const { path, socket } = this;
    const { driver } = path.device;
    const ipOptions = isV4(path.source) ? socket.inet.options.headerOptions.length : 0;
    const fits = path.mtu - baseHeaderLength(path.source) - TCP_HEADER;
    const agreed = Math.min(fits, this.peerMss, socket.tcp.maxSegment || fits);
    this.mss = Math.max(agreed - ipOptions - (this.usesTimestamps ? TIMESTAMP_OPTION_SPACE : 0), SMALLEST_MSS);
    this.offloadsSegmentation = driver.offloadsSegmentation && driver.offloadsChecksums && ipOptions === 0;
  }

  /** Looks the route up again if it may have changed. @returns whether there is one */
  refreshPath(): boolean {
    const { generation } = this.kernel.routes;
    return generation === this.pathGeneration || this.findPath(generation);
  }

  private findPath(generation: number): boolean {
    const { device } = this.path;
    const scope = !isV4(this.remoteAddress) && this.socket.inet.nameOf(this.remoteAddress, 0, device).scopeId;
    const path = this.socket.inet.route(this.remoteAddress, scope || 0, false, this.localAddress);
    if (path instanceof Failure) {
      this.softError = path.code;
      return false;
    }
    this.path = path;
    this.pathGeneration = generation;
    this.settleMss();
    return true;
  }

  /** The header of a segment that starts at `position`. Making it counts as acknowledging. */
  header(position: number, flags: number): TcpHeader {
    const { sender, receiver } = this;
    // The window of a SYN is never scaled (RFC 7323 section 2.2).
    const window = flags & RST ? 0 : receiver.advertise(flags & SYN ? 0 : receiver.windowShift);
    const acknowledgment = flags & ACK ? receiver.sequenceAt(receiver.next) : 0;
    const sequence = sender.sequenceAt(position);
    const header = new TcpHeader(this.localPort, this.remotePort, sequence, acknowledgment, flags, window);
    if (this.usesTimestamps) {
      header.timestamp = this.timestamp;
      header.timestampEcho = this.peerTimestamp;
    }
    // The pointer is to the byte after the urgent data (RFC 6093 section 4).
    const urgent = sender.urgentEnd - position;
    if (urgent > 0 && urgent <= LARGEST_URGENT_POINTER && !(flags & (SYN | RST))) {
      header.flags |= URG;
      header.urgent = urgent;
    } else if (urgent <= 0 && sender.isUrgent && this.kernel.ask(tcpUrgencyLasts) === 'for-one-segment') {
      sender.urgentEnd = 0;
    }
    return header;
  }

  /** Sends a segment with `count` bytes of the send queue. A failure is left to retransmission. */
  emit(header: TcpHeader, offset = 0, count = 0): void {
    const { mss } = this;
    if (!this.refreshPath()) return;
    const headerLength = tcpHeaderLength(header);
    const packet = this.socket.inet.packet(this.path, Protocol.TCP, headerLength + count);
    writeTcpHeader(packet.bytes, packet.start, header);
    this.sender.ring.copyOut(offset, packet.bytes, packet.start + headerLength, count);
    packet.checksumAt = TCP_CHECKSUM_AT;
    packet.dontFragment = this.forbidsFragments;
    if (count > mss && this.offloadsSegmentation) packet.segmentSize = this.mss;
    this.segmentsOut++;
    this.kernel.ipOutput.send(packet);
  }

  sendAck(): void {
    if (this.sender.unsent > 0 && this.sender.sendInPlaceOfAck()) return;
    const header = this.header(this.sender.next, ACK);
    if (this.usesSack) header.sack = this.receiver.sackBlocks();
    this.emit(header);
  }

  /** Answers a suspect segment, but not so often that two ends could answer each other for ever (RFC 5961 section 7). */
  challenge(): void {
    if ((this.challenges ??= new RateLimit(BOUNDS.challengeAcksPerSecond)).allows(this.now)) this.sendAck();
  }

  after(delayMs: number, action: (connection: Connection) => void, isRoutine = false): void {
    this.onStateTimer = action;
    const timer = (this.stateTimer ??= this.kernel.scheduler.timer(() => this.onStateTimer?.(this)));
    if (isRoutine) timer.startRoutine(delayMs);
    else timer.start(delayMs);
  }

  stopWaiting(): void {
    this.stateTimer?.dispose();
    this.stateTimer = undefined;
  }

  /** CLOSE of RFC 9293 section 3.10.4: the FIN follows whatever is queued. */
  finishSending(): void {
    const { sender } = this;
    sender.finIsQueued = true;
    if (this.state === 'ESTABLISHED') this.state = 'FIN_WAIT_1';
    else if (this.state === 'CLOSE_WAIT') this.state = 'LAST_ACK';
    sender.output();
  }

  /** ABORT of section 3.10.5. */
  abort(error?: ErrorCode): void {
    if (!this.isOver && this.state !== 'SYN_SENT') this.emit(this.header(this.sender.next, RST | ACK));
    this.end(error);
  }

  timeOut(): void {
    this.end(this.softError ?? 'ETIMEDOUT');
  }

  enterTimeWait(): void {
    const { kernel } = this;
    if (this.receiver.owesAck) this.sendAck();
    const isSkipped = this.path.device.isLoopback && !kernel.ask(timeWaitLocal);
    this.leave(isSkipped || !kernel.tcp.timeWaits.add(this) ? 'CLOSED' : 'TIME_WAIT');
  }

  /** Forgets the connection, without a word to the peer. */
  end(error?: ErrorCode): void {
    if (!this.isOver) this.leave('CLOSED', error);
  }

  private leave(state: TcpState, error?: ErrorCode): void {
    const { sender } = this;
    this.state = state;
    this.stopWaiting();
    this.kernel.tcp.remove(this);
    this.isSynchronized = false;
    this.listener?.handshakes.delete(this);
    this.listener = undefined;
    sender.timer.dispose();
    sender.ring.clear();
    sender.scoreboard = undefined;
    this.receiver.dispose();
    this.socket.noteEnd(error);
  }
}
