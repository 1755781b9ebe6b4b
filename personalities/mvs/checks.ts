// What the library checks in its own code, before it asks the subsystem for anything.
import { INT_SIZE, isObject, toInt } from '../../core/abi/numbers.js';
import { fail, Failure } from '../../core/base/step.js';
import { NullFile } from '../../core/file/open-file.js';
import type { Task } from '../../core/kernel/task.js';
import { toVectors } from '../../core/process/marshal/buffers.js';
import { refusal } from '../../core/quirks/table.js';
import { standardErrorOf } from '../shared/library/standard-error.js';
import { getsockoptExactLength, nameLengthZero } from './calls.quirks.js';
import { type Endpoint, isEndpoint } from './control-block.js';
import { errors } from './errors.js';
import { PassedSocket } from './passing.js';
import { Build } from './sockcfg.js';
import { refuseDescriptor, STOPPED, Subsystem } from './subsystem.js';
import { recvWithPeek, sendZeroLength } from './transfer.quirks.js';

const LINGER_SIZE = 8;
/** The calls that the library shares with the C runtime, which takes the descriptors that are files. */
const ALSO_FOR_FILES = new Set(['read', 'readv', 'write', 'writev']);

function refuseEmptyName({ kernel }: Endpoint, name: unknown): Failure | undefined {
  const isEmpty = isObject(name) && name.length === 0;
  return isEmpty ? refusal(kernel, nameLengthZero) : undefined;
}

function refuseEmptyPeer(socket: Endpoint, name: unknown): Failure | undefined {
  const isConnectionless = !socket.takesConnections && socket.phase !== 'connected';
  return isConnectionless ? refuseEmptyName(socket, name) : undefined;
}

/** Each takes the arguments that follow the descriptor. */
const CHECKS: Readonly<Record<string, (socket: Endpoint, ...parameters: unknown[]) => Failure | undefined>> = {
  getpeername: refuseEmptyName,
  getsockname: refuseEmptyName,
  recvfrom: (socket, _buffer, _flags, name) => refuseEmptyPeer(socket, name),
  recvmsg: (socket, header) => (isObject(header) ? refuseEmptyPeer(socket, header.addressBuffer) : undefined),
  sendto: (socket, _data, _flags, name) => refuseEmptyPeer(socket, name),
  sendmsg: (socket, header) => (isObject(header) ? refuseEmptyPeer(socket, header.address) : undefined),

  recv({ kernel }, _buffer, flags) {
    const peeks = typeof flags === 'number' && flags & kernel.abi.numbers.MSG_PEEK;
    return peeks ? refusal(kernel, recvWithPeek) : undefined;
  },

  writev({ kernel }, iov) {
    const data = toVectors(kernel, { iov }, 'send', 'readv');
    const isEmpty = !(data instanceof Failure) && data.length === 0;
    return isEmpty ? refusal(kernel, sendZeroLength) : undefined;
  },

  getsockopt({ kernel }, _level, name, buffer) {
    const size = toInt(name) === kernel.abi.numbers.SO_LINGER ? LINGER_SIZE : INT_SIZE;
    const isOtherSize = buffer instanceof Uint8Array && buffer.length !== size;
    return isOtherSize && kernel.ask(getsockoptExactLength) ? fail('EINVAL', getsockoptExactLength) : undefined;
  },
};

export function beforeCall(task: Task, name: string, parameters: readonly unknown[]): Failure | undefined {
  const { kernel } = task;
  if (!(name in errors) || name === 'select' || name === 'mvsselect') return undefined;
  if (name === 'socket' || name === 'openold') {
    if (kernel.state(Build).fault) return fail('ECONFIG');
    return kernel.state(Subsystem).isRunning ? undefined : STOPPED;
  }
  const [fd] = parameters;
  const file = task.descriptors.file(fd);
  if (isEndpoint(file) && file.block.debugs) standardErrorOf(task).write(`socket ${fd}: ${name}, ${file.phase}`);
  const isOrdinary = file instanceof NullFile && !(file instanceof PassedSocket);
  if (name === 'close' || (isOrdinary && ALSO_FOR_FILES.has(name))) return undefined;
  return refuseDescriptor(task, fd) ?? (isEndpoint(file) ? CHECKS[name]?.(file, ...parameters.slice(1)) : undefined);
}
