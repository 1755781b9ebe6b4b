// What a CI gates on: an open finding of a run, or a difference between outcomes, in one form for both.
import { type Comparison, type Difference, guessesOf, isRace } from '../compare.js';
import type { Finding } from '../findings/finding.js';
import { outcomeDetails, type Sources } from '../report/findings.js';
import { listOf } from '../text.js';

/** What tells one concern from another. It holds no port, process id or line, since those change harmlessly. */
export interface Identity {
  readonly platform: string;
  /** Its kind, then its call, option or causes, as in `difference read accept-inherits-flags`. */
  readonly finding: string;
  /** The function, test or scenario. */
  readonly in?: string;
}

export interface Concern extends Identity {
  /** One line. */
  readonly message: string;
  readonly advice?: string;
  /** Whether something fails or waits that works on Linux. */
  readonly isGrave: boolean;
  /** Whether it rests on an assumed answer. */
  readonly isGuess: boolean;
  /** Whether the search for its cause was given up, so that `finding` has only its kind. */
  readonly lacksCause?: boolean;
  readonly file?: string;
  readonly line?: number;
}

/** The kinds that come from comparing outcomes. All others come from comparing calls. */
export const OUTCOME_KINDS = ['scenario', 'test', 'outcome', 'race'];

export function kindOf({ finding }: Pick<Identity, 'finding'>): string {
  return finding.split(' ', 1)[0];
}

/** The same on every system, however the file was typed. */
export function scenarioKey(name: string): string {
  return name.replaceAll('\\', '/').replace(/^(\.\/)+/, '');
}

export function concernOf({ id, platform, message, advice, harm, assumed, origin }: Finding): Concern {
  // A finding inside a library is the business of the first function that has a source file here.
  const place = origin && [origin, ...origin.callers].find(({ file }) => file !== undefined);
  const isGrave = harm === 'fails' || harm === 'waits' || harm === 'limit';
  // A compiler names its copies of a function `serve.isra.0`, by the level of optimisation.
  const name = origin?.function?.replace(/\.(isra|part|constprop|cold|llvm|lto_priv)\b.*/, '');
  const where = { in: name, file: place?.file, line: place?.line };
  return { platform, finding: id, message, advice, isGrave, isGuess: assumed !== undefined, ...where };
}

export function concernsOf(
  { name, differences, results }: Comparison,
  isCommand: boolean,
  sources: Sources,
): Concern[] {
  const ofCalls = results.flatMap(({ run }) => (run.findings ?? []).filter(({ open }) => open).map(concernOf));
  const ofOutcomes = differences.flatMap((difference): Concern[] => {
    const { reference, other, causes, verdict, parting, tests } = difference;
    const { outcome } = other.run;
    const platform = (isRace(difference) ? reference : other).platform.name;
    const kind = isRace(difference) ? 'race' : tests ? 'test' : isCommand ? 'outcome' : 'scenario';
    const place = (parting?.[1] ?? parting?.[0])?.place ?? ('place' in outcome ? outcome.place : undefined);
    const because = causes.length > 0 ? `, because of ${listOf(causes.map((cause) => cause.name))}` : '';
    const common = {
      platform,
      finding: [kind, ...causeWords(difference)].join(' '),
      advice: causes.map(({ portable }) => portable).join(' ') || undefined,
      isGrave: true,
      isGuess: guessesOf(difference).length > 0,
      lacksCause: verdict === 'out-of-time',
      file: place?.file,
      line: place?.line,
    };
    if (tests) {
      return tests.map((test) => ({
        ...common,
        in: test.name,
        message: `${test.statuses.join(' becomes ')}${because}`,
      }));
    }
    const [before, after] = [reference, other].map(
      ({ run }) => `${run.outcome.status} ${outcomeDetails(run.outcome, sources)[0]}`,
    );
    const usual = isRace(difference) ? 'usually' : `on ${reference.platform.name}`;
    return [
      { ...common, in: isCommand ? undefined : scenarioKey(name), message: `${after}${because}; ${usual}, ${before}` },
    ];
  });
  return [...ofOutcomes, ...ofCalls];
}

function causeWords({ other: { run }, causes, verdict }: Difference): string[] {
  if (run.outcome.status === 'unsupported') return ['lacks', run.outcome.feature];
  return [...causes.map(({ name }) => name).sort(), ...(verdict === 'explained' ? [] : [verdict])];
}
