// What unread AF_UNIX data counts for.
import { slabSize } from '../socket/message-queue.js';
import { unixSendRoom, unixUnreadCost } from './buffer.quirks.js';
import type { UnixSocket } from './endpoint.js';
import { LARGEST_PIECE } from './two-queues.js';

const PAGE = 4096;
/** The most that fits in one page together with its bookkeeping. */
const LARGEST_HEAD = 3776;
/** The same for four pages, which a message may take in one piece. */
const LARGEST_MESSAGE_HEAD = LARGEST_HEAD + 3 * PAGE;
const MOST_PAGES = 17;
/** The most stream data that is allocated in one piece. */
export const LARGEST_CHUNK = LARGEST_HEAD + 8 * PAGE;

/** Whether unread data is charged to the sender, by the memory that it takes. */
export function chargesSender({ kernel }: UnixSocket): boolean {
  return kernel.ask(unixUnreadCost) === 'allocations';
}

/** The memory for a chunk of a stream: a head, and whole pages for the rest. */
export function chargeFor(length: number, largestHead = LARGEST_HEAD): number {
  const paged = Math.min(Math.ceil(Math.max(0, length - largestHead) / PAGE), MOST_PAGES) * PAGE;
  return slabSize(Math.max(0, length - paged)) + paged;
}

export function chargeForMessage(length: number): number {
  return chargeFor(length, LARGEST_MESSAGE_HEAD);
}

/** A sender that is charged by allocation counts as writable while three quarters of its buffer are free. */
export function hasRoomToWake({ unix, options }: UnixSocket): boolean {
  return 4 * unix.charged < options.sendBuffer;
}

/** Whether a connection has all of its send buffer to fill, until it is stopped and has none. */
export function hasAllOrNothing(socket: UnixSocket): boolean {
  return !chargesSender(socket) && socket.kernel.ask(unixSendRoom) === 'all-or-nothing';
}

/** Whether a connection has the part of its send buffer that unread bytes leave. */
export function countsWhatIsLeft(socket: UnixSocket): boolean {
  return !chargesSender(socket) && socket.kernel.ask(unixSendRoom) === 'what-is-left';
}

/** Whether a connection fills a queue at the receiver, and then one of its own. */
export function hasTwoQueues(socket: UnixSocket): boolean {
  return !chargesSender(socket) && socket.kernel.ask(unixSendRoom) === 'two-queues';
}

/** The room of such a connection. */
export function roomInTwoQueues(socket: UnixSocket): number {
  return LARGEST_PIECE * (socket.unix.peer?.unix.incoming.piecesFor(socket) ?? 1);
}

export function roomUnlessStopped({ unix, options }: UnixSocket): number {
  return unix.isStopped ? 0 : options.sendBuffer;
}
