// Sending and receiving without a `msghdr`. Each export is the handler of the system call of its name.
import type { MessageResult, ReceiveResult } from '../../../core/abi/values.js';
import { fail, mapStep, type Step } from '../../../core/base/step.js';
import { Msg } from '../machine/numbers.js';
import { type Handler, PASS, type TrappedCall } from '../trapped-call.js';
import { isStream, NameTarget, readName, readSpans } from './arguments.js';
import { DataTarget, fetchData, useFlags } from './data.js';

const RWF_NOWAIT = 0x8;
/** The other four mean nothing to a socket. */
const RWF_FOR_ANY_FILE = 0x1f;

const oneSpan = ({ words }: TrappedCall): { address: number; length: number }[] => [
  { address: words[1], length: words[2] },
];

export function write(call: TrappedCall): Step<number> {
  return call.invoke('write', call.ints[0], fetchData(call, oneSpan(call), 0)[0]);
}

export function writev(call: TrappedCall, flags = 0): Step<number> {
  const iov = fetchData(call, readSpans(call, call.words[1], call.ints[2]), flags);
  return flags ? call.invoke('sendmsg', call.ints[0], { iov }, flags) : call.invoke('writev', call.ints[0], iov);
}

export function sendto(call: TrappedCall): Step<number> {
  const { ints, words } = call;
  const flags = useFlags(call, ints[3]);
  const [data] = fetchData(call, oneSpan(call), flags);
  if (words[4] === 0 || (ints[5] === 0 && isStream(call))) return call.invoke('send', ints[0], data, flags);
  return call.invoke('sendto', ints[0], data, flags, readName(call, words[4], ints[5]));
}

export function read(call: TrappedCall): Step<number> {
  const target = new DataTarget(call, oneSpan(call), 0);
  const { flags, buffers } = target;
  const [fd] = call.ints;
  const step = flags ? call.invoke<number>('recv', fd, buffers[0], flags) : call.invoke<number>('read', fd, buffers[0]);
  return mapStep(step, (count) => target.store(count));
}

export function readv(call: TrappedCall, asked = 0): Step<number> {
  const target = new DataTarget(call, readSpans(call, call.words[1], call.ints[2]), asked);
  const { flags, buffers: iov } = target;
  const [fd] = call.ints;
  if (flags)
    return mapStep(call.invoke<MessageResult>('recvmsg', fd, { iov }, flags), ({ bytes }) => target.store(bytes));
  return mapStep(call.invoke<number>('readv', fd, iov), (count) => target.store(count));
}

export function recvfrom(call: TrappedCall): Step<number> {
  const { ints, words } = call;
  const target = new DataTarget(call, oneSpan(call), useFlags(call, ints[3]));
  const sender = NameTarget.optional(call, words[4], words[5]);
  const { flags, buffers } = target;
  if (!sender) return mapStep(call.invoke<number>('recv', ints[0], buffers[0], flags), (count) => target.store(count));
  return mapStep(call.invoke<ReceiveResult>('recvfrom', ints[0], buffers[0], flags, sender.buffer), (result) => {
    sender.store(result.addressLength);
    return target.store(result.bytes);
  });
}

/** With an offset of -1 these are `readv` and `writev`. Any other gives ESPIPE, which the real kernel can say. */
function withoutOffset(transfer: (call: TrappedCall, flags: number) => Step<number>): Handler {
  return (call) => {
    const [, , , offset, , flags] = call.ints;
    if (offset !== -1) return PASS;
    return flags & ~RWF_FOR_ANY_FILE ? fail('EOPNOTSUPP') : transfer(call, flags & RWF_NOWAIT ? Msg.DONTWAIT : 0);
  };
}

export const preadv2 = withoutOffset(readv);
export const pwritev2 = withoutOffset(writev);
