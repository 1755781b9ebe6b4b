import type { Step } from '../base/step.js';
import type { OpenFile } from '../file/open-file.js';
import { Fifo } from '../storage/fifo.js';
import type { SocketKernel } from './kernel.js';
import { type Ancillary, Msg, type ReceiveRequest } from './message.js';
import {
  emptyMessageTruncated,
  fionreadDatagram,
  fionreadUnixDatagram,
  recvDatagramOrder,
  recvUnixMessageOrder,
} from './message.quirks.js';
import { SOCKADDR_IN_SIZE, type SocketName } from './name.js';
import { awaitTurn } from './receive-turn.js';
import { datagramWakesOne, recvAfterShutdownDatagram, recvTruncDatagram } from './receive.quirks.js';
import type { Socket } from './socket.js';
import { reportError, waitToReceive } from './stream-receive.js';

export interface Message {
  /** Once the message has left its queue, this lasts only until the stack next stores anything. */
  readonly data: Uint8Array;
  readonly from: SocketName | undefined;
  /** What it counts for against the buffer's size. */
  readonly cost: number;
  readonly ancillary?: Ancillary[];
  /** Adds to a receive what depends on the state of the sockets at the time of reading. */
  readonly describe?: (request: ReceiveRequest) => void;
  /** Reported with it, such as MSG_EOR. */
  readonly flags?: number;
  /** The queue holds a reference to each. */
  readonly rights?: OpenFile[];
  /** Who sent it, where each sender has a queue of its own. */
  readonly sender?: object;
  /** Told when the message leaves the queue. */
  removed?(): void;
}

/** What decides which message is next. */
export type MessageOrder = Pick<Fifo<Message>, 'length' | 'push' | 'peek' | 'shift'> & Iterable<Message>;

/** Received messages, each of which is read whole or not at all. */
export class MessageQueue {
  cost = 0;
  /** It may include messages that were thrown away. */
  payloadBytes = 0;
  /** Whether the one call that the last message could wake has only peeked at it. */
  isWakeUpSpent = false;
  private messagesWithFiles = 0;

  constructor(readonly messages: MessageOrder = new Fifo<Message>()) {}

  get length(): number {
    return this.messages.length;
  }

  add(message: Message): void {
    this.messages.push(message);
    this.isWakeUpSpent = false;
    this.cost += message.cost;
    this.payloadBytes += message.data.length;
    if (message.rights === undefined) return;
    this.messagesWithFiles++;
    message.rights.forEach((file) => file.retain());
  }

  take(): Message | undefined {
    const message = this.messages.shift();
    if (message !== undefined) this.noteRemoved(message);
    return message;
  }

  noteRemoved(message: Message): void {
    this.cost -= message.cost;
    this.payloadBytes -= message.data.length;
    if (message.rights !== undefined) this.messagesWithFiles--;
    message.removed?.();
  }

  /** The files that wait here to be received. */
  files(): readonly OpenFile[] {
    return this.messagesWithFiles === 0 ? [] : [...this.messages].flatMap((message) => message.rights ?? []);
  }

  flush({ unix }: SocketKernel): void {
    const files = this.files();
    while (this.length > 0) this.take();
    unix.discard(files);
  }
}

export type MessageSocket = Socket & { readonly inbox: MessageQueue };

export function receiveMessage(socket: MessageSocket, request: ReceiveRequest): Step<number> {
  const { kernel, inbox } = socket;
  const { flags } = request;
  const turn = socket.receiveTurn && awaitTurn(socket, request);
  if (turn !== undefined) return turn;
  if (socket.error !== undefined && (inbox.length === 0 || errorComesFirst(socket)))
    return reportError(socket, request);
  const peek = (flags & Msg.MSG_PEEK) !== 0;
  const { hasWaited } = request;
  if (hasWaited && inbox.isWakeUpSpent && !socket.receiveShut) return waitToReceive(socket, request);
  const message = peek ? inbox.messages.peek() : inbox.take();
  if (message === undefined) return socket.receiveShut && seesEnd(socket, request) ? 0 : waitToReceive(socket, request);
  if (peek) message.rights?.forEach((file) => file.retain());
  if (peek && hasWaited) inbox.isWakeUpSpent = inbox.length === 1 && kernel.ask(datagramWakesOne);
  const copied = copyMessage(message, request);
  const isVoid = request.data.length === 0 && message.data.length === 0;
  if (isVoid && kernel.ask(emptyMessageTruncated)) request.resultFlags |= Msg.MSG_TRUNC;
  const isCut = copied < message.data.length;
  return isCut && flags & Msg.MSG_TRUNC && kernel.ask(recvTruncDatagram) === 'full-length'
    ? message.data.length
    : copied;
}

function errorComesFirst({ kernel, kind }: Socket): boolean {
  return kernel.ask(kind.family === 'AF_UNIX' ? recvUnixMessageOrder : recvDatagramOrder) === 'error-first';
}

function seesEnd(socket: Socket, { hasWaited, flags }: ReceiveRequest): boolean {
  if (hasWaited || socket.mayBlock(flags) || socket.kind.type === 'SOCK_SEQPACKET') return true;
  return socket.kernel.ask(recvAfterShutdownDatagram) === 'end-of-file';
}

/** Hands a message to a receive. What does not fit is lost. */
export function copyMessage(message: Message, request: ReceiveRequest): number {
  const count = Math.min(message.data.length | 0, request.data.length | 0);
  request.data.fillFromBytes(message.data, count);
  request.from = message.from;
  request.ancillary = message.ancillary;
  message.describe?.(request);
  request.resultFlags |= message.flags ?? 0;
  request.rights = message.rights;
  if (count < message.data.length) request.resultFlags |= Msg.MSG_TRUNC;
  return count;
}

export function messageBytesToRead({ kernel, kind, inbox }: MessageSocket): number {
  const next = inbox.messages.peek();
  if (!next) return inbox.payloadBytes;
  const counted = kernel.ask(kind.family === 'AF_UNIX' ? fionreadUnixDatagram : fionreadDatagram);
  if (counted === 'next-datagram') return next.data.length;
  if (counted === 'all-that-counts') return inbox.cost;
  const addressBytes = counted === 'all-payloads' ? 0 : (next.from?.length ?? SOCKADDR_IN_SIZE);
  return inbox.payloadBytes + inbox.length * addressBytes;
}

/** Heap bookkeeping that is charged with every message where memory, not payload, is counted. */
const DESCRIPTOR_SIZE = 256;
const SHARED_INFO_SIZE = 320;
const SMALL_HEAD_SIZE = 576;
const LARGEST_SLAB = 16_384;

const withSharedInfo = (length: number): number => ((length + 63) & ~63) + SHARED_INFO_SIZE;

/** The memory that `length` bytes take in one piece, in a kernel that allocates in powers of two. */
export function slabSize(length: number): number {
  return (1 << (32 - Math.clz32(withSharedInfo(length) - 1))) + DESCRIPTOR_SIZE;
}

/** The same for a packet. Small ones come from a pool of their own, and large ones are kept in pages. */
export function allocationSize(length: number): number {
  const needed = withSharedInfo(length);
  if (needed <= SMALL_HEAD_SIZE) return SMALL_HEAD_SIZE + DESCRIPTOR_SIZE;
  return needed > LARGEST_SLAB ? length + SMALL_HEAD_SIZE + DESCRIPTOR_SIZE : slabSize(length);
}
