import type { Outcome } from '../../core/base/step.js';
import type { Extension } from '../../core/kernel/parts.js';
import type { Task } from '../../core/kernel/task.js';
import { fcntl as commonFcntl } from '../../core/process/calls/file-control.js';
import { dup2 } from '../../core/process/calls/files.js';

function fcntl(task: Task, fd: unknown, command: unknown, argument?: unknown): Outcome<number> {
  const { F_DUP2FD, F_DUP2FD_CLOEXEC } = task.kernel.abi.numbers;
  if (command !== F_DUP2FD && command !== F_DUP2FD_CLOEXEC) return commonFcntl(task, fd, command, argument);
  const copy = dup2(task, fd, argument);
  if (command === F_DUP2FD_CLOEXEC && typeof copy === 'number') task.descriptors.closeOnExec.add(copy);
  return copy;
}

/** F_DUP2FD and F_DUP2FD_CLOEXEC. */
export const dup2Commands: Extension = { calls: { fcntl: { blocks: false, step: fcntl } } };
