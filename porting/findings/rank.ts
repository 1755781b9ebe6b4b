// From what was seen to the findings of a report: judged, merged, and put in order.
import { type Guess, guessesAbout, guessesJson } from '../guesses.js';
import { groupBy } from '../text.js';
import { type Finding, type FindingCause, type Fold, type Harm, HARMS, type Sighting } from './finding.js';
import { foldOf, harmOf, waitsUnasked } from './harm.js';

const MOST_OTHER_PROCESSES = 8;

interface Judged {
  readonly sighting: Sighting;
  readonly id: string;
  readonly harm: Harm;
  readonly folded: Fold | undefined;
}

export function guessesBehind(causes: readonly FindingCause[]): Guess[] {
  return causes.flatMap((cause) => guessesAbout(cause, cause.answers));
}

/** @param sightings in the order in which they came, which holds among findings of equal harm */
export function rank(sightings: readonly Sighting[]): Finding[] {
  const same = groupBy(sightings.map(judge), ({ id, harm, folded, sighting: { host, origin, result, onLinux } }) => {
    const results = `${result} ${onLinux}`.replace(/[1-9]\d*/g, 'n');
    return [id, harm, folded, host, results, origin?.function ?? origin?.library].join();
  });
  const weightOf = ({ open, harm, precedesFailure, assumed }: Omit<Finding, 'rank'>): number[] =>
    [!open, HARMS.indexOf(harm), assumed !== undefined, !precedesFailure].map(Number);
  return same
    .map(merge)
    .map((finding) => ({ finding, weight: weightOf(finding) }))
    .sort((a, b) => a.weight.map((each, index) => each - b.weight[index]).find(Boolean) ?? 0)
    .map(({ finding: { id, ...finding } }, index) => ({ id, rank: index + 1, ...finding }));
}

function judge(sighting: Sighting): Judged {
  const { kind, call, option, feature, causes, failures = [] } = sighting;
  const words =
    kind === 'difference'
      ? [
          call,
          option,
          causes
            .map(({ name }) => name)
            .sort()
            .join('+'),
        ]
      : [feature];
  // Whatever a correct program would handle, this one may not have.
  const folded = failures.length > 0 ? undefined : foldOf(sighting);
  return { sighting, id: [kind, ...words].filter(Boolean).join(' '), harm: harmOf(sighting), folded };
}

function merge(same: readonly Judged[]): Omit<Finding, 'rank'> {
  const sightings = same.map(({ sighting }) => sighting);
  const { id, harm, folded } = same[0];
  const shown = sightings.find(({ failures }) => failures?.length) ?? sightings[0];
  const { kind, platform, host, call, option, address, result, onLinux, withoutCauses, feature, handling } = shown;
  const { causes, origin } = shown;
  const failed = sightings.flatMap(({ failures = [] }) => failures);
  const met = [...failed, ...sightings.flatMap(({ process }) => process ?? [])];
  const [process, ...others] = groupBy(met, ({ command }) => command).map(([first]) => first);
  return {
    ...{ id, kind, harm, open: !folded, folded, message: messageOf(shown), platform, host },
    ...{ call, option, address, result, onLinux, withoutCauses, feature, handling, causes },
    advice: [...new Set(causes.flatMap(({ portable }) => portable ?? []))].join(' ') || undefined,
    stalledMs: Math.round(sightings.reduce((sum, { stalledMs = 0 }) => sum + stalledMs, 0)) || undefined,
    count: sightings.reduce((sum, { count }) => sum + count, 0),
    ...{ process, otherProcesses: others.length > 0 ? others.slice(0, MOST_OTHER_PROCESSES) : undefined, origin },
    precedesFailure: failed.length > 0 || undefined,
    ...guessesJson(guessesBehind(causes)),
  };
}

function messageOf(sighting: Sighting): string {
  const { kind, platform, call, option, result, onLinux, feature, handling } = sighting;
  if (kind === 'needsPort') return `${platform} lacks ${feature}: ${handling}`;
  const contrast = onLinux === undefined ? '' : `; on Linux, ${onLinux}`;
  return `${[call, option].filter(Boolean).join(' ')}: ${result}${waitsUnasked(sighting) ? ' after a wait' : ''}${contrast}`;
}
