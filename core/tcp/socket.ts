// A TCP socket: the calls that a program makes, and what its connection tells it.
import { type ErrorCode, type Failure, INVALID, type Outcome, type Step, type Wait } from '../base/step.js';
import type { Caller } from '../file/caller.js';
import { ANY_EVENT, Poll, READABLE, WRITABLE } from '../file/open-file.js';
import { bindInet } from '../inet/bind.js';
import { InetEndpoint } from '../inet/inet-socket.js';
import { mappedWildcardNarrows } from '../inet/inet.quirks.js';
import { reportNetworkError } from '../inet/unreachable.js';
import type { ErrorReport } from '../ip/icmp.js';
import { refusal } from '../quirks/table.js';
import { stopListening } from '../socket/accept-queue.js';
import { shutdownRdDiscards } from '../socket/close.quirks.js';
import { type Ancillary, Msg, type ReceiveRequest, type SendRequest } from '../socket/message.js';
import type { SocketName } from '../socket/name.js';
import type { Socket, SocketKind } from '../socket/socket.js';
import { StreamSocket } from '../socket/stream-socket.js';
import { timestamp } from '../socket/timestamp.js';
import { type IpAddress, isV4 } from '../wire/address.js';
import { Protocol } from '../wire/ip.js';
import { tcpAckWakesWriters, tcpDroppedDataWakes, tcpFinAckWakes, tcpShutWakesBoth } from './buffer.quirks.js';
import { enqueue, isWritable, sendRoom, urgentRoom } from './buffers.js';
import { closeConnection, disconnectEarly, shutdown } from './close.js';
import { closeCountsUrgentByte, closeOutOfOrderData, tcpUrgentBeforeReset } from './close.quirks.js';
import { connect } from './connect.js';
import type { Connection } from './connection.js';
import { watchIdleness } from './idle.js';
import { infoOf, type TcpInfo } from './info.js';
import type { TcpKernel } from './kernel.js';
import { admit, inherit, listen } from './listen.js';
import { tcpSoftErrorVisible } from './listen.quirks.js';
import type { Listener } from './listener.js';
import { pollTcp } from './poll.js';
import { closeRacingReset, shutdownRacingReset } from './race.quirks.js';
import { raceReset, type UnseenReset } from './races.js';
import { tcpNodelaySends } from './segment.quirks.js';
import { TcpSettings } from './settings.js';
import {
  bindTcpSpent,
  connectFailureKeepsName,
  connectFailureKeepsPort,
  tcpConnectedAfterFins,
  tcpEndedNameMapped,
  tcpRoleChange,
} from './spent.quirks.js';
import { isBelowWaking, receive, refuseReceive, refuseSend, resultWhenEmpty } from './transfer.js';
import { recvTcpTimestamp } from './transfer.quirks.js';
import { oobOutlastsShutRd } from './urgent.quirks.js';

/** What `connect` has said of the latest attempt. One that is `abandoned` was shut down before anything was said. */
type Attempt = 'none' | 'unreported' | 'succeeded' | 'failed' | 'abandoned';

const HANGUP = Poll.POLLRDHUP | Poll.POLLHUP;

type Role = 'client' | 'server';

export class TcpSocket extends StreamSocket {
  declare readonly kernel: TcpKernel;
  readonly inet: InetEndpoint;
  readonly tcp = new TcpSettings();
  /** The latest connection, which may be over. */
  connection: Connection | undefined = undefined;
  listener: Listener | undefined = undefined;
  attempt: Attempt = 'none';
  /** Whether its connection came from a listener. */
  isPassive = false;
  wasConnected = false;
  hasSeenFin = false;
  wasAborted = false;
  /** Whether it counts as unconnected while its connection still waits for the peer's FIN. */
  isDisconnected = false;
  unseenReset: UnseenReset | undefined = undefined;
  role: Role | undefined = undefined;
  /** How often `connect` has taken its connection away, for the calls that wait meanwhile. */
  disconnects = 0;
  /** Whether the program has found the send buffer full, and so wants to hear of room. */
  awaitsRoom = false;
  /** Where sends take whole chunks: the size of the send buffer when the queue outgrew it; 0 once sending may go on. */
  overflowedAt = 0;
  /** Whether the last send ended a record. */
  endsRecord = false;
  /** Whether urgent data was announced that could no longer be received. */
  refusedUrgentByte = false;
  /** For SO_TIMESTAMP: when data last came. */
  stamp: Ancillary | undefined = undefined;

