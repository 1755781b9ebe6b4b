// Views across the quirks of several personalities.
import { EVIDENCE_KINDS, type EvidenceKind } from '../core/base/evidence.js';
import type { Personality } from '../core/kernel/personality.js';
import type { Compound } from '../core/quirks/compound.js';
import type { Answer, Quirk } from '../core/quirks/quirk.js';

/** No call on a socket is known to choose it by state, so it shows whether a cell's errno is passed on. */
const FOREIGN_ERRNO = 'EDOM';

function inOrder<T extends { readonly id: string }>(tables: readonly ReadonlyMap<string, T>[]): T[] {
  const all = new Map(tables.flatMap((table) => [...table]));
  return [...all.values()].sort((a, b) => (a.id < b.id ? -1 : 1));
}

/** Every quirk that any of them answers, in the order of their ids. Cells and check lists are quirks. */
export function quirksOf(personalities: readonly Personality[]): Quirk[] {
  return inOrder(personalities.map(({ index }) => index.quirks));
}

/** Every id that stands for several of their quirks, in order. */
export function compoundsOf(personalities: readonly Personality[]): Compound[] {
  return inOrder(personalities.map(({ index }) => index.compounds));
}

/** The answers that a quirk lists, those that any of the personalities gives, and for a cell one errno more. */
export function answersToTry({ id, answers, takesAnyErrno }: Quirk, among: readonly Personality[] = []): Answer[] {
  const given = among.flatMap(({ quirks }) => quirks[id]?.value ?? []);
  return [...new Set([...answers, ...given, ...(takesAnyErrno ? [FOREIGN_ERRNO] : [])])];
}

/** How many of a personality's answers rest on each kind of evidence. */
export function evidenceOf({ quirks, index }: Personality): Record<EvidenceKind, number> {
  const count = (kind: EvidenceKind): number =>
    [...index.quirks.keys()].filter((id) => quirks[id].evidence.kind === kind).length;
  return Object.fromEntries(EVIDENCE_KINDS.map((kind) => [kind, count(kind)])) as Record<EvidenceKind, number>;
}
