// `polysock verify`: holds a personality against this machine's kernel or a recording, and lists the disagreements.
import { unknownName, UsageError } from '../core/base/errors.js';
import type { Personality } from '../core/kernel/personality.js';
import type { Quirk } from '../core/quirks/quirk.js';
import { quirksOf } from '../porting/catalog.js';
import { EXPLANATION_IDS } from '../porting/sequences/explained.js';
import { nativeModel, platformNamed } from './platforms.js';

export interface VerifyFlags {
  readonly as?: string;
  readonly json?: boolean;
  readonly recording?: string;
  readonly sequences?: number;
  readonly from?: number;
  readonly scripts?: string;
  readonly show?: number;
  readonly kinds: number;
  readonly doubt?: string;
}

export async function verify(operands: readonly string[], flags: VerifyFlags): Promise<void> {
  const { personality } = await (flags.as === undefined ? nativeModel() : platformNamed(flags.as));
  if (!personality) throw new UsageError('verify compares native with a personality. Name one, as in --as linux.');
  const { recording, sequences, from, scripts, show, doubt } = flags;
  if (doubt !== undefined && !EXPLANATION_IDS.includes(doubt)) throw unknownName('explanation', doubt, EXPLANATION_IDS);
  if (from !== undefined && sequences === undefined)
    throw new UsageError('--from needs --sequences, as in --sequences 300.');
  const choose = (ids: readonly string[]): Quirk[] => chosen(personality, ids);
  if (recording !== undefined) {
    return (await import('./verify-recording.js')).verifyRecording(personality, recording, operands, choose, flags);
  }
  const wantsProbes = operands.length > 0 || (sequences ?? scripts ?? show) === undefined;
  return (await import('./verify-kernel.js')).verifyKernel(personality, wantsProbes ? choose(operands) : [], flags);
}

/** @param ids whole ids, or pieces of them. A table stands for its cells, and a compound for its parts. */
function chosen(personality: Personality, ids: readonly string[]): Quirk[] {
  const { compounds, wholes } = personality.index;
  const quirks = quirksOf([personality]);
  const namesOf = ({ id, table }: Quirk): string[] => [id, table ?? id, wholes.get(id)?.id ?? id];
  const wanted = ids.flatMap((given) => {
    const exact = quirks.filter(({ id }) => id === given || wholes.get(id)?.id === given);
    const matches =
      exact.length > 0 ? exact : quirks.filter((quirk) => namesOf(quirk).some((name) => name.includes(given)));
    if (matches.length === 0) throw unknownName('quirk', given, [...quirks.map(({ id }) => id), ...compounds.keys()]);
    return matches;
  });
  return ids.length === 0 ? quirks : quirks.filter((quirk) => wanted.includes(quirk));
}
