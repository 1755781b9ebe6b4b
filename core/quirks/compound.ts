// An id that stands for several quirks. It can be stated and read as a quirk can, but the core asks only its parts.
import { assumed, type Fact } from '../base/evidence.js';
import { type CheckList, spellOrder } from './checks.js';
import type { Answer, Quirk } from './quirk.js';

/** An id whose answers each stand for answers to several quirks. */
export interface Compound<Id extends string = string, A extends Answer = Answer> {
  /** Stable, in kebab case. */
  readonly id: Id;
  /** The question, in one line. */
  readonly summary: string;
  /** The advice of its first part. */
  readonly portable: string;
  /** The quirks that it stands for. */
  readonly parts: readonly Quirk[];
  /** Every possible answer. */
  readonly answers: readonly A[];
  /** What the answers stand for. An answer has several meanings where platforms that give it differ in a part. */
  readonly meanings: readonly Meaning[];
}

/** One of a compound's answers, and the answers to its parts. Of a part that is left out it says nothing. */
export interface Meaning {
  /** The compound's answer. */
  readonly answer: Answer;
  /** By the id of the part. */
  readonly parts: readonly (readonly [id: string, answer: Answer])[];
}

/** The answer that each quirk has so far, if it has one. */
export type Known = (id: string) => Answer | undefined;

/** What may be stated for a quirk. An order of checks may be an array. */
export type Statement<Q> =
  Q extends CheckList<string, infer Name>
    ? readonly Name[] | string
    : Q extends { readonly answers: readonly (infer A)[] }
      ? A
      : never;

/** Declares an id that stands for several quirks. The first part gives it its advice, and its evidence unless another is a guess. */
export function defineCompound<const Id extends string, const A extends Answer, const Parts extends readonly Quirk[]>({
  id,
  summary,
  parts,
  answers: rows,
}: {
  /** Stable, in kebab case. */
  readonly id: Id;
  /** The question, in one line. */
  readonly summary: string;
  /** The quirks that it stands for. */
  readonly parts: Parts;
  /** Each answer, followed by what it means for each part, or undefined. An answer may have several rows. */
  readonly answers: readonly (readonly [A, ...{ [At in keyof Parts]: NoInfer<Statement<Parts[At]>> | undefined }])[];
}): Compound<Id, A> {
  const meanings = rows.map(([answer, ...row]) => ({
    answer,
    parts: (row as unknown[]).flatMap((value, at) =>
      value === undefined
        ? []
        : [[parts[at].id, Array.isArray(value) ? spellOrder(value) : (value as Answer)] as const],
    ),
  }));
  const answers = [...new Set(rows.map(([answer]) => answer))];
  return { id, summary, portable: parts[0].portable, parts, answers, meanings };
}

function missesOf({ parts }: Meaning, known: Known): string[] {
  return parts.filter(([id, answer]) => known(id) !== answer).map(([id]) => id);
}

/** What it means to state an answer: the meaning that holds already, or else its first. */
export function meaningOf({ meanings }: Compound, answer: Answer, known: Known): Meaning {
  const possible = meanings.filter((meaning) => meaning.answer === answer);
  return possible.find((meaning) => missesOf(meaning, known).length === 0) ?? possible[0];
}

/** The answer that a compound's parts add up to, or else the nearest, as a guess. */
export function readCompound(
  { parts, meanings }: Compound,
  facts: Readonly<Record<string, Fact<Answer>>>,
): Fact<Answer> {
  const [{ id: first }] = parts;
  const exact = meanings.find((meaning) => meaning.parts.every(([id, answer]) => facts[id].value === answer));
  if (exact) {
    const guessed = exact.parts.map(([id]) => id).filter((id) => facts[id].evidence.kind === 'assumed');
    const { evidence } = facts[first];
    if (guessed.length === 0 || evidence.kind === 'assumed') return { value: exact.answer, evidence };
    return assumed(exact.answer, `in part: ${guessed.join(' and ')}`);
  }
  const misses = meanings.map((meaning) => missesOf(meaning, (id) => facts[id].value));
  // Of two that are as near, the one that has the first part right.
  const distances = misses.map((missed) => 2 * missed.length + Number(missed[0] === first));
  const nearest = distances.indexOf(Math.min(...distances));
  return assumed(meanings[nearest].answer, `the nearest answer, but for ${misses[nearest].join(' and ')}`);
}
