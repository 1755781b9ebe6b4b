// From the answers that someone states to those that a host has.
import { unknownName, UsageError } from '../base/errors.js';
import { assumed, type Fact } from '../base/evidence.js';
import { toOrder } from './checks.js';
import { type Compound, type Known, meaningOf, readCompound } from './compound.js';
import type { Answer, Quirk } from './quirk.js';
import { isErrno } from './table.js';

/** A quirk, a compound, or a table with its cells by state. */
export type Declaration = Quirk | Compound | Readonly<Record<string, Quirk>>;

/** The ids that a personality answers. */
export interface Catalog {
  /** What the core asks, cells and check lists included. */
  readonly quirks: ReadonlyMap<string, Quirk>;
  /** The ids that stand for several of those. */
  readonly compounds: ReadonlyMap<string, Compound>;
}

type Answers = Record<string, Fact<Answer>>;

/** The facts that were worked out from a compound's parts, as opposed to stated. */
const readings = new WeakSet<Fact<unknown>>();

export function catalogOf(declarations: readonly Declaration[], base?: Catalog): Catalog {
  const quirks = new Map(base?.quirks);
  const compounds = new Map(base?.compounds);
  for (const declared of declarations) {
    for (const each of (typeof declared.id === 'string' ? [declared] : Object.values(declared)) as (
      Quirk | Compound
    )[]) {
      const other = quirks.get(each.id) ?? compounds.get(each.id) ?? each;
      if (other !== each) throw new UsageError(`Two quirks have the id ${each.id}.`);
      if ('parts' in each) compounds.set(each.id, each);
      else quirks.set(each.id, each);
    }
  }
  return { quirks, compounds };
}

function toAnswer(question: Quirk | Compound, stated: unknown): Answer {
  const { id, answers } = question;
  if (answers.includes(stated as Answer)) return stated as Answer;
  const { steps, takesAnyErrno } = question as Partial<Quirk>;
  if (steps) return toOrder(id, steps, stated);
  if (takesAnyErrno && isErrno(stated)) return stated;
  const choices = `${answers.map((choice) => JSON.stringify(choice)).join(', ')}${takesAnyErrno ? ', or any errno' : ''}`;
  throw new UsageError(`The quirk ${id} has no answer ${JSON.stringify(stated)}. Its answers are ${choices}.`);
}

/** Checks what was stated, and puts each compound's parts in its place. A part that is stated too keeps its own answer. */
export function statedAnswers(
  { quirks, compounds }: Catalog,
  stated: Readonly<Record<string, Fact<unknown>>>,
  inherited: Known,
): Answers {
  const answers: Answers = {};
  const wholes: [Compound, Fact<Answer>][] = [];
  for (const id of Object.keys(stated)) {
    const question = quirks.get(id) ?? compounds.get(id);
    if (!question) throw unknownName('quirk', id, [...quirks.keys(), ...compounds.keys()]);
    const value = toAnswer(question, stated[id].value);
    const fact = (value === stated[id].value ? stated[id] : { ...stated[id], value }) as Fact<Answer>;
    if ('parts' in question) wholes.push([question, fact]);
    else answers[id] = fact;
  }
  for (const [compound, fact] of wholes) {
    // A copy of another personality's answers has every part, so there a compound can only be meant to change them.
    const isCopy = compound.parts.every(({ id }) => id in answers);
    if (isCopy && (readings.has(fact) || readCompound(compound, answers).value === fact.value)) continue;
    for (const [id, value] of meaningOf(compound, fact.value, (part) => answers[part]?.value ?? inherited(part))
      .parts) {
      if (isCopy || !(id in answers)) answers[id] = { value, evidence: fact.evidence };
    }
  }
  return answers;
}

/** An answer for every id of the catalog: what is `known` of each quirk or else its first, and what each compound then reads as. */
export function allAnswers({ quirks, compounds }: Catalog, known: (id: string) => Fact<Answer> | undefined): Answers {
  const answers: Answers = {};
  for (const { id, answers: listed } of quirks.values()) {
    answers[id] = known(id) ?? assumed(listed[0], 'no source; the common answer');
  }
  for (const compound of compounds.values()) readings.add((answers[compound.id] = readCompound(compound, answers)));
  return answers;
}
