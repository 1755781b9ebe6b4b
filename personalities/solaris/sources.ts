import { citing, type Fact } from '../../core/base/evidence.js';

/** illumos-gate as of 3 February 2025. */
const RELEASE = 'illumos 367731f049';

export const source = citing('kernel-source', RELEASE);
export const illumosManual = citing('manual', RELEASE);
/** One month older than the manual. */
export const source2007 = citing('related-source', 'OpenSolaris 6e81d8da75');
export const manual = citing('manual', 'Solaris');

/** What is known of illumos, as evidence about Solaris, whose own source is closed. */
export function asRelative<T extends Pick<Fact<unknown>, 'evidence'>>(known: T): T {
  const { kind, citation } = known.evidence;
  return kind === 'kernel-source' ? { ...known, evidence: { kind: 'related-source', citation } } : known;
}

/** The same for every fact of a table. */
export function allAsRelative<T extends Readonly<Record<string, unknown>>>(table: T): T {
  const entries = Object.entries(table) as [string, Fact<unknown> | Fact<unknown>[]][];
  return Object.fromEntries(
    entries.map(([key, known]) => [key, Array.isArray(known) ? known.map(asRelative) : asRelative(known)]),
  ) as T;
}
