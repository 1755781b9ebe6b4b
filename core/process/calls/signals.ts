import { isObject, toInt } from '../../abi/numbers.js';
import type { SignalHandler } from '../../abi/values.js';
import { NotReproducedError } from '../../base/errors.js';
import { fail, INVALID, type Outcome } from '../../base/step.js';
import { tasksNamed } from '../../file/groups.js';
import { signalName } from '../../kernel/signals.js';
import type { Task } from '../../kernel/task.js';

/** The argument of `alarm` is an unsigned int. */
const LONGEST_ALARM = 2 ** 32 - 1;
const STOPPING = /^SIG(STOP|TSTP|TTIN|TTOU)$/;

export function signal(task: Task, number: unknown, handler: unknown, options?: unknown): Outcome<void> {
  const name = signalName(task.kernel.abi, number);
  const isHandler = typeof handler === 'function' || handler === 'ignore' || handler === 'default';
  if (!name || !isHandler || name === 'SIGKILL' || name === 'SIGSTOP') return INVALID;
  task.dispositions.set(name, {
    handler: handler as SignalHandler,
    restart: isObject(options) && options.restart === true,
  });
  return undefined;
}

export function kill(task: Task, pid: unknown, number: unknown): Outcome<void> {
  const name = signalName(task.kernel.abi, number);
  if (!name && number !== 0) return INVALID;
  const targets = tasksNamed(task.kernel.tasks, toInt(pid) || -task.group);
  const permitted = targets.filter(({ uid }) => task.uid === 0 || task.uid === uid);
  if (permitted.length === 0) return fail(targets.length === 0 ? 'ESRCH' : 'EPERM');
  if (name === undefined) return undefined;
  const stops = ({ dispositions }: Task): boolean => (dispositions.get(name)?.handler ?? 'default') === 'default';
  if (STOPPING.test(name) && permitted.some(stops)) {
    throw new NotReproducedError(`Stopping a process with ${name}`, task.kernel.personality.name);
  }
  for (const target of permitted) target.raise(name);
  return undefined;
}

export function alarm(task: Task, seconds: unknown): number {
  const { scheduler } = task.kernel;
  const timer = (task.alarm ??= scheduler.timer(() => task.raise('SIGALRM')));
  const left = timer.isRunning ? Math.ceil((timer.deadline - scheduler.now()) / 1000) : 0;
  if (typeof seconds === 'number' && seconds > 0) timer.start(1000 * Math.min(seconds, LONGEST_ALARM));
  else timer.stop();
  return left;
}
