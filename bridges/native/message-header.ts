// `struct msghdr`, to and from the kernel.
import { decodeInts, encodeInts, isObject, toInt } from '../../core/abi/numbers.js';
import type { ControlMessage, MessageResult } from '../../core/abi/values.js';
import { decodeControl, encodeControl, toControlMessages } from '../../core/process/marshal/control.js';
import { AddressSlot, destination, offLoopback } from './addresses.js';
import { BAD_SPAN, type Frame, type Span } from './frame.js';
import type { NativeTask } from './task.js';

/** The words of `struct mmsghdr`, which is a `msghdr` and then the count of bytes. */
export const HEADER_WORDS = 8;
const [NAME_LENGTH, CONTROL_LENGTH, FLAGS, BYTES] = [1, 5, 6, 7];
const NONE: Span = [0n, 0n];
/** More than the most descriptors that one message can pass. */
const AMPLE_CONTROL = 4096;

const isRights = ({ numbers }: NativeTask, { level, type }: ControlMessage): boolean =>
  level === numbers.SOL_SOCKET && type === numbers.SCM_RIGHTS;

export const bytesMoved = (header: BigUint64Array): number => Number(BigInt.asUintN(32, header[BYTES]));

export function writeSendHeader(task: NativeTask, frame: Frame, header: BigUint64Array, given: unknown): void {
  const { address = null, iov, iovlen, control = null } = isObject(given) ? given : ({} as Record<string, unknown>);
  header.set([
    ...(address === null ? NONE : destination(task, frame, address)),
    ...frame.vectors(iov, iovlen, 'send'),
    ...(control === null ? NONE : controlToSend(task, frame, control)),
  ]);
}

function controlToSend(task: NativeTask, frame: Frame, given: unknown): Span {
  const { abi } = task.personality;
  const listed = given instanceof Uint8Array ? undefined : toControlMessages(abi, given);
  const bytes = given instanceof Uint8Array ? Uint8Array.from(given) : listed && encodeControl(abi, listed);
  if (!bytes) return BAD_SPAN;
  // The kernel sends nothing if the headers are malformed.
  for (const message of decodeControl(abi, bytes) ?? []) {
    const steers = message.level === abi.numbers.IPPROTO_IP || message.level === abi.numbers.IPPROTO_IPV6;
    if (steers && !task.host.namespace) throw offLoopback('send control messages that can steer a packet');
    if (!isRights(task, message)) continue;
    const reals = decodeInts(abi, message.data).map((fd) => task.real(fd));
    message.data.set(encodeInts(abi, reals));
  }
  return frame.span(bytes);
}

/** @returns a function that reads the header back, once the kernel has filled it in */
export function writeReceiveHeader(
  task: NativeTask,
  frame: Frame,
  header: BigUint64Array,
  given: unknown,
): (bytes: number) => MessageResult {
  const { iov, iovlen, addressBuffer, controlLength } = isObject(given) ? given : ({} as Record<string, unknown>);
  const slot = new AddressSlot();
  const room = controlLength === undefined ? AMPLE_CONTROL : Math.min(toInt(controlLength) >>> 0, AMPLE_CONTROL);
  const control = new Uint8Array(room);
  header.set([
    ...frame.span(slot.bytes),
    ...frame.vectors(iov, iovlen, 'receive'),
    ...(room ? frame.span(control) : NONE),
  ]);
  return (bytes) => {
    slot.length[0] = Number(header[NAME_LENGTH]);
    const messages = decodeControl(task.personality.abi, control.subarray(0, Number(header[CONTROL_LENGTH]))) ?? [];
    const delivered = messages.flatMap((message) =>
      isRights(task, message) ? withDescriptors(task, message) : message,
    );
    const size = (list: ControlMessage[]): number => list.reduce((sum, { data }) => sum + data.length, 0);
    const cut = size(delivered) < size(messages) ? task.numbers.MSG_CTRUNC : 0;
    const flags = Number(BigInt.asIntN(32, header[FLAGS])) | cut;
    return { bytes, ...slot.read(task, addressBuffer), flags, control: delivered };
  };
}

/** Descriptors for which the process has no room are closed, as the kernel does at its own limit. */
function withDescriptors(task: NativeTask, message: ControlMessage): ControlMessage[] {
  const { abi } = task.personality;
  const fds: number[] = [];
  for (const real of decodeInts(abi, message.data)) {
    if (task.isFull) task.closeWithoutWaiting(real);
    else fds.push(task.install('recvmsg', real));
  }
  return fds.length > 0 ? [{ ...message, data: encodeInts(abi, fds), fds }] : [];
}
