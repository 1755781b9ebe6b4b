// Structures in the program's memory that several calls take.
import { Failure, mapStep, type Step } from '../../../core/base/step.js';
import type { Socket } from '../../../core/socket/socket.js';
import { StreamSocket } from '../../../core/socket/stream-socket.js';
import { linuxHeaders } from '../../../personalities/linux/abi/headers.js';
import { BAD_ADDRESS, BAD_ARGUMENT, type Span } from '../machine/memory.js';
import { AF_UNIX, MOST_IOVECS } from '../machine/numbers.js';
import type { TrappedCall } from '../trapped-call.js';

const SOCKADDR_UN = linuxHeaders.structure('sockaddr_un');
const TIMESPEC = linuxHeaders.structure('timespec');
/** No platform takes a longer address, so only the length of one matters. */
const LONGEST_NAME = 256;

/** The socket that a call is on. */
export function socketOf({ caller, ints }: TrappedCall): Socket {
  return caller.descriptors.file(ints[0]) as Socket;
}

export function isStream(call: TrappedCall): boolean {
  return socketOf(call) instanceof StreamSocket;
}

/** C's 0 for a call whose success has no value. */
export function toZero(step: Step<unknown>): Step<number> {
  return step instanceof Failure ? step : mapStep(step, () => 0);
}

export function readName(
  { memory, caller, dialect, facilities }: TrappedCall,
  address: number,
  length: number,
): Uint8Array | null {
  if (length >>> 0 > LONGEST_NAME) return new Uint8Array(LONGEST_NAME + 1);
  if (address === 0 && length > 0) return null;
  const name = memory.read(address, length);
  if (!dialect.isLinux) return dialect.nameIn(name);
  const { sun_family, sun_path } = SOCKADDR_UN.fields;
  if (length <= sun_path.offset || sun_family.get(name) !== AF_UNIX) return name;
  facilities.auditor.usePath(name.subarray(sun_path.offset));
  if (length !== SOCKADDR_UN.size) return name;
  // The program wrote `sizeof(struct sockaddr_un)`, which is less where `sun_path` is shorter.
  const size = caller.kernel.limits.unixAddressMax;
  return name.subarray(size).every((byte) => byte === 0) || name.subarray(3, size).includes(0)
    ? name.subarray(0, size)
    : name;
}

/** Where a call is to store an address and its length. */
export class NameTarget {
  readonly buffer: Uint8Array;

  constructor(
    private readonly call: TrappedCall,
    private readonly address: number,
    private readonly lengthAddress: number,
    room = call.memory.readInt(lengthAddress),
  ) {
    if (room < 0) throw BAD_ARGUMENT;
    this.buffer = new Uint8Array(Math.min(room, LONGEST_NAME));
  }

  /** Undefined for a null pointer. */
  static optional(call: TrappedCall, address: number, lengthAddress: number): NameTarget | undefined {
    return address === 0 ? undefined : new NameTarget(call, address, lengthAddress);
  }

  /** For a call that could not take back what it has done. */
  check(): void {
    if (this.buffer.length > 0 && !this.call.memory.isWritable(this.address)) throw BAD_ADDRESS;
  }

  store(found = 0): void {
    const length = this.call.dialect.nameOut(this.buffer, found);
    this.call.memory.write(this.address, this.buffer.subarray(0, length));
    this.call.memory.writeInts(this.lengthAddress, length);
  }
}

/** An array of `struct iovec`. One that is too long for Linux is not read, and its entries are empty. */
export function readSpans({ memory }: TrappedCall, address: number, count: number): Span[] {
  if (count < 0 || count > MOST_IOVECS) return new Array<Span>(MOST_IOVECS + 1).fill({ address: 0, length: 0 });
  return memory.readSpans(address, count);
}

/** A `struct timespec`, in milliseconds; -1 for a null pointer. */
export function readTimespec({ memory }: TrappedCall, address: number): number {
  if (address === 0) return -1;
  const bytes = memory.glance(address, TIMESPEC.size);
  const [seconds, nanoseconds] = [TIMESPEC.fields.tv_sec.get(bytes), TIMESPEC.fields.tv_nsec.get(bytes)];
  if (seconds < 0 || nanoseconds < 0 || nanoseconds >= 1e9) throw BAD_ARGUMENT;
  return seconds * 1000 + nanoseconds / 1e6;
}

/** For a call that takes whole milliseconds. It may wait too long, but never too little. */
export function wholeMilliseconds(timeout: number): number {
  return Math.min(Math.ceil(timeout), 2 ** 31 - 1);
}

export function readSignalMask(call: TrappedCall, address: number, size: number): void {
  if (address === 0) return;
  if (size !== 8) throw BAD_ARGUMENT;
  call.signalMask = call.memory.read(address, size).readBigUInt64LE(0);
}
