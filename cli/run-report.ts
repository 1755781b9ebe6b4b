// The closing report of `polysock run`.
import { stripVTControlCharacters } from 'node:util';
import type { Cause, Departure, Findings, Use } from '../bridges/run/findings.js';
import { BUILT_FOR } from '../bridges/run/session.js';
import type { Evidence, Fact } from '../core/base/evidence.js';
import type { Answer } from '../core/quirks/quirk.js';
import { type Guess, guessesAbout, guessesJson, marked, warningOf } from '../porting/guesses.js';
import { writeOutput } from '../porting/node/outputs.js';
import { counted, groupBy, messageOf, printable } from '../porting/text.js';
import type { Draw } from './run-races.js';
import { type Cell, colours, printComplaint, printError, table, wrap } from './terminal.js';

export interface RunReport {
  readonly command: readonly string[];
  readonly platform: string;
  readonly isStrict: boolean;
  readonly findings: Findings;
  readonly draw?: Draw;
}

export function report(run: RunReport, file: string | undefined, warning: string | undefined): void {
  if (warning) printError(wrap(`polysock: ${warning}`));
  if (file === undefined) return run.findings.isEmpty && !run.draw ? undefined : printError(reportLines(run));
  const text = /\.json$/i.test(file)
    ? printable(JSON.stringify(reportJson(run), undefined, 2))
    : stripVTControlCharacters(reportLines(run).join('\n'));
  try {
    writeOutput(file, `${text}\n`);
  } catch (error) {
    // The program has run, so neither its status nor the findings may be lost.
    printComplaint(`polysock: ${messageOf(error)}`);
    printError(reportLines(run));
  }
}

type CauseJson = Omit<Cause, 'here' | 'onLinux'> & { answers: Record<string, Fact<Answer>> };

interface ReportJson {
  command: readonly string[];
  platform: string;
  needsPort: Use[];
  doneAsOnLinux: Use[];
  notReproduced: Use[];
  differences: (Omit<Departure, 'causes'> & { causes: CauseJson[]; assumed?: readonly Guess[] })[];
  uncompared: number;
  seed?: number;
  races?: PickJson[];
}

interface PickJson {
  quirk: string;
  answer: Answer;
  usual: Answer;
  evidence: Evidence;
  /** Whether the program came to this race. */
  met: boolean;
}

function picksJson({ picks, usual }: Draw, { asked }: Findings): PickJson[] {
  return Object.entries(picks).map(([quirk, { value, evidence }]) => ({
    quirk,
    answer: value,
    usual: usual[quirk].value,
    evidence,
    met: asked.has(quirk),
  }));
}

function reportJson({ command, platform, findings, draw }: RunReport): ReportJson {
  const causeJson = ({ here, onLinux, ...cause }: Cause): CauseJson => ({
    ...cause,
    answers: { [BUILT_FOR]: onLinux, [platform]: here },
  });
  return {
    command,
    platform,
    needsPort: [...findings.needsPort.values()],
    doneAsOnLinux: [...findings.doneAsOnLinux.values()],
    notReproduced: [...findings.notReproduced.values()],
    differences: [...findings.departures.values()].map((each) => ({
      ...each,
      causes: each.causes.map(causeJson),
      ...guessesJson(guessesBehind(each.causes, platform)),
    })),
    uncompared: findings.uncompared,
    ...(draw && { seed: draw.seed, races: picksJson(draw, findings) }),
  };
}

function guessesBehind(causes: readonly Cause[], platform: string): Guess[] {
  return causes.flatMap((cause) => guessesAbout(cause, { [BUILT_FOR]: cause.onLinux, [platform]: cause.here }));
}

function reportLines(run: RunReport): string[] {
  return [...findingLines(run), ...raceLines(run)];
}

function raceLines({ draw, platform, findings }: RunReport): string[] {
  if (!draw) return [];
  const rows = picksJson(draw, findings).map(({ quirk, answer, usual, evidence, met }) => [
    marked(quirk, guessesAbout({ kind: 'quirk', name: quirk }, { [platform]: { evidence } })),
    `${answer} (${answer === usual ? 'as usual' : `usually ${usual}`}${met ? '' : '; not met'})`,
  ]);
  if (rows.length === 0) return ['', ...wrap(`Races: ${platform} has none.`, 2)];
  const title = `Races: --races --seed ${draw.seed} picks these again`;
  return ['', ...wrap({ text: title, paint: colours.bold }, 2), ...table(rows, 4)];
}

function findingLines({ platform, isStrict, findings }: RunReport): string[] {
  if (findings.isEmpty) return wrap(`polysock: As ${platform}, no call differed from Linux and none needs a port.`);
  const section = (title: string, body: string[]): string[] =>
    body.length === 0 ? [] : ['', ...wrap({ text: title, paint: colours.bold }, 2), ...body];
  const uses = (kind: ReadonlyMap<string, Use>): string[] =>
    table(
      [...kind.values()].map(({ feature, count }) => [feature, counted(count, 'use')]),
      4,
    );
  const uncompared = `${counted(findings.uncompared, 'call')} could not be made again as Linux, so only errors that a quirk chose are listed for them.`;
  const byCause = groupBy(findings.departures.values(), ({ causes }) => causes.map(({ name }) => name).join());
  return [
    ...wrap({ text: `polysock: The run as ${platform}`, paint: colours.bold }),
    ...section(
      `Needs a port: ${platform} lacks these, ${isStrict ? 'so they failed' : 'but they were carried out'}`,
      uses(findings.needsPort),
    ),
    ...section(`Done as on Linux: ${platform} has these, but its personality does not`, uses(findings.doneAsOnLinux)),
    ...section('Not reproduced by polysock, so no finding', uses(findings.notReproduced)),
    ...section(
      'Differs from Linux',
      table(
        byCause.flatMap((group, index) => [...(index > 0 ? [['']] : []), ...departureRows(group, platform)]),
        4,
      ),
    ),
    ...(findings.uncompared > 0 ? ['', ...wrap(uncompared, 2)] : []),
  ];
}

function departureRows(group: readonly Departure[], platform: string): Cell[][] {
  const [{ causes }] = group;
  const calls = group.map(({ call, result, onLinux, count }, index) => {
    const contrast = onLinux === undefined ? '' : `; on Linux, ${onLinux}`;
    const times = count > 1 ? ` (${counted(count, 'call')})` : '';
    return [label(index === 0 ? 'call' : ''), `${call}: ${result}${contrast}${times}`];
  });
  if (causes.length === 0) return [...calls, [label('note'), 'No quirk, limit or option was found to be the cause.']];
  const warning = warningOf(guessesBehind(causes, platform));
  const doubts = warning ? [[label('assumed'), { text: warning, paint: colours.yellow }]] : [];
  return [...calls, ...doubts, ...causes.flatMap((cause) => causeRows(cause, platform))];
}

function label(text: string): Cell {
  return { text, paint: colours.cyan };
}

function causeRows(cause: Cause, platform: string): Cell[][] {
  const answer = (name: string, { value, evidence }: Fact<Answer>): Cell[] => [
    '',
    {
      text: `${name}: ${value} (${evidence.kind}: ${evidence.citation})`,
      paint: evidence.kind === 'assumed' ? colours.yellow : colours.dim,
    },
  ];
  return [
    [label(cause.kind), { text: cause.name, paint: colours.bold }],
    ['', cause.summary],
    answer(BUILT_FOR, cause.onLinux),
    answer(platform, cause.here),
    ...(cause.portable ? [[label('portable'), cause.portable]] : []),
  ];
}