  constructor(kernel: TcpKernel, kind: SocketKind) {
    super(kernel, kind, Protocol.TCP);
    this.inet = new InetEndpoint(this, kernel.limits.tcpTtl);
    this.options.sendBuffer = kernel.limits.tcpSendBuffer;
    this.options.receiveBuffer = kernel.limits.tcpReceiveBuffer;
  }

  get liveConnection(): Connection | undefined {
    return this.connection?.isOver ? undefined : this.connection;
  }

  override get hasPeer(): boolean {
    return this.phase === 'connected' ? !this.isDisconnected : this.outlivesFins;
  }

  /** Whether it counts as connected though its connection has ended, as that ended in good order. */
  get outlivesFins(): boolean {
    return this.phase === 'finished' && this.hasSeenFin && !this.wasAborted && this.kernel.ask(tcpConnectedAfterFins);
  }

  /** Whether it has had a connection, or tried for one, and has none now. */
  get isSpent(): boolean {
    return this.attempt !== 'none' && !this.liveConnection;
  }

  /** A listener's unfinished handshakes. */
  get handshakes(): number {
    return this.listener?.handshakes.size ?? 0;
  }

  info(): TcpInfo {
    return infoOf(this);
  }

  localName(): SocketName {
    return this.nameOf(this.inet.localAddress, this.inet.localPort);
  }

  remoteName(): SocketName {
    return this.nameOf(this.inet.remoteAddress, this.inet.remotePort);
  }

  private nameOf(address: IpAddress, port: number): SocketName {
    const { inet, kernel, connection } = this;
    const isBare = inet.isV6 && isV4(address) && connection?.state === 'CLOSED' && !kernel.ask(tcpEndedNameMapped);
    return inet.nameOf(isBare ? BigInt(address) : address, port);
  }

  bind(name: SocketName, task: Caller): Outcome<void> {
    const spent = this.isSpent ? refusal(this.kernel, bindTcpSpent) : undefined;
    return spent ?? bindInet(this, this.kernel.tcp.ports, name, task);
  }

  /** Gives the local address up again. */
  unbind(): Outcome<void> {
    const { inet } = this;
    if (!inet.binding || this.phase !== 'unconnected') return INVALID;
    this.releasePort();
    inet.localAddress = inet.chosenAddress = inet.wildcard;
    inet.localPort = 0;
    inet.choseItsPort = false;
    return undefined;
  }

  override listen(backlog: number): Outcome<void> {
    return listen(this, backlog);
  }

  takeRole(role: Role): Failure | undefined {
    const failure = this.role !== undefined && this.role !== role ? refusal(this.kernel, tcpRoleChange) : undefined;
    if (!failure) this.role = role;
    return failure;
  }

  protected override failureFor(error: ErrorCode): Failure {
    return reportNetworkError(this, error);
  }

  override inherit(listener: Socket): void {
    super.inherit(listener);
    this.isPassive = true;
    if (listener instanceof TcpSocket) inherit(this, listener);
  }

  override admit(): Outcome<void> {
    return admit(this);
  }

  connect(name: SocketName, _task: Caller): Step<void> {
    return connect(this, name);
  }

  override send(request: SendRequest): Step<number> {
    const step = super.send(request);
    if ((request.data.remaining > 0 && this.phase === 'connected' && !this.sendShut) || !this.isWritable)
      this.awaitsRoom = true;
    const wasTaken = this.phase === 'connecting' && (typeof step === 'number' || request.data.done > 0);
    return (wasTaken && this.meetDeadEnd((request.flags & Msg.MSG_OOB) !== 0)) || step;
  }

  /**
   * The error of a call that has TCP try a segment, where no route took the SYN. There is always a window to announce,
   * unless the socket has given up its buffer.
   */
  meetDeadEnd(hasNews: boolean): Failure | undefined {
    return hasNews || !this.receiveShut ? this.liveConnection?.path.deadEnd : undefined;
  }

  refuseSend(request: SendRequest): Failure | Wait<number> | undefined {
    return refuseSend(this, request);
  }

  get sendRoom(): number {
    return sendRoom(this);
  }

  override urgentRoom(wanted: number): Outcome<number> {
    return urgentRoom(this, wanted);
  }

  get isWritable(): boolean {
    return isWritable(this);
  }

  override get bytesUnacknowledged(): number {
    return this.connection === undefined ? 0 : this.connection.sender.ring.length;
  }

