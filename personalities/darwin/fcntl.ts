import { toInt } from '../../core/abi/numbers.js';
import { Failure, type Outcome } from '../../core/base/step.js';
import type { Extension } from '../../core/kernel/parts.js';
import type { Task } from '../../core/kernel/task.js';
import { fcntl as commonFcntl } from '../../core/process/calls/file-control.js';
import { getOption, setOption } from '../../core/process/calls/options.js';

function fcntl(task: Task, fd: unknown, command: unknown, argument?: unknown): Outcome<unknown> {
  const { F_GETNOSIGPIPE, F_SETNOSIGPIPE, SOL_SOCKET, SO_NOSIGPIPE } = task.kernel.abi.numbers;
  const socket = task.descriptors.socket(fd);
  if (!(socket instanceof Failure)) {
    if (command === F_GETNOSIGPIPE) return getOption(task, socket, SOL_SOCKET, SO_NOSIGPIPE);
    if (command === F_SETNOSIGPIPE) return setOption(task, socket, SOL_SOCKET, SO_NOSIGPIPE, toInt(argument)) ?? 0;
  }
  return commonFcntl(task, fd, command, argument);
}

/** F_GETNOSIGPIPE and F_SETNOSIGPIPE, which on a socket are SO_NOSIGPIPE by another name. */
export const sigpipeCommands: Extension = { calls: { fcntl: { blocks: false, step: fcntl } } };
