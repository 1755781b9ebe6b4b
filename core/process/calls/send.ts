// The send and write families.
import { isObject, toInt } from '../../abi/numbers.js';
import { refuseLengthArgument, wrongShape } from '../../abi/shapes.js';
import { Failure, INVALID, type Outcome, type Step, whenDone } from '../../base/step.js';
import { NullFile } from '../../file/open-file.js';
import { isNoSocket } from '../../kernel/descriptor-table.js';
import type { Kernel } from '../../kernel/kernel.js';
import type { Task } from '../../kernel/task.js';
import { refusal } from '../../quirks/table.js';
import { Msg, SendRequest } from '../../socket/message.js';
import type { SocketName } from '../../socket/name.js';
import { Socket } from '../../socket/socket.js';
import { signalBrokenPipe } from '../../socket/stream-send.js';
import { IoVector } from '../../storage/io-vector.js';
import { TcpSocket } from '../../tcp/socket.js';
import { UdpSocket } from '../../udp/socket.js';
import { plainSendEndsRecord } from '../../unix/unix.quirks.js';
import { controlBeforeDescriptor, sendtoShortAddress } from '../arguments.quirks.js';
import { sendUnknownFlags, vectorsBeforeDescriptor, writevNothing } from '../buffer.quirks.js';
import { BAD_POINTER, toBuffer, toVectors } from '../marshal/buffers.js';
import { hasAccessRights, toSendHeader } from './access-rights.js';
import { badDescriptorOrName, destinationArgument } from './names.js';
import { applyControl, refuseControlLength } from './send-control.js';

export function toCoreFlags(kernel: Kernel, flags: unknown): number {
  return flags === undefined || flags === 0 ? 0 : translateFlags(kernel, flags);
}

function translateFlags({ abi }: Kernel, flags: unknown): number {
  if (isObject(flags) || typeof flags === 'string') throw wrongShape('flags, such as 0 or MSG_OOB', flags);
  return abi.flags(Msg).toCore(toInt(flags));
}

/** Refuses TCP and UDP the flags that they do not know, where those are not ignored. */
function refuseFlags(socket: Socket, flags: unknown): Failure | undefined {
  if (flags === undefined || flags === 0) return undefined;
  const { MSG_OOB, MSG_DONTROUTE } = socket.kernel.abi.numbers;
  const known =
    socket instanceof TcpSocket ? MSG_OOB | MSG_DONTROUTE : socket instanceof UdpSocket ? MSG_DONTROUTE : ~0;
  return toInt(flags) & ~known ? refusal(socket.kernel, sendUnknownFlags) : undefined;
}

/** MSG_EOR, if the calls that take no header imply it. */
function recordEnd({ kernel, kind }: Socket): number {
  return kind.type === 'SOCK_SEQPACKET' && kernel.ask(plainSendEndsRecord) ? Msg.MSG_EOR : 0;
}

/** The error of a vectored call whose descriptor is bad, and whose vectors may be too. */
export function badDescriptorOrVectors(kernel: Kernel, badDescriptor: Failure, data: unknown): Failure {
  return data instanceof Failure && kernel.ask(vectorsBeforeDescriptor) ? data : badDescriptor;
}

function transmit(socket: Socket, request: SendRequest): Step<number> {
  const step = socket.send(request);
  return typeof step === 'number' ? step : watchForBrokenPipe(socket, request, step);
}

function watchForBrokenPipe(socket: Socket, request: SendRequest, step: Step<number>): Step<number> {
  return whenDone(step, (outcome) => signalBrokenPipe(socket, request, outcome));
}

export function send(task: Task, fd: unknown, data: unknown, flags?: unknown, extra?: unknown): Step<number> {
  refuseLengthArgument('send', extra);
  const socket = task.descriptors.socket(fd);
  if (isNoSocket(socket)) return socket;
  return refuseFlags(socket, flags) ?? sendBuffer(task, socket, data, flags, undefined, recordEnd(socket));
}

function sendBuffer(
  task: Task,
  socket: Socket,
  data: unknown,
  flags: unknown,
  to: SocketName | undefined,
  implied = 0,
): Step<number> {
  const buffer = toBuffer(task.kernel, data, 'send');
  if (!(buffer instanceof IoVector)) return buffer;
  const request = new SendRequest(task, buffer, toCoreFlags(task.kernel, flags) | implied);
  request.to = to;
  return transmit(socket, request);
}

