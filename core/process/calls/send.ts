// The send and write families.
import { isObject, toInt } from '../../abi/numbers.js';
import { refuseLengthArgument, wrongShape } from '../../abi/shapes.js';
import type { ControlMessage } from '../../abi/values.js';
import { fail, Failure, INVALID, type Outcome, type Step, whenDone } from '../../base/step.js';
import { NullFile } from '../../file/open-file.js';
import { isNoSocket } from '../../kernel/descriptor-table.js';
import type { Kernel } from '../../kernel/kernel.js';
import type { Task } from '../../kernel/task.js';
import type { Services } from '../../services/services.js';
import { Msg, SendRequest } from '../../socket/message.js';
import type { SocketName } from '../../socket/name.js';
import { Socket } from '../../socket/socket.js';
import { signalBrokenPipe } from '../../socket/stream-send.js';
import { IoVector } from '../../storage/io-vector.js';
import { unixRightsErrors } from '../../unix/rights.quirks.js';
import { vectorsBeforeDescriptor } from '../arguments.quirks.js';
import { sendmsgLongControl, sendmsgShortControl, sendmsgUnknownControl } from '../control.quirks.js';
import { BAD_POINTER, toBuffer, toVectors } from '../marshal/buffers.js';
import { controlHeaderSize, controlSpace, decodeControl, toControlMessages } from '../marshal/control.js';
import { badDescriptorOrName, destinationArgument } from './names.js';
import { hasLevel } from './options.js';

export function toCoreFlags(kernel: Kernel, flags: unknown): number {
  return flags === undefined || flags === 0 ? 0 : translateFlags(kernel, flags);
}

function translateFlags({ abi }: Kernel, flags: unknown): number {
  if (isObject(flags) || typeof flags === 'string') throw wrongShape('flags, such as 0 or MSG_OOB', flags);
  return abi.flags(Msg).toCore(toInt(flags));
}

/** The error of a vectored call whose descriptor is bad, and whose vectors may be too. */
export function badDescriptorOrVectors(kernel: Kernel, badDescriptor: Failure, data: unknown): Failure {
  return data instanceof Failure && kernel.ask(vectorsBeforeDescriptor) ? data : badDescriptor;
}

function transmit(task: Task, socket: Socket, request: SendRequest): Step<number> {
  const step = socket.send(request);
  if (typeof step !== 'number') return watchForBrokenPipe(socket, request, step);
  task.bytesSent += step;
  return step;
}

function watchForBrokenPipe(socket: Socket, request: SendRequest, step: Step<number>): Step<number> {
  return whenDone(step, (outcome) => signalBrokenPipe(socket, request, outcome));
}

export function send(task: Task, fd: unknown, data: unknown, flags?: unknown, extra?: unknown): Step<number> {
  refuseLengthArgument('send', extra);
  const socket = task.descriptors.socket(fd);
  return isNoSocket(socket) ? socket : sendBuffer(task, socket, data, flags, undefined);
}

function sendBuffer(
  task: Task,
  socket: Socket,
  data: unknown,
  flags: unknown,
  to: SocketName | undefined,
): Step<number> {
  const buffer = toBuffer(task.kernel, data, 'send');
  if (!(buffer instanceof IoVector)) return buffer;
  const request = new SendRequest(task, buffer, toCoreFlags(task.kernel, flags));
  request.to = to;
  return transmit(task, socket, request);
}

export function sendto(task: Task, fd: unknown, data: unknown, flags: unknown, address?: unknown): Step<number> {
  refuseLengthArgument('sendto', address);
  const { kernel } = task;
  const socket = task.descriptors.socket(fd);
  const to = address === undefined || address === null ? undefined : destinationArgument(kernel, address, 'sendto');
  if (isNoSocket(socket)) return badDescriptorOrName(kernel, socket, to);
  if (to instanceof Failure) return to;
  return sendBuffer(task, socket, data, flags, to?.length === 0 && socket.kind.family === 'AF_UNIX' ? undefined : to);
}

export function sendmsg(task: Task, fd: unknown, header: unknown, flags?: unknown): Step<number> {
  return sendHeader(task, task.descriptors.socket(fd), header, flags);
}

