// The closing report as paragraphs and tables, for whoever prints it.
import { isErrno } from '../../core/quirks/table.js';
import { marked, warningOf } from '../guesses.js';
import { counted, groupBy, listOf } from '../text.js';
import {
  type CodeLocation,
  type Finding,
  type FindingCause,
  type FindingProcess,
  FOLDS,
  INTERPRETERS,
} from './finding.js';

export type Tone = 'title' | 'label' | 'faint' | 'doubt';
export type Text = string | { readonly text: string; readonly tone: Tone };

/** A paragraph, a table, or a line that is broken only to fit a terminal. */
export type Block = { readonly indent: number } & (
  { readonly text: Text } | { readonly rows: readonly Text[][] } | { readonly line: string }
);

export interface Usage {
  readonly feature: string;
  readonly count: number;
}

export interface Summary {
  /** Or the platforms, where a run has several hosts. */
  readonly platform: string;
  readonly findings: readonly Finding[];
  readonly doneAsOnLinux: readonly Usage[];
  readonly notReproduced: readonly Usage[];
  /** How many calls the program made on sockets, and how many of those could not be compared. */
  readonly calls: number;
  readonly uncompared: number;
  readonly isStrict?: boolean;
  /** What opens the folded findings, if not `--all`. */
  readonly opener?: string;
  /** Whether the program failed without ever having sent anything or made a connection. */
  readonly hasFailedAtOnce?: boolean;
}

const MOST_CALLS_SHOWN = 4;
const MOST_CALLERS_SHOWN = 2;
const LONGEST_COMMAND = 60;
const GAP: Block = { indent: 0, text: '' };

const label = (text: string): Text => ({ text, tone: 'label' });
const section = (title: string, rows: readonly Text[][]): Block[] =>
  rows.length === 0 ? [] : [GAP, { indent: 2, text: { text: title, tone: 'title' } }, { indent: 4, rows }];
const uses = (all: readonly Usage[]): Text[][] => all.map(({ feature, count }) => [feature, counted(count, 'use')]);

/** @param showsAll whether the findings that are folded are opened */
export function layOut(summary: Summary, showsAll = false): Block[] {
  const { platform, findings, doneAsOnLinux, notReproduced, isStrict } = summary;
  const shown = findings.filter(({ open }) => open || showsAll);
  const folded = findings.filter((finding) => !shown.includes(finding));
  const refusal = showsAll ? undefined : refusalIn(summary);
  if (refusal) return [{ indent: 0, line: refusal }, ...shareOf(summary)];
  const borrowed = showsAll ? [] : doneAsOnLinux.map(({ feature }) => feature);
  const asides = [
    ...(folded.length > 0 ? [`Folded, which ${summary.opener ?? '--all'} opens: ${sumUp(folded)}.`] : []),
    ...(borrowed.length > 0
      ? [`Done as on Linux, as the personality lacks the platform's own: ${listOf(borrowed)}.`]
      : []),
  ];
  if (shown.length + notReproduced.length === 0 && !(showsAll && doneAsOnLinux.length > 0)) {
    const verdict = folded.length > 0 ? 'no finding is open' : 'no call differed from Linux and none needs a port';
    const lead = summary.uncompared > 0 ? `${verdict}, as far as they were compared` : verdict;
    return [{ indent: 0, line: [`polysock: As ${platform}, ${lead}.`, ...asides].join(' ') }, ...shareOf(summary)];
  }
  const needs = shown.filter(({ kind }) => kind === 'needsPort');
  const open = findings.filter((finding) => finding.open).length;
  const title = `polysock: The run as ${platform}${open > 0 ? ` has ${counted(open, 'open finding')}` : ''}`;
  const differences = section(
    'Differs from Linux',
    differenceRows(
      shown.filter((each) => !needs.includes(each)),
      findings,
    ),
  );
  const lacking = [...new Set(needs.map((need) => need.platform))];
  const ports = section(
    `Needs a port: ${listOf(lacking)} ${lacking.length > 1 ? 'lack' : 'lacks'} these${isStrict ? ', so they failed' : ''}`,
    needs.map(needRow),
  );
  return [
    { indent: 0, text: { text: title, tone: 'title' } },
    ...shareOf(summary),
    ...(needs.includes(shown[0]) ? [...ports, ...differences] : [...differences, ...ports]),
    ...section(
      `Done as on Linux: ${platform} has these, but its personality does not`,
      uses(showsAll ? doneAsOnLinux : []),
    ),
    ...section('Not reproduced by polysock, so no finding', uses(notReproduced)),
    ...asides.flatMap((line) => [GAP, { indent: 2, line }]),
  ];
}

