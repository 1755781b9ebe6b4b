import type { Kernel } from '../../core/kernel.js';
import type { Call, Extension } from '../../core/personality/parts.js';
import type { Process } from '../../core/process/process.js';
import { callsOf, processOf, socketError } from '../../core/process/spawn.js';
import type { Task } from '../../core/process/task.js';
import { Failure, INTERRUPTED, type Step, Wait, whenDone } from '../../core/step.js';

/** Hears how one call ends. */
export interface CallObserver {
  returned(value: unknown): void;
  threw(error: unknown): void;
}

/** Hears of each call that reaches the platform. */
export type Observer = (process: Process, pid: number, name: string, parameters: readonly unknown[]) => CallObserver;

/** The platform's calls as steps, which the methods of a process would turn into promises and exceptions. */
export class Gateway {
  private readonly calls: Map<string, Call>;
  private readonly guards: NonNullable<Extension['beforeCall']>[];
  private readonly processes = new WeakMap<Task, Process>();
  private readonly unfinished = new Map<Task, (outcome: unknown) => unknown>();

  constructor(
    private readonly kernel: Kernel,
    private readonly observer?: Observer,
  ) {
    this.calls = new Map(Object.entries(callsOf(kernel.personality)));
    this.guards = kernel.personality.extensions.flatMap((extension) => extension.beforeCall ?? []);
  }

  invoke(task: Task, name: string, parameters: unknown[]): Step<unknown> {
    if (!this.observer) return this.step(task, name, parameters);
    if (!this.processes.has(task)) this.processes.set(task, processOf(task));
    const observed = this.observer(this.processes.get(task) as Process, task.pid, name, parameters);
    const end = (outcome: unknown): unknown => {
      this.unfinished.delete(task);
      if (outcome instanceof Failure) observed.threw(socketError(this.kernel, name, outcome));
      else observed.returned(outcome);
      return outcome;
    };
    this.unfinished.set(task, end);
    const step = this.step(task, name, parameters);
    return step instanceof Wait ? whenDone(step, end) : end(step);
  }

  /** Tells the observer of a call that was ended from outside the platform, as by a signal. */
  conclude(task: Task, failure: Failure = INTERRUPTED): void {
    if (this.observer) this.unfinished.get(task)?.(failure);
  }

  private step(task: Task, name: string, parameters: unknown[]): Step<unknown> {
    for (const guard of this.guards) {
      const refusal = guard(task, name, parameters);
      if (refusal) return refusal;
    }
    return (this.calls.get(name) as Call).step(task, ...(parameters as never[]));
  }
}
