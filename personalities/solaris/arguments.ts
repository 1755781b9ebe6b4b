// The lengths to which sockfs gives a meaning of its own.
import { toInt } from '../../core/abi/numbers.js';
import { fail, Failure, INVALID, type Outcome, type Step } from '../../core/base/step.js';
import { bindExactLength } from '../../core/inet/bind.quirks.js';
import { isInet } from '../../core/inet/inet-socket.js';
import type { Extension } from '../../core/kernel/parts.js';
import type { Task } from '../../core/kernel/task.js';
import * as naming from '../../core/process/calls/names.js';
import { asCalls } from '../../core/process/calls/table.js';
import { toName } from '../../core/process/marshal/address.js';
import { FAMILY_SIZE, type SocketName } from '../../core/socket/name.js';
import type { Socket } from '../../core/socket/socket.js';
import { TcpSocket } from '../../core/tcp/socket.js';
import { unixNoAutobind } from '../../core/unix/names.quirks.js';
import { bindNullUnbinds } from './solaris.quirks.js';
import { SolarisUdpSocket } from './udp-socket.js';

/** SO_MAXARGSIZE. */
const LONGEST_ARGUMENT = 8192;
/** A family and one terminator: the empty path, which names the current directory. */
const EMPTY_PATH_LENGTH = 3;
/** Its queue, of half as many again, is the 4096 that tl.c allows. */
const LARGEST_UNIX_BACKLOG = 2730;

const isNull = (address: unknown): boolean =>
  address === null || (address instanceof Uint8Array && address.length === 0);

function isInexact(socket: Socket, { length }: SocketName): boolean {
  const isCopied = length >= FAMILY_SIZE && length <= LONGEST_ARGUMENT;
  return isCopied && length !== socket.localName().length && socket.kernel.ask(bindExactLength);
}

function bind(task: Task, fd: unknown, address: unknown): Outcome<void> {
  const { kernel } = task;
  const socket = task.descriptors.socket(fd);
  if (socket instanceof Failure) return socket;
  const name = toName(kernel.personality, address);
  if (!isInet(socket)) {
    const isEmpty = name?.family === 'AF_UNIX' && name.length === EMPTY_PATH_LENGTH;
    if (isEmpty && kernel.ask(unixNoAutobind) === 'EISDIR') return fail('EISDIR', unixNoAutobind);
  } else if (socket.sendShut) {
    return INVALID;
  } else if (isNull(address) && kernel.ask(bindNullUnbinds)) {
    const isIdle =
      socket instanceof SolarisUdpSocket || (socket instanceof TcpSocket && socket.phase === 'unconnected');
    return isIdle && socket.inet.binding ? socket.unbind() : fail('EINVAL', bindNullUnbinds);
  } else if (name && name.family !== socket.kind.family && isInexact(socket, name)) {
    // Even the flavour that ignores the family looks at it to choose this error.
    return fail('EAFNOSUPPORT', bindExactLength);
  }
  return naming.bind(task, fd, address);
}

function connect(task: Task, fd: unknown, address: unknown): Step<void> {
  return naming.connect(task, fd, isNull(address) ? { family: task.kernel.abi.numbers.AF_UNSPEC } : address);
}

function listen(task: Task, fd: unknown, backlog: unknown): Outcome<void> {
  const refusal = naming.listen(task, fd, backlog);
  const socket = task.descriptors.socket(fd);
  if (refusal || socket instanceof Failure || socket.kind.family !== 'AF_UNIX' || !socket.acceptQueue) return refusal;
  // The limit on the backlog is TCP's.
  socket.acceptQueue.backlog = Math.max(socket.acceptQueue.backlog, Math.min(toInt(backlog), LARGEST_UNIX_BACKLOG));
  return undefined;
}

export const argumentRules: Extension = {
  calls: { ...asCalls(false, { bind, listen }), ...asCalls(true, { connect }) },
  quirks: [bindNullUnbinds],
  beforeCall(task, name, parameters) {
    if (name !== 'getsockopt' && name !== 'setsockopt') return undefined;
    const [fd, , , value] = parameters;
    const isTooLong = value instanceof Uint8Array && value.length > LONGEST_ARGUMENT;
    return isTooLong && !(task.descriptors.socket(fd) instanceof Failure) ? INVALID : undefined;
  },
};
