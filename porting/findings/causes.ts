// The cause of a finding: a trait, with each platform's answer and the advice that fits the one that was met.
import type { Fact } from '../../core/base/evidence.js';
import type { OptionBinding } from '../../core/kernel/parts.js';
import type { Personality } from '../../core/kernel/personality.js';
import type { Answer } from '../../core/quirks/quirk.js';
import { bindingOf } from '../bindings.js';
import { NO_SUCH_RULE } from '../guesses.js';
import { adviceOn, factOn, type Trait } from '../traits.js';
import type { FindingCause } from './finding.js';

/** The advice on these is the same whatever their name, and the closing report is kept short. */
const WITHOUT_ADVICE: readonly Trait['kind'][] = ['limit', 'option', 'ioctl', 'control'];

/** @param option the one that the call named, if any */
export function causeOf(trait: Trait, platform: Personality, linux: Personality, option?: string): FindingCause {
  const { summary, portable: general } = adviceOn(trait, [platform, linux]);
  const answers = [linux, platform].map((personality) => {
    const fact = factOn(trait, personality, termsOf) as Fact<Answer> | undefined;
    return [personality.name, fact && trait.kind === 'ioctl' ? { ...fact, value: 'offered' } : (fact ?? NO_SUCH_RULE)];
  });
  const isAboutValue = trait.kind === 'option' || trait.name === 'setsockopt-exact-length';
  const named = trait.kind === 'option' ? trait.name : option;
  const particular = isAboutValue && named ? adviceOnOption(named, platform, linux) : undefined;
  const portable = particular ?? (WITHOUT_ADVICE.includes(trait.kind) ? undefined : general);
  return { ...trait, summary, ...(portable && { portable }), answers: Object.fromEntries(answers) };
}

/** Without its level, which the program has given. */
function termsOf({ mechanism, only, range, size }: OptionBinding): string {
  if (!mechanism) return 'refused';
  return [only ? `${only} only` : 'offered', range?.join(' to '), size].filter(Boolean).join(', ');
}

function adviceOnOption(name: string, platform: Personality, linux: Personality): string | undefined {
  const [here, onLinux] = [platform, linux].map((personality) => bindingOf(personality, 'options', name)?.value);
  if (!here?.mechanism) return `Carry on without ${name} where it is refused.`;
  if (here.size === 'byte') return `Give ${name} one byte, an unsigned char, which Linux takes too.`;
  if (here.only && here.only !== onLinux?.only) return `Only ${here.only} ${name}.`;
  const isNarrower = here.range && here.range.join() !== onLinux?.range?.join();
  return isNarrower ? `Keep ${name} from ${here.range.join(' to ')}.` : undefined;
}

/** An option that the platform does not define at all, whatever stood in for it during the run. */
export function asLacking(cause: FindingCause, { name, abi }: Personality): FindingCause {
  const answers = { ...cause.answers, [name]: { value: 'not defined', evidence: abi.definition.evidence } };
  return { ...cause, answers, portable: `Use ${cause.name} only where it is defined, and do not count on its effect.` };
}

/** The cause of a path that does not fit. */
export function pathLimitOf(platform: Personality, linux: Personality): FindingCause {
  const [onLinux, here] = [linux, platform].map(({ abi }) => ({
    value: `${abi.headers.structure('sockaddr_un').fields.sun_path.size}`,
    evidence: abi.definition.evidence,
  }));
  return {
    kind: 'layout',
    name: 'sun_path',
    summary: 'The room for a path and its terminator in struct sockaddr_un (bytes)',
    portable: `Keep the path below ${here.value} bytes: use a short directory, or change to it and give a relative path.`,
    answers: { [linux.name]: onLinux, [platform.name]: here },
  };
}
