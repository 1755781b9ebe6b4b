import { fail, Failure, type Outcome, type Step, Wait } from '../base/step.js';
import type { Caller } from '../file/caller.js';
import { ANY_EVENT, WRITABLE } from '../file/open-file.js';
import { type Check, checker } from '../quirks/checks.js';
import { decide, refusal } from '../quirks/table.js';
import { shutdownRdDiscards } from '../socket/close.quirks.js';
import { messageBytesToRead, MessageQueue } from '../socket/message-queue.js';
import { Msg, type ReceiveRequest, type SendRequest } from '../socket/message.js';
import type { SocketName } from '../socket/name.js';
import { finishConnect, pollMessages } from '../socket/readiness.js';
import type { SocketKind } from '../socket/socket.js';
import { waitForAnyRoom, waitToSend } from '../socket/stream-send.js';
import { chargesSender, hasRoomToWake } from './accounting.js';
import { unixDgramFull, unixDgramQueueLimit, unixDgramQueues, unixDgramWaitEnds } from './buffer.quirks.js';
import { clearErrorToConnect, pollShutdown } from './connection.js';
import { unixNoPeer } from './connection.quirks.js';
import {
  connectUnixDgramUnspec,
  unixDgramCloseWakes,
  unixDgramCountsDiscarded,
  unixDgramFailedReconnect,
  unixDgramFromStranger,
  unixDgramKeepsEor,
  unixDgramPeekKeepsError,
  unixDgramPeerClosed,
  unixDgramReceiverShut,
  unixDgramReconnectPurges,
} from './datagram.quirks.js';
import type { UnixKernel } from './kernel.js';
import { MESSAGE_CHECKS, UnixMessageSocket } from './message-socket.js';
import { sendtoUnix, sendUnixDgramChecks } from './send.quirks.js';
import { SenderQueues } from './sender-queues.js';

/** A `T_unitdata_ind`, and then the driver's address for the sender and the header of the option that has its name. */
const [DATAGRAM_HEADER, NAME_HEADER] = [20, 32];

const makeChecks: Check<UnixMessageSocket, SendRequest, Failure | Wait<number>> = checker(sendUnixDgramChecks, {
  ...MESSAGE_CHECKS,
  'take-name'({ unix }, { to }) {
    unix.hasSpoken ||= to !== undefined;
    return unix.prepareToSpeak();
  },
  room: (socket, request) => (socket.isSendBufferFull ? waitForAnyRoom(socket, request) : undefined),
  address: ({ unix }, { to }) => to && unix.check(to),
  peer: ({ kernel, unix }, { to }) => (to || unix.peer ? undefined : decide(kernel, unixNoPeer.datagram)),
  connected: ({ kernel, unix }, { to }) => to && unix.peer && refusal(kernel, sendtoUnix.datagram),
});

/** SOCK_DGRAM in AF_UNIX. Unlike UDP it loses nothing: a sender learns that the receiver is full, or gone. */
export class UnixDatagramSocket extends UnixMessageSocket {
  private readonly queues = new SenderQueues();
  readonly inbox = new MessageQueue(this.queues);
  /** The sockets that are connected to this one. */
  private readonly senders = new Set<UnixDatagramSocket>();
  /** Those of them that have found it full, and so want to hear of room once. */
  private readonly heldBackSenders = new Set<UnixDatagramSocket>();

  constructor(kernel: UnixKernel, kind: SocketKind) {
    super(kernel, kind, kernel.limits.unixDatagramBuffer, kernel.limits.unixDatagramReceiveBuffer);
    this.room.add({ notify: () => this.tellSendersOfRoom() });
  }

  /** A message that waits for room at its receiver has been given its memory already. */
  override get bytesUnacknowledged(): number {
    const { waitingSends, unix } = this;
    if (unix.charged > 0 && this.hasOwnQueue) return 0;
    if (!waitingSends || this.isSendBufferFull || !chargesSender(this)) return unix.charged;
    return [...waitingSends].reduce((sum, { request }) => sum + this.costOf(request.data.length), unix.charged);
  }

  createSibling(): UnixDatagramSocket {
    return new UnixDatagramSocket(this.kernel, this.kind);
  }

