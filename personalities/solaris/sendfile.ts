// sendfile(3EXT) and sendfilev(3EXT), as libsendfile and `sendfilev` in sendfile.c have them.
import { isObject, toInt } from '../../core/abi/numbers.js';
import { NotReproducedError } from '../../core/base/errors.js';
import { fail, Failure, INVALID, type Outcome, type Step } from '../../core/base/step.js';
import type { Extension } from '../../core/kernel/parts.js';
import type { Task } from '../../core/kernel/task.js';
import { asCalls } from '../../core/process/calls/table.js';
import { BAD_POINTER } from '../../core/process/marshal/buffers.js';
import { Socket } from '../../core/socket/socket.js';
import { load, store, toOffset } from '../shared/common/pointer.js';
import { fileArgument, type Part, Transfer, vectorsArgument } from '../shared/sendfile/transfer.js';

function partsOf(task: Task, transfer: Transfer, entry: unknown): Part[] {
  if (!isObject(entry)) return [() => BAD_POINTER];
  if ('data' in entry) {
    const data = vectorsArgument(task, [entry.data]);
    return [() => (data instanceof Failure ? data : transfer.writeAll(data, true))];
  }
  const [offset, length] = [toOffset(entry.offset), toOffset(entry.length)];
  if (length === 0) return [];
  const file = length > 0 && offset >= 0 ? fileArgument(task, entry.file) : undefined;
  if (!file || file instanceof Failure) return [() => file ?? INVALID];
  // The manual's "fewer bytes were transferred than were requested".
  return [() => transfer.copy(file, offset, length, true), () => (offset + length > file.size ? INVALID : undefined)];
}

/** @param note hears the count, if the call got as far as sending */
function sendAll(task: Task, fd: unknown, entries: readonly unknown[], note: (sent: number) => void): Step<number> {
  if (entries.length === 0) return INVALID;
  const socket = task.descriptors.file(toInt(fd));
  if (socket instanceof Failure) return socket;
  if (!(socket instanceof Socket)) throw new NotReproducedError('sendfile to a file', task.kernel.personality.name);
  if (socket.kind.type !== 'SOCK_STREAM') return fail('EOPNOTSUPP');
  const transfer = new Transfer(task, socket);
  const parts = entries.flatMap((entry) => partsOf(task, transfer, entry));
  return transfer.run(parts, (failure): Outcome<number> => {
    note(transfer.sent);
    return !failure || (failure.code === 'EINTR' && transfer.sent > 0) ? transfer.sent : failure;
  });
}

function sendfile(task: Task, ...[fd, file, position, length]: unknown[]): Step<number> {
  const offset = load(position);
  if (offset === undefined) return BAD_POINTER;
  return sendAll(task, fd, [{ file, offset, length }], (sent) => store(position, offset + sent));
}

function sendfilev(task: Task, ...[fd, entries, transferred]: unknown[]): Step<number> {
  return Array.isArray(entries) ? sendAll(task, fd, entries, (sent) => store(transferred, sent)) : BAD_POINTER;
}

export const fileSending: Extension = { calls: asCalls(true, { sendfile, sendfilev }) };
