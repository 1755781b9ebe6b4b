import { NotOnPlatformError, UsageError } from '../../../core/base/errors.js';
import { fail, Failure, type Outcome, type Step, Wait, whenDone } from '../../../core/base/step.js';
import type { Call, Extension } from '../../../core/kernel/parts.js';
import type { Task } from '../../../core/kernel/task.js';
import { CORE_CALLS } from '../../../core/process/calls/table.js';
import type { CallDefinition, CallingProcess, ExtensionKernel, Protocol } from './api.js';
import { checkOutcome, KernelView } from './kernel.js';
import { LayeredSocket } from './socket.js';

class ProcessView implements CallingProcess {
  readonly kernel: ExtensionKernel;
  readonly pid: number;
  readonly uid: number;
  readonly #task: Task;
  readonly #extension: Extension;

  constructor(task: Task, extension: Extension) {
    this.kernel = task.kernel.state(KernelView);
    this.pid = task.pid;
    this.uid = task.uid;
    this.#task = task;
    this.#extension = extension;
  }

  call<T>(name: string, ...parameters: unknown[]): Step<T> {
    const task = this.#task;
    const { extensions, lacks, name: platform } = task.kernel.personality;
    const beneath = extensions.slice(extensions.lastIndexOf(this.#extension) + 1);
    const table = [...beneath.map(({ calls }) => calls ?? {}), CORE_CALLS].find((calls) => Object.hasOwn(calls, name));
    if (!table || lacks.includes(name)) throw new NotOnPlatformError(name, platform);
    let refusal: Failure | undefined;
    for (const { beforeCall } of beneath) refusal ??= beforeCall?.(task, name, parameters);
    return refusal ?? (table[name].step(task, ...(parameters as never[])) as Step<T>);
  }

  protocolOf<P extends Protocol>(fd: unknown, kind: abstract new (...parameters: never[]) => P): Outcome<P> {
    const socket = this.#task.descriptors.socket(fd);
    if (socket instanceof Failure) return socket;
    return socket instanceof LayeredSocket && socket.layer instanceof kind ? socket.layer : fail('EOPNOTSUPP');
  }
}

export function toCall(extension: Extension, name: string, definition: CallDefinition): Call {
  const { blocks } = definition;
  return {
    blocks,
    step(task, ...parameters) {
      const step = definition.step(new ProcessView(task, extension), ...parameters);
      if (step instanceof Promise) throw new UsageError(`The step of ${name} gave a promise. A step cannot be async.`);
      if (step instanceof Wait && !blocks) throw new UsageError(`${name} has to wait, so it needs "blocks: true".`);
      return whenDone(step, (outcome) => checkOutcome(task.kernel, outcome));
    },
  };
}
