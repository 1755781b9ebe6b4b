// Finds the cause of a difference by experiment: a trait is named only if swapping it swaps the outcome.
import { differingPaths, type Path, sameJson, valueAt } from './json.js';
import { minimise } from './minimise.js';
import { essenceOf, type Run, sameOutcome, timedOut } from './outcome.js';
import type { Loan, Platform, Result, Subject, VirtualPlatform } from './subject.js';
import { differingTraits, type Trait } from './traits.js';

/**
 * How far the search came.
 * - `explained`: the traits account for the whole difference.
 * - `partly-explained`, `unexplained`: no trait accounts for the rest, or for any of it.
 * - `unsupported`: one platform lacks something that the code uses.
 * - `not-repeatable`: one platform gives different outcomes by itself.
 * - `not-modelled`: the real kernel did what its personality does not.
 * - `out-of-time`: the search was given up.
 */
export type Verdict =
  'explained' | 'partly-explained' | 'unexplained' | 'unsupported' | 'not-repeatable' | 'not-modelled' | 'out-of-time';

interface Attribution {
  readonly verdict: Verdict;
  readonly traits: readonly Trait[];
  /** Two runs of one platform that differ by `traits` alone. */
  readonly contrast?: readonly [Run, Run];
}

export interface SearchOptions {
  /** The personality that models `native`. */
  readonly standIn?: VirtualPlatform;
  /** Real time after which to give up. By default the search goes on to its end. */
  readonly budgetMs?: number;
  /** Traits that caused other differences between the two platforms, which are tried first. */
  readonly likely?: readonly Trait[];
}

type VirtualResult = Result & { readonly platform: VirtualPlatform };

/** Traits, and the parts of the outcome that they account for. */
interface Found {
  readonly traits: readonly Trait[];
  readonly paths: readonly Path[];
  readonly contrast: readonly [Run, Run];
}

class Abandoned extends Error {
  constructor(readonly verdict: Verdict) {
    super(verdict);
  }
}

/** The smallest set of traits that turns the outcome of `good` into that of `bad`. They must differ. */
export async function attribute(
  subject: Subject,
  good: Result,
  bad: Result,
  options: SearchOptions = {},
): Promise<Attribution> {
  if ([good, bad].some(({ run }) => run.outcome.status === 'unsupported'))
    return { verdict: 'unsupported', traits: [] };
  try {
    return await new Search(subject, options).between(good, bad);
  } catch (error) {
    if (error instanceof Abandoned) return { verdict: error.verdict, traits: [] };
    throw error;
  }
}

class Search {
  private readonly deadline: number;

  constructor(
    private readonly subject: Subject,
    private readonly options: SearchOptions,
  ) {
    this.deadline = performance.now() + (options.budgetMs ?? Infinity);
  }

  async between(realGood: Result, realBad: Result): Promise<Attribution> {
    for (const result of [realGood, realBad]) await this.confirm(result);
    const [good, bad] = [await this.modelOf(realGood), await this.modelOf(realBad)];
    const paths = differingPaths(essenceOf(good.run.outcome), essenceOf(bad.run.outcome));
    const traits: Trait[] = [];
    let contrast: Attribution['contrast'];
    let left = paths;
    for (const search of [this.lend, this.withhold]) {
      const found = left.length > 0 && (await search.call(this, good, bad, left));
      if (!found) continue;
      traits.push(...found.traits.filter((trait) => !traits.some((known) => keyOf(known) === keyOf(trait))));
      contrast ??= found.contrast;
      left = without(left, found.paths);
    }
    const verdict = left.length === 0 ? 'explained' : left.length < paths.length ? 'partly-explained' : 'unexplained';
    return { verdict, traits, contrast };
  }

  /** The fewest traits of `bad` that give `good` as many of the bad values at `paths` as can be had. */
  private async lend(good: VirtualResult, bad: VirtualResult, paths: readonly Path[]): Promise<Found | undefined> {
    const attempt = this.lender(good, bad);
    // A quirk that the bad run never consulted may give the same outcome, but only by another road.
    const consulted = consultedIn(bad.run, differingTraits(good.platform.personality, bad.platform.personality));
    const quirks = consulted.filter(({ kind }) => kind === 'quirk');
    let best = { traits: consulted as readonly Trait[], paths: [] as Path[], isExact: false };
    const { likely = [] } = this.options;
    for (const traits of [likely, quirks, consulted]) {
      if (traits.length === 0 || best.isExact) continue;
      const run = await attempt(traits);
      const found = { traits, paths: alike(run, bad.run, paths), isExact: sameOutcome(run.outcome, bad.run.outcome) };
      if (found.isExact || (traits !== likely && found.paths.length > best.paths.length)) best = found;
    }
    if (best.paths.length === 0) return undefined;

    const traits = await minimise(best.traits, async (subset) => {
      const run = await attempt(subset);
      if (best.isExact) return sameOutcome(run.outcome, bad.run.outcome);
      return alike(run, bad.run, best.paths).length === best.paths.length;
    });
    const run = await attempt(traits);
    await this.confirm({ platform: good.platform, run }, { donor: bad.platform, traits });
    await this.confirm(good);
    return { traits, paths: best.paths, contrast: [good.run, run] };
  }

