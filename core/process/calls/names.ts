// The calls that take or give a socket address.
import { toInt } from '../../abi/numbers.js';
import type { AcceptResult, Address } from '../../abi/values.js';
import { fail, Failure, INVALID, mapStep, type Outcome, type Step } from '../../base/step.js';
import type { Kernel } from '../../kernel/kernel.js';
import type { Task } from '../../kernel/task.js';
import { accept as acceptConnection } from '../../socket/accept.js';
import { FAMILY_SIZE, type SocketName } from '../../socket/name.js';
import type { Socket } from '../../socket/socket.js';
import {
  addressBeforeDescriptor,
  bindLengthExtremes,
  bindNullAddress,
  getpeernameAfterShutdown,
  sendmsgLongName,
  shortNameBuffer,
  shutdownBadHow,
} from '../arguments.quirks.js';
import { encodeName, toAddress, toName } from '../marshal/address.js';
import { BAD_POINTER } from '../marshal/buffers.js';
import { splitOpenFlags } from './create.js';

/** An address argument, after the checks that come before any protocol sees it. */
export function nameArgument(kernel: Kernel, given: unknown): Outcome<SocketName> {
  const name = toName(kernel.personality, given);
  if (!name) return BAD_POINTER;
  if (name.length > kernel.limits.addressMax) return fail(kernel.ask(bindLengthExtremes), bindLengthExtremes);
  return name.length < FAMILY_SIZE ? INVALID : name;
}

/** The address of a send. One too short to name a family is left to the protocol, which may have no use for it. */
export function destinationArgument(kernel: Kernel, given: unknown, call: 'sendto' | 'sendmsg'): Outcome<SocketName> {
  const name = toName(kernel.personality, given);
  if (!name) return BAD_POINTER;
  const { addressMax } = kernel.limits;
  if (name.length < FAMILY_SIZE) return kernel.ask(addressBeforeDescriptor) ? INVALID : { ...name, family: '' };
  if (name.length <= addressMax) return name;
  if (call === 'sendmsg' && kernel.ask(sendmsgLongName) === 'cut') return { ...name, length: addressMax };
  return fail(kernel.ask(bindLengthExtremes), bindLengthExtremes);
}

/** The error of a call whose descriptor is bad, and whose address may be too. */
export function badDescriptorOrName(kernel: Kernel, badDescriptor: Failure, name: unknown): Failure {
  return name instanceof Failure && kernel.ask(addressBeforeDescriptor) ? name : badDescriptor;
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

export function bind(task: Task, fd: unknown, address: unknown): Outcome<void> {
  const { kernel } = task;
  const socket = task.descriptors.socket(fd);
  const name = address === null ? fail(kernel.ask(bindNullAddress), bindNullAddress) : nameArgument(kernel, address);
  if (socket instanceof Failure) return badDescriptorOrName(kernel, socket, name);
  return name instanceof Failure ? name : socket.bind(name, task);
}

export function connect(task: Task, fd: unknown, address: unknown): Step<void> {
  const socket = task.descriptors.socket(fd);
  const name = nameArgument(task.kernel, address);
  if (socket instanceof Failure) return badDescriptorOrName(task.kernel, socket, name);
  return name instanceof Failure ? name : socket.connect(name, task);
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
    if (buffer instanceof Uint8Array) result.addressLength = storeName(kernel, accepted.name, buffer);
    return result;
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
  const isConnected = socket.phase === 'connected';
  const rule = socket.sendShut ? socket.kernel.ask(getpeernameAfterShutdown) : 'unaffected';
  if (rule === 'EINVAL-when-both-shut' ? socket.receiveShut : rule === 'EINVAL-when-send-shut' && isConnected) {
    return fail('EINVAL', getpeernameAfterShutdown);
  }
  if (!isConnected) return fail('ENOTCONN');
  const name = socket.remoteName();
  const hasNoPort = name.port === 0 && name.family.startsWith('AF_INET') && socket.kind.type === 'SOCK_DGRAM';
  return hasNoPort ? fail('ENOTCONN') : name;
}

function giveName(kernel: Kernel, name: SocketName, buffer: unknown): Outcome<Address | number> {
  if (buffer === undefined) return toAddress(kernel.personality, name);
  return buffer instanceof Uint8Array ? storeName(kernel, name, buffer) : BAD_POINTER;
}

const [SHUT_RD, SHUT_WR, SHUT_RDWR] = [0, 1, 2];

export function shutdown(task: Task, fd: unknown, how: unknown): Outcome<void> {
  const socket = task.descriptors.socket(fd);
  if (socket instanceof Failure) return socket;
  const way = toInt(how);
  if (way >>> 0 > SHUT_RDWR && (socket.kind.family === 'AF_UNIX' || task.kernel.ask(shutdownBadHow) === 'EINVAL')) {
    return fail('EINVAL', shutdownBadHow);
  }
  return socket.shutdown(way !== SHUT_WR, way !== SHUT_RD);
}
