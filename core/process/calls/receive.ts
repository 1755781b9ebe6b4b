// The receive and read families.
import { isObject, toInt } from '../../abi/numbers.js';
import { refuseLengthArgument } from '../../abi/shapes.js';
import type { MessageResult, ReceiveHeader, ReceiveResult } from '../../abi/values.js';
import { Failure, INVALID, mapStep, type Outcome, type Step } from '../../base/step.js';
import { NullFile } from '../../file/open-file.js';
import { isNoSocket } from '../../kernel/descriptor-table.js';
import type { Kernel } from '../../kernel/kernel.js';
import type { Task } from '../../kernel/task.js';
import { Msg, ReceiveRequest } from '../../socket/message.js';
import { Socket } from '../../socket/socket.js';
import { IoVector } from '../../storage/io-vector.js';
import { readNothing } from '../buffer.quirks.js';
import {
  recvmsgEchoesCloexec,
  recvmsgEchoesTrunc,
  recvmsgEchoesUnknown,
  recvmsgFlagsEcho,
  recvmsgReportsFlags,
} from '../control.quirks.js';
import { toAddress } from '../marshal/address.js';
import { BAD_POINTER, toBuffer, toVectors } from '../marshal/buffers.js';
import { hasAccessRights, toReceiveHeader, withAccessRights } from './access-rights.js';
import { storeName } from './names.js';
import { deliverControl } from './receive-control.js';
import { badDescriptorOrVectors, toCoreFlags } from './send.js';

/** A receive that has no place for control messages. */
function receiveData(task: Task, socket: Socket, request: ReceiveRequest): Step<number> {
  const step = socket.receive(request);
  return request.rights === undefined && socket.kind.family !== 'AF_UNIX' ? step : dropRights(task, request, step);
}

function dropRights(task: Task, request: ReceiveRequest, step: Step<number>): Step<number> {
  return mapStep(step, (bytes) => {
    if (request.rights) deliverControl(task, request, 0);
    return bytes;
  });
}

function withSender({ kernel }: Task, { from }: ReceiveRequest, bytes: number, buffer: unknown): ReceiveResult {
  const result: ReceiveResult = { bytes, address: from && toAddress(kernel.personality, from) };
  if (buffer instanceof Uint8Array) result.addressLength = storeName(kernel, from, buffer);
  return result;
}

export function recv(task: Task, fd: unknown, buffer: unknown, flags?: unknown, extra?: unknown): Step<number> {
  refuseLengthArgument('recv', extra);
  const socket = task.descriptors.socket(fd);
  if (isNoSocket(socket)) return socket;
  const data = toBuffer(task.kernel, buffer, 'receive');
  if (!(data instanceof IoVector)) return data;
  return receiveData(task, socket, new ReceiveRequest(task, data, toCoreFlags(task.kernel, flags)));
}

export function recvfrom(
  task: Task,
  fd: unknown,
  buffer: unknown,
  flags?: unknown,
  addressBuffer?: unknown,
): Step<ReceiveResult> {
  refuseLengthArgument('recvfrom', addressBuffer);
  const socket = task.descriptors.socket(fd);
  if (isNoSocket(socket)) return socket;
  const data = toBuffer(task.kernel, buffer, 'receive');
  if (data instanceof Failure) return data;
  const request = new ReceiveRequest(task, data, toCoreFlags(task.kernel, flags));
  return mapStep(receiveData(task, socket, request), (bytes) => withSender(task, request, bytes, addressBuffer));
}

export function recvmsg(task: Task, fd: unknown, header: unknown, flags?: unknown): Step<MessageResult> {
  const { kernel } = task;
  const socket = task.descriptors.socket(fd);
  if (!isObject(header) || !hasAccessRights(kernel, header)) return receiveHeader(task, socket, header, flags);
  return mapStep(receiveHeader(task, socket, toReceiveHeader(kernel, header), flags), withAccessRights);
}

/** `recvmsg` on what a descriptor stood for, which may have been closed since. */
export function receiveHeader(
  task: Task,
  socket: Outcome<Socket>,
  header: unknown,
  flags: unknown,
): Step<MessageResult> {
  const { kernel } = task;
  if (!isObject(header)) return socket instanceof Failure ? socket : BAD_POINTER;
  const data = toVectors(kernel, header, 'receive', 'recvmsg');
  if (socket instanceof Failure) return badDescriptorOrVectors(kernel, socket, data);
  if (data instanceof Failure) return data;
  const given = toCoreFlags(kernel, flags);
  const request = new ReceiveRequest(task, data, given);
  return mapStep(socket.receive(request), (bytes) => {
    const control = deliverControl(
      task,
      request,
      header.controlLength === undefined ? Infinity : toInt(header.controlLength) >>> 0,
      header.controlLayout as ReceiveHeader['controlLayout'],
    );
    if (control instanceof Failure) return control;
    return {
      ...withSender(task, request, bytes, header.addressBuffer),
      flags: reportedFlags(socket, request, given) | echoedUnknownFlags(kernel, flags),
      control,
    };
  });
}

/** `msg_flags`. */
function reportedFlags({ kernel, kind }: Socket, { resultFlags, from }: ReceiveRequest, given: number): number {
  // An AF_UNIX datagram socket touches the flags only once it has a message.
  const isUntouched = from === undefined && kind.type === 'SOCK_DGRAM' && kind.family === 'AF_UNIX';
  const echoesAll = given !== 0 && kernel.ask(recvmsgFlagsEcho);
  const echoesCloexec = !echoesAll && given & Msg.MSG_CMSG_CLOEXEC && kernel.ask(recvmsgEchoesCloexec);
  const withheld =
    echoesAll && given & Msg.MSG_TRUNC && !isUntouched && !kernel.ask(recvmsgEchoesTrunc) ? Msg.MSG_TRUNC : 0;
  const flags = resultFlags | (echoesAll ? given & ~withheld : echoesCloexec ? Msg.MSG_CMSG_CLOEXEC : 0);
  return flags !== 0 && kernel.ask(recvmsgReportsFlags) ? kernel.abi.flags(Msg).toPlatform(flags) : 0;
}

/** Where flags come back, so do those that mean nothing to the core. */
function echoedUnknownFlags(kernel: Kernel, flags: unknown): number {
  if (flags === undefined || flags === 0) return 0;
  const unknown = toInt(flags) & ~kernel.abi.flags(Msg).toPlatform(~0);
  return unknown !== 0 && kernel.ask(recvmsgFlagsEcho) && kernel.ask(recvmsgEchoesUnknown) ? unknown : 0;
}

export function read(task: Task, fd: unknown, buffer: unknown): Step<number> {
  return readFrom(task, fd, toBuffer(task.kernel, buffer, 'receive'));
}

export function readv(task: Task, fd: unknown, iov: unknown): Step<number> {
  return readFrom(task, fd, toVectors(task.kernel, { iov }, 'receive', 'readv'));
}

function readFrom(task: Task, fd: unknown, data: Outcome<IoVector>): Step<number> {
  const file = task.descriptors.file(fd);
  if (file instanceof Failure) return file;
  if (data instanceof Failure) return data;
  if (file instanceof NullFile || (data.length === 0 && task.kernel.ask(readNothing) === 'returns-0')) return 0;
  return file instanceof Socket ? receiveData(task, file, new ReceiveRequest(task, data, 0)) : INVALID;
}
