// The order of a call's checks, as data. A step with a side effect is placed as a check is, which decides the failures
// that leave its effect behind.
import { unknownName, UsageError } from '../base/errors.js';
import { type Answerer, defineQuirk, type Quirk, type QuirkDefinition, type Steps } from './quirk.js';

/** A quirk whose answer names checks in their order, such as `'state, address, route'`. */
export interface CheckList<Id extends string = string, Name extends string = string> extends Quirk<Id, string> {
  /** The checks that there are. */
  readonly steps: Steps<Name>;
}

/** What `defineChecks` takes. */
export interface CheckListDefinition<Id extends string, Name extends string>
  extends Omit<QuirkDefinition<Id>, 'answers'>, Steps<Name> {
  /** The orders that platforms are known to have. The first is assumed for a platform about which nothing is known. */
  readonly answers: readonly (readonly NoInfer<Name>[])[];
}

/** Declares the checks of a call, which each platform puts in its own order. */
export function defineChecks<const Id extends string, const Name extends string>(
  definition: CheckListDefinition<Id, Name>,
): CheckList<Id, Name> {
  const { checks, optional, needs } = definition;
  const answers = definition.answers.map(spellOrder);
  return defineQuirk({ ...definition, answers, steps: { checks, optional, needs } as Steps }) as CheckList<Id, Name>;
}

/** One check, or a list of them. It gives undefined to let the call go on. */
export type Check<Subject, Request, Result> = (subject: Subject, request: Request) => Result | undefined;

/** Gives a list the functions behind its names. @returns what runs them in the host's order, until one ends the call */
export function checker<Name extends string, Subject extends { readonly kernel: Answerer }, Request, Result>(
  list: CheckList<string, Name>,
  checks: Readonly<Record<NoInfer<Name>, Check<Subject, Request, Result>>>,
): Check<Subject, Request, Result> {
  const orders = new Map<string, Check<Subject, Request, Result>[]>();
  return (subject, request) => {
    const answer = subject.kernel.ask(list);
    let order = orders.get(answer);
    if (!order) orders.set(answer, (order = namesIn(answer).map((name) => checks[name as Name])));
    for (const check of order) {
      const result = check(subject, request);
      if (result !== undefined) return result;
    }
    return undefined;
  };
}

/** The one spelling of an order, by which answers are compared. */
export function spellOrder(names: readonly string[]): string {
  return names.join(', ');
}

function namesIn(answer: string): string[] {
  return answer.split(/[\s,]+/).filter(Boolean);
}

/** Checks an order that was stated as an array or as text. */
export function toOrder(id: string, { checks, optional = [], needs = {} }: Steps, stated: unknown): string {
  const known = Object.keys(checks);
  const names: unknown = typeof stated === 'string' ? namesIn(stated) : stated;
  if (!Array.isArray(names)) throw new UsageError(`The quirk ${id} takes an order of its checks: ${known.join(', ')}.`);
  for (const [place, name] of names.entries()) {
    if (!known.includes(name)) throw unknownName(`check of ${id}`, String(name), known);
    if (names.indexOf(name) < place) throw new UsageError(`The order for ${id} has "${name}" twice.`);
    const late = needs[name]?.find((needed) => names.indexOf(needed) > place);
    if (late) throw new UsageError(`In the order for ${id}, "${late}" must come before "${name}".`);
  }
  const missing = known.find((name) => !names.includes(name) && !optional.includes(name));
  if (missing) throw new UsageError(`The order for ${id} lacks "${missing}".`);
  return spellOrder(names);
}
