import { fail, type Failure, type Outcome, type Step, type Wait, WOULD_BLOCK } from '../base/step.js';
import type { Caller } from '../file/caller.js';
import { READABLE, WRITABLE } from '../file/open-file.js';
import { type Check, checker } from '../quirks/checks.js';
import { decide, refusal } from '../quirks/table.js';
import { stopListening } from '../socket/accept-queue.js';
import { type Credentials, Msg, type ReceiveRequest, type SendRequest } from '../socket/message.js';
import type { SocketName } from '../socket/name.js';
import { pollStream, writeBand } from '../socket/readiness.js';
import type { SocketKind } from '../socket/socket.js';
import { reportError, waitToReceive } from '../socket/stream-receive.js';
import { refuseRecordEnd, sendMayBlock, waitToSend } from '../socket/stream-send.js';
import { StreamSocket } from '../socket/stream-socket.js';
import { Fifo } from '../storage/fifo.js';
import {
  chargeFor,
  chargesSender,
  countsWhatIsLeft,
  hasAllOrNothing,
  hasRoomToWake,
  hasTwoQueues,
  LARGEST_CHUNK,
  roomInTwoQueues,
  roomUnlessStopped,
} from './accounting.js';
import { unixWaitingSendBreaks } from './buffer.quirks.js';
import {
  abortConnection,
  closeConnection,
  connect,
  listen,
  peerIsDeaf,
  pollShutdown,
  shutdown,
  STATE_CHECKS,
  URGENT_ROOM,
  withoutHeldBackEnd,
} from './connection.js';
import { sendRightsToDeaf, unixNoPeer, unixPollLowWater } from './connection.quirks.js';
import { NO_SENDER, UnixEndpoint } from './endpoint.js';
import type { UnixKernel } from './kernel.js';
import { rightsEmptyPayload } from './rights.quirks.js';
import { unixControlTakesRoom, unixDiscardFreesRoom, unixWritableHeedsReceiver } from './room.quirks.js';
import { sendtoUnix, sendUnixStreamChecks } from './send.quirks.js';
import { LARGEST_PIECE } from './two-queues.js';
import { recvUnixStreamOob, unixOob, unixStreamSender } from './unix.quirks.js';

/** Bytes that were sent together and have not all been read. */
interface Chunk {
  /** Where it ends in the stream. */
  readonly end: number;
  readonly cost: number;
  readonly sender: Credentials;
}

/** Kept free in half of the send buffer, so that two chunks can be on their way at once. */
const CHUNK_MARGIN = 64;
/** A header and one descriptor. */
const SMALLEST_CONTROL = 24;

const makeChecks: Check<UnixStreamSocket, SendRequest, Failure> = checker(sendUnixStreamChecks, {
  control: (_socket, request) => request.badControl,
  'record-end': refuseRecordEnd,
  urgent: ({ kernel }, { flags, data }) =>
    flags & Msg.MSG_OOB && (data.length === 0 || !kernel.ask(unixOob)) ? fail('EOPNOTSUPP', unixOob) : undefined,
  address: ({ kernel, unix }, { to }) => to && refusal(kernel, sendtoUnix[unix.peer ? 'stream' : 'unconnected-stream']),
  peer: ({ unix }) => (unix.peer ? undefined : fail('ENOTCONN')),
  ...STATE_CHECKS,
  stopped: (socket, request) => STATE_CHECKS.stopped(socket, request) ?? refuseLackOfRoom(socket, request),
  shut: refuseShut,
  deaf: refuseDeaf,
});

/** The room that the control messages of a send have yet to take. */
function controlCost(socket: UnixStreamSocket, { hasControl, controlLength, data }: SendRequest): number {
  return hasControl && data.done === 0 && countsWhatIsLeft(socket) && socket.kernel.ask(unixControlTakesRoom)
    ? controlLength
    : 0;
}

