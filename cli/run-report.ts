// The closing report of `polysock run`.
import { stripVTControlCharacters } from 'node:util';
import type { Departure, Findings, Use } from '../bridges/run/findings.js';
import { BUILT_FOR } from '../bridges/run/session.js';
import type { Fact } from '../core/personality/evidence.js';
import type { Answer } from '../core/personality/quirk.js';
import { writeOutput } from '../porting/node/files.js';
import { counted, groupBy, printable } from '../porting/text.js';
import { type Cell, colours, printError, table, wrap } from './terminal.js';

export interface RunReport {
  readonly command: readonly string[];
  readonly platform: string;
  readonly isStrict: boolean;
  readonly findings: Findings;
}

export function report(run: RunReport, file: string | undefined, warning: string | undefined): void {
  if (warning) printError(wrap(`polysock: ${warning}`));
  if (file === undefined) return run.findings.isEmpty ? undefined : printError(reportLines(run));
  const text = /\.json$/i.test(file)
    ? printable(JSON.stringify(reportJson(run), undefined, 2))
    : stripVTControlCharacters(reportLines(run).join('\n'));
  writeOutput(file, `${text}\n`);
}

function reportJson({ command, platform, findings }: RunReport): object {
  const answer = ({ value, evidence }: Fact<Answer>): object => ({ value, evidence });
  return {
    command,
    platform,
    needsPort: [...findings.needsPort.values()],
    doneAsOnLinux: [...findings.doneAsOnLinux.values()],
    notReproduced: [...findings.notReproduced.values()],
    differences: [...findings.departures.values()].map(({ here, onLinux, ...departure }) => ({
      ...departure,
      answers: { [BUILT_FOR]: answer(onLinux), [platform]: answer(here) },
    })),
  };
}

function reportLines({ platform, isStrict, findings }: RunReport): string[] {
  if (findings.isEmpty) return wrap(`polysock: As ${platform}, no call differed from Linux and none needs a port.`);
  const section = (title: string, body: string[]): string[] =>
    body.length === 0 ? [] : ['', ...wrap({ text: title, paint: colours.bold }, 2), ...body];
  const uses = (kind: ReadonlyMap<string, Use>): string[] =>
    table(
      [...kind.values()].map(({ feature, count }) => [feature, counted(count, 'use')]),
      4,
    );
  const byCause = groupBy(findings.departures.values(), ({ cause }) => cause);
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
  ];
}

function departureRows(group: readonly Departure[], platform: string): Cell[][] {
  const [{ kind, cause, summary, portable, here, onLinux }] = group;
  const label = (text: string): Cell => ({ text, paint: colours.cyan });
  const answer = (name: string, { value, evidence }: Fact<Answer>): Cell[] => [
    '',
    {
      text: `${name}: ${value} (${evidence.kind}: ${evidence.citation})`,
      paint: evidence.kind === 'assumed' ? colours.yellow : colours.dim,
    },
  ];
  const calls = group.map(
    ({ call, result, count }) => `${call}${result === 'ok' ? '' : ` = ${result}`} (${counted(count, 'time')})`,
  );
  return [
    [label('calls'), calls.join(', ')],
    [label(kind), { text: cause, paint: colours.bold }],
    ['', summary],
    answer(BUILT_FOR, onLinux),
    answer(platform, here),
    ...(portable ? [[label('portable'), portable]] : []),
  ];
}
