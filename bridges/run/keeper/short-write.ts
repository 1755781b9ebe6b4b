// A signal that a traced process ignores still cuts short a write that waits, as on a full pipe. Untraced, the write
// would have gone on. So the thread is sent to write the rest, and its call returns the sum.
import { Arch } from '../machine/compat.js';
import { Memory, Refusal, type Span, spansAfter } from '../machine/memory.js';
import { Sys } from '../machine/numbers.js';
import type { Errand, Registers } from './registers.js';

/** What a write has left unwritten. It is empty for any other call. */
export function unwritten(call: Registers): readonly Span[] {
  const { number, result, tid } = call;
  const isWrite = number === Sys.write || number === Sys.sendto;
  if (result <= 0 || !(isWrite || number === Sys.writev) || call.arch !== Arch.X86_64) return [];
  const [address, length] = [call.word(1), call.word(2)];
  try {
    return spansAfter(isWrite ? [{ address, length }] : new Memory(tid).readSpans(address, length), result);
  } catch (error) {
    if (error instanceof Refusal) return [];
    throw error;
  }
}

/** Writes one span after another, until one is not taken whole. */
export function writeRest(call: Registers, [span, ...later]: readonly Span[], written = call.result): Errand {
  call.callAgain(call.number === Sys.writev ? Sys.write : call.number, call.word(0), span.address, span.length);
  return {
    finish(count) {
      if (count === span.length && later.length > 0) return writeRest(call, later, written + count);
      call.returnWith(written + Math.max(0, count));
      return undefined;
    },
    abandon: () => call.returnWith(written),
  };
}
