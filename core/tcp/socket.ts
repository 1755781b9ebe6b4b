// A TCP socket: the calls that a program makes, and what its connection tells it.
import { type ErrorCode, fail, Failure, INVALID, type Outcome, type Step, type Wait } from '../base/step.js';
import type { Caller } from '../file/caller.js';
import { ANY_EVENT, Poll, READABLE, WRITABLE } from '../file/open-file.js';
import { bindInet, refusePortClass } from '../inet/bind.js';
import { reuseaddrSameAddress } from '../inet/bind.quirks.js';
import { InetEndpoint } from '../inet/inet-socket.js';
import type { ErrorReport } from '../ip/icmp.js';
import { settleBacklog, startListening, stopListening } from '../socket/accept-queue.js';
import { acceptInheritsOptions } from '../socket/accept.quirks.js';
import type { ReceiveRequest, SendRequest } from '../socket/message.js';
import type { SocketName } from '../socket/name.js';
import { pollStream } from '../socket/readiness.js';
import type { Socket, SocketKind } from '../socket/socket.js';
import { StreamSocket } from '../socket/stream-socket.js';
import { copyFields } from '../storage/copy-fields.js';
import { Protocol } from '../wire/ip.js';
import { closeConnection, shutdown } from './close.js';
import { connect } from './connect.js';
import { connectAfterFailure, connectFailureUnbinds, tcpRoleChange } from './connect.quirks.js';
import type { Connection } from './connection.js';
import { watchIdleness } from './idle.js';
import { infoOf, type TcpInfo } from './info.js';
import type { TcpKernel } from './kernel.js';
import { acceptPendingError, acceptResetInQueue, listenUnboundTcp, tcpSoftErrorVisible } from './listen.quirks.js';
import { Listener } from './listener.js';
import { TcpSettings } from './settings.js';
import { enqueue, isWritable, refuseReceive, refuseSend, resultWhenEmpty, sendRoom } from './transfer.js';

/** What `connect` has said of the latest attempt. One that is `abandoned` was shut down before anything was said. */
type Attempt = 'none' | 'unreported' | 'succeeded' | 'failed' | 'abandoned';

type Role = 'client' | 'server';

export class TcpSocket extends StreamSocket {
  declare readonly kernel: TcpKernel;
  readonly inet: InetEndpoint;
  readonly tcp = new TcpSettings();
  /** The latest connection, which may be over. */
  connection: Connection | undefined = undefined;
  listener: Listener | undefined = undefined;
  attempt: Attempt = 'none';
  wasConnected = false;
  hasSeenFin = false;
  private role: Role | undefined = undefined;
  private wasAborted = false;
  /** Whether the program has found the send buffer full, and so wants to hear of room. */
  private awaitsRoom = false;

  constructor(kernel: TcpKernel, kind: SocketKind) {
    super(kernel, kind, Protocol.TCP);
    this.inet = new InetEndpoint(this, kernel.limits.tcpTtl);
    this.options.sendBuffer = kernel.limits.tcpSendBuffer;
    this.options.receiveBuffer = kernel.limits.tcpReceiveBuffer;
  }

  get liveConnection(): Connection | undefined {
    return this.connection?.isOver ? undefined : this.connection;
  }

  /** A listener's unfinished handshakes. */
  get handshakes(): number {
    return this.listener?.handshakes.size ?? 0;
  }

  info(): TcpInfo {
    return infoOf(this);
  }

  localName(): SocketName {
    return this.inet.nameOf(this.inet.localAddress, this.inet.localPort);
  }

  remoteName(): SocketName {
    return this.inet.nameOf(this.inet.remoteAddress, this.inet.remotePort);
  }

  bind(name: SocketName, task: Caller): Outcome<void> {
    return this.refuseWhenSpent() ?? bindInet(this, this.kernel.tcp.ports, name, task);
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
    const { kernel, inet, phase } = this;
    const { ports } = kernel.tcp;
    const isFree = phase === 'listening' || this.attempt === 'none' || this.attempt === 'failed';
    if (!isFree) return INVALID;
    const granted = this.refuseWhenSpent() ?? refusePortClass(this, 'server') ?? settleBacklog(this, backlog);
    if (granted instanceof Failure) return granted;
    if (phase === 'listening') return startListening(this, granted);
    const wrongRole = this.takeRole('server');
    if (!inet.binding) inet.localPort = 0;
    if (wrongRole) return wrongRole;
    if (phase === 'finished') this.forgetConnection();
    if (!inet.binding) {
      if (kernel.ask(listenUnboundTcp) === 'EINVAL') return fail('EINVAL', listenUnboundTcp);
      const port = ports.findFree();
      if (port === undefined) return fail('EADDRINUSE');
      ports.claim(this, port);
    } else if (ports.isTaken(this, inet.localPort) && kernel.ask(reuseaddrSameAddress) === 'if-both-set-it') {
      // Sockets that could share the port while none of them listened.
      this.role = undefined;
      return fail('EADDRINUSE', reuseaddrSameAddress);
    }
    this.listener = inet.binding && new Listener(this, inet.binding);
    this.tcp.expectsReplies = false;
    ports.startReceiving(this);
    return startListening(this, granted);
  }

