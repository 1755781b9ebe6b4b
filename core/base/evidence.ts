/** How a platform fact is known, from the most direct to a guess. */
export const EVIDENCE_KINDS = [
  'measured',
  'kernel-library',
  'kernel-source',
  'manual',
  'related-source',
  'assumed',
] as const;

/** How a platform fact is known. */
export type EvidenceKind = (typeof EVIDENCE_KINDS)[number];

export const EVIDENCE_MEANINGS: Readonly<Record<EvidenceKind, string>> = {
  measured: 'It was observed on the real system.',
  'kernel-library': "The kernel's own network code gave it, run as a library outside its system.",
  'kernel-source': "It was read in the source of the platform's kernel or library, and not run.",
  manual: "The platform's documentation says so. It was not run.",
  'related-source': "It was read in the source of a relative. The platform's own was neither read nor run.",
  assumed: 'It is a guess, or was inherited unchecked. Confirm a finding that rests on it.',
};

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
