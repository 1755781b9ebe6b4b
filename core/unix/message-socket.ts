import { fail, type Failure, type Outcome, type Step, WaitQueue } from '../base/step.js';
import type { Caller } from '../file/caller.js';
import { Poll, READABLE, WRITABLE } from '../file/open-file.js';
import { refusal } from '../quirks/table.js';
import { stopListening } from '../socket/accept-queue.js';
import { type Message, type MessageQueue, receiveMessage } from '../socket/message-queue.js';
import { Msg, type ReceiveRequest, type SendRequest } from '../socket/message.js';
import { SOCKADDR_IN_SIZE, type SocketName } from '../socket/name.js';
import { Socket, type SocketKind } from '../socket/socket.js';
import { timestamp } from '../socket/timestamp.js';
import { chargeForMessage, chargesSender, hasRoomToWake } from './accounting.js';
import { unixDgramCountsAll, unixDgramSize, unixMessageDescribed, unixRecordSize } from './buffer.quirks.js';
import { shutdown } from './connection.js';
import { UnixEndpoint } from './endpoint.js';
import type { UnixKernel } from './kernel.js';
import { recvUnixMessageOob, unixMessageTimestamps } from './unix.quirks.js';

/** What a message must leave free in the send buffer, where messages are charged by allocation. */
const SEND_BUFFER_MARGIN = 32;

/** The checks that a send of either type makes. */
export const MESSAGE_CHECKS = {
  control: (_socket: UnixMessageSocket, request: SendRequest) => request.badControl,
  urgent: (_socket: UnixMessageSocket, { flags }: SendRequest) =>
    flags & Msg.MSG_OOB ? fail('EOPNOTSUPP') : undefined,
  'take-name': ({ unix }: UnixMessageSocket) => unix.prepareToSpeak(),
  size: refuseOversize,
  error: (socket: UnixMessageSocket) => socket.takeError(),
  shut: ({ sendShut }: UnixMessageSocket) => (sendShut ? fail('EPIPE') : undefined),
};

function refuseOversize({ kernel, options, kind }: UnixMessageSocket, { data }: SendRequest): Failure | undefined {
  const quirk = kind.type === 'SOCK_DGRAM' ? unixDgramSize : unixRecordSize;
  const rule = kernel.ask(quirk);
  if (rule === 'unlimited') return undefined;
  const margin = rule === 'send-buffer-less-32' ? SEND_BUFFER_MARGIN : 0;
  const largest = rule === 'fixed' ? kernel.limits.unixDatagramMax : options.sendBuffer - margin;
  return data.length > largest ? fail('EMSGSIZE', quirk) : undefined;
}

/** What AF_UNIX datagram and sequenced-packet sockets share: whole messages, put straight in the receiver's inbox. */
export abstract class UnixMessageSocket extends Socket {
  declare readonly kernel: UnixKernel;
  abstract readonly inbox: MessageQueue;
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
    const failure = request.flags & Msg.MSG_OOB ? refusal(this.kernel, recvUnixMessageOob) : undefined;
    return failure ?? receiveMessage(this, request);
  }

  /** Where there are two queues: the data of the messages that have left those of their senders. */
  protected get arrivedBytes(): number | undefined {
    const { queuedHeader } = this;
    if (queuedHeader === undefined) return undefined;
    let [left, bytes] = [this.unix.incoming.arrived, 0];
    for (const { cost, data } of this.inbox.messages) {
      if (left <= 0) break;
      left -= queuedHeader + cost;
      bytes += data.length;
    }
    return bytes;
  }

  shutReceiving(): void {
    if (!this.stopReceiving()) return;
    // A watcher hears of the end while the messages are still there.
    this.wake(READABLE | Poll.POLLRDHUP | Poll.POLLHUP);
    this.dropInput();
  }

  /** One empty message does not count. */
  get hasUnreadInput(): boolean {
    return this.inbox.length > 1 || this.inbox.payloadBytes > 0;
  }

  dropInput(): void {
    stopListening(this);
    this.inbox.flush(this.kernel);
  }

  override refuseControl(request: SendRequest): Failure {
    return this.send(request) as Failure;
  }

  /** Whether this socket's own buffer keeps it from sending. */
  get isSendBufferFull(): boolean {
    return this.unix.charged >= this.options.sendBuffer && chargesSender(this);
  }

  /** What a message counts for. Where bytes are counted, its sender's address takes room too. */
  costOf(length: number): number {
    if (chargesSender(this)) return chargeForMessage(length);
    return this.takesConnections ? Math.max(length, 1) : length + SOCKADDR_IN_SIZE;
  }

  private get wantsTimes(): boolean {
    return this.options.timestamps && this.kernel.ask(unixMessageTimestamps);
  }

  /** What `costOf` is to count of a send: its data, and whatever else takes room where all bytes count. */
  protected countedLength({ data, controlLength }: SendRequest): number {
    const nameLength = this.unix.name?.length ?? SOCKADDR_IN_SIZE;
    const extra = this.takesConnections || chargesSender(this) ? 0 : controlLength + nameLength - SOCKADDR_IN_SIZE;
    return data.length + (extra !== 0 && this.kernel.ask(unixDgramCountsAll) ? extra : 0);
  }

  protected senderName(): SocketName | undefined {
    return this.unix.senderName();
  }

  /** Itself, if this send goes to a queue of its own at the receiver. */
  protected queueOwner(_request: Pick<SendRequest, 'to'>): object | undefined {
    return undefined;
  }

  /** What a message takes in each of two queues beside what `costOf` counts, or undefined where there are not two. */
  protected abstract get queuedHeader(): number | undefined;

  protected noteMemoryFreed(): void {
    if (chargesSender(this) ? hasRoomToWake(this) : this.queuedHeader === undefined) this.wake(WRITABLE);
  }

  protected deliverTo(receiver: UnixMessageSocket, request: SendRequest, flags = 0, piece?: Uint8Array): number {
    const { kernel, unix } = this;
    const { data } = request;
    if (receiver.discardsInput) return data.length;
    const isFirst = data.done === (piece?.length ?? 0);
    const cost = this.costOf(piece?.length ?? this.countedLength(request));
    const { queuedHeader } = this;
    const stamp = receiver.wantsTimes ? timestamp(kernel) : undefined;
    const sender = unix.credentialsFor(receiver, request);
    const describe = (receive: ReceiveRequest): void => {
      const isLive = kernel.ask(unixMessageDescribed) === 'on-receive';
      if (isLive) receive.from ??= this.senderName();
      const time = !isLive ? stamp : receiver.wantsTimes ? (stamp ?? timestamp(kernel)) : undefined;
      const credentials = receiver.unix.describeSender?.(sender, kernel);
      receive.ancillary = [time, ...(receive.ancillary ?? []), credentials].filter((item) => item !== undefined);
    };
    const removed = (): void => {
      unix.charged -= cost;
      if (queuedHeader !== undefined) receiver.unix.incoming.remove(queuedHeader + cost);
      this.noteMemoryFreed();
      receiver.room.wake(WRITABLE);
    };
    const message: Message = {
      data: piece ?? data.drain(),
      from: this.senderName(),
      sender: this.queueOwner(request),
      cost,
      flags,
      ancillary: isFirst ? receiver.unix.enclosedIn(request) : undefined,
      describe,
      rights: isFirst ? request.rights : undefined,
      removed,
    };
    unix.charged += cost;
    if (queuedHeader !== undefined) receiver.unix.incoming.add(this, queuedHeader + cost);
    receiver.inbox.add(message);
    receiver.wake(READABLE);
    return data.length;
  }
}