/** What fits whole is always taken. A part is only worth taking from the low-water mark up. */
function lacksRoom(socket: UnixStreamSocket, request: SendRequest): boolean {
  const { sendLowWater, sendBuffer } = socket.options;
  const room = socket.sendRoom + (request.flags & Msg.MSG_OOB ? URGENT_ROOM : 0);
  const control = controlCost(socket, request);
  return room < request.data.remaining + control && (room < Math.min(sendLowWater, sendBuffer) || room <= control);
}

function refuseLackOfRoom(socket: UnixStreamSocket, request: SendRequest): Failure | undefined {
  if (!socket.unix.peer || !countsWhatIsLeft(socket)) return undefined;
  if (controlCost(socket, request) > Math.max(0, socket.sendRoom)) return fail('EMSGSIZE', unixControlTakesRoom);
  return lacksRoom(socket, request) && !sendMayBlock(socket, request) ? WOULD_BLOCK : undefined;
}

function refuseDeaf(socket: UnixStreamSocket, { data, rights }: SendRequest): Failure | undefined {
  if (data.length > 0 && peerIsDeaf(socket)) return fail('EPIPE');
  return rights && data.done === 0 && socket.unix.peer?.discardsInput
    ? refusal(socket.kernel, sendRightsToDeaf)
    : undefined;
}

function refuseShut(socket: UnixStreamSocket, request: SendRequest): Failure | undefined {
  if (!socket.sendShut) return undefined;
  if (!request.hasWaited || socket.kernel.ask(unixWaitingSendBreaks) !== 'quietly') return fail('EPIPE');
  request.flags |= Msg.MSG_NOSIGNAL;
  return socket.takeError() ?? fail('EPIPE');
}

/** SOCK_STREAM in AF_UNIX: a send goes straight to the peer's inbox. */
export class UnixStreamSocket extends StreamSocket {
  declare readonly kernel: UnixKernel;
  readonly unix: UnixEndpoint = new UnixEndpoint(this);
  private readonly chunks = new Fifo<Chunk>();
  /** Where the front of the inbox was when `consumed` last looked. */
  private accountedUpTo = 0;

  constructor(kernel: UnixKernel, kind: SocketKind) {
    super(kernel, kind, 0);
    this.options.sendBuffer = kernel.limits.unixStreamBuffer;
    this.options.receiveBuffer = kernel.limits.unixStreamReceiveBuffer;
  }

  get sendRoom(): number {
    const { sendBuffer } = this.options;
    if (hasAllOrNothing(this)) return roomUnlessStopped(this);
    if (hasTwoQueues(this)) return roomInTwoQueues(this);
    if (!chargesSender(this)) return sendBuffer - this.unix.charged;
    // A chunk is taken whole as long as any room is left.
    return Math.ceil((sendBuffer - this.unix.charged) / chargeFor(this.chunkSize)) * this.chunkSize;
  }

  /** The room that readiness is judged by. */
  get roomToTell(): number {
    const { sendRoom } = this;
    const peer = this.unix.peer as UnixStreamSocket | undefined;
    if (!peer || peer.unix.isClosed || !countsWhatIsLeft(this)) return sendRoom;
    const peerRoom = peer.discardsInput ? 0 : peer.options.receiveBuffer - this.unix.charged;
    return peerRoom < sendRoom && this.kernel.ask(unixWritableHeedsReceiver) ? peerRoom : sendRoom;
  }

  get isWritable(): boolean {
    const { sendLowWater, sendBuffer } = this.options;
    if (chargesSender(this)) return hasRoomToWake(this);
    return this.sendShut || this.roomToTell >= Math.min(sendLowWater, sendBuffer);
  }

  override get bytesUnacknowledged(): number {
    return hasAllOrNothing(this) ? 0 : this.unix.charged;
  }

  /** A waiting connection sits in its listener's queue as an empty message, which looks like a taken urgent byte. */
  override get isAtMark(): boolean {
    return super.isAtMark || (Boolean(this.acceptQueue?.length) && this.kernel.ask(unixOob));
  }

