import { fail, type Failure, type Step, type Wait } from '../../core/base/step.js';
import type { Timer } from '../../core/clock/timers.js';
import { WRITABLE } from '../../core/file/open-file.js';
import type { DatagramSocket } from '../../core/inet/datagram-socket.js';
import { LinkPort } from '../../core/network/link.js';
import { copyMessage, type Message } from '../../core/socket/message-queue.js';
import { Msg, type ReceiveRequest, type SendRequest } from '../../core/socket/message.js';
import { waitToSend } from '../../core/socket/stream-send.js';
import { Fifo } from '../../core/storage/fifo.js';
import { UDP_HEADER } from '../../core/udp/layer.js';
import type { IpAddress } from '../../core/wire/address.js';
import { IPV4_HEADER } from '../../core/wire/ip.js';
import { ControlBlock } from './control-block.js';
import { sendDatagramNoRoom } from './transfer.quirks.js';

/** A send that is active for as long as the link needs to carry its datagram and those before it. */
interface ActiveSend {
  readonly length: number;
  readonly endsAt: number;
}

/** The control block of a socket that keeps message boundaries. */
export class DatagramFlow extends ControlBlock {
  private readonly active = new Fifo<ActiveSend>();
  private activeBytes = 0;
  private busyUntil = 0;
  /** The length of the last datagram that found no room. */
  private wanted = 1;
  private timer: Timer | undefined = undefined;
  private partlyRead: { readonly message: Message; readonly offset: number } | undefined = undefined;

  constructor(private readonly owner: DatagramSocket) {
    super(owner);
  }

  get isWritable(): boolean {
    return this.hasRoom(this.wanted);
  }

  /** Each datagram that waits to be read has used up one receive request. */
  takesDatagram(): boolean {
    const { inbox, kernel } = this.owner;
    if (inbox.length < this.receiveRequests) return true;
    kernel.counters.drop('receive-buffer-full');
    return false;
  }

  takesAtOnce(length: number): boolean {
    return length > 0 && this.hasRoom(length);
  }

  /** Why a send cannot have one of the socket's requests just now. */
  waitForRoom(request: SendRequest): Wait<number> | Failure | undefined {
    const { owner } = this;
    const { length } = request.data;
    const failure = this.refuseSend(request);
    if (failure || this.hasRoom(length) || owner.kernel.ask(sendDatagramNoRoom) === 'sent') return failure;
    this.wanted = length;
    return owner.mayBlock(request.flags) ? waitToSend(owner, request) : fail('EMSGSIZE', sendDatagramNoRoom);
  }

  /** Notes that a send has taken a request, if it went. */
  sent(request: SendRequest, step: Step<number>): Step<number> {
    if (typeof step === 'number') this.begin(step, (request.to ?? this.owner.remoteName()).address);
    return this.moved(step);
  }

  /** @param receiveWhole the protocol's own receive, which drops what does not fit */
  receive(request: ReceiveRequest, receiveWhole: () => Step<number>): Step<number> {
    const failure = this.refuseReceive(request);
    if (failure) return failure;
    const { inbox } = this.owner;
    const message = inbox.messages.peek();
    const offset = message && message === this.partlyRead?.message ? this.partlyRead.offset : 0;
    if (!message || (offset === 0 && !this.readsFragments)) return this.moved(receiveWhole());

    const end = this.readsFragments ? offset + request.data.length : undefined;
    const count = copyMessage({ ...message, data: message.data.subarray(offset, end) }, request);
    if (request.flags & Msg.MSG_PEEK) return count;
    const hasMore = this.readsFragments && offset + count < message.data.length;
    this.partlyRead = hasMore ? { message, offset: offset + count } : undefined;
    if (!hasMore) inbox.take();
    return this.moved(count);
  }

  close(): void {
    this.timer?.dispose();
  }

  private hasRoom(length: number): boolean {
    const { active, activeBytes, owner } = this;
    return (
      active.length === 0 || (active.length < this.sendRequests && activeBytes + length <= owner.options.sendBuffer)
    );
  }

  private begin(length: number, destination: IpAddress): void {
    const { routes, scheduler } = this.owner.kernel;
    const driver = routes.bestRoute(destination, {})?.device.driver;
    this.wanted = 1;
    if (!(driver instanceof LinkPort) || !driver.transmitter?.length || routes.ownerOf(destination)) return;
    const milliseconds = (8000 * (IPV4_HEADER + UDP_HEADER + length)) / driver.link.faults.bandwidth;
    this.busyUntil = Math.max(this.busyUntil, scheduler.now()) + milliseconds;
    this.active.push({ length, endsAt: this.busyUntil });
    this.activeBytes += length;
    this.timer ??= scheduler.timer(() => this.endOldest());
    if (!this.timer.isRunning) this.timer.startAt(this.busyUntil);
  }

  private endOldest(): void {
    const hadRoom = this.hasRoom(this.wanted);
    this.activeBytes -= this.active.shift()?.length ?? 0;
    const next = this.active.peek();
    if (next) this.timer?.startAt(next.endsAt);
    if (!hadRoom) this.owner.wake(WRITABLE);
  }
}
