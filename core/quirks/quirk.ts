import type { Question } from '../base/step.js';
import type { Stage } from '../probing/stage.js';

/** One of a quirk's answers: yes or no, an errno, or the name of a rule. */
export type Answer = boolean | string;

/** What `defineQuirk` takes. */
export interface QuirkDefinition<Id extends string, A extends Answer> extends Question {
  readonly id: Id;
  /** Every possible answer. The first is assumed for a platform about which nothing is known. */
  readonly answers: readonly A[];
  /** A short scenario whose outcome shows the answer. */
  readonly probe: (stage: Stage) => Promise<unknown>;
  /** Why the probe cannot run on a real kernel, if it cannot. */
  readonly virtualOnly?: string;
}

/** A named question that the core asks at a point where platforms differ. */
export interface Quirk<Id extends string = string, A extends Answer = Answer> extends QuirkDefinition<Id, A> {
  /** @internal Where a host keeps its answer, so that asking is one array read. */
  readonly index: number;
}

let defined = 0;

/** Declares a point on which platforms differ. */
export function defineQuirk<const Id extends string, const A extends Answer>(
  definition: QuirkDefinition<Id, A>,
): Quirk<Id, A> {
  const { id, summary, answers, portable, probe, virtualOnly } = definition;
  // All have one shape, which keeps `ask` quick.
  return { index: defined++, id, summary, answers, portable, probe, virtualOnly };
}
