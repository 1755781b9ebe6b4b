// Socket addresses, to and from the kernel.
import { isObject } from '../../core/abi/numbers.js';
import type { Address } from '../../core/abi/values.js';
import { UsageError } from '../../core/base/errors.js';
import { decodeName, encodeName, type ForeignName, toAddress, toName } from '../../core/process/marshal/address.js';
import { toRegion } from '../../core/process/marshal/buffers.js';
import { formatAddress, isLoopback, isUnspecified, unmap } from '../../core/wire/address.js';
import { flatten, unflatten } from './paths.js';
import { Span } from './span.js';
import type { RealTask } from './task.js';

/** Options that send a packet themselves, or choose where one goes. */
export const STEERS =
  /^SO_BINDTO|^IP(V6)?_.*(MEMBERSHIP|GROUP|ANYCAST|_IF$|OPTIONS|RTHDR$|NEXTHOP)|^MCAST_|^IPV6_(2292)?PKTINFO/;

/** The part of a raw address that is a path in the file system. Empty if there is none. */
function pathIn({ headers, numbers }: RealTask, bytes: Uint8Array, isMeant = false): Uint8Array {
  const { sun_family, sun_path } = headers.structure('sockaddr_un').fields;
  const isPath =
    bytes.length > sun_path.offset &&
    (isMeant || sun_family.get(bytes) === numbers.AF_UNIX) &&
    bytes[sun_path.offset] !== 0;
  return bytes.subarray(isPath ? sun_path.offset : bytes.length);
}

/** An address that a socket is to be bound to. */
export function localAddress(task: RealTask, given: unknown): Span {
  const bytes = toBytes(task, given);
  return bytes ? spanOf(task, bytes, given) : Span.bad();
}

/** An address that packets may be sent to. Every such address passes through here. */
export function destination(task: RealTask, given: unknown): Span {
  const bytes = toBytes(task, given);
  if (!bytes) return Span.bad();
  if (task.host.isUnguarded) {
    // Linux reads an IPv4 address even under AF_UNSPEC, and so does decodeName.
    const { family, address } = decodeName(task.personality, bytes);
    const ip = unmap(address);
    if (family !== 'AF_UNIX' && !isLoopback(ip) && !isUnspecified(ip))
      throw offLoopback(`send to ${formatAddress(ip)}`);
  }
  return spanOf(task, bytes, given);
}

/** @param action completes "native will not …" */
export function offLoopback(action: string): UsageError {
  return new UsageError(
    `native will not ${action}: without a network namespace of its own it keeps to loopback. ` +
      'Run as root, or under "unshare --map-root-user --net".',
  );
}

function toBytes(task: RealTask, given: unknown): Uint8Array | undefined {
  const name = toName(task.personality, given);
  return name && Uint8Array.from((name as ForeignName).bytes ?? encodeName(task.personality, name));
}

function spanOf(task: RealTask, bytes: Uint8Array, given: unknown): Span {
  // Not every kernel minds the family of a path.
  const path = pathIn(task, bytes, isObject(given) && 'path' in given);
  flatten(path);
  return Object.assign(Span.of(bytes), { isPath: path.length > 0 });
}

/** The BSDs pad the address of an unnamed AF_UNIX socket with zeros, which only Linux would mean as an abstract name. */
function unpadded({ headers, numbers, personality }: RealTask, bytes: Uint8Array): Uint8Array {
  const { sun_family, sun_path } = headers.structure('sockaddr_un').fields;
  const isPadded =
    bytes[sun_path.offset] === 0 &&
    sun_family.get(bytes) === numbers.AF_UNIX &&
    !personality.quirks['unix-abstract-names'].value;
  return isPadded ? bytes.subarray(0, sun_path.offset) : bytes;
}

/** Room for an address that the kernel gives. */
export class AddressSlot {
  readonly bytes: Uint8Array;
  readonly span: Span;

  /** @param most what the kernel is told, if that is less than any address needs */
  constructor({ headers }: RealTask, most = Infinity) {
    this.bytes = new Uint8Array(headers.structure('sockaddr_storage').size);
    this.span = Span.of(this.bytes, Math.min(most, this.bytes.length));
  }

  /** What the kernel is given for a `{ buffer, length }` of the program's. */
  static sized(task: RealTask, given: unknown): { slot: AddressSlot; span: Span; memory?: Uint8Array } | undefined {
    if (!isObject(given) || !('buffer' in given) || ArrayBuffer.isView(given)) return undefined;
    const length = Number(BigInt.asIntN(32, BigInt(given.length as number)));
    const slot = new AddressSlot(task, length);
    const memory = toRegion(given, 'receive')?.memory;
    return { slot, span: memory ? slot.span : Span.bad(length), memory };
  }

  /** @param buffer the program's own, which gets the raw address, cut to fit */
  read(task: RealTask, buffer?: unknown): { address: Address | undefined; addressLength?: number } {
    const addressLength = Number(this.span.length);
    const bytes = this.bytes.subarray(0, addressLength);
    unflatten(pathIn(task, bytes));
    const { personality } = task;
    const address =
      addressLength > 0 ? toAddress(personality, decodeName(personality, unpadded(task, bytes))) : undefined;
    if (!(buffer instanceof Uint8Array)) return { address };
    buffer.set(bytes.subarray(0, buffer.length));
    return { address, addressLength };
  }
}

/** `getsockname` and `getpeername`. */
export function askName(
  task: RealTask,
  call: 'getsockname' | 'getpeername',
  given: unknown,
  buffer: unknown,
): Address | number | undefined {
  const sized = AddressSlot.sized(task, buffer);
  if (sized) {
    task.call(call, { fd: task.real(given), address: sized.span });
    return sized.slot.read(task, sized.memory).addressLength ?? Number(sized.span.length);
  }
  const isRaw = buffer instanceof Uint8Array;
  // The kernel has its say on the length that is reported for a short buffer, and on a null pointer.
  const [fd, slot] = [task.real(given), new AddressSlot(task, isRaw ? buffer.length : undefined)];
  if (buffer !== undefined && !isRaw) task.call(call, { fd, address: Span.null(slot.bytes.length) });
  task.call(call, { fd, address: slot.span });
  const { address, addressLength } = slot.read(task, buffer);
  return addressLength ?? address;
}
