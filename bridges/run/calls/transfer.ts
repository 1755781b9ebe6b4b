// Sending and receiving without a `msghdr`. Each export is the handler of the system call of its name.
import type { MessageResult, ReceiveResult } from '../../../core/abi/values.js';
import { mapStep, type Step } from '../../../core/base/step.js';
import { BAD_ADDRESS, refusalOf, type Span } from '../machine/memory.js';
import { Msg, Rwf } from '../machine/numbers.js';
import { tryVectorFlags } from '../machine/release.js';
import { type Handler, PASS, type TrappedCall } from '../trapped-call.js';
import { isStream, NameTarget, readName, readSpans } from './arguments.js';
import { sourceOf, targetOf, useFlags } from './data.js';

/** Where the memory of a process ends. */
const TASK_SIZE = 2 ** 47;

const oneSpan = ({ words }: TrappedCall): Span[] => [{ address: words[1], length: words[2] }];

/** `read` and `write` look at the whole range first, where the socket calls cut it down. */
function checkedSpan(call: TrappedCall): Span[] {
  if (call.words[1] + call.words[2] > TASK_SIZE) throw BAD_ADDRESS;
  return oneSpan(call);
}

function oneSource(call: TrappedCall, span: Span[]): unknown {
  const source = sourceOf(call, span);
  return Array.isArray(source) ? source[0] : source;
}

export function write(call: TrappedCall): Step<number> {
  return call.invoke('write', call.ints[0], oneSource(call, checkedSpan(call)));
}

export function writev(call: TrappedCall, flags = 0): Step<number> {
  const iov = sourceOf(call, readSpans(call, call.words[1], call.ints[2]));
  return flags ? call.invoke('sendmsg', call.ints[0], { iov }, flags) : call.invoke('writev', call.ints[0], iov);
}

export function sendto(call: TrappedCall): Step<number> {
  const { ints, words } = call;
  const flags = useFlags(call, ints[3]);
  const data = oneSource(call, oneSpan(call));
  if (words[4] === 0 || (ints[5] === 0 && isStream(call))) return call.invoke('send', ints[0], data, flags);
  return call.invoke('sendto', ints[0], data, flags, readName(call, words[4], ints[5]));
}

export function read(call: TrappedCall): Step<number> {
  const target = targetOf(call, checkedSpan(call), 0);
  return mapStep(call.invoke<number>('read', call.ints[0], target), (count) => target.checked(count));
}

export function readv(call: TrappedCall, flags = 0): Step<number> {
  const iov = targetOf(call, readSpans(call, call.words[1], call.ints[2]), flags);
  const [fd] = call.ints;
  if (!flags) return mapStep(call.invoke<number>('readv', fd, iov), (count) => iov.checked(count));
  return mapStep(call.invoke<MessageResult>('recvmsg', fd, { iov }, flags), ({ bytes }) => iov.checked(bytes));
}

export function recvfrom(call: TrappedCall): Step<number> {
  const { ints, words } = call;
  const flags = useFlags(call, ints[3]);
  const target = targetOf(call, oneSpan(call), flags);
  const sender = NameTarget.optional(call, words[4], words[5]);
  if (!sender) return mapStep(call.invoke<number>('recv', ints[0], target, flags), (count) => target.checked(count));
  return mapStep(call.invoke<ReceiveResult>('recvfrom', ints[0], target, flags, sender.buffer), (result) => {
    sender.store(result.addressLength);
    return target.checked(result.bytes);
  });
}

/**
 * With an offset of -1 these are `readv` and `writev`. Any other gives an error, which the real kernel can say.
 * @param meaningful the flags that do something for this call
 */
function withoutOffset(transfer: (call: TrappedCall, flags: number) => Step<number>, meaningful: number): Handler {
  return (call) => {
    const { ints, words } = call;
    if (ints[3] !== -1 || words[3] !== Number.MAX_SAFE_INTEGER) return PASS;
    const verdict = tryVectorFlags(ints[5]);
    if (verdict < 0) throw refusalOf(verdict);
    const flags = ints[5] & meaningful;
    return transfer(call, (flags & Rwf.NOWAIT ? Msg.DONTWAIT : 0) | (flags & Rwf.NOSIGNAL ? Msg.NOSIGNAL : 0));
  };
}

export const preadv2 = withoutOffset(readv, Rwf.NOWAIT);
export const pwritev2 = withoutOffset(writev, Rwf.NOWAIT | Rwf.NOSIGNAL);
