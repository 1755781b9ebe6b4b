// Data on its way between the program's memory and a call of the platform.
import { BAD_ADDRESS, type Span } from '../machine/memory.js';
import { Msg } from '../machine/numbers.js';
import { cutLike, ProgramBuffers } from '../program-buffers.js';
import type { TrappedCall } from '../trapped-call.js';
import { isStream, socketOf } from './arguments.js';

// prettier-ignore
const MESSAGE_FLAGS = [
  'MSG_OOB', 'MSG_PEEK', 'MSG_DONTROUTE', 'MSG_TRUNC', 'MSG_DONTWAIT', 'MSG_EOR', 'MSG_WAITALL', 'MSG_CONFIRM',
  'MSG_ERRQUEUE', 'MSG_NOSIGNAL', 'MSG_MORE', 'MSG_ZEROCOPY', 'MSG_FASTOPEN', 'MSG_CMSG_CLOEXEC',
];
/** Linux's MAX_RW_COUNT. */
const MOST_BYTES = 0x7ffff000;
/** More than any one message, and than a stream gives in one step. */
const PLENTY = 16 * 1024 * 1024;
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

/** The data of a send. A stream fetches it as there is room, and a message goes whole or not at all. */
export function sourceOf(call: TrappedCall, spans: readonly Span[]): ProgramBuffers | Uint8Array[] {
  const total = totalOf(spans);
  if (isStream(call)) return new ProgramBuffers(call.memory, spans, Math.min(total, MOST_BYTES));
  const length = Math.min(total, PLENTY);
  const block = call.buffer(length);
  // A kernel refuses a datagram that is too long for IP before it looks at the data.
  if (length <= LONGEST_DATAGRAM || socketOf(call).kind.family === 'AF_UNIX') {
    if (call.memory.gather(spans, block, length) < length) throw BAD_ADDRESS;
  }
  return cutLike(spans, block, length);
}

/** The buffers of a receive. */
export function targetOf(call: TrappedCall, spans: readonly Span[], flags: number): ProgramBuffers {
  const length = Math.min(totalOf(spans), flags & Msg.WAITALL ? MOST_BYTES : PLENTY);
  return new ProgramBuffers(call.memory, spans, length);
}