export function sendto(task: Task, fd: unknown, data: unknown, flags: unknown, address?: unknown): Step<number> {
  refuseLengthArgument('sendto', address);
  const { kernel } = task;
  const socket = task.descriptors.socket(fd);
  const to = address === undefined || address === null ? undefined : destinationArgument(kernel, address, 'sendto');
  if (isNoSocket(socket)) return badDescriptorOrName(kernel, socket, to);
  const badFlags = refuseFlags(socket, flags);
  if (badFlags !== undefined) return badFlags;
  if (to instanceof Failure) return to;
  return sendBuffer(task, socket, data, flags, to?.length === 0 && socket.kind.family === 'AF_UNIX' ? undefined : to);
}

export function sendmsg(task: Task, fd: unknown, header: unknown, flags?: unknown): Step<number> {
  const { kernel } = task;
  const socket = task.descriptors.socket(fd);
  const isOld = isObject(header) && Boolean(header.control || header.accrights) && hasAccessRights(kernel, header);
  const converted = isOld ? toSendHeader(kernel, socket, header) : header;
  return converted instanceof Failure ? converted : sendHeader(task, socket, converted, flags);
}

/** `sendmsg` on what a descriptor stood for, which may have been closed since. */
export function sendHeader(task: Task, socket: Outcome<Socket>, header: unknown, flags: unknown): Step<number> {
  const { kernel } = task;
  const badFlags = socket instanceof Failure ? undefined : refuseFlags(socket, flags);
  if (badFlags) return badFlags;
  if (!isObject(header)) return socket instanceof Failure ? socket : BAD_POINTER;
  if ('name' in header) throw wrongShape('a header whose destination is in address', header);
  const { address = null } = header;
  const data = toVectors(kernel, header, 'send', 'sendmsg');
  const isEmpty = isObject(address) && address.length === 0;
  const hasNoName = address === null || (isEmpty && kernel.ask(sendtoShortAddress) === 'left-to-protocol');
  const to = hasNoName ? undefined : destinationArgument(kernel, address, 'sendmsg');
  if (socket instanceof Failure) {
    const failure =
      to instanceof Failure
        ? badDescriptorOrName(kernel, socket, to)
        : badDescriptorOrControl(kernel, socket, header.control);
    return badDescriptorOrVectors(kernel, failure, data);
  }
  if (data instanceof Failure) return data;
  if (to instanceof Failure) return to;
  const request = new SendRequest(task, data, toCoreFlags(kernel, flags));
  request.to = to;
  return applyControl(task, socket, request, header.control) ?? transmit(socket, request);
}

function badDescriptorOrControl(kernel: Kernel, badDescriptor: Failure, control: unknown): Failure {
  const failure = control instanceof Uint8Array ? refuseControlLength(kernel, control.length) : undefined;
  return failure && kernel.ask(controlBeforeDescriptor) ? failure : badDescriptor;
}

export function write(task: Task, fd: unknown, data: unknown): Step<number> {
  return writeTo(task, fd, toBuffer(task.kernel, data, 'send'));
}

export function writev(task: Task, fd: unknown, iov: unknown): Step<number> {
  const { kernel } = task;
  const file = task.descriptors.file(fd);
  if (file instanceof Socket && recordEnd(file)) return sendHeader(task, file, { iov }, kernel.abi.numbers.MSG_EOR);
  const data = toVectors(kernel, { iov }, 'send', 'readv');
  const isEmpty = !(file instanceof Failure || data instanceof Failure) && data.length === 0;
  return isEmpty && kernel.ask(writevNothing) === 'returns-0' ? 0 : writeTo(task, fd, data);
}

function writeTo(task: Task, fd: unknown, data: Outcome<IoVector>): Step<number> {
  const file = task.descriptors.file(fd);
  if (file instanceof Failure) return file;
  if (data instanceof Failure) return data;
  if (!(file instanceof Socket)) return file instanceof NullFile ? data.length : INVALID;
  const step = transmit(file, new SendRequest(task, data, recordEnd(file)));
  return file.wasWritten ? step : noteWriting(file, data, step);
}

function noteWriting(socket: Socket, data: IoVector, step: Step<number>): Step<number> {
  return whenDone(step, (outcome) => {
    socket.wasWritten ||= typeof outcome === 'number' ? outcome > 0 : data.done > 0;
    return outcome;
  });
}
