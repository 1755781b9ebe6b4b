// Data on its way between the program's memory and a call of the platform.
import { sendDontwaitBlocks } from '../../../core/socket/send.quirks.js';
import type { Socket } from '../../../core/socket/socket.js';
import { StreamSocket } from '../../../core/socket/stream-socket.js';
import { BAD_ADDRESS, type Span } from '../machine/memory.js';
import { Msg } from '../machine/numbers.js';
import type { Block } from '../machine/system.js';
import type { TrappedCall } from '../trapped-call.js';
import { socketOf } from './arguments.js';

// prettier-ignore
const MESSAGE_FLAGS = [
  'MSG_OOB', 'MSG_PEEK', 'MSG_DONTROUTE', 'MSG_TRUNC', 'MSG_DONTWAIT', 'MSG_EOR', 'MSG_WAITALL', 'MSG_CONFIRM',
  'MSG_ERRQUEUE', 'MSG_NOSIGNAL', 'MSG_MORE', 'MSG_ZEROCOPY', 'MSG_FASTOPEN', 'MSG_CMSG_CLOEXEC',
];
/** Linux's MAX_RW_COUNT. */
const MOST_BYTES = 0x7ffff000;
/** More than any one message, and than a stream gives in one step. */
const PLENTY = 16 * 1024 * 1024;
/** Enough beyond the room in a send buffer for the platform to see that not all fits. */
const SURPLUS = 65_536;
const LONGEST_DATAGRAM = 65_535;

export function useFlags(call: TrappedCall, flags: number): number {
  if (flags !== 0) call.facilities.auditor.useFlags(flags, MESSAGE_FLAGS);
  return flags;
}

function totalOf(spans: readonly Span[]): number {
  let total = 0;
  for (const { length } of spans) total += length;
  return total;
}

/** The first `length` bytes of a block, cut as the program's buffers are. */
function cutLike(spans: readonly Span[], { memory }: Block, length: number): Uint8Array[] {
  if (spans.length === 1) return [new Uint8Array(memory, 0, length)];
  let at = 0;
  return spans.map((span) => {
    const size = Math.min(span.length, length - at);
    at += size;
    return new Uint8Array(memory, at - size, size);
  });
}

/** How much of what the program offers is worth fetching. A send that cannot wait takes only what fits. */
function sendLimit(call: TrappedCall, flags: number): number {
  const socket = socketOf(call);
  if (!(socket instanceof StreamSocket)) return PLENTY;
  // On some platforms a send waits in spite of MSG_DONTWAIT.
  const ignoresFlag = call.caller.kernel.personality.quirks[sendDontwaitBlocks.id].value !== 'never';
  const mayWait = !socket.nonblocking && (ignoresFlag || !(flags & Msg.DONTWAIT));
  return mayWait || flags & Msg.OOB ? MOST_BYTES : Math.max(0, socket.sendRoom) + SURPLUS;
}

function isIpDatagram(socket: Socket): boolean {
  return socket.kind.family !== 'AF_UNIX' && !(socket instanceof StreamSocket);
}

/** The data of a send. */
export function fetchData(call: TrappedCall, spans: readonly Span[], flags: number): Uint8Array[] {
  const total = totalOf(spans);
  const length = total <= SURPLUS ? total : Math.min(total, sendLimit(call, flags));
  const block = call.buffer(length);
  // A kernel refuses a datagram that is too long for IP before it looks at the data.
  if (length <= LONGEST_DATAGRAM || !isIpDatagram(socketOf(call))) {
    if (call.memory.gather(spans, block, length) < length) throw BAD_ADDRESS;
  }
  return cutLike(spans, block, length);
}

/** The buffers of a receive. */
export class DataTarget {
  readonly buffers: Uint8Array[];
  /** The flags for the platform's call. */
  readonly flags: number;
  private readonly block: Block;
  private readonly length: number;
  private readonly mayDiscard: boolean;

  constructor(
    private readonly call: TrappedCall,
    private readonly spans: readonly Span[],
    flags: number,
  ) {
    const isStream = socketOf(call) instanceof StreamSocket;
    this.length = Math.min(totalOf(spans), flags & Msg.WAITALL ? MOST_BYTES : PLENTY);
    this.block = call.buffer(this.length);
    this.buffers = cutLike(spans, this.block, this.length);
    // Some platforms count such bytes without storing them, and then the buffer must stay as it was.
    this.mayDiscard = isStream && (flags & Msg.TRUNC) !== 0;
    if (this.mayDiscard) call.memory.gather(spans, this.block, this.length);
    // A stream keeps the data that could not be stored.
    this.flags = isStream && !this.mayDiscard && !this.startsWell() ? flags | Msg.PEEK : flags;
  }

  /** @param count what the call returns, which under MSG_TRUNC may be more than was stored */
  store(count: number): number {
    const length = Math.min(count, this.length);
    if (this.call.memory.scatter(this.spans, this.block, length) === length || this.mayDiscard) return count;
    this.call.caller.goodBuffer = -1;
    throw BAD_ADDRESS;
  }

  private startsWell(): boolean {
    const { caller, memory } = this.call;
    const first = this.spans.find(({ length }) => length > 0);
    if (!first || first.address === caller.goodBuffer) return true;
    if (!memory.isWritable(first.address)) return false;
    caller.goodBuffer = first.address;
    return true;
  }
}
