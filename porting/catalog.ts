// Views across the quirks of several personalities.
import { EVIDENCE_KINDS, type EvidenceKind } from '../core/base/evidence.js';
import type { Personality } from '../core/kernel/personality.js';
import type { Quirk } from '../core/quirks/quirk.js';

/** Every quirk that any of them answers, in the order of their ids. */
export function quirksOf(personalities: readonly Personality[]): Quirk[] {
  const all = new Map(personalities.flatMap(({ index }) => [...index.quirks]));
  return [...all.values()].sort((a, b) => (a.id < b.id ? -1 : 1));
}

/** How many of a personality's answers rest on each kind of evidence. */
export function evidenceOf({ quirks }: Personality): Record<EvidenceKind, number> {
  const count = (kind: EvidenceKind): number =>
    Object.values(quirks).filter((fact) => fact.evidence.kind === kind).length;
  return Object.fromEntries(EVIDENCE_KINDS.map((kind) => [kind, count(kind)])) as Record<EvidenceKind, number>;
}
