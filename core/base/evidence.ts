/** How a platform fact is known, from the most direct to a guess. */
export const EVIDENCE_KINDS = ['measured', 'kernel-source', 'manual', 'assumed'] as const;

/** How a platform fact is known. */
export type EvidenceKind = (typeof EVIDENCE_KINDS)[number];

/** How far to trust a platform fact. */
export interface Evidence {
  /** The sort of source. */
  readonly kind: EvidenceKind;
  /** The source's public name, or for a guess, what it rests on. */
  readonly citation: string;
}

/** A value together with how it is known. */
export interface Fact<T> {
  /** What the platform does. */
  readonly value: T;
  /** How that is known. */
  readonly evidence: Evidence;
}

/** Makes facts that come from one source: `citing('manual', 'POSIX.1-2017')(true, 'accept()')`. */
export function citing(kind: EvidenceKind, source: string): <const T>(value: T, place?: string) => Fact<T> {
  return (value, place) => ({ value, evidence: { kind, citation: `${source} ${place ?? ''}`.trim() } });
}

export function assumed<const T>(value: T, reason: string): Fact<T> {
  return { value, evidence: { kind: 'assumed', citation: reason } };
}
