// Holds a personality against a kernel that is at hand, and so can be asked again, and about shorter scripts.
import type { Personality } from '../../core/kernel/personality.js';
import { minimise } from '../minimise.js';
import { type Explain, judge, type Judgement, kindOf, type Mismatch } from './mismatch.js';
import { onModel } from './model.js';
import type { Performed } from './performance.js';

export interface Rivals {
  readonly personality: Personality;
  readonly onKernel: (lines: readonly string[]) => Promise<Performed>;
  readonly explain: Explain;
}

export interface LiveJudgement extends Judgement {
  /** A quick run disagreed, and a later one did not. */
  readonly isUnsteady?: boolean;
  /** The machine held up too many runs. */
  readonly isUndecided?: boolean;
}

/** Well below Linux's shortest timer, the 40 ms of a delayed ACK. The virtual clock stands still meanwhile. */
export const QUICK_MS = 30;
export const QUICK_TRIES = 3;
export const MOST_TRIES = 30;

/** A mismatch counts only if it comes in three runs that the machine did not hold up, each with other random ports. */
export async function compareLive(
  lines: readonly string[],
  rivals: Rivals,
  tries = QUICK_TRIES,
): Promise<LiveJudgement> {
  let quickRuns = 0;
  for (let seed = 1; seed <= MOST_TRIES; seed++) {
    const { results, burstsMs } = await rivals.onKernel(lines);
    const verdict = judge(lines, results, await onModel(rivals.personality, lines, { seed }), rivals.explain);
    if (!verdict.mismatch) return { ...verdict, isUnsteady: quickRuns > 0 };
    if (burstsMs[verdict.compared - 1] <= QUICK_MS && ++quickRuns === tries) return verdict;
  }
  return { explained: [], compared: 0, isUndecided: true };
}

/** Lines that say less than this one. */
function simpler(line: string): string[] {
  const fewerFlags = [...line.matchAll(/\|\w+|\w+\|| MSG_\w+$/g)]
    .filter(([flag]) => !/SOCK_/.test(flag))
    .map(({ 0: flag, index }) => line.slice(0, index) + line.slice(index + flag.length));
  return [...fewerFlags, line.replace(/,(family|length)=[\w-]+/, '')].filter((other) => other !== line);
}

/** The shortest script that was found to end in a mismatch of the same kind. */
export async function shrinkLive(mismatch: Mismatch, rivals: Rivals): Promise<Mismatch> {
  const kind = kindOf(mismatch);
  let best = mismatch;
  const stillFails = async (lines: readonly string[]): Promise<boolean> => {
    const { mismatch: found } = await compareLive(lines, rivals, 1);
    if (!found || kindOf(found) !== kind) return false;
    best = found;
    return true;
  };
  await minimise(mismatch.lines, stillFails);
  for (let at = 0; at < best.lines.length; at++) {
    for (const line of simpler(best.lines[at])) {
      if (!(await stillFails(best.lines.with(at, line)))) continue;
      at--;
      break;
    }
  }
  return best;
}
