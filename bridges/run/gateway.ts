import { type Failure, INTERRUPTED, type Step, Wait, whenDone } from '../../core/base/step.js';
import type { Kernel } from '../../core/kernel/kernel.js';
import type { Call, Extension } from '../../core/kernel/parts.js';
import type { Task } from '../../core/kernel/task.js';
import { callsOf } from '../../core/network/spawn.js';

/** Hears of each call that reaches the platform. What it returns, if anything, hears the outcome. */
export interface Witness {
  (task: Task, name: string, parameters: readonly unknown[]): ((outcome: unknown) => void) | undefined;
  /** The call that it last heard of has to wait. */
  waits?(): void;
}

/** The platform's calls as steps, which the methods of a process would turn into promises and exceptions. */
export class Gateway {
  private readonly calls: Map<string, Call>;
  private readonly guards: NonNullable<Extension['beforeCall']>[];
  private readonly unfinished = new Map<Task, (outcome: unknown) => unknown>();

  /** @param outlined gives what the witnesses see of a parameter */
  constructor(
    kernel: Kernel,
    private readonly witnesses: readonly Witness[] = [],
    private readonly outlined = (parameter: unknown, _isVector: boolean): unknown => parameter,
  ) {
    this.calls = new Map(Object.entries(callsOf(kernel.personality)));
    this.guards = kernel.personality.extensions.flatMap((extension) => extension.beforeCall ?? []);
  }

  /** @param instead carries out a call that Linux lacks, of which the witnesses hear as this one */
  invoke(task: Task, name: string, parameters: unknown[], instead?: () => Step<unknown>): Step<unknown> {
    if (this.witnesses.length === 0) return instead ? instead() : this.step(task, name, parameters);
    const shown = parameters.map((parameter) => this.outlined(parameter, name === 'readv' || name === 'writev'));
    const listeners = this.witnesses.map((witness) => witness(task, name, shown));
    const end = (outcome: unknown): unknown => {
      this.unfinished.delete(task);
      for (const listener of listeners) listener?.(outcome);
      return outcome;
    };
    this.unfinished.set(task, end);
    const step = instead ? instead() : this.step(task, name, parameters);
    if (!(step instanceof Wait)) return end(step);
    for (const witness of this.witnesses) witness.waits?.();
    return whenDone(step, end);
  }

  /** Tells the witnesses of a call that was ended from outside the platform, as by a signal. */
  conclude(task: Task, failure: Failure = INTERRUPTED): void {
    if (this.unfinished.size > 0) this.unfinished.get(task)?.(failure);
  }

  /** Makes a call of which no witness hears. */
  step(task: Task, name: string, parameters: unknown[]): Step<unknown> {
    for (const guard of this.guards) {
      const refusal = guard(task, name, parameters);
      if (refusal) return refusal;
    }
    return (this.calls.get(name) as Call).step(task, ...(parameters as never[]));
  }
}
