// sendfile(2), as `sendfile` in uipc_syscalls.c of xnu-11417 has it.
import { isObject, toInt } from '../../core/abi/numbers.js';
import { fail, Failure, INVALID, type Outcome, type Step } from '../../core/base/step.js';
import type { Extension } from '../../core/kernel/parts.js';
import type { Task } from '../../core/kernel/task.js';
import { load, type Pointer, store, toOffset } from '../shared/common/pointer.js';
import {
  type FileArgument,
  fileArgument,
  type HeadersAndTrailers,
  Transfer,
  vectorsArgument,
} from '../shared/sendfile/transfer.js';

/** Darwin's `sendfile`. */
export interface DarwinSendfile {
  /**
   * Sends a file from `offset`. `length` says how much, headers included, or 0 for all. It gets the count even when the
   * call fails: EAGAIN and EINTR can come after a part has gone. Fails also with EBADF, ENOTSUP, ENOTSOCK, EINVAL,
   * ENOTCONN or EPIPE.
   */
  sendfile(
    file: FileArgument,
    socket: number,
    offset: number,
    length: Pointer<number>,
    hdtr?: HeadersAndTrailers | null,
    flags?: number,
  ): Promise<void>;
}

function sendfile(task: Task, ...[source, fd, start, length, hdtr, flags]: unknown[]): Step<void> {
  const [offset, limit] = [toOffset(start), load(length)];
  store(length, 0);
  const file = fileArgument(task, source);
  if (!file || file instanceof Failure) return file ?? fail('ENOTSUP');
  const socket = task.descriptors.socket(toInt(fd));
  if (socket instanceof Failure) return socket;
  if (socket.kind.type !== 'SOCK_STREAM') return INVALID;
  if (!socket.hasPeer) return fail('ENOTCONN');
  if (offset < 0 || limit === undefined || toInt(flags) !== 0) return INVALID;

  const transfer = new Transfer(task, socket);
  const write = (iov: unknown): Step<void> => {
    const data = vectorsArgument(task, iov);
    return data instanceof Failure ? data : transfer.write(data);
  };
  const parts = [
    () => write(isObject(hdtr) ? hdtr.headers : null),
    () => transfer.copy(file, offset, limit === 0 ? Infinity : limit - transfer.sent, false),
    () => write(isObject(hdtr) ? hdtr.trailers : null),
  ];
  return transfer.run(parts, (failure): Outcome<void> => {
    store(length, transfer.sent);
    return failure;
  });
}

export const fileSending: Extension = { calls: { sendfile: { blocks: true, step: sendfile } } };
