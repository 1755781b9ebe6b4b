// What many judged sequences come to: how many agree, and the kinds of disagreement, ranked and shrunk.
import { groupBy } from '../text.js';
import { LAST_WILD_SEED } from './draft.js';
import type { LiveJudgement } from './live.js';
import { isLacking, kindOf, type Mismatch, rank } from './mismatch.js';

export interface Judged extends LiveJudgement {
  readonly seed?: number;
  readonly title?: string;
}

/** A sequence, by its seed or else its title. */
type Name = number | string;

export interface Counts {
  /** Those in which something was compared. Each is in one of the next three counts. */
  readonly total: number;
  /** Every line that was compared gave the same. */
  readonly agree: number;
  /** The only lines that differ do so for a known reason. */
  readonly explained: number;
  readonly differ: number;
  /** Of those that differ, how many stop at a call or constant that the personality lacks. */
  readonly lacking: number;
}

export interface Shrunk extends Mismatch {
  /** Whether the kernel ran just these lines. If not, its results are from the longer sequence. */
  readonly ranOnKernel: boolean;
  /** The quirks that the last line asked. */
  readonly asked: readonly string[];
}

export interface Kind {
  readonly kind: string;
  readonly count: number;
  /** The one that differs soonest comes first, and is the one that is shrunk. */
  readonly sequences: readonly Name[];
  readonly shrunk?: Shrunk;
}

export interface Summary extends Counts {
  readonly calls: number;
  readonly wild: Counts;
  readonly everyday: Counts;
  /** On a kernel, those that agreed only on a later try. In a recording, those compared only while they were steady. */
  readonly unsteady: readonly Name[];
  /** Those of which nothing could be compared. */
  readonly undecided: readonly Name[];
  readonly explanations: Readonly<Record<string, readonly Name[]>>;
  readonly kinds: readonly Kind[];
}

const nameOf = ({ seed, title }: Judged): Name => seed ?? title ?? 'untitled';

export function countsOf(all: readonly Judged[]): Counts {
  const judged = all.filter(({ compared }) => compared > 0);
  const mismatches = judged.flatMap(({ mismatch }) => mismatch ?? []);
  const explained = judged.filter((each) => !each.mismatch && each.explained.length > 0).length;
  return {
    total: judged.length,
    agree: judged.length - mismatches.length - explained,
    explained,
    differ: mismatches.length,
    lacking: mismatches.filter(isLacking).length,
  };
}

export function countsByStyle(judged: readonly Judged[]): Pick<Summary, 'wild' | 'everyday'> {
  return {
    wild: countsOf(judged.filter(({ seed }) => seed !== undefined && seed <= LAST_WILD_SEED)),
    everyday: countsOf(judged.filter(({ seed }) => seed !== undefined && seed > LAST_WILD_SEED)),
  };
}

/** @param most how many kinds to shrink, the commonest first */
export async function summarise(
  judged: readonly Judged[],
  shrink: (mismatch: Mismatch) => Promise<Shrunk>,
  most: number,
): Promise<Summary> {
  const kinds: Kind[] = [];
  for (const group of rank(judged.flatMap(({ mismatch, ...rest }) => (mismatch ? { ...rest, mismatch } : [])))) {
    const [{ mismatch }] = group;
    const shrunk = kinds.length < most ? await shrink(mismatch) : undefined;
    kinds.push({ kind: kindOf(mismatch), count: group.length, sequences: group.map(nameOf), shrunk });
  }
  const uses = judged.flatMap((each) => each.explained.map((id) => ({ id, name: nameOf(each) })));
  return {
    ...countsOf(judged),
    calls: judged.reduce((sum, { compared }) => sum + compared, 0),
    ...countsByStyle(judged),
    unsteady: judged.filter(({ isUnsteady }) => isUnsteady).map(nameOf),
    undecided: judged.filter(({ compared }) => compared === 0).map(nameOf),
    explanations: Object.fromEntries(
      groupBy(uses, ({ id }) => id).map((group) => [group[0].id, group.map(({ name }) => name)]),
    ),
    kinds,
  };
}
