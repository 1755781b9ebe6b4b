// `struct msghdr`, to and from the kernel.
import type { Structure } from '../../core/abi/c/structure.js';
import { decodeInts, encodeInts, isObject, toInt } from '../../core/abi/numbers.js';
import type { ControlMessage, MessageResult } from '../../core/abi/values.js';
import { decodeControl, encodeControl, toControlMessages } from '../../core/process/marshal/control.js';
import { AddressSlot, destination, offLoopback } from './addresses.js';
import type { Frame } from './frame.js';
import { Span } from './span.js';
import type { RealTask } from './task.js';

/** More than the most descriptors that one message can pass. */
const AMPLE_CONTROL = 4096;

const isRights = ({ numbers }: RealTask, { level, type }: ControlMessage): boolean =>
  level === numbers.SOL_SOCKET && type === numbers.SCM_RIGHTS;

/** An array of `struct mmsghdr`, one for each of a program's headers. */
export class Batch {
  readonly list: readonly unknown[];
  readonly span: Span;
  private readonly bytes: Uint8Array;
  private readonly item: Structure<'msg_hdr' | 'msg_len'>;

  constructor({ headers }: RealTask, given: unknown) {
    this.item = headers.structure('mmsghdr');
    this.list = Array.isArray(given) ? Array.from(given as unknown[]) : [undefined];
    this.bytes = new Uint8Array(this.item.size * this.list.length);
    this.span = Span.of(this.bytes, this.list.length);
  }

  header(index: number): Uint8Array {
    return this.item.fields.msg_hdr.bytesIn(this.bytes, this.item.size * index);
  }

  bytesMoved(index: number): number {
    return this.item.fields.msg_len.get(this.bytes, this.item.size * index);
  }
}

export function writeSendHeader(task: RealTask, frame: Frame, header: Uint8Array, given: unknown): void {
  const { address = null, iov, iovlen, control = null } = isObject(given) ? given : ({} as Record<string, unknown>);
  frame.link(task.headers.structure('msghdr'), header, {
    msg_name: address === null ? Span.null() : destination(task, address),
    msg_iov: frame.vectors(iov, iovlen, 'send'),
    msg_control: control === null ? Span.null() : controlToSend(task, control),
  });
}

function controlToSend(task: RealTask, given: unknown): Span {
  const { abi } = task.personality;
  const listed = given instanceof Uint8Array ? undefined : toControlMessages(abi, given);
  const bytes = given instanceof Uint8Array ? Uint8Array.from(given) : listed && encodeControl(abi, listed);
  if (!bytes) return Span.bad();
  // The kernel sends nothing if the headers are malformed.
  for (const message of decodeControl(abi, bytes) ?? []) {
    const steers = message.level === abi.numbers.IPPROTO_IP || message.level === abi.numbers.IPPROTO_IPV6;
    if (steers && task.host.isUnguarded) throw offLoopback('send control messages that can steer a packet');
    if (!isRights(task, message)) continue;
    const reals = decodeInts(abi, message.data).map((fd) => task.real(fd));
    message.data.set(encodeInts(abi, reals));
  }
  return Span.of(bytes);
}

/** @returns a function that reads the header back, once the kernel has filled it in */
export function writeReceiveHeader(
  task: RealTask,
  frame: Frame,
  header: Uint8Array,
  given: unknown,
): (bytes: number) => MessageResult {
  const { iov, iovlen, addressBuffer, controlLength } = isObject(given) ? given : ({} as Record<string, unknown>);
  const slot = new AddressSlot(task);
  const room = controlLength === undefined ? AMPLE_CONTROL : Math.min(toInt(controlLength) >>> 0, AMPLE_CONTROL);
  const control = new Uint8Array(room);
  frame.link(task.headers.structure('msghdr'), header, {
    msg_name: slot.span,
    msg_iov: frame.vectors(iov, iovlen, 'receive'),
    msg_control: room ? Span.of(control) : Span.null(),
  });
  const { msg_namelen, msg_controllen, msg_flags } = task.headers.structure('msghdr').fields;
  return (bytes) => {
    slot.span.length = msg_namelen.getBig(header);
    const messages = decodeControl(task.personality.abi, control.subarray(0, msg_controllen.get(header))) ?? [];
    const delivered = messages.flatMap((message) =>
      isRights(task, message) ? withDescriptors(task, message) : message,
    );
    const size = (list: ControlMessage[]): number => list.reduce((sum, { data }) => sum + data.length, 0);
    const cut = size(delivered) < size(messages) ? task.numbers.MSG_CTRUNC : 0;
    const flags = msg_flags.get(header) | cut;
    return { bytes, ...slot.read(task, addressBuffer), flags, control: delivered };
  };
}

/** Descriptors for which the process has no room are closed, as the kernel does at its own limit. */
function withDescriptors(task: RealTask, message: ControlMessage): ControlMessage[] {
  const { abi } = task.personality;
  const fds: number[] = [];
  for (const real of decodeInts(abi, message.data)) {
    if (task.isFull) task.closeWithoutWaiting(real);
    else fds.push(task.install('recvmsg', real));
  }
  return fds.length > 0 ? [{ ...message, data: encodeInts(abi, fds), fds }] : [];
}
