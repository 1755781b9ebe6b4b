// Flow control as STREAMS has it: what the receiver has no room for waits in a queue of the sender's.
// All of it lies in the receiver's inbox here, and this keeps the account of which part has got how far.
import { Poll, READABLE, WRITABLE } from '../file/open-file.js';
import { Fifo } from '../storage/fifo.js';
import type { UnixSocket } from './endpoint.js';

/** A longer send is cut into pieces of this size. A queue that is not full takes a piece whole. */
export const LARGEST_PIECE = 65_536;
/** A full queue must fall below this share of its size before more follows, or its sender is woken. */
const [RECEIVER_LOW_WATER, SENDER_LOW_WATER] = [1 / 5, 1 / 64];

/** What has been sent to one socket. */
export class TwoQueues {
  /** What the receiver's own queue holds. */
  arrived = 0;
  private readonly heldBack = new Fifo<{ readonly sender: UnixSocket; readonly size: number }>();

  constructor(private readonly receiver: UnixSocket) {}

  /** How many pieces of the largest size it would take from a sender. */
  piecesFor({ unix, options }: UnixSocket): number {
    if (unix.heldBack >= options.sendBuffer) return 0;
    return Number(this.takesAtOnce) + Math.ceil((options.sendBuffer - unix.heldBack) / LARGEST_PIECE);
  }

  add(sender: UnixSocket, size: number): void {
    if (this.takesAtOnce) return void (this.arrived += size);
    this.heldBack.push({ sender, size });
    sender.unix.heldBack += size;
  }

  /** The oldest `count` bytes have been read, or thrown away. */
  remove(count: number): void {
    while (count > 0 && this.arrived > 0) {
      const part = Math.min(count, this.arrived);
      this.arrived -= part;
      count -= part;
      if (this.arrived < this.receiver.options.receiveBuffer * RECEIVER_LOW_WATER) this.refill();
    }
  }

  /** The one sender of a connection is closing, and gives up all that it holds, whatever the room. */
  takeAll(): void {
    this.refill(Infinity);
  }

  private get takesAtOnce(): boolean {
    return this.heldBack.length === 0 && this.arrived < this.receiver.options.receiveBuffer;
  }

  private refill(room = this.receiver.options.receiveBuffer): void {
    while (this.arrived < room) {
      const piece = this.heldBack.shift();
      if (!piece) return;
      const { sender, size } = piece;
      this.arrived += size;
      sender.unix.heldBack -= size;
      // It arrives only now, so a reader that stopped at what FIONREAD gave needs a new edge.
      this.receiver.wake(this.receiver.receiveShut ? READABLE | Poll.POLLRDHUP | Poll.POLLHUP : READABLE);
      const hasRoom = sender.unix.heldBack < sender.options.sendBuffer * SENDER_LOW_WATER;
      if (hasRoom && !sender.unix.isClosed) sender.wake(WRITABLE);
    }
  }
}
