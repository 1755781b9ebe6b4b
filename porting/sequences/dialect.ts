// What a script may say on one platform, and the process that it says it to.
import type { Numbers } from '../../core/abi/abi.js';
import type { SystemCalls } from '../../core/abi/system-calls.js';
import type { KqueueCalls, LinuxCalls } from '../../personalities/types.js';

/** A process that performs scripts: a personality's, the real kernel's, or an agent's. */
export interface Performer extends SystemCalls {
  readonly constants: Numbers;
  readonly signals: readonly string[];
}

/** A performer with the calls that only some platforms have. A script that is in their dialect names no others. */
export type AnyPerformer = Performer & LinuxCalls & KqueueCalls;

export interface Dialect {
  /** Whether the platform has this constant or call. */
  has(name: string): boolean;
}

export function dialectOf(os: Pick<Performer, 'constants'>): Dialect {
  return { has: (name) => name in os.constants || name in os };
}

const CONSTANT = /\b[A-Z][A-Z0-9_]+\b/g;

/** Whether the platform has every constant that these words name. */
export function speaks(dialect: Dialect, words: string | number | undefined): boolean {
  return (String(words).match(CONSTANT) ?? []).every((name) => dialect.has(name));
}
