import type { Personality } from '../core/kernel/personality.js';
import { attribute, keyOf, type SearchOptions, type Verdict } from './attribute.js';
import { type Guess, guessesAbout } from './guesses.js';
import { sameOutcome, timedOut } from './outcome.js';
import { traitsOf, tryRaces } from './races.js';
import type { Platform, Result, Subject } from './subject.js';
import { SuiteRuns } from './suites/suite-runs.js';
import { changesBetween, type TestChange } from './suites/tests.js';
import { groupBy } from './text.js';
import { type Pair, partingOf } from './trace/parting.js';
import { adviceOn, differingTraits, type Stance, stanceOn, type Trait } from './traits.js';

/** A trait that was shown to cause a difference. */
export interface Cause extends Trait {
  readonly summary: string;
  readonly portable: string;
  /** What the reference has, then what the other platform has. */
  readonly stances: readonly [Stance | undefined, Stance | undefined];
}

/** How and why one platform differs from another, or in a race from itself. */
export interface Difference {
  readonly reference: Result;
  readonly other: Result;
  readonly verdict: Verdict;
  readonly causes: readonly Cause[];
  /** The first call on which their traces part. */
  readonly parting?: Pair;
  /** In a suite, the tests whose change it accounts for. */
  readonly tests?: readonly TestChange[];
}

export interface Comparison {
  readonly name: string;
  readonly results: readonly Result[];
  /**
   * One for each platform that differs from the reference: the first on which the code can run at all. In a suite, one for
   * each cause. Then one for each race that changes a platform's outcome.
   */
  readonly differences: readonly Difference[];
  /** How many sets of racy answers were tried, if that was asked for. */
  readonly racesTried?: number;
}

/** How long `compare` searches for the cause of each difference. `blame` has no such limit. */
export const SEARCH_BUDGET_MS = 15_000;
/** A search on a suite may take as long as this many runs of it, for each cause. */
const RUNS_FOR_A_CAUSE = 40;

/** Runs that met a limit of time or memory have not agreed, however alike they ended. */
export function standingOf({ results, differences }: Comparison): 'agree' | 'differ' | 'unfinished' {
  if (differences.length > 0) return 'differ';
  return results.some(({ run }) => timedOut(run.outcome)) ? 'unfinished' : 'agree';
}

/** Whether `other` is the platform of `reference`, with other answers that it allows. */
export function isRace({ other }: Difference): boolean {
  return other.platform.picks !== undefined;
}

/** Whether a difference is one that this result has to answer for. */
export function concerns(difference: Difference, result: Result): boolean {
  return (isRace(difference) ? difference.reference : difference.other) === result;
}

/** The guesses behind a difference's causes. What a real kernel did is none, whatever its stand-in assumes. */
export function guessesOf(difference: Difference, causes = difference.causes): Guess[] {
  const { reference, other } = difference;
  const sides = [reference, isRace(difference) ? reference : other].map(({ platform }) => platform);
  return causes.flatMap((cause) =>
    sides.flatMap(({ name, personality }, side) =>
      personality ? guessesAbout(cause, { [name]: cause.stances[side] }) : [],
    ),
  );
}

/** Whether there are differences, and each of them rests on a guess. */
export function areGuesses(differences: readonly Difference[]): boolean {
  return differences.length > 0 && differences.every((difference) => guessesOf(difference).length > 0);
}

export async function runAs(subject: Subject, platforms: readonly Platform[]): Promise<Result[]> {
  const results: Result[] = [];
  for (const platform of platforms) results.push({ platform, run: await subject.run(platform) });
  return results;
}

export async function compareResults(
  subject: Subject,
  results: readonly Result[],
  options?: SearchOptions & { readonly races?: boolean },
): Promise<Comparison> {
  const reference = results.find(({ run }) => run.outcome.status !== 'unsupported') ?? results[0];
  const differences: Difference[] = [];
  const suiteRuns = new SuiteRuns(subject);
  for (const other of results)
    differences.push(...(await differencesOf(subject, reference, other, options, suiteRuns)));
  const comparison = { name: subject.name, results, differences };
  return options?.races ? withRaces(subject, comparison) : comparison;
}