  /**
   * For a cause in a part that only the bad platform has, which cannot be lent. The bad platform takes every trait of
   * the good one, and the search is for the fewest that it must keep for its values at `paths` to stay.
   */
  private async withhold(good: VirtualResult, bad: VirtualResult, paths: readonly Path[]): Promise<Found | undefined> {
    const attempt = this.lender(bad, good);
    const all = differingTraits(bad.platform.personality, good.platform.personality);
    const consulted = consultedIn(bad.run, all);
    if (consulted.length === 0) return undefined;
    // It takes the quirks that it never consulted too: without a trait of its own, it may come to them.
    const keeping = (kept: readonly Trait[]): Trait[] => without(all, kept);
    const converted = await attempt(keeping([]));
    const stayed = alike(converted, bad.run, paths);
    const moved = without(paths, stayed);
    if (moved.length === 0) return undefined;

    const traits = await minimise(
      consulted,
      async (kept) => alike(await attempt(keeping(kept)), bad.run, moved).length === moved.length,
    );
    const run = await attempt(keeping(traits));
    await this.confirm({ platform: bad.platform, run: converted }, { donor: good.platform, traits: all });
    await this.confirm(bad);
    return { traits, paths: moved, contrast: [converted, run] };
  }

  /** Runs `base` with traits of `donor`, once for each set. */
  private lender(base: VirtualResult, donor: VirtualResult): (traits: readonly Trait[]) => Promise<Run> {
    const tried = new Map([['', base.run]]);
    return async (traits) => {
      const key = traits.map(keyOf).join();
      const run = tried.get(key) ?? (await this.rerun(base.platform, { donor: donor.platform, traits }));
      tried.set(key, run);
      return run;
    };
  }

  /** Abandons the search unless the same run ends the same way again. */
  private async confirm({ platform, run }: Result, loan?: Loan): Promise<void> {
    // Each repeat of a run that met the time limit would cost the whole limit.
    const repeats = timedOut(run.outcome) ? 0 : this.subject.repeats;
    for (let round = 0; round < repeats; round++) {
      const again = await this.rerun(platform, loan);
      if (!sameOutcome(again.outcome, run.outcome)) throw new Abandoned('not-repeatable');
    }
  }

  /** Nothing can be swapped in a real kernel, so its personality stands in for it, if that does the same. */
  private async modelOf(result: Result): Promise<VirtualResult> {
    if (result.platform.personality) return result as VirtualResult;
    const { standIn } = this.options;
    const run = standIn && (await this.rerun(standIn));
    if (!standIn || !run || !sameOutcome(run.outcome, result.run.outcome)) throw new Abandoned('not-modelled');
    return { platform: standIn, run };
  }

  private rerun(platform: Platform, loan?: Loan): Promise<Run> {
    if (performance.now() > this.deadline) throw new Abandoned('out-of-time');
    return this.subject.rerun(platform, loan);
  }
}

export function keyOf({ kind, name }: Trait): string {
  return `${kind} ${name}`;
}

function without<T>(items: readonly T[], unwanted: readonly T[]): T[] {
  const set = new Set(unwanted);
  return items.filter((item) => !set.has(item));
}

/** Only quirks are known to have been consulted or not. Any other trait may have been. */
function consultedIn({ asked }: Run, traits: readonly Trait[]): Trait[] {
  return traits.filter(({ kind, name }) => kind !== 'quirk' || asked.includes(name));
}

/** Those of `paths` at which two runs have the same outcome. */
function alike(a: Run, b: Run, paths: readonly Path[]): Path[] {
  const [left, right] = [essenceOf(a.outcome), essenceOf(b.outcome)];
  return paths.filter((path) => sameJson(valueAt(left, path), valueAt(right, path)));
}
