// Opening, copying and closing descriptors.
import { toInt } from '../../abi/numbers.js';
import { fail, Failure, INVALID, type Outcome, type Step, Wait, whenDone } from '../../base/step.js';
import { NullFile, type OpenFile, type PolledFiles } from '../../file/open-file.js';
import { BAD_DESCRIPTOR } from '../../kernel/descriptor-table.js';
import type { Task } from '../../kernel/task.js';
import { refusal } from '../../quirks/table.js';
import { pollClosedMeanwhile } from '../../socket/readiness.quirks.js';
import { TcpSocket } from '../../tcp/socket.js';
import { closeReportsError, closeUnderCall, closeWakesPoll, pollHoldsFiles } from '../descriptor.quirks.js';
import { BAD_POINTER } from '../marshal/buffers.js';

export function open(task: Task, path: unknown, flags?: unknown): Outcome<number> {
  const { kernel, descriptors } = task;
  if (typeof path !== 'string') return BAD_POINTER;
  const full = descriptors.refuseNewFile();
  if (full) return full;
  const { O_CREAT = 0, O_CLOEXEC = 0 } = kernel.abi.numbers;
  if (path !== '/dev/null' && !kernel.unix.hasPath(path)) {
    const failure = toInt(flags) & O_CREAT ? kernel.unix.createFile(path, task) : fail('ENOENT');
    if (failure) return failure;
  }
  return descriptors.install(new NullFile(kernel), (toInt(flags) & O_CLOEXEC) !== 0);
}

export function unlink({ kernel }: Task, path: unknown): Outcome<void> {
  return typeof path === 'string' ? kernel.unix.unlink(path) : BAD_POINTER;
}

export function chmod(task: Task, path: unknown, mode: unknown): Outcome<void> {
  return typeof path === 'string' ? task.kernel.unix.chmod(path, toInt(mode), task) : BAD_POINTER;
}

export function close(task: Task, fd: unknown): Step<void> {
  const file = task.descriptors.file(fd);
  if (file instanceof Failure) return file;
  // A call that waits holds a reference.
  if (file.references > 1) disturbWaitingCalls(task, fd as number);
  const step = task.descriptors.close(fd as number);
  return step instanceof Wait ? afterLingering(file, step) : (unreportedError(file) ?? step);
}

function afterLingering(file: OpenFile, step: Wait<void>): Step<void> {
  return whenDone(step, (outcome) => unreportedError(file) ?? outcome);
}

function disturbWaitingCalls(task: Task, fd: number): void {
  const { kernel } = task;
  for (const call of task.pollsOn(fd)) {
    const polled = call.alsoHolds as PolledFiles;
    if (polled.onForget && kernel.ask(pollClosedMeanwhile) === 'forgotten') polled.forget(fd);
    else if (kernel.ask(closeWakesPoll) && kernel.ask(pollHoldsFiles)) call.notify();
  }
  for (const call of task.blockedOn(fd)) {
    const failure = refusal(kernel, closeUnderCall[/^(accept|connect)/.test(call.name) ? 'connection' : 'transfer']);
    // A receive that has taken some data must hand that over.
    if (failure) call.finish((/^re(cv|ad)/.test(call.name) && call.partialResult()) || failure);
  }
}

/** The error that broke a TCP connection, where `close` and `shutdown` report one that no other call has. */
export function unreportedError(file: OpenFile): Failure | undefined {
  if (!(file instanceof TcpSocket) || !file.error || !file.kernel.ask(closeReportsError)) return undefined;
  return fail((file.takeError() as Failure).code, closeReportsError);
}

/** F_DUPFD. */
export function duplicate(
  { kernel, descriptors }: Task,
  fd: unknown,
  lowest: number,
  closeOnExec: boolean,
): Outcome<number> {
  const file = descriptors.file(fd);
  if (file instanceof Failure) return file;
  if (lowest >>> 0 >= kernel.limits.descriptors) return INVALID;
  const copy = descriptors.lowestFree(lowest);
  return copy >= kernel.limits.descriptors ? fail('EMFILE') : descriptors.install(file, closeOnExec, copy);
}

export function dup(task: Task, fd: unknown): Outcome<number> {
  return duplicate(task, fd, 0, false);
}

export function dup2(task: Task, fd: unknown, target: unknown): Outcome<number> {
  const { kernel, descriptors } = task;
  const file = descriptors.file(fd);
  const copy = toInt(target);
  if (file instanceof Failure || copy >>> 0 >= kernel.limits.descriptors) return BAD_DESCRIPTOR;
  if (copy === fd) return copy;
  close(task, copy);
  return descriptors.install(file, false, copy);
}