  takeRole(role: Role): Failure | undefined {
    const isChange = this.role !== undefined && this.role !== role;
    if (isChange && this.kernel.ask(tcpRoleChange) === 'EINVAL') return fail('EINVAL', tcpRoleChange);
    this.role = role;
    return undefined;
  }

  private refuseWhenSpent(): Failure | undefined {
    const isSpent = this.attempt !== 'none' && !this.liveConnection;
    return isSpent && this.kernel.ask(connectAfterFailure) !== 'retries'
      ? fail('EINVAL', connectAfterFailure)
      : undefined;
  }

  override inherit(listener: Socket): void {
    super.inherit(listener);
    if (!(listener instanceof TcpSocket)) return;
    copyFields(this.tcp, listener.tcp);
    copyFields(this.inet.options, listener.inet.options);
    this.inet.chosenAddress = listener.inet.chosenAddress;
    this.attempt = 'succeeded';
    this.role = 'client';
    if (this.tcp.keepIdleMs > 0 && this.kernel.ask(acceptInheritsOptions) === 'not-timeouts') this.tcp.keepIdleMs = 0;
  }

  override admit(): Outcome<void> {
    const { kernel, liveConnection: connection } = this;
    if (!connection) {
      const answer = kernel.ask(acceptResetInQueue);
      return answer === 'succeeds' ? undefined : fail(answer, acceptResetInQueue);
    }
    const pending = connection.path.device.isUp ? connection.softError : 'ENETDOWN';
    return pending && kernel.ask(acceptPendingError) ? fail(pending, acceptPendingError) : undefined;
  }

  connect(name: SocketName, _task: Caller): Step<void> {
    return connect(this, name);
  }

  override send(request: SendRequest): Step<number> {
    const step = super.send(request);
    if ((request.data.remaining > 0 && this.phase === 'connected' && !this.sendShut) || !this.isWritable)
      this.awaitsRoom = true;
    return step;
  }

  refuseSend(request: SendRequest): Failure | Wait<number> | undefined {
    return refuseSend(this, request);
  }

  get sendRoom(): number {
    return sendRoom(this);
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

  refuseReceive(_request: ReceiveRequest): Failure | undefined {
    return refuseReceive(this);
  }

  resultWhenEmpty(request: ReceiveRequest): Outcome<0> | undefined {
    return resultWhenEmpty(this, request);
  }

  consumed(count: number): void {
    const { connection } = this;
    if (connection !== undefined && connection.isSynchronized && !this.hasSeenFin) connection.receiver.noteRead(count);
  }

  poll(): number {
    const events = pollStream(this, this.receiveShut && this.sendShut, this.wasAborted);
    if (!(events & Poll.POLLOUT)) this.awaitsRoom = true;
    return events;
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
      connection.sender.output();
    }
    super.optionsChanged();
  }

  shutdown(receiving: boolean, sending: boolean): Outcome<void> {
    return shutdown(this, receiving, sending);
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
    this.receiveShut = this.sendShut = this.discardsInput = false;
    this.wasConnected = this.hasSeenFin = this.wasAborted = this.tcp.expectsReplies = false;
    this.inbox.flush();
    this.inbox.mark = undefined;
    inet.localAddress = inet.chosenAddress;
    inet.remotePort = 0;
  }

  override abort(): void {
    this.stopListening();
    this.liveConnection?.abort();
    this.close();
  }

  protected close(): Step<void> {
    const hasUnreadData = this.inbox.length > 0;
    this.inbox.flush();
    this.stopListening();
    this.releasePort();
    const { liveConnection: connection } = this;
    return connection && closeConnection(connection, hasUnreadData);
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
    this.wake(this.inbox.mark === undefined ? READABLE : READABLE | Poll.POLLPRI);
  }

  /** A segment has been dealt with, which may have made room. */
  noteRoom(): void {
    if (this.awaitsRoom && this.isWritable) {
      this.awaitsRoom = false;
      this.wake(WRITABLE);
    } else if (this.bytesUnacknowledged === 0) {
      this.waiters.wake(0);
    }
  }

  /** A direction has ended. */
  noteShut(events: number): void {
    this.wake(events | Poll.POLLRDHUP | Poll.POLLHUP | WRITABLE);
  }

  /** A lingering close waits for this. */
  noteFinAcknowledged(): void {
    this.waiters.wake(0);
  }

  noteSoftError(code: ErrorCode, _report: ErrorReport): void {
    if (this.connection) this.connection.softError = code;
  }

  /** The connection is over, though it may linger in TIME_WAIT. */
  noteEnd(error: ErrorCode | undefined): void {
    const { kernel, inet, connection } = this;
    kernel.tcp.sequences.noteUsed(connection?.sender.next ?? 0);
    this.phase = 'finished';
    this.receiveShut = this.sendShut = true;
    this.wasAborted = error !== undefined;
    this.error = error ?? this.error;
    if (inet.binding && connection?.state === 'CLOSED' && (inet.choseItsPort || error)) {
      const rule = kernel.ask(connectFailureUnbinds);
      if (rule !== 'keeps-chosen-port' || !inet.choseItsPort) this.releasePort();
      if (rule === 'frees-port-and-name') inet.localPort = 0;
    } else if (!inet.choseItsPort) {
      this.releasePort();
    }
    this.wake(ANY_EVENT);
  }
}