/** `sendmsg` on what a descriptor stood for, which may have been closed since. */
export function sendHeader(task: Task, socket: Outcome<Socket>, header: unknown, flags: unknown): Step<number> {
  const { kernel } = task;
  if (!isObject(header)) return socket instanceof Failure ? socket : BAD_POINTER;
  if ('name' in header) throw wrongShape('a header whose destination is in address', header);
  const { address = null } = header;
  const data = toVectors(kernel, header, 'send', 'sendmsg');
  const hasNoName = address === null || (isObject(address) && address.length === 0);
  const to = hasNoName ? undefined : destinationArgument(kernel, address, 'sendmsg');
  if (socket instanceof Failure) {
    const control =
      header.control instanceof Uint8Array ? refuseControlLength(kernel, header.control.length) : undefined;
    return badDescriptorOrVectors(
      kernel,
      badDescriptorOrName(kernel, socket, to instanceof Failure ? to : control),
      data,
    );
  }
  if (data instanceof Failure) return data;
  if (to instanceof Failure) return to;
  const request = new SendRequest(task, data, toCoreFlags(kernel, flags));
  request.to = to;
  return applyControl(task, socket, request, header.control) ?? transmit(task, socket, request);
}

export function write(task: Task, fd: unknown, data: unknown): Step<number> {
  return writeTo(task, fd, toBuffer(task.kernel, data, 'send'));
}

export function writev(task: Task, fd: unknown, iov: unknown): Step<number> {
  const data = toVectors(task.kernel, { iov }, 'send', 'readv');
  const isEmpty = !(data instanceof Failure) && data.length === 0;
  return isEmpty && !(task.descriptors.file(fd) instanceof Failure) ? 0 : writeTo(task, fd, data);
}

function writeTo(task: Task, fd: unknown, data: Outcome<IoVector>): Step<number> {
  const file = task.descriptors.file(fd);
  if (file instanceof Failure) return file;
  if (data instanceof Failure) return data;
  if (file instanceof Socket) return transmit(task, file, new SendRequest(task, data, 0));
  return file instanceof NullFile ? data.length : INVALID;
}

function refuseControlLength(kernel: Services, length: number): Failure | undefined {
  if (length > kernel.limits.controlMax) return fail(kernel.ask(sendmsgLongControl), sendmsgLongControl);
  const isShort = length < controlHeaderSize(kernel.abi) && kernel.ask(sendmsgShortControl) === 'EINVAL';
  return isShort ? fail('EINVAL', sendmsgShortControl) : undefined;
}

function controlArgument({ kernel, kind }: Socket, given: unknown): Outcome<ControlMessage[]> {
  const { abi } = kernel;
  if (given instanceof Uint8Array) {
    const messages = refuseControlLength(kernel, given.length) ?? decodeControl(abi, given) ?? INVALID;
    if (messages instanceof Failure || kind.family !== 'AF_UNIX' || messages.length !== 1) return messages;
    const hasSlack = given.length > controlSpace(abi, messages[0].data.length);
    return hasSlack && kernel.ask(unixRightsErrors) === 'EINVAL' ? fail('EINVAL', unixRightsErrors) : messages;
  }
  const listed = toControlMessages(abi, given);
  if (!listed) return BAD_POINTER;
  const length = listed.reduce((sum, { data }) => sum + controlSpace(abi, data.length), 0);
  return (length > 0 && refuseControlLength(kernel, length)) || listed;
}

/** Lets each control message of a send have its say. */
export function applyControl(
  { kernel }: Task,
  socket: Socket,
  request: SendRequest,
  given: unknown,
): Failure | undefined {
  if (given === undefined || given === null) return undefined;
  const { numbers } = kernel.abi;
  const messages = controlArgument(socket, given);
  if (messages instanceof Failure) return messages;
  request.hasControl = messages.length > 0;
  // TCP takes none, and says for itself whether it minds.
  if (hasLevel(socket, 'IPPROTO_TCP')) return undefined;
  const bindings = Object.entries(kernel.personality.controls).filter(([, { value }]) => hasLevel(socket, value.level));
  for (const { level, type, data } of messages) {
    const atLevel = bindings.filter(([, { value }]) => numbers[value.level] === level);
    const binding = atLevel.find(([name]) => numbers[name] === type)?.[1].value;
    if (binding) {
      const refusal = binding.apply(request, data, socket);
      if (refusal) return socket.refuseControl(request, refusal);
    } else if (atLevel.length > 0) {
      return socket.refuseControl(request, INVALID);
    } else if (socket.kind.family === 'AF_UNIX' && kernel.ask(sendmsgUnknownControl) === 'EINVAL') {
      return fail('EINVAL', sendmsgUnknownControl);
    }
  }
  return undefined;
}