  /** An urgent byte counts until it is taken. */
  override bytesToRead(): Outcome<number> {
    const { inbox } = this;
    if (inbox.length > 0 && hasTwoQueues(this)) return this.unix.incoming.arrived;
    const count = inbox.mark === undefined ? super.bytesToRead() : inbox.ordinaryBytes(!inbox.urgentTaken);
    const control = inbox.cost - inbox.length;
    return typeof count === 'number' && control > 0 && countsWhatIsLeft(this) ? count + control : count;
  }

  createSibling(): UnixStreamSocket {
    return new UnixStreamSocket(this.kernel, this.kind);
  }

  bind(name: SocketName, task: Caller): Outcome<void> {
    return this.unix.bind(name, task);
  }

  override listen(backlog: number, task: Caller): Outcome<void> {
    return listen(this, backlog, task);
  }

  connect(name: SocketName, task: Caller): Step<void> {
    return connect(this, name, task);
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

  poll(): number {
    let events = pollStream(this, this.receiveShut && this.sendShut, false) | pollShutdown(this);
    events = withoutHeldBackEnd(this, events);
    if (!(events & READABLE) && this.inbox.length > 0 && !this.kernel.ask(unixPollLowWater)) events |= READABLE;
    return events & WRITABLE ? events | writeBand(this) : events;
  }

  refuseSend(request: SendRequest): Failure | Wait<number> | undefined {
    const peer = this.unix.peer as UnixStreamSocket | undefined;
    const isPlain = (request.flags & (Msg.MSG_OOB | Msg.MSG_EOR)) === 0 && !request.to && !request.hasControl;
    // No check can stop such a send, so their order makes no difference.
    if (isPlain && peer && !peer.receiveShut && !this.sendShut) return undefined;
    const failure = makeChecks(this, request);
    if (failure) return failure;
    if (controlCost(this, request) > 0 && lacksRoom(this, request)) return waitToSend(this, request);
    // Control messages that come without data must not pile up for nothing.
    const isBare = request.hasControl && request.data.length === 0;
    const waiting = peer?.inbox.attachments?.length ?? 0;
    return isBare && waiting * SMALLEST_CONTROL >= this.options.sendBuffer ? waitToSend(this, request) : undefined;
  }

  override refuseControl(request: SendRequest): Failure {
    return makeChecks(this, request) as Failure;
  }

  enqueue(request: SendRequest, count: number): void {
    const { data, rights } = request;
    const peer = this.unix.peer as UnixStreamSocket;
    const enclosed = data.done === 0 ? peer.unix.enclosedIn(request) : undefined;
    if (peer.discardsInput) {
      if (countsWhatIsLeft(this)) this.unix.charged = 0;
      return data.skip(count);
    }
    const { inbox } = peer;
    const start = inbox.back;
    const control = data.done === 0 && request.hasControl && hasAllOrNothing(this) ? request.controlLength : 0;
    count = Math.min(count, control > 0 ? Math.max(1, this.options.sendBuffer - control) : count);
    const size = controlCost(this, request);
    if (size > 0) count = Math.min(count, this.sendRoom - size);
    const encloses = (rights || enclosed) && data.done === 0;
    if (count === 0 && !(encloses && data.length === 0 && this.kernel.ask(rightsEmptyPayload))) return;
    data.drainToRing(inbox.ring, count);
    const isUrgent = (request.flags & Msg.MSG_OOB) !== 0 && data.remaining === 0;
    const firstChunk = Math.min(isUrgent && count > 1 ? count - 1 : count, this.chunkSize);
    if (encloses) {
      inbox.attach({ start, end: start + firstChunk, rights, enclosed, cost: control + size });
      this.unix.charged += size;
    }

    const sender = this.unix.credentialsFor(peer, request);
    this.charge(peer, start, inbox.back - Number(isUrgent), sender);
    if (hasTwoQueues(this)) {
      for (let left = count; left > 0; left -= LARGEST_PIECE)
        peer.unix.incoming.add(this, Math.min(left, LARGEST_PIECE));
    }
    if (isUrgent) {
      this.charge(peer, inbox.back - 1, inbox.back, sender);
      peer.markUrgent(inbox.back - 1);
      peer.consumed();
    }
    const mayBeFull = inbox.length >= this.options.sendBuffer || inbox.attachments !== undefined;
    if (mayBeFull && hasAllOrNothing(this)) this.unix.isStopped ||= inbox.cost >= this.options.sendBuffer;
    peer.wake(READABLE);
  }

  refuseReceive(request: ReceiveRequest): Failure | undefined {
    const { kernel, unix } = this;
    const isUnconnected = !unix.peer && !unix.isBroken;
    const isRefused = request.flags & Msg.MSG_OOB && !kernel.ask(unixOob);
    if (isRefused && !isUnconnected) return fail('EOPNOTSUPP', unixOob);
    if (!isUnconnected) return undefined;
    return (isRefused ? refusal(kernel, recvUnixStreamOob) : undefined) ?? decide(kernel, unixNoPeer.recv);
  }

  override receive(request: ReceiveRequest): Step<number> {
    const { kernel, unix } = this;
    const chunk = this.firstReadableChunk();
    if (chunk && request.data.done === 0 && this.ordinaryBytes > 0 && !(request.flags & Msg.MSG_OOB)) {
      request.sender = unix.describeSender && chunk.sender;
      if (unix.describeSender) request.ancillary = [unix.describeSender(chunk.sender, kernel)];
      if (unix.peer?.unix.name && kernel.ask(unixStreamSender)) request.from = unix.remoteName();
    }
    this.inbox.barrier = request.sender ? this.endOfBytesFrom(request.sender) : this.endOfArrived(request);
    const step = this.receiveNothingNearMark(request) ?? super.receive(request);
    if (request.resultFlags & Msg.MSG_OOB) {
      // The urgent byte counts as received even if there was no room for it.
      request.resultFlags = Msg.MSG_OOB;
      return 1;
    }
    if (this.error && typeof step === 'number' && this.ranDry(request)) this.error = undefined;
    if (step === 0 && (request.rights || request.ancillary) && !chargesSender(this)) {
      this.consumed();
      unix.peer?.wake(WRITABLE);
    }
    if (typeof step === 'number' && unix.describeSender && !(request.flags & Msg.MSG_OOB)) {
      request.ancillary ??= [unix.describeSender(NO_SENDER, kernel)];
    }
    return step;
  }

  resultWhenEmpty(request: ReceiveRequest): Outcome<0> | undefined {
    if (this.error) return reportError(this, request);
    return this.receiveShut ? 0 : undefined;
  }

  consumed(): void {
    const { chunks, inbox } = this;
    const peer = this.unix.peer as UnixStreamSocket | undefined;
    if (!peer) return;
    this.kernel.unix.discard(inbox.takeSkippedFiles());
    const before = peer.unix.charged;
    if (hasTwoQueues(this)) this.unix.incoming.remove(inbox.front - this.accountedUpTo);
    this.accountedUpTo = inbox.front;
    while ((chunks.peek()?.end ?? Infinity) <= inbox.front) peer.unix.charged -= (chunks.shift() as Chunk).cost;
    const wasRead = !this.discardsInput && !this.unix.isClosed;
    if (!chargesSender(this)) peer.unix.charged = wasRead || this.discardFreesRoom(before) ? inbox.cost : before;
    if (peer.unix.isStopped && wasRead) peer.unix.isStopped = inbox.cost >= peer.options.sendBuffer;
    if (peer.unix.charged < before && peer.isWritable && !hasTwoQueues(this)) peer.wake(WRITABLE);
  }

  get hasUnreadInput(): boolean {
    const { inbox } = this;
    return inbox.length > (inbox.isAtMark && inbox.urgentTaken ? 1 : 0);
  }

  dropInput(): void {
    stopListening(this);
    this.inbox.flush(this.kernel);
    this.consumed();
  }

  override abort(): void {
    abortConnection(this);
  }

  /** An urgent byte that nobody took becomes ordinary data. */
  protected override losesEarlierUrgentByte(): boolean {
    return this.inbox.urgentTaken;
  }

  protected close(): void {
    closeConnection(this);
  }

  private discardFreesRoom(charged: number): boolean {
    return charged === 0 || !countsWhatIsLeft(this) || this.kernel.ask(unixDiscardFreesRoom);
  }

  /** Even a receive of no bytes steps over the mark. One that peeks goes on to the end of the queue. */
  private receiveNothingNearMark(request: ReceiveRequest): Step<number> | undefined {
    const { inbox } = this;
    if (request.data.length > 0 || inbox.mark === undefined || request.flags & Msg.MSG_OOB) return undefined;
    const skipsByte = inbox.urgentTaken || !this.urgentIsInline;
    if (request.flags & Msg.MSG_PEEK) {
      const findsFiles = (inbox.attachments?.[0]?.start ?? Infinity) < inbox.mark;
      if (!skipsByte || findsFiles || inbox.mark + 1 < inbox.back) return undefined;
      return this.resultWhenEmpty(request) ?? waitToReceive(this, request);
    }
    if (!inbox.isAtMark) return undefined;
    inbox.passMark(skipsByte);
    this.consumed();
    return undefined;
  }

  /** Whether a read wanted more than there was. It then met the pending error, and reports only its count. */
  private ranDry({ data, flags, rights }: ReceiveRequest): boolean {
    const wanted = flags & Msg.MSG_WAITALL ? data.length : Math.min(data.length, this.options.receiveLowWater);
    return data.done < wanted && !rights && !(flags & Msg.MSG_OOB) && this.inbox.length === 0;
  }

  /** Whether reads step over this chunk, which is then an urgent byte. */
  private isSkipped({ end }: Chunk): boolean {
    return end - 1 === this.inbox.mark && !this.urgentIsInline;
  }

  private firstReadableChunk(): Chunk | undefined {
    const first = this.chunks.peek();
    if (!first || !this.isSkipped(first)) return first;
    const [, second] = this.chunks;
    return second;
  }

  /** Where the first bytes of another sender start, since a read that names its sender can only have one. */
  private endOfBytesFrom({ pid, uid, gid }: Credentials): number | undefined {
    let start = this.inbox.front;
    for (const chunk of this.chunks) {
      const { sender, end } = chunk;
      if ((sender.pid !== pid || sender.uid !== uid || sender.gid !== gid) && !this.isSkipped(chunk)) return start;
      start = end;
    }
    return undefined;
  }

  /** Where the bytes start that still wait in the sender's queue. A read that waits for all draws them after it. */
  private endOfArrived({ flags }: ReceiveRequest): number | undefined {
    const isBounded = this.unix.peer?.unix.heldBack && (flags & Msg.MSG_PEEK || !(flags & Msg.MSG_WAITALL));
    return isBounded ? this.inbox.front + this.unix.incoming.arrived : undefined;
  }

  private get chunkSize(): number {
    return Math.max(1, Math.min(LARGEST_CHUNK, (this.options.sendBuffer >> 1) - CHUNK_MARGIN));
  }

  private charge(peer: UnixStreamSocket, from: number, to: number, sender: Credentials): void {
    const byAllocation = chargesSender(this);
    while (from < to) {
      const size = byAllocation ? Math.min(to - from, this.chunkSize) : to - from;
      const cost = byAllocation ? chargeFor(size) : size;
      peer.chunks.push({ end: (from += size), cost, sender });
      this.unix.charged += cost;
    }
  }
}
