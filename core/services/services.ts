import type { Abi } from '../abi/abi.js';
import type { Random } from '../clock/random.js';
import type { Scheduler } from '../clock/scheduler.js';
import type { Limits } from '../quirks/limits.js';
import type { Answer, Quirk } from '../quirks/quirk.js';
import type { Counters } from './counters.js';

/**
 * What every layer may ask of its kernel. A layer that needs more says so in its own `kernel.ts`, which adds to this
 * its own parts and the few calls that it makes upwards. `Kernel` is the one object behind all of these views.
 */
export interface Services {
  /** Only for the text of an error. */
  readonly personality: { readonly name: string };
  readonly abi: Abi;
  readonly limits: Readonly<Limits>;
  readonly scheduler: Scheduler;
  readonly random: Random;
  readonly counters: Counters;
  /** The behaviour that applies here. Ask only where the answer can matter: reports list what was asked. */
  ask<A extends Answer>(quirk: Quirk<string, A>): A;
  /** This host's one instance of a class, made on first use. */
  state<T>(kind: new (kernel: this) => T): T;
}
