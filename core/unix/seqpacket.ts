import { fail, type Failure, type Outcome, type Step, type Wait } from '../base/step.js';
import type { Caller } from '../file/caller.js';
import { WRITABLE } from '../file/open-file.js';
import { type Check, checker } from '../quirks/checks.js';
import { refusal } from '../quirks/table.js';
import { MessageQueue } from '../socket/message-queue.js';
import { Msg, type ReceiveRequest, type SendRequest } from '../socket/message.js';
import type { SocketName } from '../socket/name.js';
import { pollMessages, pollUnconnected, writeBand } from '../socket/readiness.js';
import type { SocketKind } from '../socket/socket.js';
import { sendMayBlock, waitToSend } from '../socket/stream-send.js';
import { bytesOnListener } from '../socket/stream-socket.js';
import {
  chargesSender,
  hasAllOrNothing,
  hasRoomToWake,
  hasTwoQueues,
  roomInTwoQueues,
  roomUnlessStopped,
} from './accounting.js';
import { unixRecordSize } from './buffer.quirks.js';
import {
  abortConnection,
  closeConnection,
  connect,
  listen,
  peerIsDeaf,
  pollShutdown,
  STATE_CHECKS,
  withoutHeldBackEnd,
} from './connection.js';
import { NO_NAME, type UnixSocket } from './endpoint.js';
import type { UnixKernel } from './kernel.js';
import { MESSAGE_CHECKS, UnixMessageSocket } from './message-socket.js';
import { sendUnixSeqpacketChecks } from './send.quirks.js';
import { LARGEST_PIECE } from './two-queues.js';
import { implicitEor, recvUnixRecordOob, unixEmptyRecord, unixRecordSender } from './unix.quirks.js';

/** A `T_data_ind`. */
const RECORD_HEADER = 8;

const makeChecks: Check<UnixMessageSocket, SendRequest, Failure | Wait<number>> = checker(sendUnixSeqpacketChecks, {
  ...MESSAGE_CHECKS,
  room: waitForRoom,
  peer: ({ unix }) => (unix.peer ? undefined : fail('ENOTCONN')),
  ...STATE_CHECKS,
  deaf: (socket) => (peerIsDeaf(socket) ? fail('EPIPE') : undefined),
});

function waitForRoom(socket: UnixMessageSocket, request: SendRequest): Failure | Wait<number> | undefined {
  if (hasTwoQueues(socket)) return roomInTwoQueues(socket) > 0 ? undefined : waitToSend(socket, request);
  if (hasAllOrNothing(socket)) {
    return roomUnlessStopped(socket) < request.data.length ? waitToSend(socket, request) : undefined;
  }
  const lacksRoom = chargesSender(socket)
    ? socket.isSendBufferFull
    : socket.unix.charged + socket.costOf(request.data.length) > socket.options.sendBuffer;
  return lacksRoom ? waitToSend(socket, request) : undefined;
}

/** SOCK_SEQPACKET in AF_UNIX: a connection that keeps the boundaries between sends. */
export class UnixSeqpacketSocket extends UnixMessageSocket {
  readonly inbox = new MessageQueue();

  constructor(kernel: UnixKernel, kind: SocketKind) {
    super(kernel, kind, kernel.limits.unixStreamBuffer, kernel.limits.unixStreamReceiveBuffer);
  }

  override get takesConnections(): boolean {
    return true;
  }

  createSibling(): UnixSeqpacketSocket {
    return new UnixSeqpacketSocket(this.kernel, this.kind);
  }

  override listen(backlog: number, task: Caller): Outcome<void> {
    return listen(this, backlog, task);
  }

  connect(name: SocketName, task: Caller): Step<void> {
    return connect(this, name, task);
  }

