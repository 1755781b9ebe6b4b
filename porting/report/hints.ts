// Signs that a scenario does not test what its author meant, although it ran.
import { distance } from 'fastest-levenshtein';
import { callsOf } from '../../core/network/spawn.js';
import { type Comparison, isRace, standingOf } from '../compare.js';
import type { Result } from '../subject.js';
import { counted } from '../text.js';
import { showPlace, type Sources } from './findings.js';

const MOST_TYPING_ERRORS = 2;
const UNFINISHED = 'Each run met a limit before it ended, so nothing shows that the platforms agree.';

export function tallyOf(comparisons: readonly Comparison[]): string {
  const [differing, unfinished] = ['differ', 'unfinished'].map(
    (standing) => comparisons.filter((comparison) => standingOf(comparison) === standing).length,
  );
  const rest = unfinished > 0 ? `, and ${unfinished} did not finish` : '';
  return `The platforms differ in ${differing} of ${counted(comparisons.length, 'scenario')}${rest}`;
}

export function hintsOn(comparison: Comparison, sources: Sources): string[] {
  const { results, differences, racesTried } = comparison;
  if (standingOf(comparison) === 'unfinished') return [UNFINISHED];
  const { outcome } = results[0].run;
  const sharedFailure = differences.length === 0 && outcome.status === 'threw' && outcome.place;
  return [
    ...(sharedFailure ? [`It was thrown at ${showPlace(sharedFailure, sources)}.`] : []),
    ...misspelling(results),
    ...missingAwait(results, sources),
    ...(racesTried === undefined || differences.some(isRace) ? [] : [harmlessRaces(racesTried)]),
  ];
}

function harmlessRaces(tried: number): string {
  return tried === 0 ? 'The code meets no race.' : `No race breaks the code: ${counted(tried, 'other answer')} tried.`;
}

/** A name that every platform lacks is more often a slip than a finding. */
function misspelling(results: readonly Result[]): string[] {
  const features = new Set(results.map(({ run: { outcome } }) => outcome.status === 'unsupported' && outcome.feature));
  const [feature] = features;
  if (features.size > 1 || !feature) return [];
  const [nearest] = results
    .flatMap(({ platform: { personality } }) =>
      personality ? Object.keys({ ...personality.abi.numbers, ...callsOf(personality) }) : [],
    )
    .filter((name) => Math.abs(name.length - feature.length) <= MOST_TYPING_ERRORS)
    .filter((name) => name !== feature && distance(name, feature) <= MOST_TYPING_ERRORS)
    .sort((a, b) => distance(a, feature) - distance(b, feature));
  return nearest ? [`None of them has ${feature}. Did you mean ${nearest}?`] : [];
}

/** A platform takes whatever is not a descriptor for a bad one, and so hides this slip behind EBADF. */
function missingAwait(results: readonly Result[], sources: Sources): string[] {
  const call = results
    .flatMap(({ run }) => run.calls)
    .find(({ parameters, end }) => end?.gist === '-1 EBADF' && /^(undefined|a promise|$)/.test(parameters));
  if (!call) return [];
  const at = call.place ? ` at ${showPlace(call.place, sources)}` : '';
  return [`${call.name}${at} was given no descriptor. Is an await missing before it?`];
}
