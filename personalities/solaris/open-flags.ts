// SOCK_NDELAY, which sets the older of the two non-blocking flags, and close-on-fork.
import { toInt } from '../../core/abi/numbers.js';
import type { AcceptResult } from '../../core/abi/values.js';
import { Failure, mapStep, type Outcome, type Step } from '../../core/base/step.js';
import type { Extension } from '../../core/kernel/parts.js';
import type { Task } from '../../core/kernel/task.js';
import * as creating from '../../core/process/calls/create.js';
import * as controlling from '../../core/process/calls/file-control.js';
import * as naming from '../../core/process/calls/names.js';
import { asCalls } from '../../core/process/calls/table.js';

const closeOnFork = new WeakMap<Task, Set<number>>();

function setCloseOnFork(task: Task, fd: number, isOn: boolean): void {
  if (isOn && !closeOnFork.has(task)) {
    const marked = new Set<number>();
    closeOnFork.set(task, marked);
    task.descriptors.onClose.add((closing) => marked.delete(closing));
  }
  closeOnFork.get(task)?.[isOn ? 'add' : 'delete'](fd);
}

/** The flags that the core knows what to do with. */
function coreFlags({ kernel }: Task, flags: unknown): number {
  return toInt(flags) & ~kernel.abi.numbers.SOCK_CLOFORK;
}

function applyFlags(task: Task, fd: number, given: unknown): number {
  const { SOCK_NDELAY, SOCK_NONBLOCK, SOCK_CLOFORK } = task.kernel.abi.numbers;
  const flags = toInt(given);
  const file = task.descriptors.file(fd);
  if (!(file instanceof Failure) && flags & SOCK_NDELAY && !(flags & SOCK_NONBLOCK)) file.nonblocking = 'O_NDELAY';
  if (flags & SOCK_CLOFORK) setCloseOnFork(task, fd, true);
  return fd;
}

function socket(task: Task, family: unknown, type: unknown, protocol: unknown): Step<number> {
  return mapStep(creating.socket(task, family, coreFlags(task, type), protocol), (fd) => applyFlags(task, fd, type));
}

function socketpair(task: Task, family: unknown, type: unknown, protocol: unknown): Step<number[]> {
  const pair = creating.socketpair(task, family, coreFlags(task, type), protocol);
  return mapStep(pair, (fds) => fds.map((fd) => applyFlags(task, fd, type)));
}

function accept4(task: Task, fd: unknown, flags: unknown, buffer?: unknown): Step<AcceptResult> {
  return mapStep(naming.accept4(task, fd, coreFlags(task, flags), buffer), (accepted) => {
    applyFlags(task, accepted.fd, flags);
    return accepted;
  });
}

function fcntl(task: Task, fd: unknown, command: unknown, argument?: unknown): Outcome<number> {
  const { F_GETFD, F_SETFD, FD_CLOFORK = 0 } = task.kernel.abi.numbers;
  const result = controlling.fcntl(task, fd, command, argument);
  if (result instanceof Failure) return result;
  if (command === F_SETFD) setCloseOnFork(task, fd as number, (toInt(argument) & FD_CLOFORK) !== 0);
  return command === F_GETFD && closeOnFork.get(task)?.has(fd as number) ? result | FD_CLOFORK : result;
}

function fork(task: Task): Task {
  const child = task.fork();
  for (const fd of closeOnFork.get(task) ?? []) child.descriptors.close(fd);
  return child;
}

export const openFlags: Extension = {
  calls: { ...asCalls(false, { socket, socketpair, fcntl, fork }), ...asCalls(true, { accept4 }) },
};
