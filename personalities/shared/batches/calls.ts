// sendmmsg and recvmmsg, which are system calls on one platform and loops in the C library on another.
import { toInt } from '../../../core/abi/numbers.js';
import type { MessageResult } from '../../../core/abi/values.js';
import { Failure, INTERRUPTED, INVALID, mapStep, type Outcome, type Step, Wait } from '../../../core/base/step.js';
import { type OpenFile, Poll } from '../../../core/file/open-file.js';
import type { Extension } from '../../../core/kernel/parts.js';
import type { Task } from '../../../core/kernel/task.js';
import { toTimeout } from '../../../core/process/calls/poll.js';
import { receiveHeader } from '../../../core/process/calls/receive.js';
import { sendHeader } from '../../../core/process/calls/send.js';
import { asCalls } from '../../../core/process/calls/table.js';
import { BAD_POINTER, toVectors } from '../../../core/process/marshal/buffers.js';
import type { Socket } from '../../../core/socket/socket.js';
import { batch } from './batch.js';
import * as quirks from './batches.quirks.js';

const MOST_SENT = { unlimited: Infinity, '1024': 1024 };

/** What gives each message of a batch its socket. */
function socketSource({ kernel, descriptors }: Task, fd: unknown): Outcome<() => Outcome<Socket>> {
  if (kernel.ask(quirks.batchDescriptor) === 'each-message') return () => descriptors.socket(fd);
  const socket = descriptors.socket(fd);
  return socket instanceof Failure ? socket : () => socket;
}

function sendmmsg(task: Task, fd: unknown, headers: unknown, flags?: unknown): Step<number[]> {
  const { kernel } = task;
  const socket = socketSource(task, fd);
  if (socket instanceof Failure) return socket;
  if (!Array.isArray(headers)) return BAD_POINTER;
  const send = (index: number): Step<number> => {
    if (index > 0 && kernel.ask(quirks.sendmmsgHearsAnswers)) kernel.scheduler.settle();
    return sendHeader(task, socket(), headers[index], flags);
  };
  const isLast = (sent: number, index: number): boolean => {
    const data = toVectors(kernel, headers[index], 'send', 'sendmsg');
    return (data instanceof Failure || sent < data.length) && kernel.ask(quirks.sendmmsgAfterShort) === 'stops';
  };
  return batch(Math.min(headers.length, MOST_SENT[kernel.ask(quirks.sendmmsgLimit)]), send, { isLast });
}

function recvmmsg(
  task: Task,
  fd: unknown,
  headers: unknown,
  given?: unknown,
  timeout?: unknown,
): Step<MessageResult[]> {
  const { kernel } = task;
  const { MSG_DONTWAIT, MSG_ERRQUEUE, MSG_OOB, MSG_WAITFORONE } = kernel.abi.numbers;
  const timeoutMs = toTimeout(timeout);
  if (timeoutMs === undefined) return INVALID;
  const socket = socketSource(task, fd);
  if (socket instanceof Failure) return socket;
  const flags = toInt(given);
  const pending = flags & MSG_ERRQUEUE ? undefined : takeErrorFirst(socket());
  if (pending) return pending;
  if (!Array.isArray(headers)) return BAD_POINTER;

  const deadline = timeoutMs < 0 ? Infinity : kernel.scheduler.now() + timeoutMs;
  const limitsWait = timeoutMs >= 0 && kernel.ask(quirks.recvmmsgTimeout) === 'limits-first-wait';
  const laterFlags = flags & MSG_WAITFORONE ? flags | MSG_DONTWAIT : flags;
  const receiveAll = (): Step<MessageResult[]> =>
    headers.length === 0 && kernel.ask(quirks.recvmmsgNone) === 'receives-one'
      ? mapStep(receiveHeader(task, socket(), { iov: [], controlLength: 0 }, flags), () => [])
      : batch(
          headers.length,
          (index) => receiveHeader(task, socket(), headers[index], index === 0 ? flags : laterFlags),
          {
            isLast: (message) =>
              (!limitsWait && kernel.scheduler.now() >= deadline) ||
              ((message.flags & MSG_OOB) !== 0 && kernel.ask(quirks.recvmmsgAfterUrgent) === 'stops'),
            onHiddenFailure: (failure) => keepLateError(socket(), failure),
          },
        );
  const file = task.descriptors.file(fd);
  return limitsWait && !(file instanceof Failure) ? whenReadable(file, deadline, receiveAll) : receiveAll();
}

function takeErrorFirst(socket: Outcome<Socket>): Failure | undefined {
  if (socket instanceof Failure || !socket.error) return undefined;
  return socket.kernel.ask(quirks.recvmmsgPendingError) === 'first' ? socket.takeError() : undefined;
}

function keepLateError(socket: Outcome<Socket>, { code }: Failure): void {
  if (socket instanceof Failure || code === 'EWOULDBLOCK' || code === 'EINTR') return;
  if (socket.kernel.ask(quirks.recvmmsgLateError) === 'kept') socket.error = code;
}

function whenReadable(file: OpenFile, deadline: number, receive: () => Step<MessageResult[]>): Step<MessageResult[]> {
  if (file.poll() & (Poll.POLLIN | Poll.POLLPRI)) return receive();
  const terms = { deadline, timedOut: () => [], interrupted: () => INTERRUPTED, kindOn: () => 'readable' };
  return new Wait<MessageResult[]>([file.waiters], () => whenReadable(file, deadline, receive), terms);
}

export const messageBatches: Extension = {
  calls: asCalls(true, { sendmmsg, recvmmsg }),
  quirks: Object.values(quirks),
};