function shareOf({ calls, uncompared }: Summary): Block[] {
  if (uncompared === 0) return [];
  const percent = (100 * uncompared) / calls;
  const share = percent < 1 ? 'Under 1%' : `${uncompared < calls ? Math.min(99, Math.round(percent)) : 100}%`;
  const text = `${share} of the calls (${[uncompared, calls].map((count) => count.toLocaleString('en')).join(' of ')}) could not be compared with Linux. For those, only errors that a quirk chose are listed.`;
  return [{ indent: 2, text: { text, tone: 'doubt' } }];
}

/** A program that a platform stops at its first step has shown nothing else, and what it lacks besides can wait. */
function refusalIn({ findings, hasFailedAtOnce, isStrict, notReproduced }: Summary): string | undefined {
  const differences = findings.filter(({ open, kind }) => open && kind !== 'needsPort');
  const [first] = differences;
  if (!hasFailedAtOnce || isStrict || notReproduced.length > 0 || first?.harm !== 'fails') return undefined;
  if (first.causes.length === 0 || differences.some((each) => causesOf(each) !== causesOf(first))) return undefined;
  const { platform, call, option, address, result, advice, assumed = [] } = first;
  const what = [call, option ?? address].filter(Boolean).join(' ');
  const verdict = `polysock: ${platform} refuses this program at its first step: ${what} gives ${result}, for ${marked(causesOf(first), assumed)}.`;
  return [verdict, advice, '--all tells more.'].filter(Boolean).join(' ');
}

function causesOf({ causes }: Finding): string {
  return listOf(causes.map(({ name }) => name).sort());
}

function sumUp(folded: readonly Finding[]): string {
  const needs = folded.filter(({ kind, folded: why }) => kind === 'needsPort' && why !== 'glibc' && why !== 'baseline');
  const features = groupBy(needs, ({ feature = '' }) => feature).map(([{ feature, handling = '' }]) =>
    handling.endsWith('as on Linux') ? feature : `${feature} (${handling})`,
  );
  const reasons = groupBy(
    folded.filter((finding) => !needs.includes(finding)),
    ({ folded: why = '' }) => why,
  ).map((same) => `${FOLDS[same[0].folded ?? 'flow']}${same.length > 1 ? ` (${same.length})` : ''}`);
  const lacked =
    features.length > 0
      ? [`Linux's ${listOf(features as string[])}, which a build for the platform would not use`]
      : [];
  return [...reasons, ...lacked].join('; ');
}

function needRow(finding: Finding): Text[] {
  const { feature = '', count, handling, process, origin, folded, host, platform } = finding;
  const from = [origin && originText(finding, 0), process && processText(process)].filter(Boolean).join(', by ');
  return [
    feature,
    [
      counted(count, 'use') + (host ? ` on ${host}, as ${platform}` : ''),
      handling,
      from && `from ${from}`,
      folded && `folded: ${FOLDS[folded]}`,
    ]
      .filter(Boolean)
      .join('\n'),
  ];
}

/** The findings that have one cause share its evidence. */
function differenceRows(shown: readonly Finding[], all: readonly Finding[]): Text[][] {
  const groups = groupBy(shown, (each) => `${each.host} ${each.folded} ${causesOf(each) || each.id} ${each.advice}`);
  return groups.flatMap((group, index) => {
    const [{ causes, assumed = [], folded, withoutCauses }] = group;
    const calls = group.slice(0, MOST_CALLS_SHOWN);
    const warning = warningOf(assumed);
    const notes = [
      group.length > calls.length && `It is the cause of ${counted(group.length - calls.length, 'more finding')}.`,
      causes.length === 0 && 'No quirk, limit or option was found to be the cause.',
      withoutCauses && `This is a part of the cause: with Linux's answer the call gives ${withoutCauses}.`,
      ...causes.map((cause) => earlierErrorsOf(cause, calls)),
      fallbackBehind(group[0], all),
      folded && `Folded: ${FOLDS[folded]}.`,
    ].filter((note) => typeof note === 'string');
    const number = (at: number): string => (calls.length > 1 ? ` ${at + 1}` : '');
    return [
      ...(index > 0 ? [['']] : []),
      ...calls.map((each, at) => [label(`call${number(at)}`), callText(each)]),
      ...(warning ? [[label('assumed'), { text: warning, tone: 'doubt' } as const]] : []),
      ...causes.flatMap(causeRows),
      ...calls.flatMap((each, at) => whereRows(each, number(at))),
      ...notes.map((note) => [label('note'), note]),
    ];
  });
}

