// A comparison in a terminal.
import {
  areGuesses,
  type Comparison,
  concerns,
  type Difference,
  guessesOf,
  isRace,
  standingOf,
} from '../porting/compare.js';
import { marked } from '../porting/guesses.js';
import { fileSources } from '../porting/node/source.js';
import { findingsOf, outcomeDetails } from '../porting/report/findings.js';
import { hintsOn, tallyOf } from '../porting/report/hints.js';
import type { Result } from '../porting/subject.js';
import { counted, groupBy, listOf, printable } from '../porting/text.js';
import { formatCall } from '../porting/trace/format.js';
import { colours, table, wrap } from './terminal.js';

const TONES = { code: undefined, cause: colours.bold, evidence: colours.dim, doubt: colours.yellow };

export function showComparison(comparison: Comparison): string[] {
  const { name, results, differences } = comparison;
  const rows = results.map((result) => {
    const { outcome, needsPort = [] } = result.run;
    const own = differences.filter((difference) => concerns(difference, result));
    const paint = areGuesses(own) ? colours.yellow : own.length > 0 ? colours.red : undefined;
    const details = outcomeDetails(outcome, fileSources);
    if (needsPort.length > 0) details.push(`needs a port: ${needsPort.join(', ')}`);
    return [{ text: result.platform.name, paint }, { text: outcome.status, paint }, details.join('\n')];
  });
  const agreement = results[0].run.outcome.status === 'unsupported' ? ': none can run it' : ': all agree';
  const discord = differences.every(isRace) ? ': the outcome depends on timing' : ': the platforms differ';
  const doubt = areGuesses(differences) ? ', but only by assumed answers' : '';
  const verdicts = {
    differ: results.every(({ run: { outcome } }) => 'compiler' in outcome) ? ': it does not compile' : discord + doubt,
    unfinished: ': no run finished',
    agree: results.length === 1 ? '' : agreement,
  };
  const verdict = verdicts[standingOf(comparison)];
  const findings = findingsOf(comparison, fileSources).flatMap(({ title, rows: facts, guesses }) => [
    '',
    ...wrap({ text: title, paint: guesses.length > 0 ? colours.yellow : colours.red }, 2),
    ...table(
      facts.map(({ label, text, tone }) => [
        { text: label, paint: colours.cyan },
        { text, paint: tone && TONES[tone] },
      ]),
      4,
    ),
  ]);
  return [
    ...wrap({ text: name + verdict, paint: colours.bold }),
    ...table(rows, 2),
    ...hintsOn(comparison, fileSources).flatMap((text) => wrap({ text, paint: colours.yellow }, 2)),
    ...findings,
  ];
}

/** A line for each cause in each scenario that differs, and a count. */
export function showSummary(comparisons: readonly Comparison[]): string[] {
  const differing = comparisons.filter(({ differences }) => differences.length > 0);
  const lines = differing.flatMap(({ name, differences }) => [
    ...wrap({ text: name, paint: colours.bold }, 2),
    ...groupBy(differences, causeInBrief).flatMap((group) =>
      wrap(`${[...new Set(group.map(({ other }) => other.platform.name))].join(', ')}: ${causeInBrief(group[0])}`, 4),
    ),
  ]);
  const count = tallyOf(comparisons);
  return lines.length > 0 ? [`${count}:`, ...lines] : [`${count}.`];
}

function causeInBrief(difference: Difference): string {
  const {
    other: { run },
    causes,
    verdict,
  } = difference;
  if (run.outcome.status === 'unsupported') return `${run.outcome.feature} is unsupported`;
  const names = causes.map((cause) => marked(cause.name, guessesOf(difference, [cause])));
  return [...names, ...(verdict === 'explained' ? [] : [verdict.replaceAll('-', ' ')])].join(', ');
}

/** What the runs printed, once for all that printed the same. */
export function showOutput(results: readonly Result[]): string[] {
  const printed = results.filter(({ run }) => run.output);
  return groupBy(printed, ({ run }) => run.output ?? '').flatMap((group) => [
    ...wrap(`Printed as ${listOf(group.map(({ platform }) => platform.name))}:`),
    ...(group[0].run.output ?? '')
      .trimEnd()
      .split(/\r?\n/)
      .map((line) => `  ${printable(line)}`),
  ]);
}

export function showTraces(name: string, results: readonly Result[]): string[] {
  return results.flatMap(({ platform, run: { calls, callCount } }) => [
    ...wrap(`Calls of ${name} as ${platform.name}:`),
    ...calls.map(formatCall),
    ...(callCount > calls.length ? [`… and ${counted(callCount - calls.length, 'more call')}`] : []),
    '',
  ]);
}
