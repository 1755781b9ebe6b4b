// The closing report of `polysock run`.
import { stripVTControlCharacters } from 'node:util';
import type { Findings, Use } from '../bridges/run/findings.js';
import type { Evidence, Fact } from '../core/base/evidence.js';
import type { Answer } from '../core/quirks/quirk.js';
import type { Finding, Sighting } from '../porting/findings/finding.js';
import { layOut, type Text, type Tone } from '../porting/findings/layout.js';
import { guessesBehind } from '../porting/findings/rank.js';
import type { Entry } from '../porting/gate/baseline.js';
import { type Guess, guessesAbout, guessesJson, marked } from '../porting/guesses.js';
import { writeOutput } from '../porting/node/outputs.js';
import { standardError } from '../porting/node/streams.js';
import { groupBy, listOf, messageOf, oneLine, printable } from '../porting/text.js';
import type { Assessment } from './departures.js';
import type { Draw } from './run-races.js';
import { type Cell, colours, type Paint, printComplaint, printError, table, wrap } from './terminal.js';

export interface RunReport extends Assessment {
  readonly command: readonly string[];
  readonly platform: string;
  /** Those beside the command's own, whose platform is `platform`. */
  readonly hosts?: readonly HostJson[];
  /** The entries of a baseline that were not met. */
  readonly stale?: readonly Entry[];
  readonly isStrict: boolean;
  /** Whether the findings that are folded are opened. */
  readonly showsAll?: boolean;
  readonly opener?: string;
  /** Whether the program failed before it had sent anything or accepted a connection. */
  readonly hasFailedAtOnce?: boolean;
  readonly audit: Findings;
  readonly draw?: Draw;
}

interface HostJson {
  readonly name: string;
  readonly platform: string;
  readonly address: string;
}

export function report(run: RunReport, file: string | undefined, warning: string | undefined): void {
  if (warning) printError(wrap(`polysock: ${warning}`));
  const isEmpty = run.audit.isEmpty && run.findings.length === 0 && !run.draw;
  if (file === undefined) return isEmpty ? undefined : printError(reportLines(run));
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

/** A respect in which the platform differs from Linux. */
interface Cause {
  readonly kind: 'quirk' | 'limit' | 'option' | 'ioctl' | 'errno' | 'layout' | 'control';
  readonly name: string;
  readonly summary: string;
  readonly portable?: string;
  readonly here: Fact<Answer>;
  readonly onLinux: Fact<Answer>;
}

/** Calls of one name whose results differ from Linux's in one way. The results are those of the first. */
interface Departure {
  readonly call: string;
  readonly result: string;
  readonly onLinux?: string;
  readonly causes: readonly Cause[];
  count: number;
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
  calls: number;
  findings: readonly Finding[];
  hosts?: readonly HostJson[];
  stale?: readonly Entry[];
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

function reportJson({ command, platform, audit, findings, differences, draw, hosts, stale }: RunReport): ReportJson {
  return {
    command,
    platform,
    hosts: hosts?.length ? hosts : undefined,
    findings,
    stale,
    needsPort: [...audit.needsPort.values()],
    doneAsOnLinux: [...audit.doneAsOnLinux.values()],
    notReproduced: [...audit.notReproduced.values()],
    differences: departuresOf(differences),
    calls: audit.calls,
    uncompared: audit.uncompared,
    ...(draw && { seed: draw.seed, races: picksJson(draw, audit) }),
  };
}

/** Open or folded, and wherever they came from. A result that was only late is not among them. */
function departuresOf(differences: readonly Sighting[]): ReportJson['differences'] {
  const callOf = ({ call, option }: Sighting): string => [call, option].filter(Boolean).join(' ');
  const shapeOf = (each: Sighting): string =>
    [callOf(each), each.result?.replace(/[1-9]\d*/g, 'n'), each.causes.map(({ name }) => name)].join();
  return groupBy(
    differences.filter(({ stalledMs }) => !stalledMs),
    shapeOf,
  ).map((same) => {
    const [{ result = '', onLinux, causes }] = same;
    const count = same.reduce((sum, each) => sum + each.count, 0);
    return {
      call: callOf(same[0]),
      result,
      onLinux,
      causes: [...causes],
      count,
      ...guessesJson(guessesBehind(causes)),
    };
  });
}

function reportLines(run: RunReport): string[] {
  return [...findingLines(run), ...raceLines(run)];
}

function raceLines({ draw, platform, audit }: RunReport): string[] {
  if (!draw) return [];
  const rows = picksJson(draw, audit).map(({ quirk, answer, usual, evidence, met }) => [
    marked(quirk, guessesAbout({ kind: 'quirk', name: quirk }, { [platform]: { evidence } })),
    `${answer} (${answer === usual ? 'as usual' : `usually ${usual}`}${met ? '' : '; not met'})`,
  ]);
  if (rows.length === 0) return ['', ...wrap(`Races: ${platform} has none.`, 2)];
  const title = `Races: --races --seed ${draw.seed} picks these again`;
  return ['', ...wrap({ text: title, paint: colours.bold }, 2), ...table(rows, 4)];
}

function findingLines({ audit, showsAll, hosts = [], ...run }: RunReport): string[] {
  const platform = hosts.length > 0 ? listOf([...new Set(hosts.map((host) => host.platform))]) : run.platform;
  const { calls, uncompared } = audit;
  const [doneAsOnLinux, notReproduced] = [audit.doneAsOnLinux, audit.notReproduced].map((uses) => [...uses.values()]);
  const paints: Record<Tone, Paint> = {
    title: colours.bold,
    label: colours.cyan,
    faint: colours.dim,
    doubt: colours.yellow,
  };
  const cellOf = (text: Text): Cell =>
    typeof text === 'string' ? text : { text: text.text, paint: paints[text.tone] };
  return layOut({ ...run, platform, doneAsOnLinux, notReproduced, calls, uncompared }, showsAll).flatMap((block) => {
    const { indent } = block;
    if ('rows' in block)
      return table(
        block.rows.map((row) => row.map(cellOf)),
        indent,
      );
    if ('text' in block) return wrap(cellOf(block.text), indent);
    return standardError.terminal ? wrap(block.line, indent) : ' '.repeat(indent) + printable(oneLine(block.line));
  });
}