/** A quirk can leave a socket in another state, and its errors are then not those of the call that meets that. */
function earlierErrorsOf({ name, answers }: FindingCause, calls: readonly Finding[]): string | undefined {
  const values = Object.values(answers).map(({ value }) => value);
  const isShown = calls.some(({ result, onLinux }) => values.some((value) => value === result || value === onLinux));
  if (isShown || !values.every(isErrno)) return undefined;
  return `The errors of ${name} are not this call's own. It meets the state that they leave the socket in.`;
}

/** Linux's `accept4` would not have met these quirks. */
function fallbackBehind({ causes, platform }: Finding, all: readonly Finding[]): string | undefined {
  const fallback = all.find((each) => each.feature === 'accept4' && each.platform === platform);
  return causes.some(({ name }) => name === 'accept-inherits-flags') ? fallback && `${fallback.message}.` : undefined;
}

function callText({ message, count, stalledMs }: Finding): string {
  const extent = [count > 1 && counted(count, 'call'), stalledMs && `${stalledMs.toLocaleString('en')} ms lost`].filter(
    Boolean,
  );
  return extent.length > 0 ? `${message} (${extent.join(', ')})` : message;
}

function causeRows({ kind, name, summary, answers, portable }: FindingCause): Text[][] {
  return [
    [label(kind), { text: name, tone: 'title' }],
    ['', summary],
    ...Object.entries(answers).map(([platform, { value, evidence }]): Text[] => [
      '',
      {
        text: `${platform}: ${value} (${evidence.kind}: ${evidence.citation})`,
        tone: evidence.kind === 'assumed' ? 'doubt' : 'faint',
      },
    ]),
    ...(portable ? [[label('portable'), portable]] : []),
  ];
}

function whereRows(finding: Finding, number: string): Text[][] {
  const { address, host, process, otherProcesses = [], precedesFailure, origin } = finding;
  const who = process && [
    processText(process),
    host && ` on ${host}`,
    precedesFailure && ', which then failed',
    otherProcesses.length > 0 && `; also ${listOf(otherProcesses.map(processText))}`,
  ];
  const rows = {
    address,
    process: who?.filter(Boolean).join(''),
    from: origin && originText(finding, MOST_CALLERS_SHOWN),
  };
  return Object.entries(rows).flatMap(([name, text]) => (text ? [[label(`${name}${number}`), text]] : []));
}

function processText({ pid, name, command }: FindingProcess): string {
  const words = command.replace(/^\S*\//, '').replace(/\s+/g, ' ') || name;
  return `${words.length > LONGEST_COMMAND ? `${words.slice(0, LONGEST_COMMAND - 1)}…` : words} (${pid})`;
}

function originText({ origin, kind, folded }: Finding, callers: number): string {
  if (!origin) return '';
  // An interpreter's own functions say nothing of the script.
  const telling = INTERPRETERS.includes(origin.runtime ?? '') ? [] : origin.callers.filter((caller) => caller.function);
  const chain = [origin, ...telling.slice(0, callers)];
  const isLinuxPath = folded === 'runtime' && kind === 'needsPort';
  const owner =
    origin.owner === 'glibc'
      ? 'inside glibc'
      : origin.runtime && `in ${origin.runtime}${isLinuxPath ? "'s path for Linux" : ''}`;
  return `${chain.map(locationText).join(', from ')}${owner ? ` [${owner}]` : ''}`;
}

function locationText({ function: name, file, line, library }: CodeLocation): string {
  const here = `${globalThis.process?.cwd?.()}/`;
  const place = file
    ? `${file.startsWith(here) ? file.slice(here.length) : file}:${line}`
    : library.replace(/.*\//, '');
  return name ? `${name} (${place})` : place;
}