/** None if the two agree. */
export async function differencesOf(
  subject: Subject,
  reference: Result,
  other: Result,
  options: SearchOptions = {},
  suiteRuns = new SuiteRuns(subject),
): Promise<Difference[]> {
  const [ours, theirs] = [reference.run.outcome, other.run.outcome];
  const search = { likely: suspectsOf(reference, other), ...options };
  const changes = ours.tests && !timedOut(ours) ? changesBetween(ours.tests, theirs.tests) : [];
  if (changes.length > 0) return explainTests(suiteRuns, changes, reference, other, search);
  // Where it compiles as no platform there is none to differ from, and yet it has not passed.
  const isUnbuilt = theirs.status === 'unsupported' && theirs.compiler !== undefined;
  return sameOutcome(ours, theirs) && !isUnbuilt ? [] : [await explain(subject, reference, other, search)];
}

/** The causes of a run's open findings, as far as they can be lent. */
function suspectsOf({ platform: good }: Result, { platform: bad, run }: Result): Trait[] | undefined {
  if (!run.findings || !good.personality || !bad.personality) return undefined;
  const named = new Set(run.findings.flatMap(({ open, causes }) => (open ? causes.map(keyOf) : [])));
  return differingTraits(good.personality, bad.personality).filter((trait) => named.has(keyOf(trait)));
}

async function explainTests(
  runs: SuiteRuns,
  changes: readonly TestChange[],
  reference: Result,
  other: Result,
  options: SearchOptions,
): Promise<Difference[]> {
  const budgetMs = options.budgetMs && Math.max(options.budgetMs, RUNS_FOR_A_CAUSE * (reference.run.durationMs ?? 0));
  const found: (Difference & { tests: TestChange[] })[] = [];
  for (const change of changes) {
    const alike = found.find(({ tests }) => runs.fareAlike(tests[0], change));
    if (alike?.tests.push(change)) continue;
    const test = runs.caseOf(change.name, reference, other);
    const difference = await explain(test.subject, test.reference, test.other, { ...options, budgetMs });
    found.push({ ...difference, reference, other, tests: [change] });
  }
  const groups = groupBy(found, ({ verdict, causes }) => `${verdict} ${causes.map(keyOf)}`);
  return groups.map((group) => ({ ...group[0], tests: group.flatMap(({ tests }) => tests) }));
}

/** Adds what races do to the outcomes `among` its results. */
export async function withRaces(
  subject: Subject,
  comparison: Comparison,
  among = comparison.results,
): Promise<Comparison> {
  const differences = [...comparison.differences];
  let racesTried = 0;
  for (const usual of among) {
    const { tried, changed } = await tryRaces(subject, usual);
    racesTried += tried;
    for (const { isRepeatable, ...other } of changed) {
      const models = [usual, other].map(({ platform }) => platform.personality as Personality);
      differences.push({
        reference: usual,
        other,
        verdict: isRepeatable ? 'explained' : 'not-repeatable',
        causes: isRepeatable ? traitsOf(other.platform.picks ?? {}).map((trait) => causeOf(trait, models)) : [],
        parting: partingOf(usual.run.calls, other.run.calls),
      });
    }
  }
  return { ...comparison, differences, racesTried };
}

function causeOf(trait: Trait, models: readonly Personality[]): Cause {
  return { ...trait, ...adviceOn(trait, models), stances: [stanceOn(trait, models[0]), stanceOn(trait, models[1])] };
}

export async function explain(
  subject: Subject,
  reference: Result,
  other: Result,
  options: SearchOptions = {},
): Promise<Difference> {
  const { verdict, traits, contrast } = await attribute(subject, reference, other, options);
  const models = [reference, other].flatMap(
    ({ platform }) => platform.personality ?? options.standIn?.personality ?? [],
  );
  const causes = traits.map((trait) => causeOf(trait, models));
  const isTraced = verdict !== 'unsupported' && reference.run.calls.length > 0 && other.run.calls.length > 0;
  const parting = isTraced
    ? partingOf(reference.run.calls, other.run.calls, contrast && [contrast[0].calls, contrast[1].calls])
    : undefined;
  return { reference, other, verdict, causes, parting };
}
