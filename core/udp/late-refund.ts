import type { MessageQueue } from '../socket/message-queue.js';

/**
 * Where datagrams count by their allocations, reading one does not free its share of the buffer at once. Readers take
 * the queue over in batches, and the memory comes back when a batch ends or a quarter of the buffer has been read.
 */
export class LateRefund {
  /** What has been read, and still counts. */
  owed = 0;
  private leftInBatch = 0;

  /** Called after each receive. @param length what the queue had before it, and likewise `cost` */
  noteReceive(queue: MessageQueue, length: number, cost: number, buffer: number): void {
    this.leftInBatch ||= length;
    if (queue.length === length) return;
    this.owed += cost - queue.cost;
    if (--this.leftInBatch > 0 && this.owed < buffer >> 2) return;
    this.owed = 0;
    this.leftInBatch = queue.length;
  }
}
