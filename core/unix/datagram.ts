import type { Kernel } from '../kernel.js';
import { ANY_EVENT, WRITABLE } from '../process/open-file.js';
import type { Task } from '../process/task.js';
import { messageBytesToRead } from '../socket/message-queue.js';
import type { SendRequest } from '../socket/message.js';
import type { SocketName } from '../socket/name.js';
import { pollMessages } from '../socket/readiness.js';
import type { SocketKind } from '../socket/socket.js';
import { waitToSend } from '../socket/stream-send.js';
import { fail, Failure, type Outcome, type Step, type Watcher } from '../step.js';
import { chargesSender, hasRoomToWake } from './accounting.js';
import { unixUnconnected } from './connection.quirks.js';
import { UnixMessageSocket } from './message-socket.js';
import { unixDgramFull, unixDgramPeerClosed, unixDgramStranger, unixSendtoConnected } from './unix.quirks.js';

/** SOCK_DGRAM in AF_UNIX. Unlike UDP it loses nothing: a sender learns that the receiver is full, or gone. */
export class UnixDatagramSocket extends UnixMessageSocket {
  /** Hears from the peer, which need not know that this socket is connected to it. */
  private readonly peerWatcher: Watcher = {
    notify: (events) => {
      // Two sockets that watch each other must not pass one event back and forth.
      if (events === WRITABLE) this.waiters.wake(ANY_EVENT);
    },
  };
  /** The sockets that are connected to this one. */
  private readonly senders = new Set<UnixDatagramSocket>();

  constructor(kernel: Kernel, kind: SocketKind) {
    super(kernel, kind, kernel.limits.unixDatagramBuffer, kernel.limits.unixDatagramReceiveBuffer);
  }

  createSibling(): UnixDatagramSocket {
    return new UnixDatagramSocket(this.kernel, this.kind);
  }

  connect(name: SocketName, task: Task): Outcome<void> {
    const { unix, peer: old } = this;
    const target = name.family === 'AF_UNSPEC' ? undefined : (unix.check(name) ?? this.findReceiver(name, task));
    if (target instanceof Failure) return target;
    this.setPeer(target);
    if (old && old !== target) this.forgetMessagesFrom(old);
    return undefined;
  }

  setPeer(peer: UnixDatagramSocket | undefined): void {
    this.peer?.senders.delete(this);
    this.peer?.waiters.remove(this.peerWatcher);
    this.unix.peer = peer;
    this.phase = peer ? 'connected' : 'unconnected';
    peer?.senders.add(this);
    peer?.waiters.add(this.peerWatcher);
  }

  send(request: SendRequest): Step<number> {
    const { kernel, unix } = this;
    const { to, data } = request;
    const refusal =
      (to && unix.check(to)) ??
      this.refuseMessage(request) ??
      unix.prepareToSpeak() ??
      this.takeError() ??
      (this.sendShut ? fail('EPIPE') : undefined);
    if (refusal) return refusal;
    if (to && this.peer && kernel.ask(unixSendtoConnected) === 'datagram-EISCONN') {
      return fail('EISCONN', unixSendtoConnected);
    }
    if (this.isSendBufferFull) return waitToSend(this, request);

    const receiver = to ? this.findReceiver(to, request.task) : this.connectedReceiver();
    if (receiver instanceof Failure) return receiver;
    if (receiver.receiveShut && !receiver.discardsInput) return fail('EPIPE');
    if (this.hasRoomAt(receiver, data.length)) return this.deliverTo(receiver, request);
    if (kernel.ask(unixDgramFull) === 'ENOBUFS') return fail('ENOBUFS', unixDgramFull);
    return waitToSend(this, request, receiver.waiters);
  }

  bytesToRead(): number {
    return messageBytesToRead(this);
  }

  poll(): number {
    const { peer } = this;
    const isPeerFull = peer && !this.hasRoomAt(peer, 0) && this.kernel.ask(unixDgramFull) === 'waits';
    return pollMessages(this, !isPeerFull && (!chargesSender(this) || hasRoomToWake(this)));
  }

  protected close(): void {
    this.unix.close();
    this.setPeer(undefined);
    if (this.senders.size > 0 && this.kernel.ask(unixDgramPeerClosed) === 'ECONNRESET') {
      for (const sender of this.senders) {
        sender.setPeer(undefined);
        sender.raise('ECONNRESET');
      }
    }
    this.dropInput();
  }

  private get peer(): UnixDatagramSocket | undefined {
    return this.unix.peer as UnixDatagramSocket | undefined;
  }

  private findReceiver(name: SocketName, task: Task): Outcome<UnixDatagramSocket> {
    const found = this.unix.prepareToSpeak() ?? this.unix.find(name, task);
    return found instanceof Failure ? found : this.admittedBy(found as UnixDatagramSocket);
  }

  private connectedReceiver(): Outcome<UnixDatagramSocket> {
    const { kernel, peer } = this;
    if (!peer) return fail(kernel.ask(unixUnconnected) === 'ENOTCONN' ? 'EDESTADDRREQ' : 'ENOTCONN', unixUnconnected);
    if (!peer.unix.isClosed) return this.admittedBy(peer);
    this.setPeer(undefined);
    this.forgetMessagesFrom(peer);
    return fail('ECONNREFUSED', unixDgramPeerClosed);
  }

  private admittedBy(receiver: UnixDatagramSocket): Outcome<UnixDatagramSocket> {
    const isStranger = receiver.peer !== undefined && receiver.peer !== this;
    return isStranger && this.kernel.ask(unixDgramStranger) === 'EPERM' ? fail('EPERM', unixDgramStranger) : receiver;
  }

  /** Where a connected socket hears its peer alone, a change of peer empties its queue, and the old peer is told. */
  private forgetMessagesFrom(old: UnixDatagramSocket): void {
    if (this.inbox.length === 0 || this.kernel.ask(unixDgramStranger) !== 'EPERM') return;
    this.dropInput();
    if (old.peer === this) old.raise('ECONNRESET');
  }

  private hasRoomAt(receiver: UnixDatagramSocket, length: number): boolean {
    const { inbox, options } = receiver;
    const isShort = inbox.length <= this.kernel.limits.unixDatagramQueue;
    // A sender that the receiver has chosen is held back by its own buffer alone.
    if (chargesSender(this)) return isShort || receiver === this || receiver.peer === this;
    // A datagram that may be sent at all can go to an empty queue, or a sender that waits would wait for ever.
    const isAlwaysTaken = inbox.length === 0 && this.kernel.ask(unixDgramFull) === 'waits';
    return isAlwaysTaken || (isShort && inbox.cost + this.costOf(length) <= options.receiveBuffer);
  }
}
