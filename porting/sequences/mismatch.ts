// Where a personality and a kernel first part in a script, and the kinds into which such places fall.
import { groupBy } from '../text.js';
import { parseLine } from './performance.js';

/** A script as far as a line on which the two differ, which is its last. */
export interface Mismatch {
  readonly lines: readonly string[];
  /** What the kernel gave for each line. */
  readonly kernel: readonly string[];
  /** What the personality gave for the last. */
  readonly model: string;
}

/** A known reason for a mismatch. A comparison goes on past it, unless it `hasConsequences` for later lines. */
export interface Explanation {
  readonly id: string;
  readonly hasConsequences?: boolean;
}

export type Explain = (mismatch: Mismatch) => Explanation | undefined;

export interface Judgement {
  /** The first that has no explanation. */
  readonly mismatch?: Mismatch;
  /** The ids of the explanations that were needed. */
  readonly explained: readonly string[];
  /** How many lines were compared. */
  readonly compared: number;
}

/** Goes through two runs line by line, as far as the first mismatch that has no explanation or that has consequences. */
export function judge(
  lines: readonly string[],
  kernel: readonly string[],
  model: readonly string[],
  explain: Explain,
): Judgement {
  const explained = new Set<string>();
  for (const at of lines.keys()) {
    if (kernel[at] === model[at]) continue;
    const mismatch = { lines: lines.slice(0, at + 1), kernel: kernel.slice(0, at + 1), model: model[at] };
    const explanation = explain(mismatch);
    if (!explanation) return { mismatch, explained: [...explained], compared: at + 1 };
    explained.add(explanation.id);
    if (explanation.hasConsequences) return { explained: [...explained], compared: at + 1 };
  }
  return { explained: [...explained], compared: lines.length };
}

/** Whether the personality could not even make the call. */
export const isLacking = ({ model }: Mismatch): boolean => /^not (on the platform|reproduced): /.test(model);

function blur(note: string): string {
  return note
    .replace(/^\w+:(?= )/, 'poll')
    .replace(/ ".*?"/g, ' data')
    .replace(/\b[a-z]\b/g, '_')
    .replace(/[1-9]\d*/g, 'N');
}

/** What mismatches of one kind share: the call, and the notes that differ, less their names and numbers. */
export function kindOf(mismatch: Mismatch): string {
  const { lines, kernel, model } = mismatch;
  if (isLacking(mismatch)) return model.split('; ')[0];
  const { call, words } = parseLine(lines[lines.length - 1]);
  const [real, modelled] = [kernel[kernel.length - 1], model].map((result) => result.split('; '));
  const only = (notes: string[], others: string[]): string =>
    [...new Set(notes.filter((note) => !others.includes(note)).map(blur))].join('; ') || 'nothing';
  const subject = /sockopt|ioctl|fcntl/.test(call) ? ` ${words[1]}` : '';
  return `${call}${subject}: ${only(real, modelled)}, not ${only(modelled, real)}`;
}

/** Groups by kind, the commonest first. In each group the shortest comes first. */
export function rank<T extends { readonly mismatch: Mismatch }>(found: readonly T[]): T[][] {
  const byLength = found.toSorted((a, b) => a.mismatch.lines.length - b.mismatch.lines.length);
  return groupBy(byLength, ({ mismatch }) => kindOf(mismatch)).sort((a, b) => b.length - a.length);
}