  connect(name: SocketName, task: Caller): Outcome<void> {
    const { kernel, unix, peer: old } = this;
    clearErrorToConnect(this);
    const target =
      name.family === 'AF_UNSPEC' && !unix.isOfFamily(name)
        ? refusal(kernel, connectUnixDgramUnspec)
        : (unix.check(name) ?? this.findReceiver(name, task));
    if (target instanceof Failure) {
      if (old && kernel.ask(unixDgramFailedReconnect) === 'loses-peer') this.setPeer(undefined);
      return target;
    }
    this.setPeer(target);
    unix.hasSpoken = true;
    const failure = finishConnect(this);
    if (old) this.waiters.wake(WRITABLE);
    if (old && old !== target) this.forgetMessagesFrom(old);
    return failure;
  }

  setPeer(peer: UnixDatagramSocket | undefined): void {
    this.peer?.dismiss(this);
    this.unix.peer = peer;
    this.phase = peer ? 'connected' : 'unconnected';
    peer?.senders.add(this);
  }

  send(request: SendRequest): Step<number> {
    const ending = makeChecks(this, request);
    if (ending) return ending;
    const step = this.forward(request);
    // The message had been given its memory already.
    if (step instanceof Failure && chargesSender(this)) this.noteMemoryFreed();
    return step;
  }

  private forward(request: SendRequest): Step<number> {
    const { to } = request;
    if (!to && this.peer?.unix.isClosed && this.kernel.ask(unixDgramPeerClosed) === 'told-if-mutual') {
      this.raise('ECONNRESET');
      return request.data.length;
    }
    const receiver = to ? this.findReceiver(to, request.task) : this.connectedReceiver();
    if (receiver instanceof Failure) return receiver;
    const isDeaf = receiver.receiveShut && !receiver.discardsInput && !this.hasOwnQueue;
    if (isDeaf && !this.kernel.ask(shutdownRdDiscards)) return fail('EPIPE');
    const unwanted = receiver.discardsInput && !this.hasOwnQueue && refusal(this.kernel, unixDgramReceiverShut);
    if (unwanted) return unwanted;
    const length = this.countedLength(request);
    if (this.hasRoomAt(receiver, length, to)) {
      const keepsEnd = request.flags & Msg.MSG_EOR && this.kernel.ask(unixDgramKeepsEor);
      return this.deliverTo(receiver, request, keepsEnd ? Msg.MSG_EOR : 0);
    }
    const full = refusal(this.kernel, unixDgramFull);
    if (full) return full;
    if (receiver === this.peer) receiver.heldBackSenders.add(this);
    const countsMessages = this.kernel.ask(unixDgramQueueLimit) === 'messages';
    const step = (countsMessages ? waitForAnyRoom : waitToSend)(this, request, receiver.room);
    if (step instanceof Failure || this.kernel.ask(unixDgramWaitEnds) !== 'room-only') return step;
    const retry = (): Step<number> => (this.hasRoomAt(receiver, length, to) ? this.forward(request) : wait);
    const wait: Wait<number> = new Wait(step.queues, retry, step.terms);
    return wait;
  }

  override receive(request: ReceiveRequest): Step<number> {
    const step = super.receive(request);
    if (!(request.flags & Msg.MSG_PEEK)) return step;
    if (typeof step === 'number') this.queues.pinNext();
    else if (step instanceof Failure && step.code === this.error && !this.kernel.ask(unixDgramPeekKeepsError)) {
      this.error = undefined;
    }
    return step;
  }

  override shutReceiving(): void {
    const { inbox } = this;
    const { payloadBytes } = inbox;
    super.shutReceiving();
    if (inbox.payloadBytes < payloadBytes && this.kernel.ask(unixDgramCountsDiscarded))
      inbox.payloadBytes = payloadBytes;
  }

  bytesToRead(): number {
    return this.arrivedBytes ?? messageBytesToRead(this);
  }

  poll(): number {
    const { peer } = this;
    const receiver = peer ?? (this.unix.heldBack > 0 ? this : undefined);
    const isPeerFull = receiver && !this.hasRoomAt(receiver, 0) && this.kernel.ask(unixDgramFull) === 'waits';
    if (isPeerFull) peer?.heldBackSenders.add(this);
    return pollMessages(this, !isPeerFull && (!chargesSender(this) || hasRoomToWake(this))) | pollShutdown(this);
  }

