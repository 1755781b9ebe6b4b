// Sending and receiving on kernel sockets, with vectors or with chains of mbufs.
import { isObject, toInt } from '../../../core/abi/numbers.js';
import { fail, Failure, INVALID, mapStep, type Outcome, type Step, Wait } from '../../../core/base/step.js';
import type { Kernel } from '../../../core/kernel/kernel.js';
import type { Task } from '../../../core/kernel/task.js';
import { storeName } from '../../../core/process/calls/names.js';
import { deliverControl } from '../../../core/process/calls/receive-control.js';
import { applyControl } from '../../../core/process/calls/send-control.js';
import { toCoreFlags } from '../../../core/process/calls/send.js';
import { toAddress } from '../../../core/process/marshal/address.js';
import { toRegion, toVectors } from '../../../core/process/marshal/buffers.js';
import { encodeControl, toControlMessages } from '../../../core/process/marshal/control.js';
import { Msg, ReceiveRequest, SendRequest } from '../../../core/socket/message.js';
import type { Socket } from '../../../core/socket/socket.js';
import { waitToSend } from '../../../core/socket/stream-send.js';
import { StreamSocket } from '../../../core/socket/stream-socket.js';
import type { IoVector } from '../../../core/storage/io-vector.js';
import { TcpSocket } from '../../../core/tcp/socket.js';
import { asWritten, readName, store } from './arguments.js';
import { ChainQueue } from './chain-queue.js';
import { findHandle } from './handle.js';
import { kpiMbufVectors } from './kpi.quirks.js';
import { ChainSource, ChainTarget, takeChain } from './mbuf.js';

type Header = Record<string, unknown>;

/** MLEN: control data must fit in one plain mbuf. */
const CONTROL_ROOM = 224;

const toHeader = (message: unknown): Header => (isObject(message) ? message : {});

function hasVectors({ iov, iovlen }: Header): boolean {
  return Array.isArray(iov) && iov.length > 0 && (iovlen === undefined || toInt(iovlen) > 0);
}

function refuseVectors(kernel: Kernel, header: Header): Failure | undefined {
  const isRefused = Array.isArray(header.iov) && kernel.ask(kpiMbufVectors) === 'EINVAL';
  return isRefused ? fail('EINVAL', kpiMbufVectors) : undefined;
}

function sendRequest(task: Task, socket: Socket, header: Header, data: IoVector, flags: unknown): Outcome<SendRequest> {
  const { kernel } = task;
  const { address, control } = header;
  const bytes =
    control instanceof Uint8Array ? control : encodeControl(kernel.abi, toControlMessages(kernel.abi, control) ?? []);
  if (bytes.length > CONTROL_ROOM) return INVALID;
  const to = isObject(address) ? readName(kernel, address) : undefined;
  if (to instanceof Failure) return to;
  const request = new SendRequest(task, data, toCoreFlags(kernel, flags));
  request.to = to && asWritten(to);
  return applyControl(task, socket, request, control) ?? request;
}

export function send(task: Task, so: unknown, message: unknown, flags: unknown, sent: unknown): Step<void> {
  const header = toHeader(message);
  const handle = findHandle(task.kernel, so);
  store(sent, 0);
  if (handle instanceof Failure || !hasVectors(header)) return INVALID;
  const data = toVectors(task.kernel, header, 'send', 'sendmsg');
  const request = data instanceof Failure ? data : sendRequest(task, handle.socket, header, data, flags);
  return request instanceof Failure ? request : mapStep(handle.socket.send(request), (count) => store(sent, count));
}

export function sendmbuf(
  task: Task,
  so: unknown,
  message: unknown,
  chain: unknown,
  flags: unknown,
  sent: unknown,
): Step<void> {
  const header = toHeader(message);
  const handle = findHandle(task.kernel, so);
  const parts = takeChain(chain);
  store(sent, 0);
  if (handle instanceof Failure || parts.length === 0) return INVALID;
  const { socket } = handle;
  const sender = socket instanceof TcpSocket ? socket.connection?.sender : undefined;
  if (sender && !(sender.ring instanceof ChainQueue)) Object.assign(sender, { ring: new ChainQueue(sender.ring) });
  const request =
    refuseVectors(task.kernel, header) ?? sendRequest(task, socket, header, new ChainSource(parts), flags);
  return request instanceof Failure ? request : mapStep(sendWhole(socket, request), (count) => store(sent, count));
}

/** A chain is never split, so a stream must have room for all of it. */
function sendWhole(socket: Socket, request: SendRequest): Step<number> {
  const { length } = request.data;
  if (!(socket instanceof StreamSocket) || socket.sendRoom >= length) return socket.send(request);
  const refusal = socket.refuseSend(request);
  if (!refusal && length > socket.options.sendBuffer) return fail('EMSGSIZE');
  const step = refusal ?? waitToSend(socket, request);
  return step instanceof Wait ? new Wait(step.queues, () => sendWhole(socket, request), step.terms) : step;
}

export function receive(task: Task, so: unknown, message: unknown, flags: unknown, received: unknown): Step<void> {
  const header = toHeader(message);
  const handle = findHandle(task.kernel, so);
  const first = hasVectors(header) ? toRegion((header.iov as unknown[])[0], 'receive') : undefined;
  if (handle instanceof Failure || !first?.length) return INVALID;
  const data = toVectors(task.kernel, header, 'receive', 'recvmsg');
  if (data instanceof Failure) return data;
  return receiveInto(
    task,
    handle.socket,
    new ReceiveRequest(task, data, toCoreFlags(task.kernel, flags)),
    header,
    received,
  );
}

export function receivembuf(
  task: Task,
  so: unknown,
  message: unknown,
  chain: unknown,
  givenFlags: unknown,
  length: unknown,
): Step<void> {
  const { kernel } = task;
  const header = toHeader(message);
  const handle = findHandle(kernel, so);
  const wanted = isObject(length) ? toInt(length.value) : 0;
  if (handle instanceof Failure || !isObject(chain) || wanted <= 0) return INVALID;
  const refusal = refuseVectors(kernel, header);
  if (refusal) return refusal;
  const flags = toCoreFlags(kernel, givenFlags);
  const target = new ChainTarget(wanted, (flags & Msg.MSG_PEEK) !== 0);
  store(chain, null);
  return mapStep(receiveInto(task, handle.socket, new ReceiveRequest(task, target, flags), header, length), () =>
    store(chain, target.chain),
  );
}

function receiveInto(task: Task, socket: Socket, request: ReceiveRequest, header: Header, length: unknown): Step<void> {
  const { kernel } = task;
  store(length, 0);
  return mapStep(withoutPartialResult(socket.receive(request)), (count) => {
    const { from } = request;
    const control = deliverControl(
      task,
      request,
      header.controlLength === undefined ? Infinity : toInt(header.controlLength) >>> 0,
    );
    if (control instanceof Failure) return control;
    if (header.addressBuffer instanceof Uint8Array) storeName(kernel, from, header.addressBuffer);
    const flags = kernel.abi.flags(Msg).toPlatform(request.resultFlags | request.flags);
    Object.assign(header, { address: from && toAddress(kernel.personality, from), flags, control });
    return store(length, count);
  });
}

/** Unlike `recvmsg`, a receive that a timeout or a signal cuts short fails, and what it had taken is lost. */
function withoutPartialResult(step: Step<number>): Step<number> {
  if (!(step instanceof Wait)) return step;
  const { deadline, renewedDeadline, holds, kindOn } = step.terms;
  return new Wait(step.queues, () => withoutPartialResult(step.retry()), { deadline, renewedDeadline, holds, kindOn });
}
