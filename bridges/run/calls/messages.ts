// The calls that take a `struct msghdr`.
import { decodeInts, encodeInts } from '../../../core/abi/numbers.js';
import type { MessageResult, ReceiveHeader, SendHeader } from '../../../core/abi/values.js';
import { Failure, mapStep, type Step } from '../../../core/base/step.js';
import { toReceiveHeader, toSendHeader, withAccessRights } from '../../../core/process/calls/access-rights.js';
import {
  controlLayout,
  decodeControl,
  encodeControl,
  toControlMessages,
} from '../../../core/process/marshal/control.js';
import { linuxHeaders } from '../../../personalities/linux/abi/headers.js';
import { BAD_ARGUMENT, Refusal, type Span } from '../machine/memory.js';
import { MOST_IOVECS } from '../machine/numbers.js';
import type { ProgramBuffers } from '../program-buffers.js';
import type { TrappedCall } from '../trapped-call.js';
import { NameTarget, readName, readSpans, readTimespec, socketOf } from './arguments.js';
import { sourceOf, targetOf, useFlags } from './data.js';

const SOCKADDR_STORAGE_SIZE = linuxHeaders.structure('sockaddr_storage').size;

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
  /** Control messages, or access rights. */
  readonly control: Span;
}

function readHeader(call: TrappedCall, at: number): Header {
  const { size, fields } = call.dialect.msghdr;
  const { msg_name, msg_namelen, msg_iov, msg_iovlen } = fields;
  const { msg_control = fields.msg_accrights, msg_controllen = fields.msg_accrightslen } = fields;
  const bytes = call.memory.read(at, size);
  const name = { address: msg_name.get(bytes), length: msg_namelen.getSigned(bytes) };
  if (name.address !== 0 && name.length < 0) throw BAD_ARGUMENT;
  const controlLength = Math.min(msg_controllen.get(bytes), MOST_CONTROL);
  if (controlLength < 0) throw BAD_ARGUMENT;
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
  const { caller, facilities, dialect } = call;
  const given = call.memory.read(control.address, control.length);
  if (dialect.hasAccessRights) {
    const converted = toSendHeader(caller.kernel, socketOf(call), { accrights: decodeInts(dialect.abi, given) });
    if (converted instanceof Failure) throw new Refusal(converted.code);
    const { abi } = caller.kernel;
    return { ...header, control: encodeControl(abi, toControlMessages(abi, converted.control) ?? []) };
  }
  if (dialect.isLinux) facilities.auditor.useControlMessages();
  header.control = dialect.controlIn(given);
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
    const { dialect } = call;
    this.data = targetOf(call, spans, flags);
    this.sender =
      name.address === 0
        ? undefined
        : new NameTarget(call, name.address, at + dialect.msghdr.fields.msg_namelen.offset, name.length);
    this.control = control;
    const controlLength = control.address === 0 ? 0 : control.length;
    this.header = { iov: this.data, addressBuffer: this.sender?.buffer, controlLength };
    if (controlLength === 0) return;
    if (dialect.isLinux) call.facilities.auditor.useControlMessages();
    else if (!dialect.hasAccessRights) this.header.controlLayout = controlLayout(dialect.abi);
    else
      this.header.controlLength = toReceiveHeader(call.caller.kernel, { accrightsLength: controlLength })
        .controlLength as number;
  }

  store(result: MessageResult): number {
    const { bytes, addressLength, flags, control } = result;
    const { memory, dialect } = this.call;
    const { size, fields } = dialect.msghdr;
    this.data.checked(bytes);
    this.sender?.store(addressLength);
    if (dialect.hasAccessRights) {
      const rights = encodeInts(dialect.abi, withAccessRights(result).accrights);
      memory.write(this.control.address, rights);
      memory.writeInts(this.at + fields.msg_accrightslen.offset, rights.length);
      return bytes;
    }
    const messages = encodeControl(dialect.abi, control).subarray(0, this.control.length);
    memory.write(this.control.address, messages);
    // The last two fields go in one write.
    const { msg_controllen, msg_flags } = fields;
    const stored = new Uint8Array(size);
    msg_controllen.set(stored, 0, messages.length);
    msg_flags.set(stored, 0, flags);
    memory.write(
      this.at + msg_controllen.offset,
      stored.subarray(msg_controllen.offset, msg_flags.offset + msg_flags.size),
    );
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
function readBatch<T>({ words, ints, dialect }: TrappedCall, read: (at: number) => T): T[] {
  const batch: T[] = [];
  try {
    while (batch.length < Math.min(ints[BATCH.count] >>> 0, MOST_IOVECS))
      batch.push(read(words[BATCH.messages] + batch.length * dialect.mmsghdr.size));
  } catch (error) {
    if (!(error instanceof Refusal) || batch.length === 0) throw error;
  }
  return batch;
}

function storeLengths({ memory, words, dialect }: TrappedCall, lengths: readonly number[]): number {
  const { mmsghdr } = dialect;
  const { msg_len } = mmsghdr.fields;
  lengths.forEach((length, index) =>
    memory.write(
      words[BATCH.messages] + index * mmsghdr.size + msg_len.offset,
      msg_len.bytesIn(mmsghdr.pack({ msg_len: length })),
    ),
  );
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