  protected close(): void {
    const { peer } = this;
    this.unix.close();
    this.setPeer(undefined);
    const rule = this.senders.size > 0 && this.kernel.ask(unixDgramPeerClosed);
    if (rule && rule !== 'ECONNREFUSED') {
      for (const sender of this.senders) {
        if (rule === 'told-if-mutual' && sender !== peer) continue;
        sender.setPeer(undefined);
        sender.error = 'ECONNRESET';
        if (sender.kernel.ask(unixDgramCloseWakes)) sender.wake(ANY_EVENT);
      }
    }
    this.dropInput();
  }

  protected override noteMemoryFreed(): void {
    if (!this.hasOwnQueue) super.noteMemoryFreed();
  }

  protected override queueOwner({ to }: Pick<SendRequest, 'to'>): object | undefined {
    return !to && this.hasOwnQueue ? this : undefined;
  }

  protected get queuedHeader(): number | undefined {
    if (chargesSender(this) || this.hasOwnQueue || this.kernel.ask(unixDgramQueueLimit) !== 'two-queues')
      return undefined;
    return DATAGRAM_HEADER + (this.unix.isOfPair ? 0 : NAME_HEADER);
  }

  private get hasOwnQueue(): boolean {
    return this.kernel.ask(unixDgramQueues) === 'one-per-sender';
  }

  private tellSendersOfRoom(): void {
    if (this.heldBackSenders.size === 0) return;
    const senders = [...this.heldBackSenders];
    this.heldBackSenders.clear();
    for (const { waiters } of senders) waiters.wake(WRITABLE);
  }

  private dismiss(sender: UnixDatagramSocket): void {
    this.senders.delete(sender);
    this.heldBackSenders.delete(sender);
    const lost = this.queues.dismiss(sender, !this.receiveShut);
    for (const message of lost) this.inbox.noteRemoved(message);
    this.kernel.unix.discard(lost.flatMap(({ rights }) => rights ?? []));
  }

  private get peer(): UnixDatagramSocket | undefined {
    return this.unix.peer as UnixDatagramSocket | undefined;
  }

  private findReceiver(name: SocketName, task: Caller): Outcome<UnixDatagramSocket> {
    const found = this.unix.prepareToSpeak() ?? this.unix.find(name, task);
    return found instanceof Failure ? found : this.admittedBy(found as UnixDatagramSocket);
  }

  private connectedReceiver(): Outcome<UnixDatagramSocket> {
    const { kernel, peer } = this;
    if (!peer) return decide(kernel, unixNoPeer.datagram);
    if (!peer.unix.isClosed) return this.admittedBy(peer);
    this.setPeer(undefined);
    this.forgetMessagesFrom(peer);
    return fail('ECONNREFUSED', unixDgramPeerClosed);
  }

  private admittedBy(receiver: UnixDatagramSocket): Outcome<UnixDatagramSocket> {
    const isStranger = receiver.peer !== undefined && receiver.peer !== this;
    return (isStranger && refusal(this.kernel, unixDgramFromStranger)) || receiver;
  }

  private forgetMessagesFrom(old: UnixDatagramSocket): void {
    if (this.inbox.length === 0 || !this.kernel.ask(unixDgramReconnectPurges)) return;
    this.dropInput();
    if (old.peer === this) old.raise('ECONNRESET');
  }

  private hasRoomAt(receiver: UnixDatagramSocket, length: number, to?: SocketName): boolean {
    const { inbox, options, queues } = receiver;
    if (this.hasOwnQueue) {
      const limit = !to ? this.options.sendBuffer : receiver.hasFreedBuffer ? 0 : options.receiveBuffer;
      return queues.costFor(this.queueOwner({ to })) + this.costOf(length) <= limit;
    }
    if (this.queuedHeader !== undefined) return this.unix.heldBack < this.options.sendBuffer;
    const isShort = inbox.length <= this.kernel.limits.unixDatagramQueue;
    // A sender that the receiver has chosen is held back by its own buffer alone.
    if (this.kernel.ask(unixDgramQueueLimit) === 'messages')
      return isShort || receiver === this || receiver.peer === this;
    // A datagram that may be sent at all can go to an empty queue, or a sender that waits would wait for ever.
    const isAlwaysTaken = inbox.length === 0 && this.kernel.ask(unixDgramFull) === 'waits';
    return isAlwaysTaken || (isShort && inbox.cost + this.costOf(length) <= options.receiveBuffer);
  }
}
