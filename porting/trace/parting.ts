// Finds where two traces part. Concurrent tasks may interleave differently without that being a difference, so calls
// are paired by who made them, where, and how often that had happened before, not by their position.
import type { Call } from './call.js';

/** The same call in two runs. One side is missing if that run never made it. */
export type Pair = readonly [Call | undefined, Call | undefined];

/** A trace's calls under keys that are the same in another run of the same code. */
export function keyed(calls: readonly Call[]): Map<string, Call> {
  const seen = new Map<string, number>();
  return new Map(
    calls.map((call) => {
      const site = `${call.actor} ${call.name} ${call.place?.file}:${call.place?.line}`;
      const nth = (seen.get(site) ?? 0) + 1;
      seen.set(site, nth);
      return [`${site} #${nth}`, call];
    }),
  );
}

export function differs([a, b]: Pair): boolean {
  return !a || !b || a.end?.gist !== b.end?.gist;
}

/** Data often holds a port or a date, so it counts only where every result is the same. */
function differsInData([a, b]: Pair): boolean {
  return a?.end?.data !== b?.end?.data;
}

/** The key of the call that differs first. One that both made comes before one that only one of them reached. */
function firstDifference(a: Map<string, Call>, b: Map<string, Call>, isDifferent: typeof differs): string | undefined {
  const never = Number.MAX_SAFE_INTEGER;
  const endOf = (call?: Call): number => call?.end?.order ?? never;
  const ranked = [...new Set([...a.keys(), ...b.keys()])]
    .filter((key) => isDifferent([a.get(key), b.get(key)]))
    .map((key) => ({
      key,
      unpaired: Number(!a.has(key) || !b.has(key)),
      // A call left waiting on one side usually waits because of another call that ended differently.
      unfinished: Number(!a.get(key)?.end || !b.get(key)?.end),
      order: Math.min(endOf(a.get(key)), endOf(b.get(key))),
    }));
  ranked.sort((x, y) => x.unpaired - y.unpaired || x.order - y.order || x.unfinished - y.unfinished);
  return ranked[0]?.key;
}

/**
 * The first call on which two traces differ.
 * @param contrast two traces that differ only by the cause of the difference in outcome. Given these, differences
 *   that come earlier but change nothing are passed over.
 */
export function partingOf(
  a: readonly Call[],
  b: readonly Call[],
  contrast?: readonly [readonly Call[], readonly Call[]],
): Pair | undefined {
  const [left, right] = [keyed(a), keyed(b)];
  for (const [one, other] of [...(contrast ? [contrast.map(keyed)] : []), [left, right]]) {
    for (const isDifferent of [differs, differsInData]) {
      const key = firstDifference(one, other, isDifferent) ?? '';
      const pair: Pair = [left.get(key), right.get(key)];
      if (pair.some(Boolean) && isDifferent(pair)) return pair;
    }
  }
  return undefined;
}

/** Two traces as rows for showing side by side, each in its own order as far as the other's allows. */
export function align(a: readonly Call[], b: readonly Call[]): Pair[] {
  const [left, right] = [keyed(a), keyed(b)];
  const onlyRightAfter = new Map<string | undefined, Call[]>();
  let previous: string | undefined;
  for (const [key, call] of right) {
    if (left.has(key)) previous = key;
    else if (!onlyRightAfter.get(previous)?.push(call)) onlyRightAfter.set(previous, [call]);
  }
  const extra = (key?: string): Pair[] => (onlyRightAfter.get(key) ?? []).map((call) => [undefined, call]);
  return [...extra(), ...[...left].flatMap(([key, call]): Pair[] => [[call, right.get(key)], ...extra(key)])];
}
