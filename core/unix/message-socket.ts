import { fail, type Failure, type Outcome, type Step, WaitQueue } from '../base/step.js';
import type { Caller } from '../file/caller.js';
import { READABLE, WRITABLE } from '../file/open-file.js';
import { stopListening } from '../socket/accept-queue.js';
import { shutdownRdDiscards } from '../socket/close.quirks.js';
import { type Message, MessageQueue, receiveMessage } from '../socket/message-queue.js';
import { Msg, type ReceiveRequest, type SendRequest } from '../socket/message.js';
import { SOCKADDR_IN_SIZE, type SocketName } from '../socket/name.js';
import { Socket, type SocketKind } from '../socket/socket.js';
import { timestamp } from '../socket/timestamp.js';
import { chargeForMessage, chargesSender, hasRoomToWake } from './accounting.js';
import { shutdown } from './connection.js';
import { UnixEndpoint } from './endpoint.js';
import type { UnixKernel } from './kernel.js';
import { unixBuffers } from './unix.quirks.js';

/** What a message must leave free in the send buffer, where messages are charged by allocation. */
const SEND_BUFFER_MARGIN = 32;

/** What AF_UNIX datagram and sequenced-packet sockets share: whole messages, put straight in the receiver's inbox. */
export abstract class UnixMessageSocket extends Socket {
  declare readonly kernel: UnixKernel;
  readonly inbox = new MessageQueue();
  readonly unix: UnixEndpoint = new UnixEndpoint(this);
  /** The senders that wait for room in the inbox. */
  readonly room = new WaitQueue();

  constructor(kernel: UnixKernel, kind: SocketKind, sendBuffer: number, receiveBuffer: number) {
    super(kernel, kind, 0);
    this.options.sendBuffer = sendBuffer;
    this.options.receiveBuffer = receiveBuffer;
  }

  abstract createSibling(): UnixMessageSocket;

  override get bytesUnacknowledged(): number {
    return this.unix.charged;
  }

  bind(name: SocketName, task: Caller): Outcome<void> {
    return this.unix.bind(name, task);
  }

  shutdown(receiving: boolean, sending: boolean): Outcome<void> {
    return shutdown(this, receiving, sending);
  }

  localName(): SocketName {
    return this.unix.localName();
  }

  remoteName(): SocketName {
    return this.unix.remoteName();
  }

  receive(request: ReceiveRequest): Step<number> {
    return request.flags & Msg.MSG_OOB ? fail('EOPNOTSUPP') : receiveMessage(this, request);
  }

  shutReceiving(): void {
    this.receiveShut = true;
    this.discardsInput = this.kernel.ask(shutdownRdDiscards);
    if (this.discardsInput) this.dropInput();
  }

  /** One empty message does not count. */
  get hasUnreadInput(): boolean {
    return this.inbox.length > 1 || this.inbox.payloadBytes > 0;
  }

  dropInput(): void {
    stopListening(this);
    this.inbox.flush(this.kernel);
  }

  /** Why a message can never be sent, wherever it goes. */
  protected refuseMessage({ data, flags }: SendRequest): Failure | undefined {
    if (flags & Msg.MSG_OOB) return fail('EOPNOTSUPP');
    const { kernel, options, kind } = this;
    const rule = kernel.ask(unixBuffers);
    const isFixed = rule === 'fixed' && kind.type === 'SOCK_DGRAM';
    const margin = rule === 'send-buffer-less-32' ? SEND_BUFFER_MARGIN : 0;
    const largest = isFixed ? kernel.limits.unixDatagramMax : options.sendBuffer - margin;
    return data.length > largest ? fail('EMSGSIZE', unixBuffers) : undefined;
  }

  /** Whether this socket's own buffer keeps it from sending. */
  protected get isSendBufferFull(): boolean {
    return this.unix.charged >= this.options.sendBuffer && chargesSender(this);
  }

  /** What a message counts for. Where bytes are counted, its sender's address takes room too. */
  protected costOf(length: number): number {
    if (chargesSender(this)) return chargeForMessage(length);
    return this.takesConnections ? Math.max(length, 1) : length + SOCKADDR_IN_SIZE;
  }

  protected noteMemoryFreed(): void {
    if (!chargesSender(this) || hasRoomToWake(this)) this.wake(WRITABLE);
  }

  protected deliverTo(receiver: UnixMessageSocket, request: SendRequest, flags = 0): number {
    const { kernel, unix } = this;
    const { data, rights } = request;
    if (receiver.discardsInput) return data.length;
    const cost = this.costOf(data.length);
    const stamp = receiver.options.timestamps ? timestamp(kernel) : undefined;
    const sender = unix.credentialsFor(receiver, request);
    const describe = (receive: ReceiveRequest): void => {
      // Where a message stays the sender's until it is read, it is described as things are then.
      const isLive = chargesSender(this);
      if (isLive) receive.from ??= unix.senderName();
      const time = !isLive ? stamp : receiver.options.timestamps ? (stamp ?? timestamp(kernel)) : undefined;
      const credentials = receiver.unix.describeSender?.(sender, kernel);
      receive.ancillary = [time, ...(receive.ancillary ?? []), credentials].filter((item) => item !== undefined);
    };
    const removed = (): void => {
      unix.charged -= cost;
      this.noteMemoryFreed();
      receiver.room.wake(WRITABLE);
    };
    const message: Message = {
      data: data.drain(),
      from: unix.senderName(),
      cost,
      flags,
      ancillary: request.enclosed,
      describe,
      rights,
      removed,
    };
    unix.charged += cost;
    receiver.inbox.add(message);
    receiver.wake(READABLE);
    return data.length;
  }
}
