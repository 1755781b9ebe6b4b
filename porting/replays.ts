// Puts recorded calls to the search for causes, where the program that made them cannot be run again.
import type { Personality } from '../core/kernel/personality.js';
import { attribute, keyOf } from './attribute.js';
import { type Outcome, type Run, sameOutcome } from './outcome.js';
import type { Loan, Platform, Result, Subject, VirtualPlatform } from './subject.js';
import { borrow, type Trait } from './traits.js';

/** Calls that can be made again as any personality, for the result of the last. */
export interface Replay {
  /** How many events it plays. */
  readonly length: number;
  resultAs(personality: Personality): string | undefined;
}

/** A second or two of work. */
const MOST_EVENTS = 200_000;
/** Making a host costs as much as playing so many. */
const EVENTS_PER_HOST = 100;
/** What it takes to find one cause among some hundred traits. */
const USUAL_RUNS = 20;

/** Explains one result after another of a run as `recorded`. The budget is counted in events, so no clock takes part. */
export class ReplaySearch {
  private readonly platforms: readonly [recorded: VirtualPlatform, reference: VirtualPlatform];
  private readonly quirks: readonly string[];
  private readonly found = new Map<string, Trait>();

  constructor(
    recorded: Personality,
    reference: Personality,
    private budget = MOST_EVENTS,
  ) {
    this.platforms = [platformOf(recorded), platformOf(reference)];
    this.quirks = [...recorded.index.quirks.keys(), ...reference.index.quirks.keys()];
  }

  /** Whether a search of such a replay would leave something for the others. */
  affords({ length }: Pick<Replay, 'length'>): boolean {
    return USUAL_RUNS * (EVENTS_PER_HOST + length) <= this.budget;
  }

  /**
   * The fewest traits of the reference that turn `result` into `expected`, or else into any other. None once the budget
   * is spent.
   * @param replays are tried in turn, until one shows both results and a cause
   */
  async causesOf(result: string, expected: string, replays: readonly Replay[]): Promise<readonly Trait[]> {
    for (const replay of replays) {
      const subject = this.subjectOf(replay, result);
      const shown = await this.reproduce(subject, [result, expected]);
      if (!shown) continue;
      const { traits } = await attribute(subject, shown[0], shown[1], { likely: [...this.found.values()] });
      for (const trait of traits) this.found.set(keyOf(trait), trait);
      if (traits.length > 0) return traits;
    }
    return [];
  }

  private async reproduce(subject: Subject, wanted: readonly string[]): Promise<Result[] | undefined> {
    const results: Result[] = [];
    for (const [index, platform] of this.platforms.entries()) {
      const run = this.budget > 0 && (await subject.run(platform));
      if (!run || !sameOutcome(run.outcome, outcomeOf(wanted[index], wanted[0]))) return undefined;
      results.push({ platform, run });
    }
    return results;
  }

  private subjectOf(replay: Replay, recorded: string): Subject {
    const run = async ({ personality }: Platform, loan?: Loan): Promise<Run> => {
      const base = personality as Personality;
      this.budget -= EVENTS_PER_HOST + replay.length;
      const result = replay.resultAs(loan ? borrow(base, loan.donor.personality, loan.traits) : base);
      // A quirk that neither platform came to may come up once another is changed, so all count as asked.
      return { outcome: outcomeOf(result, recorded), calls: [], callCount: replay.length, asked: this.quirks };
    };
    return { name: 'recorded calls', repeats: 0, run, rerun: run };
  }
}

function platformOf(personality: Personality): VirtualPlatform {
  return { name: personality.name, source: personality.name, personality };
}

/** It has two parts, so that traits which only move the result off the recorded one still explain a part. */
function outcomeOf(result: string | undefined, recorded: string): Outcome {
  return { status: 'returned', value: { result: result ?? null, isAsRecorded: result === recorded } };
}
