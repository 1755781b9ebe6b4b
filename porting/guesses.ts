// A finding is only as sure as the answers behind it. Every report marks those that nobody knows, from here.
import { assumed, type Evidence } from '../core/base/evidence.js';
import { groupBy, listOf } from './text.js';
import type { Trait } from './traits.js';

/** An answer that a finding rests on, and that is only assumed. */
export interface Guess extends Trait {
  readonly platform: string;
  readonly reason: string;
}

/** Stands in where a question does not arise. It is no guess, since no answer is used. */
export const NO_SUCH_RULE = assumed('has no such rule', 'its personality says nothing of this');

/** @param answers what each platform has for the trait, by its name */
export function guessesAbout(
  { kind, name }: Trait,
  answers: Readonly<Record<string, { readonly value?: unknown; readonly evidence: Evidence } | undefined>>,
): Guess[] {
  return Object.entries(answers).flatMap(([platform, answer]) =>
    answer?.evidence.kind === 'assumed' && answer.value !== NO_SUCH_RULE.value
      ? [{ kind, name, platform, reason: answer.evidence.citation }]
      : [],
  );
}

/** A title or a name, with the mark of a guess if it rests on any. */
export function marked(text: string, guesses: readonly Guess[]): string {
  return guesses.length > 0 ? `${text} (assumed)` : text;
}

/** What a finding says of its guesses. */
export function warningOf(guesses: readonly Guess[]): string | undefined {
  if (guesses.length === 0) return undefined;
  const unknowns = groupBy(guesses, ({ name }) => name).map(
    (same) => `${same[0].name} on ${listOf([...new Set(same.map(({ platform }) => platform))])}`,
  );
  return `This rests on a guess: ${unknowns.join('; ')}. Confirm it on the real system before you change code.`;
}

/** The field of a JSON report, which is there only if the finding rests on a guess. */
export function guessesJson(guesses: readonly Guess[]): { assumed?: readonly Guess[] } {
  // In a race both answers are one platform's, and the racy one comes last.
  const distinct = groupBy(guesses, ({ kind, name, platform }) => `${kind} ${name} ${platform}`);
  return guesses.length > 0 ? { assumed: distinct.map((same) => same[same.length - 1]) } : {};
}
