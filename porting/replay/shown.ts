// Whether a recording shows a fact of a personality, which is what `measured` means. To agree with it is not enough:
// the recording must disagree with the personality once that fact alone is changed.
import type { LimitName } from '../../core/quirks/limits.js';
import type { Answer, Quirk } from '../../core/quirks/quirk.js';
import { type Change, limitChange, withChange } from './changes.js';
import type { Hearing, Witness } from './witnesses.js';

/** The errno that stands for all those that a cell does not list. */
const FOREIGN_ERRNO = 'EDOM';
const SECOND_MS = 1000;

export interface Search {
  /** Witnesses to try before the others. */
  readonly first?: readonly Witness[];
  /** How many to try against one change, of those that it can affect. */
  readonly most?: number;
}

async function isRuledOut(hearing: Hearing, change: Change, { first = [], most = Infinity }: Search): Promise<boolean> {
  const { personality, witnesses } = hearing;
  const changed = withChange(personality, change);
  const own = witnesses.filter(({ probe }) => probe !== undefined && probe === change.quirk);
  // No run tells which limits it read, so only what was written for a purpose is worth the time.
  const others = change.limit ? witnesses.filter(({ sequence }) => sequence?.title !== undefined) : witnesses;
  let tried = 0;
  for (const witness of new Set([...own, ...first, ...others])) {
    const { agrees, points, asked } = await hearing.of(witness);
    if ((witness.probe && !agrees) || (change.quirk && !asked.has(change.quirk))) continue;
    if ((await witness.hear(changed)).points < points) return true;
    if (++tried === most) break;
  }
  return false;
}

/** The other answers that a quirk lists, and for a cell an errno that it does not. */
export function otherAnswers({ answers, takesAnyErrno }: Quirk, given: Answer): Answer[] {
  return [...answers, ...(takesAnyErrno ? [FOREIGN_ERRNO] : [])].filter((answer) => answer !== given);
}

/** @param how whether `every` other answer must be ruled out, or `some` will do */
export async function showsAnswer(
  hearing: Hearing,
  quirk: Quirk,
  how: 'every' | 'some',
  search: Search = {},
): Promise<boolean> {
  const { id } = quirk;
  for (const value of otherAnswers(quirk, hearing.personality.quirks[id].value)) {
    const isOut = await isRuledOut(hearing, { quirk: id, value }, search);
    if (isOut === (how === 'some')) return isOut;
  }
  return how === 'every';
}

/** Both the next value and the one before must be ruled out. Calls give times in seconds. */
export async function showsLimit(hearing: Hearing, limit: LimitName, search: Search = {}): Promise<boolean> {
  const { personality } = hearing;
  const { value } = personality.limits[limit];
  const step = limit.endsWith('Ms') && value % SECOND_MS === 0 ? SECOND_MS : 1;
  for (const change of [value + step, value - step].flatMap((other) => limitChange(personality, limit, other))) {
    if (!(await isRuledOut(hearing, change, search))) return false;
  }
  return true;
}
