import { fail, type Failure, type Outcome, type Step } from '../base/step.js';
import type { Caller } from '../file/caller.js';
import { Msg, type ReceiveRequest, type SendRequest } from '../socket/message.js';
import type { SocketName } from '../socket/name.js';
import { pollMessages, pollUnconnected, writeBand } from '../socket/readiness.js';
import { udpSendCheckOrder } from '../socket/send.quirks.js';
import type { SocketKind } from '../socket/socket.js';
import { waitToSend } from '../socket/stream-send.js';
import { bytesOnListener } from '../socket/stream-socket.js';
import { chargesSender, hasRoomToWake } from './accounting.js';
import { closeConnection, connect, listen, peerIsDeaf, pollShutdown, resetPeer } from './connection.js';
import type { UnixKernel } from './kernel.js';
import { UnixMessageSocket } from './message-socket.js';
import { implicitEor } from './unix.quirks.js';

/** SOCK_SEQPACKET in AF_UNIX: a connection that keeps the boundaries between sends. */
export class UnixSeqpacketSocket extends UnixMessageSocket {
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
    const { unix, options } = this;
    const peer = unix.peer as UnixSeqpacketSocket | undefined;
    if (!peer) return fail('ENOTCONN');
    if (this.sendShut && this.kernel.ask(udpSendCheckOrder) === 'state-first') return fail('EPIPE');
    const refusal =
      this.takeError() ??
      (request.flags & Msg.MSG_OOB ? undefined : unix.prepareToSpeak()) ??
      this.refuseMessage(request);
    if (refusal) return refusal;
    if (this.sendShut || peerIsDeaf(this)) return fail('EPIPE');
    const lacksRoom = chargesSender(this)
      ? this.isSendBufferFull
      : unix.charged + this.costOf(request.data.length) > options.sendBuffer;
    if (lacksRoom) return waitToSend(this, request);
    const marking = this.kernel.ask(implicitEor);
    const flags = marking === 'always' ? Msg.MSG_EOR : marking === 'as-sent' ? request.flags & Msg.MSG_EOR : 0;
    return this.deliverTo(peer, request, flags);
  }

  override refuseControl(_request: SendRequest, refusal: Failure): Failure {
    if (this.kernel.ask(udpSendCheckOrder) === 'state-first') return refusal;
    return this.unix.peer ? (this.takeError() ?? refusal) : fail('ENOTCONN');
  }

  override receive(request: ReceiveRequest): Step<number> {
    return this.unix.peer ? super.receive(request) : fail('ENOTCONN');
  }

  bytesToRead(): Outcome<number> {
    return this.acceptQueue ? bytesOnListener(this) : this.inbox.payloadBytes;
  }

  poll(): number {
    const { unix, options } = this;
    if (!unix.peer && !this.acceptQueue) {
      const events = pollUnconnected(this);
      return (events && events | writeBand(this)) | pollShutdown(this);
    }
    const room = options.sendBuffer - unix.charged;
    const isWritable = chargesSender(this)
      ? hasRoomToWake(this)
      : room >= Math.min(options.sendLowWater, options.sendBuffer);
    return pollMessages(this, isWritable) | pollShutdown(this);
  }

  override abort(): void {
    resetPeer(this);
    this.close();
  }

  protected close(): void {
    closeConnection(this);
  }
}
