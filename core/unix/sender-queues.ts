// The order in which an AF_UNIX datagram socket reads, where connected senders may have queues of their own.
import type { Message, MessageOrder } from '../socket/message-queue.js';
import { Fifo } from '../storage/fifo.js';

class Lane {
  readonly messages = new Fifo<Message>();
  cost = 0;
  /** Whether its sender has left, and it is to be skipped. */
  isAbandoned = false;

  push(message: Message): void {
    this.messages.push(message);
    this.cost += message.cost;
  }
}

/** With no message that names a sender, it is first in, first out. */
export class SenderQueues implements MessageOrder {
  length = 0;
  private readonly shared = new Lane();
  /** Only lanes that hold something. */
  private readonly bySender = new Map<object, Lane>();
  /** The last is read first. */
  private stack: Lane[] = [];
  private peeked: Message | undefined = undefined;

  /** What waits in the queue of a sender, or in the shared one. */
  costFor(sender: object | undefined): number {
    if (sender) return this.bySender.get(sender)?.cost ?? 0;
    return this.shared.cost + (this.peeked?.cost ?? 0);
  }

  push(message: Message): void {
    const { sender } = message;
    let lane = sender ? this.bySender.get(sender) : this.shared;
    if (!lane) {
      this.stack.push((lane = new Lane()));
      this.bySender.set(sender as object, lane);
    }
    lane.push(message);
    this.length++;
  }

  peek(): Message | undefined {
    return this.peeked ?? this.nextLane().messages.peek();
  }

  shift(): Message | undefined {
    const message = this.peeked ?? this.leaveLane();
    this.peeked = undefined;
    if (message) this.length--;
    return message;
  }

  /** A message that was peeked at stays the next, whatever comes. */
  pinNext(): void {
    this.peeked ??= this.leaveLane();
  }

  /** A sender disconnects. Its messages stay if the shared queue can take them and is empty. @returns those lost */
  dismiss(sender: object, mayStay: boolean): Message[] {
    const lane = this.bySender.get(sender);
    if (!lane) return [];
    this.bySender.delete(sender);
    lane.isAbandoned = true;
    if (this.stack.length > 2 * this.bySender.size) this.stack = this.stack.filter((each) => !each.isAbandoned);
    const messages = lane.messages.drain();
    if (mayStay && this.shared.messages.length === 0) {
      for (const message of messages) this.shared.push(message);
      return [];
    }
    this.length -= messages.length;
    return messages;
  }

  *[Symbol.iterator](): IterableIterator<Message> {
    if (this.peeked) yield this.peeked;
    for (const lane of [...this.bySender.values(), this.shared]) yield* lane.messages;
  }

  private nextLane(): Lane {
    while (this.stack.at(-1)?.isAbandoned) this.stack.pop();
    return this.stack.at(-1) ?? this.shared;
  }

  private leaveLane(): Message | undefined {
    const lane = this.nextLane();
    const message = lane.messages.shift();
    if (!message) return undefined;
    lane.cost -= message.cost;
    if (lane !== this.shared && lane.messages.length === 0) {
      this.stack.pop();
      this.bySender.delete(message.sender as object);
    }
    return message;
  }
}
