// sendmmsg and recvmmsg, which are loops in the C library.
import { toInt } from '../../core/abi/numbers.js';
import type { MessageResult, ReceiveHeader, SelectTimeout, SendHeader } from '../../core/abi/values.js';
import { Failure, INTERRUPTED, INVALID, type Step, Wait } from '../../core/base/step.js';
import { Poll } from '../../core/file/open-file.js';
import type { Extension } from '../../core/kernel/parts.js';
import type { Task } from '../../core/kernel/task.js';
import { toTimeout } from '../../core/process/calls/poll.js';
import { recvmsg } from '../../core/process/calls/receive.js';
import { sendmsg } from '../../core/process/calls/send.js';
import { asCalls } from '../../core/process/calls/table.js';
import { BAD_POINTER } from '../../core/process/marshal/buffers.js';
import { batch } from '../shared/common/batch.js';

/** The calls that move several messages. */
export interface MessageBatchCalls {
  /** Sends each message in turn, and gives the byte count of each that went. Fails only if the first does. */
  sendmmsg(fd: number, headers: readonly SendHeader[], flags?: number): Promise<number[]>;
  /** Receives a message for each header. The timeout covers the first only; if it runs out, the list is empty. */
  recvmmsg(
    fd: number,
    headers: readonly ReceiveHeader[],
    flags?: number,
    timeout?: SelectTimeout,
  ): Promise<MessageResult[]>;
}

function sendmmsg(task: Task, fd: unknown, headers: unknown, flags?: unknown): Step<number[]> {
  if (!Array.isArray(headers)) return BAD_POINTER;
  return batch(headers.length, (index) => sendmsg(task, fd, headers[index], flags));
}

function recvmmsg(
  task: Task,
  fd: unknown,
  headers: unknown,
  flags?: unknown,
  timeout?: unknown,
): Step<MessageResult[]> {
  const { abi, scheduler } = task.kernel;
  const timeoutMs = toTimeout(timeout);
  if (timeoutMs === undefined) return INVALID;
  if (!Array.isArray(headers)) return BAD_POINTER;
  const first = toInt(flags);
  const later = first & abi.numbers.MSG_WAITFORONE ? first | abi.numbers.MSG_DONTWAIT : first;
  const receiveAll = (): Step<MessageResult[]> =>
    batch(headers.length, (index) => recvmsg(task, fd, headers[index], index === 0 ? first : later));
  const file = task.descriptors.file(fd);
  if (timeoutMs < 0 || file instanceof Failure) return receiveAll();

  const terms = { deadline: scheduler.now() + timeoutMs, timedOut: () => [], interrupted: () => INTERRUPTED };
  const pollFirst = (): Step<MessageResult[]> =>
    file.poll() & (Poll.POLLIN | Poll.POLLPRI)
      ? receiveAll()
      : new Wait<MessageResult[]>([file.waiters], pollFirst, terms);
  return pollFirst();
}

export const messageBatches: Extension = { calls: asCalls(true, { sendmmsg, recvmmsg }) };
