// What `polysock verify` prints.
import { showJson } from '../porting/json.js';
import type { RecordedOutcome } from '../porting/recording/format.js';
import type { AbiComparison } from '../porting/replay/abi.js';
import type { RunVerdict } from '../porting/replay/runs.js';
import { showCase } from '../porting/sequences/cases.js';
import type { Counts, Kind, Summary } from '../porting/sequences/summary.js';
import { counted, groupBy, printable } from '../porting/text.js';
import { colours, print, printJson, table, wrap } from './terminal.js';

export interface Sides {
  readonly model: string;
  /** The label of the kernel's rows. */
  readonly kernel: string;
  /** Such as `on Linux 6.18`. */
  readonly system: string;
}

const NAMES_SHOWN = 3;
const DIFFERENCES_SHOWN = 40;

const show = (outcome: RecordedOutcome): string =>
  outcome.status === 'returned' ? showJson(outcome.value) : outcome.what;

function some(names: readonly (number | string)[]): string {
  const shown = names.slice(0, NAMES_SHOWN).map((name) => (typeof name === 'number' ? `seed ${name}` : `"${name}"`));
  return `${names.length} (${[...shown, ...(names.length > NAMES_SHOWN ? ['…'] : [])].join(', ')})`;
}

export function reportRuns(noun: string, sides: Sides, verdicts: readonly (RunVerdict & { tries?: number })[]): void {
  for (const verdict of verdicts) {
    if (verdict.status !== 'differ') continue;
    const rows = [
      [sides.kernel, show(verdict.native)],
      [sides.model, show(verdict.model)],
    ];
    print([...wrap({ text: verdict.id, paint: colours.red }), ...table(rows, 2), '']);
  }
  const ids = (some: readonly RunVerdict[]): string[] => wrap(some.map(({ id }) => id).join(', '), 2);
  const skipped = verdicts.filter((verdict) => verdict.status === 'skipped');
  for (const group of groupBy(skipped, ({ reason }) => reason))
    print([...wrap(`Skipped. ${group[0].reason}`), ...ids(group), '']);
  const late = verdicts.filter(({ status, tries = 1 }) => status === 'agree' && tries > 1);
  if (late.length > 0) print([...wrap('Agreed only on a later try:'), ...ids(late), '']);
  const count = (status: RunVerdict['status']): number =>
    verdicts.filter((verdict) => verdict.status === status).length;
  const totals = `${count('agree')} agree, ${count('differ')} differ, ${count('skipped')} skipped`;
  print(wrap(`${counted(verdicts.length, noun)} as ${sides.model} and ${sides.system}: ${totals}.`));
}

export function reportAbi(sides: Sides, { compared, differences }: AbiComparison): void {
  const rows = differences
    .slice(0, DIFFERENCES_SHOWN)
    .map(({ name, kernel, model }) => [name, String(kernel), String(model)]);
  if (rows.length > 0) print(table([['', sides.kernel, sides.model], ...rows]));
  if (differences.length > rows.length)
    print(wrap(`… and ${differences.length - rows.length} more, which --json lists.`));
  const totals = `${compared - differences.length} agree, ${differences.length} differ`;
  print([...wrap(`Constants, sizes and fields that both have: ${totals}.`), '']);
}

/** A script is never folded, so that it can be given to --scripts as it is. */
function printScript(
  name: string,
  notes: readonly string[],
  lines: readonly string[],
  kernel: readonly string[],
  model: readonly string[],
): void {
  const flat = (texts: readonly string[]): string[] => texts.map((text) => text.replaceAll('\n', ' '));
  const script = showCase(undefined, flat(lines), flat(kernel), { name, results: flat(model) });
  print([...flat(notes).map((note) => colours.bold(printable(`# ${note}`))), printable(script)]);
}

function reportKind(name: string, { kind, sequences, shrunk }: Kind): void {
  if (!shrunk) return;
  const { lines, kernel, model, asked, ranOnKernel } = shrunk;
  const notes = [
    kind,
    `Sequences: ${some(sequences)}`,
    ...(asked.length > 0 ? [`The last line asks ${asked.join(', ')}`] : []),
    ...(ranOnKernel ? [] : ['Shortened without the kernel, whose results are from the whole sequence']),
  ];
  printScript(name, notes, lines, kernel, kernel.with(-1, model));
}

export function reportKinds(name: string, kinds: readonly Kind[]): void {
  for (const kind of kinds) reportKind(name, kind);
  const rest = kinds.filter(({ shrunk }) => !shrunk).length;
  if (rest > 0) print([...wrap(`${counted(rest, 'kind')} more, which --kinds ${kinds.length} shows.`), '']);
}

export function showCounts({ total, agree, explained, differ, lacking }: Counts): string {
  // Rounded down, so that only all is 100%.
  const share = total === 0 ? '' : ` (${Math.floor((1000 * agree) / total) / 10}%)`;
  const known = explained > 0 ? `, ${explained} differ only for known reasons` : '';
  const lacks = lacking > 0 ? `, ${lacking} of them at something that the personality lacks` : '';
  return `${agree} agree${share}${known}, ${differ} differ${lacks}`;
}

/** @param unsteady what is said of the sequences that were not steady */
export function reportSequences(sides: Sides, summary: Summary, unsteady: string): void {
  const { kinds, explanations, wild, everyday } = summary;
  print('');
  reportKinds(sides.model, kinds);
  const remarks = [
    ...Object.entries(explanations).map(([id, names]) => [`Explained by ${id}`, names] as const),
    [unsteady, summary.unsteady] as const,
    ['Undecided, and not counted', summary.undecided] as const,
  ];
  for (const [remark, names] of remarks) if (names.length > 0) print(wrap(`${remark}: ${some(names)}`));
  const size = `${counted(summary.total, 'sequence')} (${counted(summary.calls, 'call')})`;
  print(wrap(`${size} as ${sides.model} and ${sides.system}: ${showCounts(summary)}.`));
  if (wild.total === 0 || everyday.total === 0) return;
  print([
    ...wrap(`${wild.total} wild: ${showCounts(wild)}.`, 2),
    ...wrap(`${everyday.total} everyday: ${showCounts(everyday)}.`, 2),
  ]);
}

/** One sequence with all its results. */
export function showSequence(
  name: string,
  sequence: { seed?: number; lines: readonly string[]; kernel: readonly string[]; model: readonly string[] },
  { json }: { readonly json?: boolean },
): void {
  const { lines, kernel, model } = sequence;
  const agree = kernel.every((result, at) => result === model[at]);
  if (json) printJson({ personality: name, agree, ...sequence });
  else printScript(name, [], lines, kernel, model);
  process.exitCode = agree ? 0 : 1;
}
