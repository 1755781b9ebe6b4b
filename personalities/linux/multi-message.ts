// sendmmsg(2) and recvmmsg(2).
import { toInt } from '../../core/abi/numbers.js';
import type { MessageResult } from '../../core/abi/values.js';
import { Failure, INVALID, type Step } from '../../core/base/step.js';
import type { Extension } from '../../core/kernel/parts.js';
import type { Task } from '../../core/kernel/task.js';
import { toTimeout } from '../../core/process/calls/poll.js';
import { receiveHeader } from '../../core/process/calls/receive.js';
import { sendHeader } from '../../core/process/calls/send.js';
import { asCalls } from '../../core/process/calls/table.js';
import { BAD_POINTER, toVectors } from '../../core/process/marshal/buffers.js';
import { batch } from '../shared/common/batch.js';
import { SOCKET_CONSTANTS } from './abi/socket.js';

const { MSG_DONTWAIT, MSG_ERRQUEUE, MSG_OOB, MSG_WAITFORONE } = SOCKET_CONSTANTS;

/** UIO_MAXIOV. */
const MOST_SENT = 1024;

function sendmmsg(task: Task, fd: unknown, headers: unknown, flags?: unknown): Step<number[]> {
  const socket = task.descriptors.socket(fd);
  if (socket instanceof Failure) return socket;
  if (!Array.isArray(headers)) return BAD_POINTER;
  const isShort = (sent: number, index: number): boolean => {
    const data = toVectors(task.kernel, headers[index], 'send', 'sendmsg');
    return data instanceof Failure || sent < data.length;
  };
  const count = Math.min(headers.length, MOST_SENT);
  const send = (index: number): Step<number> => {
    // A reset or an ICMP error that takes no time to come back fails the next message.
    if (index > 0) task.kernel.scheduler.settle();
    return sendHeader(task, socket, headers[index], flags);
  };
  return batch(count, send, { isLast: isShort });
}

function recvmmsg(
  task: Task,
  fd: unknown,
  headers: unknown,
  given?: unknown,
  timeout?: unknown,
): Step<MessageResult[]> {
  const { scheduler } = task.kernel;
  const timeoutMs = toTimeout(timeout);
  if (timeoutMs === undefined) return INVALID;
  const socket = task.descriptors.socket(fd);
  if (socket instanceof Failure) return socket;
  const flags = toInt(given);
  const pending = flags & MSG_ERRQUEUE ? undefined : socket.takeError();
  if (pending) return pending;
  if (!Array.isArray(headers)) return BAD_POINTER;

  const deadline = timeoutMs < 0 ? Infinity : scheduler.now() + timeoutMs;
  const laterFlags = flags & MSG_WAITFORONE ? flags | MSG_DONTWAIT : flags;
  return batch(
    headers.length,
    (index) => receiveHeader(task, socket, headers[index], index === 0 ? flags : laterFlags),
    {
      isLast: (message) => (message.flags & MSG_OOB) !== 0 || scheduler.now() >= deadline,
      onHiddenFailure({ code }) {
        if (code !== 'EWOULDBLOCK' && code !== 'EINTR') socket.error = code;
      },
    },
  );
}

export const multiMessage: Extension = { calls: asCalls(true, { sendmmsg, recvmmsg }) };
