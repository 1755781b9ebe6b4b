// The calls that take or give a socket address.
import { isObject, toInt } from '../../abi/numbers.js';
import type { AcceptResult, Address } from '../../abi/values.js';
import { fail, Failure, INVALID, mapStep, type Outcome, type Step } from '../../base/step.js';
import { bindAfterShutdown, bindNullUnbinds } from '../../inet/bind.quirks.js';
import { type InetSocket, isInet } from '../../inet/inet-socket.js';
import type { Kernel } from '../../kernel/kernel.js';
import type { Task } from '../../kernel/task.js';
import { decide, refusal } from '../../quirks/table.js';
import { accept as acceptConnection } from '../../socket/accept.js';
import { FAMILY_SIZE, type SocketName } from '../../socket/name.js';
import type { Socket } from '../../socket/socket.js';
import { TcpSocket } from '../../tcp/socket.js';
import { UdpSocket } from '../../udp/socket.js';
import {
  bindLengthExtremes,
  bindNullAddress,
  connectNullAddress,
  getpeernameAfterShutdown,
  getpeernamePortZero,
  nameBeforeDescriptor,
  nameBufferNegative,
  sendmsgLongName,
  sendtoShortAddress,
  shortNameBuffer,
  shutdownBadHow,
} from '../arguments.quirks.js';
import { encodeName, toAddress, toName } from '../marshal/address.js';
import { BAD_POINTER, toRegion } from '../marshal/buffers.js';
import { splitOpenFlags } from './create.js';
import { unreportedError } from './files.js';

/** An address argument, after the checks that come before any protocol sees it. */
export function nameArgument(kernel: Kernel, given: unknown): Outcome<SocketName> {
  const name = toName(kernel.personality, given);
  if (!name) return BAD_POINTER;
  if (name.length > kernel.limits.addressMax) return decide(kernel, bindLengthExtremes);
  return name.length < FAMILY_SIZE ? INVALID : name;
}

/** The same for the address of a send. */
export function destinationArgument(kernel: Kernel, given: unknown, call: 'sendto' | 'sendmsg'): Outcome<SocketName> {
  const name = toName(kernel.personality, given);
  if (!name) return BAD_POINTER;
  const { addressMax } = kernel.limits;
  if (name.length < FAMILY_SIZE) return refusal(kernel, sendtoShortAddress) ?? { ...name, family: '' };
  if (name.length <= addressMax) return name;
  if (call === 'sendmsg' && kernel.ask(sendmsgLongName) === 'cut') return { ...name, length: addressMax };
  return decide(kernel, bindLengthExtremes);
}

/** The error of a call whose descriptor is bad, and whose address may be too. */
export function badDescriptorOrName(kernel: Kernel, badDescriptor: Failure, name: unknown): Failure {
  return name instanceof Failure && kernel.ask(nameBeforeDescriptor) ? name : badDescriptor;
}

/** Stores a raw address, cut to fit, and gives the length that the program is told. */
export function storeName(kernel: Kernel, name: SocketName | undefined, buffer: Uint8Array): number {
  if (!name) return 0;
  const bytes = encodeName(kernel.personality, name);
  buffer.set(bytes.subarray(0, buffer.length));
  if (bytes.length <= buffer.length) return bytes.length;
  const answer = kernel.ask(shortNameBuffer);
  return answer === 'full-length' || (answer === 'full-length-unless-zero' && buffer.length > 0)
    ? bytes.length
    : buffer.length;
}

/** The same into an argument, whose length is an `int` of its own if it is a `{ buffer, length }`. */
function storeNameAt(kernel: Kernel, name: SocketName, given: unknown): Outcome<number> {
  if (given instanceof Uint8Array) return storeName(kernel, name, given);
  if (!isObject(given)) return BAD_POINTER;
  const region = toRegion(given, 'receive');
  const length = Number(region ? BigInt.asIntN(32, region.length) : given.length);
  const failure = length < 0 ? refusal(kernel, nameBufferNegative) : undefined;
  if (failure || (!region && length !== 0)) return failure ?? BAD_POINTER;
  return storeName(kernel, name, region?.memory.subarray(0, length >>> 0) ?? new Uint8Array(0));
}

function isNull(address: unknown): boolean {
  return address === null || (address instanceof Uint8Array && address.length === 0);
}

export function bind(task: Task, fd: unknown, address: unknown): Outcome<void> {
  const { kernel } = task;
  const socket = task.descriptors.socket(fd);
  const name = address === null ? decide(kernel, bindNullAddress) : nameArgument(kernel, address);
  if (socket instanceof Failure) return badDescriptorOrName(kernel, socket, name);
  if (isInet(socket)) {
    const failure = socket.sendShut ? refusal(kernel, bindAfterShutdown) : undefined;
    if (failure) return failure;
    if (isNull(address) && kernel.ask(bindNullUnbinds)) return unbind(socket);
  }
  return name instanceof Failure ? name : socket.bind(name, task);
}

