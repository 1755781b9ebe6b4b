// The calls that take a `struct msghdr`.
import type { MessageResult, ReceiveHeader, SendHeader } from '../../../core/abi/values.js';
import { mapStep, type Step } from '../../../core/base/step.js';
import { decodeControl, encodeControl } from '../../../core/process/marshal/control.js';
import { BAD_ARGUMENT, Refusal, type Span } from '../machine/memory.js';
import { MOST_IOVECS } from '../machine/numbers.js';
import { readWord } from '../machine/system.js';
import type { ProgramBuffers } from '../program-buffers.js';
import type { TrappedCall } from '../trapped-call.js';
import { NameTarget, readName, readSpans, readTimespec, socketOf } from './arguments.js';
import { sourceOf, targetOf, useFlags } from './data.js';

/** Offsets in `struct mmsghdr`, which starts with a `struct msghdr`. */
const Field = {
  NAME: 0,
  NAME_LENGTH: 8,
  IOV: 16,
  IOV_LENGTH: 24,
  CONTROL: 32,
  CONTROL_LENGTH: 40,
  FLAGS: 48,
  LENGTH: 56,
};
const MSGHDR_SIZE = 56;
const MMSGHDR_SIZE = 64;
const SOCKADDR_STORAGE_SIZE = 128;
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
  const bytes = call.memory.read(at, MSGHDR_SIZE);
  const name = { address: readWord(bytes, Field.NAME), length: bytes.readInt32LE(Field.NAME_LENGTH) };
  if (name.address !== 0 && name.length < 0) throw BAD_ARGUMENT;
  const controlLength = Math.min(readWord(bytes, Field.CONTROL_LENGTH), MOST_CONTROL);
  return {
    name,
    spans: readSpans(call, readWord(bytes, Field.IOV), readWord(bytes, Field.IOV_LENGTH)),
    control: { address: readWord(bytes, Field.CONTROL), length: controlLength },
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
      name.address === 0 ? undefined : new NameTarget(call, name.address, at + Field.NAME_LENGTH, name.length);
    this.control = control;
    const controlLength = control.address === 0 ? 0 : control.length;
    if (controlLength > 0) call.facilities.auditor.useControlMessages();
    this.header = { iov: this.data, addressBuffer: this.sender?.buffer, controlLength };
  }

  store({ bytes, addressLength, flags, control }: MessageResult): number {
    const { memory, caller } = this.call;
    // A header that cannot be written is an error, whatever has been received.
    this.call.data = undefined;
    this.data.checked(bytes);
    this.sender?.store(addressLength);
    const messages = encodeControl(caller.kernel.abi, control).subarray(0, this.control.length);
    memory.write(this.control.address, messages);
    // The length is a 64-bit field, and the flags follow it.
    memory.writeInts(this.at + Field.CONTROL_LENGTH, messages.length, 0, flags);
    return bytes;
  }
}

export function sendmsg(call: TrappedCall): Step<number> {
  const flags = useFlags(call, call.ints[2]);
  return call.invoke('sendmsg', call.ints[0], outgoing(call, call.words[1]), flags);
}

export function recvmsg(call: TrappedCall): Step<number> {
  const flags = useFlags(call, call.ints[2]);
  const message = new Incoming(call, call.words[1], flags);
  const step = call.invoke<MessageResult>('recvmsg', call.ints[0], message.header, flags);
  return mapStep(step, (result) => message.store(result));
}

/** Reads an array of `struct mmsghdr`, up to the first that is bad. */
function readBatch<T>(call: TrappedCall, read: (at: number) => T): T[] {
  const { words, ints } = call;
  const batch: T[] = [];
  try {
    while (batch.length < Math.min(ints[2] >>> 0, MOST_IOVECS))
      batch.push(read(words[1] + batch.length * MMSGHDR_SIZE));
  } catch (error) {
    if (!(error instanceof Refusal) || batch.length === 0) throw error;
  }
  // Its result counts messages.
  call.data = undefined;
  return batch;
}

function storeLengths({ memory, words }: TrappedCall, lengths: readonly number[]): number {
  lengths.forEach((length, index) => memory.writeInts(words[1] + index * MMSGHDR_SIZE + Field.LENGTH, length));
  return lengths.length;
}

export function sendmmsg(call: TrappedCall): Step<number> {
  call.facilities.auditor.useCall('sendmmsg');
  const flags = useFlags(call, call.ints[3]);
  const headers = readBatch(call, (at) => outgoing(call, at));
  return mapStep(call.invoke<number[]>('sendmmsg', call.ints[0], headers, flags), (sent) => storeLengths(call, sent));
}

export function recvmmsg(call: TrappedCall): Step<number> {
  call.facilities.auditor.useCall('recvmmsg');
  const flags = useFlags(call, call.ints[3]);
  const timeout = readTimespec(call, call.words[4]);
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
