import type { Numbers } from '../../../core/abi/abi.js';
import { unknownName, UsageError } from '../../../core/base/errors.js';
import { Failure } from '../../../core/base/step.js';
import type { Kernel } from '../../../core/kernel/kernel.js';
import type { Answer, Quirk } from '../../../core/quirks/quirk.js';
import type { ExtensionKernel } from './api.js';

export class KernelView implements ExtensionKernel {
  readonly constants: Numbers;
  readonly #kernel: Kernel;
  readonly #states = new Map<unknown, unknown>();

  constructor(kernel: Kernel) {
    this.#kernel = kernel;
    this.constants = kernel.abi.constants;
  }

  ask<A extends Answer>(quirk: Quirk<string, A>): A {
    // It would get its first answer whatever the personality says, and could never be blamed.
    if (quirk === undefined || this.#kernel.personality.index.quirks.get(quirk.id) !== quirk) {
      throw new UsageError(`The quirk ${quirk?.id} was asked, but is not among the quirks of its extension.`);
    }
    return this.#kernel.ask(quirk);
  }

  now(): number {
    return this.#kernel.scheduler.now();
  }

  state<T>(kind: new (kernel: ExtensionKernel) => T): T {
    if (!this.#states.has(kind)) this.#states.set(kind, new kind(this));
    return this.#states.get(kind) as T;
  }
}

/** A misspelt error would reach the program as EIO, and be taken for the platform's answer. */
export function checkErrorName({ abi, personality }: Kernel, code: string): void {
  const { errno } = abi.definition;
  if (!Object.hasOwn(errno, code)) throw unknownName(`error on ${personality.name}`, String(code), Object.keys(errno));
}

/** An error that a quirk chose is let through: the answer may be borrowed from a platform that has it. */
export function checkOutcome<T>(kernel: Kernel, outcome: T): T {
  if (outcome instanceof Failure && !outcome.quirk) checkErrorName(kernel, outcome.code);
  return outcome;
}
