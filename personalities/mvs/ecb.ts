import { UsageError } from '../../core/base/errors.js';
import { type Step, Wait, WaitQueue } from '../../core/base/step.js';
import type { Task } from '../../core/kernel/task.js';
import { integerArgument } from '../shared/library/arguments.js';
import type { Ecb } from './api.js';

/** The top two bits of the word say whether it is waited on and whether it is posted. */
const CODE_BITS = 0x3fffffff;

export class EventControlBlock implements Ecb {
  isPosted = false;
  code = 0;
  readonly #waiters = new WaitQueue();

  get waiters(): WaitQueue {
    return this.#waiters;
  }

  clear(): void {
    this.isPosted = false;
    this.code = 0;
  }
}

export function ecbArgument(call: string, given: unknown): EventControlBlock {
  if (!(given instanceof EventControlBlock)) throw new UsageError(`${call} takes ECBs that were made by ecb().`);
  return given;
}

export function post(_task: Task, given: unknown, code: unknown = 0): void {
  const ecb = ecbArgument('post', given);
  ecb.code = integerArgument('post', code) & CODE_BITS;
  ecb.isPosted = true;
  ecb.waiters.wake(0);
}

export function wait(task: Task, given: unknown): Step<number> {
  const ecb = ecbArgument('wait', given);
  return ecb.isPosted ? ecb.code : new Wait([ecb.waiters], () => wait(task, ecb));
}
