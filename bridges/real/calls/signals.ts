// Signals between a scenario's processes. They reach the kernel only as the interruption of a blocked call.
import { isObject, toInt } from '../../../core/abi/numbers.js';
import type { SignalHandler } from '../../../core/abi/values.js';
import { signalName } from '../../../core/kernel/signals.js';
import type { RealTask } from '../task.js';

const LONGEST_ALARM_MS = 2 ** 31 - 1;

export function getpid(task: RealTask): number {
  return task.pid;
}

export function signal(task: RealTask, number: unknown, handler: unknown, options: unknown): void {
  const name = signalName(task.personality.abi, number);
  const isHandler = typeof handler === 'function' || handler === 'ignore' || handler === 'default';
  if (!name || !isHandler || name === 'SIGKILL' || name === 'SIGSTOP') throw task.error('signal', task.numbers.EINVAL);
  const restart = isObject(options) && options.restart === true;
  task.dispositions.set(name, { handler: handler as SignalHandler, restart });
}

export function kill(task: RealTask, pid: unknown, number: unknown): void {
  const { EINVAL, ESRCH, EPERM } = task.numbers;
  const name = signalName(task.personality.abi, number);
  if (!name && number !== 0) throw task.error('kill', EINVAL);
  const target = task.host.tasks.get(toInt(pid));
  if (!target) throw task.error('kill', ESRCH);
  if (task.uid !== 0 && task.uid !== target.uid) throw task.error('kill', EPERM);
  if (name) target.raise(name);
}

export function alarm(task: RealTask, seconds: unknown): number {
  const now = performance.now();
  const left = task.alarm ? Math.max(0, Math.ceil((task.alarm.at - now) / 1000)) : 0;
  clearTimeout(task.alarm?.timer);
  const delay = typeof seconds === 'number' ? Math.min(1000 * seconds, LONGEST_ALARM_MS) : 0;
  task.alarm =
    delay > 0 ? { at: now + delay, timer: setTimeout(() => task.raise('SIGALRM'), delay).unref() } : undefined;
  return left;
}