  enqueue(request: SendRequest, count: number): void {
    enqueue(this, request, count);
  }

  override receive(request: ReceiveRequest): Step<number> {
    return receive(this, request);
  }

  refuseReceive(_request: ReceiveRequest): Failure | undefined {
    return refuseReceive(this);
  }

  resultWhenEmpty(request: ReceiveRequest): Outcome<0> | undefined {
    return resultWhenEmpty(this, request);
  }

  consumed(count: number): void {
    const { connection } = this;
    if (connection === undefined || !connection.isSynchronized) return;
    // What may leave now has waited for some such call.
    if (!this.discardsInput && (connection.sender.unsent > 0 || connection.sender.isUrgent)) connection.sender.output();
    if (connection.receiver.keepsHeadroom && !this.discardsInput) connection.receiver.fitBuffer();
    if (!this.hasSeenFin) connection.receiver.noteRead(count);
  }

  override shutReceiving(): void {
    const { kernel, inbox } = this;
    const isStranded = inbox.mark !== undefined && kernel.ask(shutdownRdDiscards) && kernel.ask(oobOutlastsShutRd);
    if (isStranded && !inbox.stranded) inbox.strand(inbox.urgentByte, inbox.isAtMark);
    super.shutReceiving();
  }

  poll(asked = ANY_EVENT): number {
    this.unseenReset = undefined;
    return pollTcp(this, asked);
  }

  override announceUrgentData(): void {
    this.refusedUrgentByte = this.receiveShut && this.sendShut && this.kernel.ask(tcpUrgentBeforeReset);
    super.announceUrgentData();
  }

  override collectError(): ErrorCode | undefined {
    const { liveConnection: connection } = this;
    const soft = connection?.softError;
    if (this.error || !connection || !soft || !this.kernel.ask(tcpSoftErrorVisible)) return super.collectError();
    connection.softError = undefined;
    return soft;
  }

  override optionsChanged(): void {
    const { connection } = this;
    if (connection?.isSynchronized) {
      connection.settleMss();
      if (connection.retries === 0 || !this.options.keepAlive) watchIdleness(connection);
      if (connection.sender.unsent > 0 && this.kernel.ask(tcpNodelaySends)) connection.sender.output();
    }
    super.optionsChanged();
  }

  shutdown(receiving: boolean, sending: boolean): Outcome<void> {
    return (sending ? raceReset(this, shutdownRacingReset) : undefined) ?? shutdown(this, receiving, sending);
  }

  /** Drops the connection or stops listening, and leaves the socket ready for another use. */
  disconnect(): void {
    const { liveConnection: connection } = this;
    const wasInUse = connection !== undefined || this.listener !== undefined;
    const isBothClosed = connection?.state === 'CLOSING' || connection?.state === 'LAST_ACK';
    if (isBothClosed && connection.sender.unsent === 0) connection.end();
    else connection?.abort('ECONNRESET');
    this.stopListening();
    if (wasInUse && !this.inet.choseItsPort) this.releasePort();
    this.forgetConnection();
    this.attempt = 'none';
    this.noteShut(ANY_EVENT);
  }

  /** Goes back to being unconnected. A pending error stays. */
  forgetConnection(): void {
    const { inet } = this;
    this.connection = undefined;
    this.phase = 'unconnected';
    this.receiveShut = this.sendShut = this.discardsInput = this.hasFreedBuffer = this.isPassive = false;
    this.wasConnected = this.hasSeenFin = this.wasAborted = this.refusedUrgentByte = this.tcp.expectsReplies = false;
    this.inbox.flush();
    this.isDisconnected = false;
    this.inbox.mark = this.inbox.stranded = undefined;
    const isMappedWildcard = inet.isV6 && inet.chosenAddress === 0;
    if (isMappedWildcard && this.kernel.ask(mappedWildcardNarrows)) inet.chosenAddress = inet.localAddress;
    inet.localAddress = inet.chosenAddress;
    inet.remotePort = 0;
  }

  override abort(): void {
    this.stopListening();
    this.liveConnection?.abort();
    this.close();
  }

  protected close(): Step<void> {
    const hasGaps = this.liveConnection?.receiver.hasGaps;
    if (hasGaps && this.kernel.ask(closeOutOfOrderData) === 'RST') this.connection?.abort();
    const { length } = this.inbox;
    const hasUnreadData = this.ordinaryBytes > 0 || (length > 0 && this.kernel.ask(closeCountsUrgentByte));
    this.inbox.flush();
    this.stopListening();
    this.releasePort();
    this.inet.groups?.leaveAll();
    const { liveConnection: connection } = this;
    return connection ? closeConnection(connection, hasUnreadData) : raceReset(this, closeRacingReset);
  }