  send(request: SendRequest): Step<number> {
    if (request.data.done > 0 && (this.sendShut || this.error)) return request.data.done;
    const ending = makeChecks(this, request);
    if (ending) return ending;
    const marking = this.kernel.ask(implicitEor);
    const flags = marking === 'always' ? Msg.MSG_EOR : marking === 'as-sent' ? request.flags & Msg.MSG_EOR : 0;
    const peer = this.unix.peer as UnixSeqpacketSocket;
    const isVoid = request.data.length === 0 && !request.hasControl;
    if (isVoid && this.kernel.ask(unixEmptyRecord) === 'dropped') return 0;
    const isCut = request.data.length > LARGEST_PIECE && this.kernel.ask(unixRecordSize) === 'unlimited';
    const sent = isCut ? this.sendPieces(peer, request, flags) : this.deliverTo(peer, request, flags);
    if (peer.isTooFullFor(this)) this.unix.isStopped = hasAllOrNothing(this);
    return sent;
  }

  override receive(request: ReceiveRequest): Step<number> {
    const { kernel, unix } = this;
    const urgent = request.flags & Msg.MSG_OOB ? refusal(kernel, recvUnixRecordOob) : undefined;
    if (urgent || !(unix.peer || unix.isBroken)) return urgent ?? fail('ENOTCONN');
    const { length } = this.inbox;
    const step = super.receive(request);
    if (unix.peer?.unix.isStopped && this.inbox.length < length && !this.isTooFullFor(unix.peer)) {
      unix.peer.unix.isStopped = false;
      unix.peer.wake(WRITABLE);
    }
    return step;
  }

  override get bytesUnacknowledged(): number {
    return hasAllOrNothing(this) ? 0 : super.bytesUnacknowledged;
  }

  /** How many more bytes may be queued, where bytes are counted. */
  get sendRoom(): number {
    if (hasTwoQueues(this)) return roomInTwoQueues(this);
    return hasAllOrNothing(this) ? roomUnlessStopped(this) : this.options.sendBuffer - this.unix.charged;
  }

  bytesToRead(): Outcome<number> {
    return this.acceptQueue ? bytesOnListener(this) : (this.arrivedBytes ?? this.inbox.payloadBytes);
  }

  poll(): number {
    const { unix, options } = this;
    if (!unix.peer && !this.acceptQueue && !this.error) {
      const events = pollUnconnected(this);
      return (events && events | writeBand(this)) | pollShutdown(this);
    }
    const isWritable = chargesSender(this)
      ? hasRoomToWake(this)
      : this.sendRoom >= Math.min(options.sendLowWater, options.sendBuffer) || (this.sendShut && unix.isStopped);
    return withoutHeldBackEnd(this, pollMessages(this, isWritable) | pollShutdown(this));
  }

  override abort(): void {
    abortConnection(this);
  }

  protected override senderName(): SocketName | undefined {
    const name = super.senderName();
    const rule = name ? this.kernel.ask(unixRecordSender) : true;
    return rule === 'no-address' ? undefined : rule || !this.unix.name ? name : NO_NAME;
  }

  protected get queuedHeader(): number | undefined {
    return hasTwoQueues(this) ? RECORD_HEADER : undefined;
  }

  /** Only the last piece ends the record. */
  private sendPieces(peer: UnixSeqpacketSocket, request: SendRequest, flags: number): Step<number> {
    const { data } = request;
    do {
      const piece = data.drainPart(Math.min(data.remaining, LARGEST_PIECE));
      this.deliverTo(peer, request, data.remaining === 0 ? flags : 0, piece);
    } while (data.remaining > 0 && this.sendRoom > 0);
    return data.remaining > 0 && sendMayBlock(this, request) ? waitToSend(this, request) : data.done;
  }

  /** Each record is queued with an address. */
  private isTooFullFor({ options }: UnixSocket): boolean {
    return this.inbox.payloadBytes + this.inbox.length * NO_NAME.length >= options.sendBuffer;
  }

  protected close(): void {
    closeConnection(this);
  }
}
