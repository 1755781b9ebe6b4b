import { type ErrorCode, fail, type Step, Wait } from '../../core/base/step.js';
import type { Caller } from '../../core/file/caller.js';
import { ANY_EVENT, Poll, READABLE } from '../../core/file/open-file.js';
import type { ErrorReport } from '../../core/ip/icmp.js';
import {
  type Ancillary,
  Msg,
  type ReceiveRequest,
  type SendRequest,
  type Transfer,
} from '../../core/socket/message.js';
import type { SocketName } from '../../core/socket/name.js';
import type { Socket } from '../../core/socket/socket.js';
import { timestamp } from '../../core/socket/timestamp.js';
import { TcpSocket } from '../../core/tcp/socket.js';
import { isV4 } from '../../core/wire/address.js';
import { keepsErrors } from './error-queue.js';

/** A connect or receive that waits ends so if another thread takes the connection away, and leaves the pending error. */
const DISCONNECTED = fail('EPIPE');

export class LinuxTcpSocket extends TcpSocket {
  /** Whether its connection came from a listener. */
  isPassive = false;
  private endsRecord = false;
  private disconnects = 0;
  private refusedUrgentByte = false;
  /** For SO_TIMESTAMP: when data last came. */
  private stamp: Ancillary | undefined = undefined;

  /** Ordinary data outlasts a reset, but urgent data does not. */
  private get lostUrgentByte(): boolean {
    const { inbox, phase, hasSeenFin, options } = this;
    const isUnread = this.refusedUrgentByte || (inbox.mark !== undefined && !inbox.urgentTaken);
    return phase === 'finished' && !hasSeenFin && isUnread && !options.oobInline;
  }

  override connect(name: SocketName, task: Caller): Step<void> {
    if (name.family === 'AF_UNSPEC') this.disconnects++;
    return this.untilDisconnected(super.connect(name, task));
  }

  override receive(request: ReceiveRequest): Step<number> {
    if (this.wasDisconnectedDuring(request)) return request.data.done || DISCONNECTED;
    if (request.flags & Msg.MSG_OOB && !(request.flags & Msg.MSG_ERRQUEUE) && this.lostUrgentByte)
      return fail('ENOTCONN');
    const hadData = this.inbox.length > 0;
    const step = super.receive(request);
    if (this.stamp && this.options.timestamps && hadData && !(request.flags & Msg.MSG_OOB)) {
      request.ancillary = [this.stamp];
    }
    return request.data.length === 0 ? this.untilStateChanges(step, request) : step;
  }

  override noteData(): void {
    this.stamp = this.options.timestamps ? timestamp(this.kernel) : undefined;
    super.noteData();
  }

  override inherit(listener: Socket): void {
    super.inherit(listener);
    this.isPassive = true;
    // A shutdown from before `listen` is passed on.
    this.sendShut = listener.sendShut;
    this.receiveShut = listener.receiveShut;
  }

  override forgetConnection(): void {
    const { inet } = this;
    // Only the wildcard of the socket's own family leaves the address open for another connection.
    if (inet.isV6 && inet.chosenAddress === 0) inet.chosenAddress = inet.localAddress;
    super.forgetConnection();
    this.isPassive = this.refusedUrgentByte = false;
  }

  /** The urgent pointer is noted even of a segment that is then answered with a reset. */
  override announceUrgentData(): void {
    this.refusedUrgentByte = this.receiveShut && this.sendShut;
    super.announceUrgentData();
  }

  override poll(): number {
    const { inbox, options } = this;
    // An urgent byte counts towards the low-water mark, unless it is the next byte.
    const hasEnough = inbox.mark !== undefined && !inbox.isAtMark && inbox.length >= options.receiveLowWater;
    return super.poll() | (hasEnough ? READABLE : 0) | (this.refusedUrgentByte ? Poll.POLLPRI : 0);
  }

  /** Nothing joins data that was sent with MSG_EOR, so it has no more reason to wait once other data follows. */
  override enqueue(request: SendRequest, count: number): void {
    if (count > 0 && this.endsRecord) this.connection?.sender.output(true);
    super.enqueue(request, count);
    if (count > 0) this.endsRecord = (request.flags & Msg.MSG_EOR) !== 0 && request.data.remaining === 0;
  }

  /** With IP_RECVERR an ICMP error is reported at once, and the connection lives on (ip(7)). */
  override noteSoftError(code: ErrorCode, report: ErrorReport): void {
    if (keepsErrors[isV4(report.reporter) ? 'v4' : 'v6'].of(this)) this.raise(code);
    else super.noteSoftError(code, report);
  }

  /** To EPOLLET, this change of state is a new edge. */
  override noteFinAcknowledged(): void {
    this.waiters.wake(ANY_EVENT);
  }

  private wasDisconnectedDuring(transfer: Transfer): boolean {
    return (transfer.disconnects ??= this.disconnects) !== this.disconnects;
  }

  /** A receive of no bytes has all it wants at the first wake-up, and each change of state is one. */
  private untilStateChanges(step: Step<number>, request: ReceiveRequest): Step<number> {
    if (!(step instanceof Wait)) return step;
    const state = this.connection?.state;
    const retry = (): Step<number> => {
      if (this.wasDisconnectedDuring(request)) return DISCONNECTED;
      return this.connection?.state === state ? step.retry() : 0;
    };
    return new Wait(step.queues, retry, step.terms);
  }

  private untilDisconnected(step: Step<void>, seen = this.disconnects): Step<void> {
    if (!(step instanceof Wait)) return step;
    const retry = (): Step<void> => (this.disconnects === seen ? this.untilDisconnected(step.retry()) : DISCONNECTED);
    return new Wait(step.queues, retry, step.terms);
  }
}
