// What unread AF_UNIX data counts for.
import { allocationSize } from '../socket/message-queue.js';
import type { UnixSocket } from './endpoint.js';
import { unixBufferAccounting } from './unix.quirks.js';

const PAGE = 4096;
/** The most that fits in one page together with its bookkeeping. */
const LARGEST_HEAD = 3776;
/** The most stream data that is allocated in one piece. */
export const LARGEST_CHUNK = LARGEST_HEAD + 8 * PAGE;

/** Whether unread data is charged to the sender, by the memory that it takes. */
export function chargesSender({ kernel }: UnixSocket): boolean {
  return kernel.ask(unixBufferAccounting) === 'allocations';
}

/** The memory for a chunk of a stream: a head, and whole pages for the rest. */
export function chargeFor(length: number): number {
  const paged = Math.ceil(Math.max(0, length - LARGEST_HEAD) / PAGE) * PAGE;
  return allocationSize(Math.max(0, length - paged)) + paged;
}

/** A sender that is charged by allocation counts as writable while three quarters of its buffer are free. */
export function hasRoomToWake({ unix, options }: UnixSocket): boolean {
  return 4 * unix.charged < options.sendBuffer;
}
