// sendfile(2) to a socket. A real program's goes to bridges/run/calls/sendfile.ts, which also moves the file's position.
import { toInt } from '../../core/abi/numbers.js';
import { NotReproducedError } from '../../core/base/errors.js';
import { Failure, INVALID, type Step } from '../../core/base/step.js';
import type { Extension } from '../../core/kernel/parts.js';
import type { Task } from '../../core/kernel/task.js';
import { Socket } from '../../core/socket/socket.js';
import { load, store, toOffset } from '../shared/common/pointer.js';
import { fileArgument, Transfer } from '../shared/sendfile/transfer.js';

function sendfile(task: Task, ...[fd, source, position, count]: unknown[]): Step<number> {
  const file = fileArgument(task, source);
  if (file instanceof Failure) return file;
  const socket = task.descriptors.file(toInt(fd));
  if (socket instanceof Failure) return socket;
  const [offset, length] = [load(position) ?? 0, toOffset(count)];
  if (!file || offset < 0 || length < 0) return INVALID;
  if (!(socket instanceof Socket)) throw new NotReproducedError('sendfile to a file', task.kernel.personality.name);
  const transfer = new Transfer(task, socket);
  return transfer.run([() => transfer.copy(file, offset, length, true)], (failure) => {
    store(position, offset + transfer.sent);
    return transfer.sent > 0 ? transfer.sent : (failure ?? 0);
  });
}

export const fileSending: Extension = { calls: { sendfile: { blocks: true, step: sendfile } } };
