// Hands the calls that `polysock run` found to differ from Linux to the search for causes, and notes what that finds.
import type { Cause, Findings } from '../bridges/run/findings.js';
import type { Comparison, Hosts } from '../bridges/run/replay/comparison.js';
import type { Fact } from '../core/base/evidence.js';
import type { OptionBinding } from '../core/kernel/parts.js';
import type { Answer } from '../core/quirks/quirk.js';
import { NO_SUCH_RULE } from '../porting/guesses.js';
import { ReplaySearch } from '../porting/replays.js';
import { adviceOn, factOn, type Trait } from '../porting/traits.js';

/** The advice on these is the same whatever their name, and the closing report is kept short. */
const WITHOUT_ADVICE: readonly Trait['kind'][] = ['limit', 'option', 'ioctl', 'control'];

export async function explainDepartures(comparison: Comparison, findings: Findings): Promise<void> {
  const search = new ReplaySearch(comparison.platform, comparison.linux);
  for (const { call, result, onLinux, count, excerpts } of comparison.mismatches) {
    const traits = await search.causesOf(result, onLinux, excerpts());
    findings.depart({ call, result, onLinux, causes: traits.map((trait) => causeOf(trait, comparison)) }, count);
  }
}

function causeOf(trait: Trait, { platform, linux }: Hosts): Cause {
  const { summary, portable } = adviceOn(trait, [platform, linux]);
  const [here, onLinux] = [platform, linux].map((personality) => {
    const fact = factOn(trait, personality, termsOf) as Fact<Answer> | undefined;
    return fact && trait.kind === 'ioctl' ? { ...fact, value: 'offered' } : (fact ?? NO_SUCH_RULE);
  });
  return { ...trait, summary, ...(WITHOUT_ADVICE.includes(trait.kind) ? {} : { portable }), here, onLinux };
}

/** Without its level, which the program has given. */
function termsOf({ mechanism, only, range, size }: OptionBinding): string {
  if (!mechanism) return 'refused';
  return [only ? `${only} only` : 'offered', range?.join(' to '), size].filter(Boolean).join(', ');
}
