/**
 * Delta debugging (Zeller and Hildebrandt, 2002), in the form that only removes: drops ever smaller runs of items
 * while `suffices` still holds. No single item can be dropped from the result.
 * @param items a set that suffices, where the empty set does not
 */
export async function minimise<T>(items: readonly T[], suffices: (subset: T[]) => Promise<boolean>): Promise<T[]> {
  let kept = [...items];
  for (let size = Math.ceil(kept.length / 2); kept.length > 1;) {
    const before = kept.length;
    for (let start = 0; start < kept.length;) {
      const rest = kept.toSpliced(start, size);
      if (rest.length > 0 && (await suffices(rest))) kept = rest;
      else start += size;
    }
    if (size === 1 && kept.length === before) break;
    size = Math.ceil(Math.min(size, kept.length) / 2);
  }
  return kept;
}
