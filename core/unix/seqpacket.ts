import { fail, type Failure, type Outcome, type Step, type Wait } from '../base/step.js';
import type { Caller } from '../file/caller.js';
import { type Check, checker } from '../quirks/checks.js';
import { Msg, type ReceiveRequest, type SendRequest } from '../socket/message.js';
import type { SocketName } from '../socket/name.js';
import { pollMessages, pollUnconnected, writeBand } from '../socket/readiness.js';
import type { SocketKind } from '../socket/socket.js';
import { waitToSend } from '../socket/stream-send.js';
import { bytesOnListener } from '../socket/stream-socket.js';
import { chargesSender, hasRoomToWake } from './accounting.js';
import { closeConnection, connect, listen, peerIsDeaf, pollShutdown, resetPeer } from './connection.js';
import type { UnixKernel } from './kernel.js';
import { MESSAGE_CHECKS, UnixMessageSocket } from './message-socket.js';
import { sendUnixSeqpacketChecks } from './send.quirks.js';
import { implicitEor } from './unix.quirks.js';

const makeChecks: Check<UnixMessageSocket, SendRequest, Failure | Wait<number>> = checker(sendUnixSeqpacketChecks, {
  ...MESSAGE_CHECKS,
  room: waitForRoom,
  peer: ({ unix }) => (unix.peer ? undefined : fail('ENOTCONN')),
  deaf: (socket) => (peerIsDeaf(socket) ? fail('EPIPE') : undefined),
});

function waitForRoom(socket: UnixMessageSocket, request: SendRequest): Failure | Wait<number> | undefined {
  const lacksRoom = chargesSender(socket)
    ? socket.isSendBufferFull
    : socket.unix.charged + socket.costOf(request.data.length) > socket.options.sendBuffer;
  return lacksRoom ? waitToSend(socket, request) : undefined;
}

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
    const ending = makeChecks(this, request);
    if (ending) return ending;
    const marking = this.kernel.ask(implicitEor);
    const flags = marking === 'always' ? Msg.MSG_EOR : marking === 'as-sent' ? request.flags & Msg.MSG_EOR : 0;
    return this.deliverTo(this.unix.peer as UnixSeqpacketSocket, request, flags);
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
