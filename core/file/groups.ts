import { fail, type Outcome } from '../base/step.js';
import type { Caller } from './caller.js';
import type { OpenFile } from './open-file.js';

/** The processes that an id stands for: one if it is positive, and a whole group if it is negative. */
export function tasksNamed<T extends Caller>(tasks: ReadonlyMap<number, T>, id: number): T[] {
  if (id < 0) return [...tasks.values()].filter((task) => task.group === -id);
  const task = tasks.get(id);
  return task ? [task] : [];
}

/** F_SETOWN and its kin. */
export function setOwner(file: OpenFile, id: number): Outcome<0> {
  if (id !== 0 && tasksNamed(file.kernel.tasks, id).length === 0) return fail('ESRCH');
  file.owner = id;
  return 0;
}

export function signalOwner(file: OpenFile, name: string, events: number): void {
  for (const task of tasksNamed(file.kernel.tasks, file.owner)) task.raise(name, true, { file, events });
}
