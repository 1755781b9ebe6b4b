// What `--json` prints.
import { keyOf } from '../attribute.js';
import { type Cause, type Comparison, type Difference, guessesOf, isRace, standingOf } from '../compare.js';
import { type Guess, guessesJson } from '../guesses.js';
import { type Outcome, timedOut } from '../outcome.js';
import type { Result } from '../subject.js';
import { groupBy } from '../text.js';
import type { Call } from '../trace/call.js';
import { showCall } from '../trace/format.js';
import { stanceOn, TRAIT_KINDS } from '../traits.js';
import { showPlace, type Sources } from './findings.js';

export function comparisonJson(comparison: Comparison, sources: Sources): object {
  const { name, results } = comparison;
  const differences = comparison.differences.filter((difference) => !isRace(difference));
  const unfinished = results.flatMap(({ platform, run }) => (timedOut(run.outcome) ? platform.name : []));
  const entries = results.map((result) => [
    result.platform.name,
    {
      ...outcomeJson(result.run.outcome, sources),
      quirks: quirksOf(result, differences),
      ...guessesJson(guessesFor(result, differences)),
      needsPort: result.run.needsPort,
      tests: result.run.outcome.tests && Object.fromEntries(result.run.outcome.tests),
    },
  ]);
  return {
    scenario: name,
    agree: standingOf(comparison) === 'agree',
    unfinished: unfinished.length > 0 ? unfinished : undefined,
    results: Object.fromEntries(entries),
    differences: differences.length > 0 ? differences.map((each) => differenceJson(each, sources)) : undefined,
    ...racesJson(comparison, sources),
  };
}

export function racesJson({ differences, racesTried }: Comparison, sources: Sources): object {
  if (racesTried === undefined) return {};
  return { races: differences.filter(isRace).map((race) => raceJson(race, sources)), racesTried };
}

function raceJson(race: Difference, sources: Sources): object {
  const { reference, other, verdict, causes, parting } = race;
  return {
    platform: reference.platform.name,
    verdict,
    ...guessesJson(guessesOf(race)),
    answers: causes.map(({ name, summary, portable }) => {
      const { value, evidence } = other.platform.picks?.[name] ?? {};
      const usual = reference.platform.personality?.quirks[name].value;
      return { quirk: name, answer: value, usual, evidence, summary, portable };
    }),
    outcome: outcomeJson(other.run.outcome, sources),
    at: at(parting?.[1] ?? parting?.[0], sources),
    calls: parting && {
      usual: parting[0] ? showCall(parting[0]) : null,
      race: parting[1] ? showCall(parting[1]) : null,
    },
  };
}

type BlameJson = { [Kind in Cause['kind'] as `${Kind}s`]?: string[] } & {
  quirks: string[];
  assumed?: readonly Guess[];
  verdict?: Difference['verdict'] | 'unfinished';
  /** For a suite, the same for each test that differs. */
  tests?: Record<string, BlameJson>;
};

export function blameJson(comparison: Comparison): BlameJson {
  if (standingOf(comparison) === 'unfinished') return { quirks: [], verdict: 'unfinished' };
  const tests = comparison.differences.flatMap((difference) => {
    const blamed = causesJson([difference]);
    return (difference.tests ?? []).map(({ name }) => [name, blamed]);
  });
  return { ...causesJson(comparison.differences), tests: tests.length > 0 ? Object.fromEntries(tests) : undefined };
}

function causesJson(differences: readonly Difference[]): BlameJson {
  const causes = differences.flatMap((difference) => difference.causes);
  const names = (kind: Cause['kind']): string[] => [
    ...new Set(causes.filter((cause) => cause.kind === kind).map(({ name }) => name)),
  ];
  const others = TRAIT_KINDS.filter((kind) => kind !== 'quirk' && names(kind).length > 0);
  return {
    quirks: names('quirk'),
    ...Object.fromEntries(others.map((kind) => [`${kind}s`, names(kind)])),
    ...guessesJson(differences.flatMap((difference) => guessesOf(difference))),
    verdict: differences.find(({ verdict }) => verdict !== 'explained')?.verdict,
  };
}

/** The quirks that set a platform apart: from the reference, or if it sides with the reference, from the others. */
function quirksOf(result: Result, differences: readonly Difference[]): string[] {
  const own = differences.filter(({ other }) => other === result);
  const { personality } = result.platform;
  const sharesReference = (cause: Cause): boolean =>
    !personality || stanceOn(cause, personality)?.value === cause.stances[0]?.value;
  const causes =
    own.length > 0
      ? own.flatMap(({ causes }) => causes)
      : differences.flatMap(({ causes }) => causes).filter(sharesReference);
  return [...new Set(causes.filter(({ kind }) => kind === 'quirk').map(({ name }) => name))];
}

/** The guesses behind a platform's own difference, or for the reference, those of its own answers. */
function guessesFor(result: Result, differences: readonly Difference[]): Guess[] {
  const own = differences.filter(({ other }) => other === result);
  if (own.length > 0) return own.flatMap((difference) => guessesOf(difference));
  const all = differences.flatMap((difference) => guessesOf(difference));
  const its = all.filter(({ platform }) => platform === result.platform.name);
  return groupBy(its, keyOf).map(([guess]) => guess);
}

function outcomeJson(outcome: Outcome, sources: Sources): object {
  const { status } = outcome;
  switch (status) {
    case 'returned':
      return { status, value: outcome.value };
    case 'threw':
      return { status, error: outcome.error };
    case 'unsupported':
      return { status, feature: outcome.feature, ...outcome.compiler };
    case 'blocked': {
      const waiting = outcome.waiting.map((call) => ({ process: call.actor, call: call.name, at: at(call, sources) }));
      return { status, reason: outcome.reason, waiting };
    }
  }
}

function at(call: Call | undefined, sources: Sources): string | undefined {
  return call?.place && showPlace(call.place, sources);
}

function differenceJson(difference: Difference, sources: Sources): object {
  const { reference, other, verdict, causes, parting, tests } = difference;
  const byPlatform = (pair: readonly unknown[]): object => ({
    [reference.platform.name]: pair[0] ?? null,
    [other.platform.name]: pair[1] ?? null,
  });
  return {
    platform: other.platform.name,
    reference: reference.platform.name,
    verdict,
    ...guessesJson(guessesOf(difference)),
    tests: tests?.map(({ name, statuses }) => ({ name, statuses: byPlatform(statuses) })),
    at: at(parting?.[1] ?? parting?.[0], sources),
    calls: parting && byPlatform(parting.map((call) => call && showCall(call))),
    causes: causes.map(({ stances, ...cause }) => ({ ...cause, answers: byPlatform(stances) })),
  };
}