function unbind(socket: InetSocket): Outcome<void> {
  const isIdle = socket instanceof UdpSocket || (socket instanceof TcpSocket && socket.phase === 'unconnected');
  return isIdle && socket.inet.binding ? socket.unbind() : fail('EINVAL', bindNullUnbinds);
}

export function connect(task: Task, fd: unknown, address: unknown): Step<void> {
  const socket = task.descriptors.socket(fd);
  const name = peerArgument(task.kernel, address);
  if (socket instanceof Failure) return badDescriptorOrName(task.kernel, socket, name);
  return name instanceof Failure ? name : socket.connect(name, task);
}

function peerArgument(kernel: Kernel, address: unknown): Outcome<SocketName> {
  if (!isNull(address)) return nameArgument(kernel, address);
  const rule = decide(kernel, connectNullAddress);
  if (rule === 'disconnects') return nameArgument(kernel, { family: kernel.abi.numbers.AF_UNSPEC });
  return address === null ? rule : INVALID;
}

export function listen(task: Task, fd: unknown, backlog: unknown): Outcome<void> {
  const socket = task.descriptors.socket(fd);
  return socket instanceof Failure ? socket : socket.listen(toInt(backlog), task);
}

export function accept(task: Task, fd: unknown, buffer?: unknown): Step<AcceptResult> {
  return acceptWith(task, fd, undefined, buffer);
}

export function accept4(task: Task, fd: unknown, flags: unknown, buffer?: unknown): Step<AcceptResult> {
  const split = splitOpenFlags(task.kernel, toInt(flags));
  return split.rest !== 0 && !(task.descriptors.file(fd) instanceof Failure)
    ? INVALID
    : acceptWith(task, fd, split, buffer);
}

function acceptWith(
  task: Task,
  fd: unknown,
  flags: ReturnType<typeof splitOpenFlags> | undefined,
  buffer: unknown,
): Step<AcceptResult> {
  const { kernel } = task;
  const listener = task.descriptors.socket(fd);
  if (listener instanceof Failure) return listener;
  return mapStep(acceptConnection(task, listener, flags), (accepted) => {
    const result: AcceptResult = { fd: accepted.fd, address: toAddress(kernel.personality, accepted.name) };
    if (!isObject(buffer)) return result;
    const addressLength = storeNameAt(kernel, accepted.name, buffer);
    if (!(addressLength instanceof Failure)) return { ...result, addressLength };
    // The address is stored last, so the connection has left the queue, and is lost.
    task.descriptors.close(accepted.fd);
    return addressLength;
  });
}

export function getsockname(task: Task, fd: unknown, buffer?: unknown): Outcome<Address | number> {
  const socket = task.descriptors.socket(fd);
  return socket instanceof Failure ? socket : giveName(task.kernel, socket.localName(), buffer);
}

export function getpeername(task: Task, fd: unknown, buffer?: unknown): Outcome<Address | number> {
  const socket = task.descriptors.socket(fd);
  const name = socket instanceof Failure ? socket : peerName(socket);
  return name instanceof Failure ? name : giveName(task.kernel, name, buffer);
}

function peerName(socket: Socket): Outcome<SocketName> {
  const isConnected = socket.hasPeer;
  const rule = socket.sendShut ? socket.kernel.ask(getpeernameAfterShutdown) : 'unaffected';
  if (rule === 'EINVAL-when-both-shut' ? socket.receiveShut : rule === 'EINVAL-when-send-shut' && isConnected) {
    return fail('EINVAL', getpeernameAfterShutdown);
  }
  if (!isConnected) return fail('ENOTCONN');
  const name = socket.remoteName();
  const hasNoPort = name.port === 0 && name.family.startsWith('AF_INET') && socket.kind.type === 'SOCK_DGRAM';
  return (hasNoPort && refusal(socket.kernel, getpeernamePortZero)) || name;
}

function giveName(kernel: Kernel, name: SocketName, buffer: unknown): Outcome<Address | number> {
  if (buffer === undefined) return toAddress(kernel.personality, name);
  return storeNameAt(kernel, name, buffer);
}

const [SHUT_RD, SHUT_WR, SHUT_RDWR] = [0, 1, 2];

export function shutdown(task: Task, fd: unknown, how: unknown): Outcome<void> {
  const socket = task.descriptors.socket(fd);
  if (socket instanceof Failure) return socket;
  const way = toInt(how);
  if (way >>> 0 > SHUT_RDWR) {
    const failure = socket.kind.family === 'AF_UNIX' ? INVALID : refusal(task.kernel, shutdownBadHow);
    if (failure) return failure;
  }
  return unreportedError(socket) ?? socket.shutdown(way !== SHUT_WR, way !== SHUT_RD);
}
