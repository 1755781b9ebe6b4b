import { type Failure, type Outcome, type Step, type Wait } from '../base/step.js';
import { Poll, READABLE } from '../file/open-file.js';
import { refusal } from '../quirks/table.js';
import type { ReceiveRequest, SendRequest } from './message.js';
import { fionreadListener } from './receive.quirks.js';
import { Socket } from './socket.js';
import { StreamBuffer } from './stream-buffer.js';
import { receiveStream } from './stream-receive.js';
import { sendStream } from './stream-send.js';
import { fionreadStopsAtMark, oobAlwaysInline, oobReplaced } from './urgent.quirks.js';

/** FIONREAD on a listener. */
export function bytesOnListener({ kernel }: Socket): Outcome<number> {
  return refusal(kernel, fionreadListener) ?? 0;
}

/** A connection that carries bytes without boundaries. */
export abstract class StreamSocket extends Socket {
  readonly inbox = new StreamBuffer();

  /** Why nothing can be sent just now, room apart. */
  abstract refuseSend(request: SendRequest): Failure | Wait<number> | undefined;
  /** How many more bytes may be queued. */
  abstract get sendRoom(): number;
  /** Whether there is enough room to tell a writer about. */
  abstract get isWritable(): boolean;
  /** Takes `count` bytes from the request. */
  abstract enqueue(request: SendRequest, count: number): void;
  /** Why this socket cannot be read at all. */
  abstract refuseReceive(request: ReceiveRequest): Failure | undefined;
  /** What a read gets when nothing is queued; undefined if more may come. */
  abstract resultWhenEmpty(request: ReceiveRequest): Outcome<0> | undefined;
  /** The program has made room in the inbox. */
  abstract consumed(count: number): void;

  override get takesConnections(): boolean {
    return true;
  }

  get urgentIsInline(): boolean {
    return this.options.oobInline || this.kernel.ask(oobAlwaysInline);
  }

  /** SIOCATMARK. */
  get isAtMark(): boolean {
    const { stranded, isAtMark, markIsHidden } = this.inbox;
    return (stranded?.isAtMark ?? isAtMark) && !markIsHidden;
  }

  /** How many bytes ordinary reads can get. */
  get ordinaryBytes(): number {
    return this.inbox.ordinaryBytes(this.inbox.mark === undefined || this.urgentIsInline);
  }

  /** How many more bytes a send with MSG_OOB may queue. */
  urgentRoom(_wanted: number): Outcome<number> {
    return this.sendRoom;
  }

  send(request: SendRequest): Step<number> {
    return sendStream(this, request);
  }

  receive(request: ReceiveRequest): Step<number> {
    return receiveStream(this, request);
  }

  bytesToRead(): Outcome<number> {
    const { kernel, inbox } = this;
    if (this.phase === 'listening') return bytesOnListener(this);
    const stops = inbox.urgentByte !== undefined && !this.urgentIsInline && kernel.ask(fionreadStopsAtMark);
    return stops ? (inbox.mark as number) - inbox.front : this.ordinaryBytes;
  }

  /** Notes that the byte at `position` of the stream is urgent. */
  markUrgent(position: number): void {
    const { inbox } = this;
    inbox.setMark(position, inbox.urgentByte !== undefined && this.losesEarlierUrgentByte());
    this.announceUrgentData();
  }

  protected losesEarlierUrgentByte(): boolean {
    return !this.urgentIsInline && (this.inbox.isAtMark || this.kernel.ask(oobReplaced) === 'lost');
  }

  /** Stops taking input, after `shutdown`. */
  shutReceiving(): void {
    if (!this.stopReceiving()) return;
    // A watcher hears of the end while the data is still there.
    this.wake(READABLE | Poll.POLLRDHUP | Poll.POLLHUP);
    const { length } = this.inbox;
    this.inbox.flush(this.kernel);
    this.consumed(length);
  }
}
