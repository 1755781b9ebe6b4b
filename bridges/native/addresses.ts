// Socket addresses, to and from the kernel.
import type { Address } from '../../core/abi/values.js';
import { UsageError } from '../../core/base/errors.js';
import { decodeName, encodeName, type ForeignName, toAddress, toName } from '../../core/process/marshal/address.js';
import { formatAddress, isLoopback, isUnspecified, unmap } from '../../core/wire/address.js';
import { machineHeaders } from './headers.js';
import { flatten, unflatten } from './paths.js';
import { Span } from './span.js';
import type { NativeTask } from './task.js';

const STORAGE_SIZE = machineHeaders.structure('sockaddr_storage').size;
const { sun_family, sun_path } = machineHeaders.structure('sockaddr_un').fields;

/** The part of a raw address that is a path in the file system. Empty if there is none. */
function pathIn({ numbers }: NativeTask, bytes: Uint8Array): Uint8Array {
  const isPath =
    bytes.length > sun_path.offset && sun_family.get(bytes) === numbers.AF_UNIX && bytes[sun_path.offset] !== 0;
  return bytes.subarray(isPath ? sun_path.offset : bytes.length);
}

/** An address that a socket is to be bound to. */
export function localAddress(task: NativeTask, given: unknown): Span {
  const bytes = toBytes(task, given);
  return bytes ? spanOf(task, bytes) : Span.bad();
}

/** An address that packets may be sent to. Every such address passes through here. */
export function destination(task: NativeTask, given: unknown): Span {
  const bytes = toBytes(task, given);
  if (!bytes) return Span.bad();
  if (!task.host.namespace) {
    // Linux reads an IPv4 address even under AF_UNSPEC, and so does decodeName.
    const { family, address } = decodeName(task.personality, bytes);
    const ip = unmap(address);
    if (family !== 'AF_UNIX' && !isLoopback(ip) && !isUnspecified(ip))
      throw offLoopback(`send to ${formatAddress(ip)}`);
  }
  return spanOf(task, bytes);
}

/** @param action completes "native will not …" */
export function offLoopback(action: string): UsageError {
  return new UsageError(
    `native will not ${action}: without a network namespace of its own it keeps to loopback. ` +
      'Run as root, or under "unshare --map-root-user --net".',
  );
}

function toBytes(task: NativeTask, given: unknown): Uint8Array | undefined {
  const name = toName(task.personality, given);
  return name && Uint8Array.from((name as ForeignName).bytes ?? encodeName(task.personality, name));
}

function spanOf(task: NativeTask, bytes: Uint8Array): Span {
  const path = pathIn(task, bytes);
  flatten(path);
  return Object.assign(Span.of(bytes), { isPath: path.length > 0 });
}

/** Room for an address that the kernel gives. */
export class AddressSlot {
  readonly bytes = new Uint8Array(STORAGE_SIZE);
  readonly span = Span.of(this.bytes);

  /** @param buffer the program's own, which gets the raw address, cut to fit */
  read(task: NativeTask, buffer?: unknown): { address: Address | undefined; addressLength?: number } {
    const addressLength = Number(this.span.length);
    const bytes = this.bytes.subarray(0, addressLength);
    unflatten(pathIn(task, bytes));
    const address = addressLength > 0 ? toAddress(task.personality, decodeName(task.personality, bytes)) : undefined;
    if (!(buffer instanceof Uint8Array)) return { address };
    buffer.set(bytes.subarray(0, buffer.length));
    return { address, addressLength };
  }
}

/** `getsockname` and `getpeername`. */
export function askName(
  task: NativeTask,
  call: 'getsockname' | 'getpeername',
  given: unknown,
  buffer: unknown,
): Address | number | undefined {
  const [fd, slot] = [task.real(given), new AddressSlot()];
  const isRaw = buffer instanceof Uint8Array;
  // The kernel still has its say on the length that is reported for a short buffer.
  const asGiven = isRaw ? Span.of(slot.bytes, Math.min(buffer.length, STORAGE_SIZE)) : Span.null(STORAGE_SIZE);
  if (buffer !== undefined) task.call(call, { fd, address: asGiven });
  task.call(call, { fd, address: slot.span });
  const { address } = slot.read(task, buffer);
  return isRaw ? Number(asGiven.length) : address;
}
