import type { Question } from '../base/step.js';
import type { Stage } from '../probing/stage.js';

/** One of a quirk's answers: yes or no, an errno, the name of a rule, or the names of checks in their order. */
export type Answer = boolean | string;

/** What `defineQuirk` takes. */
export interface QuirkDefinition<Id extends string = string, A extends Answer = Answer> extends Question {
  /** Stable, in kebab case. */
  readonly id: Id;
  /** Every possible answer. The first is assumed for a platform about which nothing is known. */
  readonly answers: readonly A[];
  /** By answer, the advice for those that `portable` does not fit. */
  readonly portableFor?: Readonly<Record<string, string>>;
  /** A short scenario whose outcome shows the answer. */
  readonly probe: (stage: Stage) => Promise<unknown>;
  /** Why the probe cannot run on a real kernel, if it cannot. */
  readonly virtualOnly?: string;
  /** A call or constant, if `virtualOnly` holds only for a kernel that lacks it. `record` runs the probe on any other. */
  readonly runsWith?: string;
}

/** What the answer of a check list is made of. */
export interface Steps<Name extends string = string> {
  /** What each check does, in one line. */
  readonly checks: Readonly<Record<Name, string>>;
  /** The checks that an answer may leave out. */
  readonly optional?: readonly NoInfer<Name>[];
  /** For a check that builds on others, those that must come before it. */
  readonly needs?: Readonly<Partial<Record<NoInfer<Name>, readonly NoInfer<Name>[]>>>;
}

/** What a quirk takes beyond the answers that it lists. */
interface Openness {
  /** Whether every errno is an answer. */
  readonly takesAnyErrno?: boolean;
  /** The id of the table of which it is a cell. */
  readonly table?: string;
  /** Present on a check list, which takes every order that these allow. */
  readonly steps?: Steps;
}

/** A named question that the core asks at a point where platforms differ. */
export interface Quirk<Id extends string = string, A extends Answer = Answer> extends QuirkDefinition<Id, A>, Openness {
  /** @internal Where a host keeps its answer, so that asking is one array read. */
  readonly index: number;
}

/** Whoever has the answers, such as a host. */
export interface Answerer {
  /** The behaviour that applies here. */
  ask<A extends Answer>(quirk: Quirk<string, A>): A;
}

let defined = 0;

/** Declares a point on which platforms differ. */
export function defineQuirk<const Id extends string, const A extends Answer>(
  definition: QuirkDefinition<Id, A> & Openness,
): Quirk<Id, A> {
  const {
    id,
    summary,
    answers,
    portable,
    portableFor,
    probe,
    virtualOnly,
    runsWith,
    takesAnyErrno = false,
    table,
    steps,
  } = definition;
  // All have one shape, which keeps `ask` quick.
  return {
    index: defined++,
    id,
    summary,
    answers,
    portable,
    portableFor,
    probe,
    virtualOnly,
    runsWith,
    takesAnyErrno,
    table,
    steps,
  };
}
