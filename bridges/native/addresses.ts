// Socket addresses, to and from the kernel.
import type { Address } from '../../core/abi/values.js';
import { UsageError } from '../../core/base/errors.js';
import { decodeName, encodeName, type ForeignName, toAddress, toName } from '../../core/process/marshal/address.js';
import { FAMILY_SIZE } from '../../core/socket/name.js';
import { formatAddress, isLoopback, isUnspecified, unmap } from '../../core/wire/address.js';
import { BAD_SPAN, type Frame, type Span } from './frame.js';
import { flatten, unflatten } from './paths.js';
import type { NativeTask } from './task.js';

/** The size of `sockaddr_storage`. */
const STORAGE_SIZE = 128;

/** The part of a raw address that is a path in the file system. Empty if there is none. */
function pathIn({ numbers }: NativeTask, bytes: Uint8Array): Uint8Array {
  const isPath = bytes[0] === numbers.AF_UNIX && bytes[1] === 0 && bytes[FAMILY_SIZE] !== 0;
  return bytes.subarray(isPath ? FAMILY_SIZE : bytes.length);
}

/** An address that a socket is to be bound to. */
export function localAddress(task: NativeTask, frame: Frame, given: unknown): Span {
  const bytes = toBytes(task, frame, given);
  return bytes ? frame.span(bytes) : BAD_SPAN;
}

/** An address that packets may be sent to. Every such address passes through here. */
export function destination(task: NativeTask, frame: Frame, given: unknown): Span {
  const bytes = toBytes(task, frame, given);
  if (!bytes) return BAD_SPAN;
  if (!task.host.namespace) {
    // Linux reads an IPv4 address even under AF_UNSPEC, and so does decodeName.
    const { family, address } = decodeName(task.personality, bytes);
    const ip = unmap(address);
    if (family !== 'AF_UNIX' && !isLoopback(ip) && !isUnspecified(ip))
      throw offLoopback(`send to ${formatAddress(ip)}`);
  }
  return frame.span(bytes);
}

/** @param action completes "native will not …" */
export function offLoopback(action: string): UsageError {
  return new UsageError(
    `native will not ${action}: without a network namespace of its own it keeps to loopback. ` +
      'Run as root, or under "unshare --map-root-user --net".',
  );
}

function toBytes(task: NativeTask, frame: Frame, given: unknown): Uint8Array | undefined {
  const name = toName(task.personality, given);
  if (!name) return undefined;
  const bytes = Uint8Array.from((name as ForeignName).bytes ?? encodeName(task.personality, name));
  const path = pathIn(task, bytes);
  flatten(path);
  frame.hasPath ||= path.length > 0;
  return bytes;
}

/** Room for an address that the kernel gives. */
export class AddressSlot {
  readonly bytes = new Uint8Array(STORAGE_SIZE);
  readonly length = Int32Array.of(STORAGE_SIZE);

  /** @param buffer the program's own, which gets the raw address, cut to fit */
  read(task: NativeTask, buffer?: unknown): { address: Address | undefined; addressLength?: number } {
    const [addressLength] = this.length;
    const bytes = this.bytes.subarray(0, addressLength);
    unflatten(pathIn(task, bytes));
    const address = addressLength > 0 ? toAddress(task.personality, decodeName(task.personality, bytes)) : undefined;
    if (!(buffer instanceof Uint8Array)) return { address };
    buffer.set(bytes.subarray(0, buffer.length));
    return { address, addressLength };
  }
}

/** `getsockname` and `getpeername`. */
export function askName(task: NativeTask, call: string, fd: unknown, buffer: unknown): Address | number | undefined {
  const slot = new AddressSlot();
  const isRaw = buffer instanceof Uint8Array;
  // The kernel still has its say on the length that is reported for a short buffer.
  const reported = Int32Array.of(isRaw ? Math.min(buffer.length, STORAGE_SIZE) : 0);
  if (buffer !== undefined) task.call(call, [task.real(fd), isRaw ? slot.bytes : null, isRaw ? reported : slot.length]);
  task.call(call, [task.real(fd), slot.bytes, slot.length]);
  const { address } = slot.read(task, buffer);
  return isRaw ? reported[0] : address;
}
