// The calls that take a `struct msghdr`.
import type { MessageResult, ReceiveHeader, SendHeader } from '../../../core/abi/values.js';
import { mapStep, type Step } from '../../../core/base/step.js';
import { decodeControl, encodeControl } from '../../../core/process/marshal/control.js';
import { linuxHeaders } from '../../../personalities/linux/abi/headers.js';
import { BAD_ARGUMENT, Refusal, type Span } from '../machine/memory.js';
import { MOST_IOVECS } from '../machine/numbers.js';
import type { ProgramBuffers } from '../program-buffers.js';
import type { TrappedCall } from '../trapped-call.js';
import { NameTarget, readName, readSpans, readTimespec, socketOf } from './arguments.js';
import { sourceOf, targetOf, useFlags } from './data.js';

const MSGHDR = linuxHeaders.structure('msghdr');
/** It starts with a `struct msghdr`. */
const MMSGHDR = linuxHeaders.structure('mmsghdr');
const SOCKADDR_STORAGE_SIZE = linuxHeaders.structure('sockaddr_storage').size;
const { msg_name, msg_namelen, msg_iov, msg_iovlen, msg_control, msg_controllen, msg_flags } = MSGHDR.fields;
const stored = new Uint8Array(msg_flags.offset + msg_flags.size);
/** The last two fields, which a receive stores in one write. */
const ending = stored.subarray(msg_controllen.offset);

/** The sends have their arguments in the same places. */
const ONE = linuxHeaders.prototype('recvmsg').at;
const BATCH = linuxHeaders.prototype('recvmmsg').at;

/** More than any platform takes. */
const MOST_CONTROL = 1024 * 1024;

/** A header of the platform's, whose buffers may still be the program's. */
type WithBuffers<T> = Omit<T, 'iov'> & { iov: ProgramBuffers | Uint8Array[] };

interface Header {
  readonly name: Span;
  readonly spans: readonly Span[];
  readonly control: Span;
}

function readHeader(call: TrappedCall, at: number): Header {
  const bytes = call.memory.read(at, MSGHDR.size);
  const name = { address: msg_name.get(bytes), length: msg_namelen.getSigned(bytes) };
  if (name.address !== 0 && name.length < 0) throw BAD_ARGUMENT;
  const controlLength = Math.min(msg_controllen.get(bytes), MOST_CONTROL);
  return {
    name,
    spans: readSpans(call, msg_iov.get(bytes), msg_iovlen.get(bytes)),
    control: { address: msg_control.get(bytes), length: controlLength },
  };
}

function outgoing(call: TrappedCall, at: number): WithBuffers<SendHeader> {
  const { name, spans, control } = readHeader(call, at);
  const header: WithBuffers<SendHeader> = { iov: sourceOf(call, spans) };
  if (name.address !== 0) header.address = readName(call, name.address, Math.min(name.length, SOCKADDR_STORAGE_SIZE));
  if (control.length === 0) return header;
  const { caller, facilities } = call;
  facilities.auditor.useControlMessages();
  header.control = call.memory.read(control.address, control.length);
  for (const { level, type } of decodeControl(caller.kernel.abi, header.control) ?? []) {
    facilities.auditor.useControl(socketOf(call), level, type);
  }
  caller.refreshIdentity();
  return header;
}

/** A `struct msghdr` to receive into. */
class Incoming {
  readonly header: WithBuffers<ReceiveHeader>;
  private readonly data: ProgramBuffers;
  private readonly sender: NameTarget | undefined;
  private readonly control: Span;

  constructor(
    private readonly call: TrappedCall,
    private readonly at: number,
    flags: number,
  ) {
    const { name, spans, control } = readHeader(call, at);
    this.data = targetOf(call, spans, flags);
    this.sender =
      name.address === 0 ? undefined : new NameTarget(call, name.address, at + msg_namelen.offset, name.length);
    this.control = control;
    const controlLength = control.address === 0 ? 0 : control.length;
    if (controlLength > 0) call.facilities.auditor.useControlMessages();
    this.header = { iov: this.data, addressBuffer: this.sender?.buffer, controlLength };
  }

  store({ bytes, addressLength, flags, control }: MessageResult): number {
    const { memory, caller } = this.call;
    this.data.checked(bytes);
    this.sender?.store(addressLength);
    const messages = encodeControl(caller.kernel.abi, control).subarray(0, this.control.length);
    memory.write(this.control.address, messages);
    msg_controllen.set(stored, 0, messages.length);
    msg_flags.set(stored, 0, flags);
    memory.write(this.at + msg_controllen.offset, ending);
    return bytes;
  }
}

export function sendmsg(call: TrappedCall): Step<number> {
  const flags = useFlags(call, call.ints[ONE.flags]);
  return call.invoke('sendmsg', call.ints[0], outgoing(call, call.words[ONE.message]), flags);
}

export function recvmsg(call: TrappedCall): Step<number> {
  const flags = useFlags(call, call.ints[ONE.flags]);
  const message = new Incoming(call, call.words[ONE.message], flags);
  const step = call.invoke<MessageResult>('recvmsg', call.ints[0], message.header, flags);
  return mapStep(step, (result) => message.store(result));
}

/** Reads an array of `struct mmsghdr`, up to the first that is bad. */
function readBatch<T>({ words, ints }: TrappedCall, read: (at: number) => T): T[] {
  const batch: T[] = [];
  try {
    while (batch.length < Math.min(ints[BATCH.count] >>> 0, MOST_IOVECS))
      batch.push(read(words[BATCH.messages] + batch.length * MMSGHDR.size));
  } catch (error) {
    if (!(error instanceof Refusal) || batch.length === 0) throw error;
  }
  return batch;
}

function storeLengths({ memory, words }: TrappedCall, lengths: readonly number[]): number {
  const first = words[BATCH.messages] + MMSGHDR.fields.msg_len.offset;
  lengths.forEach((length, index) => memory.writeInts(first + index * MMSGHDR.size, length));
  return lengths.length;
}

export function sendmmsg(call: TrappedCall): Step<number> {
  call.facilities.auditor.useCall('sendmmsg');
  const flags = useFlags(call, call.ints[BATCH.flags]);
  const headers = readBatch(call, (at) => outgoing(call, at));
  return mapStep(call.invoke<number[]>('sendmmsg', call.ints[0], headers, flags), (sent) => storeLengths(call, sent));
}

export function recvmmsg(call: TrappedCall): Step<number> {
  call.facilities.auditor.useCall('recvmmsg');
  const flags = useFlags(call, call.ints[BATCH.flags]);
  const timeout = readTimespec(call, call.words[BATCH.timeout]);
  const messages = readBatch(call, (at) => new Incoming(call, at, flags));
  const headers = messages.map(({ header }) => header);
  const step = call.invoke<MessageResult[]>('recvmmsg', call.ints[0], headers, flags, timeout < 0 ? null : timeout);
  return mapStep(step, (results) =>
    storeLengths(
      call,
      results.map((result, index) => messages[index].store(result)),
    ),
  );
}