  private stopListening(): void {
    if (!this.listener) return;
    this.listener.close();
    this.listener = undefined;
    this.kernel.tcp.ports.stopReceiving(this);
    stopListening(this);
  }

  private releasePort(): void {
    // An accepted socket only borrows its listener's binding.
    if (this.inet.binding?.socket === this) this.kernel.tcp.ports.release(this);
    this.inet.binding = undefined;
  }

  /** A handshake has begun. */
  attach(connection: Connection): void {
    const { inet } = this;
    this.connection = connection;
    this.phase = 'connecting';
    this.error = undefined;
    this.wasConnected = false;
    inet.binding = connection.binding;
    inet.localAddress = connection.localAddress;
    inet.localPort = connection.localPort;
    inet.remoteAddress = connection.remoteAddress;
    inet.remotePort = connection.remotePort;
  }

  noteEstablished(): void {
    this.phase = 'connected';
    this.wasConnected = true;
    this.wake(WRITABLE);
  }

  noteData(): void {
    const { kernel, options } = this;
    this.stamp = options.timestamps && kernel.ask(recvTcpTimestamp) ? timestamp(kernel) : undefined;
    if (options.receiveLowWater > 1 && this.inbox.mark === undefined && isBelowWaking(this))
      return this.waiters.wake(0);
    this.wake(this.inbox.mark === undefined ? READABLE : READABLE | Poll.POLLPRI);
  }

  /** Data has come that nobody is to read. */
  noteDroppedData(count: number): void {
    this.inbox.skip(count);
    if (this.kernel.ask(tcpDroppedDataWakes)) this.wake(READABLE);
  }

  /** A segment has been dealt with, which may have made room. @param isNews whether it acknowledged anything new */
  noteRoom(isNews: boolean): void {
    if (this.awaitsRoom && this.isWritable) {
      this.awaitsRoom = false;
      // Where each acknowledgment is an edge, no other segment is.
      if (isNews || !this.kernel.ask(tcpAckWakesWriters)) this.wake(WRITABLE);
      else this.waiters.wake(0);
    } else if (this.bytesUnacknowledged === 0) {
      this.waiters.wake(0);
    }
    // Each filter and callback then judges the room by its own mark.
    if (isNews && this.kernel.ask(tcpAckWakesWriters)) this.waiters.wake(WRITABLE);
  }

  /** @param events READABLE, WRITABLE or both, for the directions that have ended */
  noteShut(events: number): void {
    if (this.kernel.ask(tcpShutWakesBoth)) this.wake(events === READABLE ? READABLE | HANGUP | WRITABLE : ANY_EVENT);
    else this.wake(events & READABLE ? events | HANGUP : events);
  }

  /** A lingering close waits for this. */
  noteFinAcknowledged(): void {
    if (this.receiveShut) disconnectEarly(this);
    this.waiters.wake(this.kernel.ask(tcpFinAckWakes) ? ANY_EVENT : 0);
  }

  noteSoftError(code: ErrorCode, _report: ErrorReport): void {
    if (this.connection) this.connection.softError = code;
  }

  /** The connection is over, though it may linger in TIME_WAIT. */
  noteEnd(error: ErrorCode | undefined): void {
    const { kernel, inet, connection } = this;
    kernel.tcp.sequences.noteUsed(connection?.sender.next ?? 0);
    const isReset = this.hasPeer && (error === 'ECONNRESET' || error === 'EPIPE');
    this.unseenReset = isReset ? (this.sendShut ? 'shut' : 'open') : undefined;
    this.phase = 'finished';
    this.receiveShut = this.sendShut = true;
    this.wasAborted = error !== undefined;
    this.error = error ?? this.error;
    if (inet.binding && connection?.state === 'CLOSED' && (inet.choseItsPort || error)) {
      if (!inet.choseItsPort || !kernel.ask(connectFailureKeepsPort)) this.releasePort();
      if (!inet.binding && !kernel.ask(connectFailureKeepsName)) {
        inet.localAddress = inet.wildcard;
        inet.localPort = 0;
      }
    } else if (!inet.choseItsPort) {
      this.releasePort();
    }
    this.wake(ANY_EVENT);
  }
}
