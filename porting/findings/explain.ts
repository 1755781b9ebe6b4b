// Finds why a call gave another result than on Linux, by making the calls that led up to it again.
import type { Question } from '../../core/base/step.js';
import type { Personality } from '../../core/kernel/personality.js';
import { ReplaySearch } from '../replays.js';
import { borrow, type Trait } from '../traits.js';
import { causeOf } from './causes.js';
import type { FindingCause } from './finding.js';

/** Calls that can be made again with any personality for each host, for the result of the last. */
export interface Excerpt {
  /** How many events it plays. */
  readonly length: number;
  resultAs(personalities: readonly Personality[]): string | undefined;
}

export interface Difference {
  /** The index of the host that made the call. */
  readonly host: number;
  readonly call: string;
  readonly option?: string;
  readonly result: string;
  readonly onLinux?: string;
  /** The quirk that chose its error. */
  readonly quirk?: Question;
  /** The shortest comes first. It may leave out something that matters. */
  readonly excerpts: readonly Excerpt[];
}

export interface Explanation {
  readonly onLinux?: string;
  readonly withoutCauses?: string;
  readonly causes: readonly FindingCause[];
}

/** Both have the numbers that the program was built with. */
export interface HostPair {
  readonly platform: Personality;
  readonly linux: Personality;
}

/** In events. The search may take longer after a longer run, but never more than some seconds. */
const Budget = { LEAST: 100_000, PER_CALL: 10, MOST: 600_000 };

/** What the excerpts that were played so far have shown. */
interface Progress {
  onLinux?: string;
  /** The last gave the same result as Linux, or could not make the call at all. */
  isUnfounded?: boolean;
  explanation?: Explanation;
}

/**
 * @param differences the most urgent comes first, since the search is bounded
 * @param calls how many the run has made
 * @returns nothing for one whose excerpts show that the platform is not what made it
 */
export async function explain<D extends Difference>(
  differences: readonly D[],
  hosts: readonly HostPair[],
  calls: number,
): Promise<Map<D, Explanation>> {
  const explainer = new Explainer(hosts, Math.min(Budget.LEAST + Budget.PER_CALL * calls, Budget.MOST));
  const progress = new Map(differences.map((difference): [D, Progress] => [difference, {}]));
  // Every difference has its turn with a short excerpt before any has one with a long one.
  for (let round = 0; differences.some(({ excerpts }) => round < excerpts.length); round++) {
    for (const [difference, state] of progress) {
      if (!state.explanation && difference.excerpts[round]) await explainer.play(difference, round, state);
    }
  }
  const founded = [...progress].filter(([, { onLinux, isUnfounded }]) => onLinux !== undefined || !isUnfounded);
  return new Map(founded.map(([each, state]) => [each, state.explanation ?? explainer.byItsError(each, state)]));
}

class Explainer {
  private readonly platforms: readonly Personality[];
  private readonly searches: readonly ReplaySearch[];

  /** The single traits that have explained a difference, by its call and result. The next one mostly has the same. */
  private readonly precedents = new Map<string, readonly Trait[]>();

  constructor(
    private readonly hosts: readonly HostPair[],
    budget: number,
  ) {
    this.platforms = hosts.map(({ platform }) => platform);
    this.searches = hosts.map(({ platform, linux }) => new ReplaySearch(platform, linux, budget));
  }

  async play(difference: Difference, round: number, state: Progress): Promise<void> {
    const { host, result, excerpts } = difference;
    const excerpt = excerpts[round];
    state.isUnfounded = false;
    if (!this.searches[host].affords(excerpt)) return;
    const here = excerpt.resultAs(this.platforms);
    const there = here === result ? excerpt.resultAs(this.hosts.map(({ linux }) => linux)) : undefined;
    state.isUnfounded = here === undefined || there === result;
    if (there === undefined || there === result) return;
    state.onLinux = there;
    for (const index of new Set([host, ...this.hosts.keys()])) {
      state.explanation ??= await this.search(difference, excerpt, index, there);
    }
  }

  /** Without an experiment, an error may still tell which quirk chose it. */
  byItsError({ host, quirk, option, onLinux }: Difference, state: Progress): Explanation {
    const { platform, linux } = this.hosts[host];
    const differs = quirk && platform.quirks[quirk.id]?.value !== linux.quirks[quirk.id]?.value;
    const causes = differs ? [causeOf({ kind: 'quirk', name: quirk.id }, platform, linux, option)] : [];
    return { onLinux: state.onLinux ?? onLinux, causes };
  }

  /** Looks for the cause in the personality of one host, which may be that of a peer. */
  private async search(
    { call, result, option }: Difference,
    excerpt: Excerpt,
    index: number,
    onLinux: string,
  ): Promise<Explanation | undefined> {
    const { platform, linux } = this.hosts[index];
    const swapped = (personality: Personality): string | undefined =>
      excerpt.resultAs(this.platforms.with(index, personality));
    const expected = this.hosts.length === 1 ? onLinux : swapped(linux);
    if (expected === undefined || expected === result) return undefined;
    const resultAs = (personality: Personality): string | undefined =>
      personality === platform ? result : personality === linux ? expected : swapped(personality);
    const key = `${index} ${call} ${option} ${parseInt(result, 10) > 0 || result}`;
    const known = this.precedents.get(key);
    const isAsBefore = known && swapped(borrow(platform, linux, known)) === onLinux;
    const traits = isAsBefore
      ? known
      : await this.searches[index].causesOf(result, expected, [{ length: excerpt.length, resultAs }]);
    if (traits.length === 0) return undefined;
    if (traits.length === 1) this.precedents.set(key, traits);
    const lent = isAsBefore ? onLinux : swapped(borrow(platform, linux, traits));
    const causes = traits.map((trait) => causeOf(trait, platform, linux, option));
    return { onLinux, causes, withoutCauses: lent === onLinux || lent === result ? undefined : lent };
  }
}
