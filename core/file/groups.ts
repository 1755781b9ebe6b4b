import { fail, type Outcome } from '../base/step.js';
import type { Kernel } from '../kernel/kernel.js';
import type { Task } from '../kernel/task.js';
import type { OpenFile } from './open-file.js';

/** The processes that an id stands for: one if it is positive, and a whole group if it is negative. */
export function tasksNamed({ tasks }: Kernel, id: number): Task[] {
  if (id < 0) return [...tasks.values()].filter((task) => task.group === -id);
  const task = tasks.get(id);
  return task ? [task] : [];
}

/** F_SETOWN and its kin. */
export function setOwner(file: OpenFile, id: number): Outcome<0> {
  if (id !== 0 && tasksNamed(file.kernel, id).length === 0) return fail('ESRCH');
  file.owner = id;
  return 0;
}

export function signalOwner({ kernel, owner }: OpenFile, name: string): void {
  for (const task of tasksNamed(kernel, owner)) task.raise(name);
}
