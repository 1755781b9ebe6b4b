// The changes that might bring a personality nearer to what a witness says.
import type { Personality } from '../../core/kernel/personality.js';
import type { LimitName } from '../../core/quirks/limits.js';
import { type Change, limitChange, neighbouringOrders } from '../replay/changes.js';
import type { Mismatch } from '../sequences/mismatch.js';

/** Calls give times in seconds, and Linux gives twice a buffer's size. */
const UNITS = [1, 1000, 0.5];

/**
 * @param said text in which a cell's errno may be found
 * @param reorders whether a check list is also tried with each check in each other place
 */
export function answerChanges(personality: Personality, id: string, said: string, reorders: boolean): Change[] {
  const quirk = personality.index.quirks.get(id);
  if (!quirk) return [];
  const { value: given } = personality.quirks[id];
  const errnos = (quirk.takesAnyErrno && said.match(/\bE[A-Z0-9]+\b/g)) || [];
  const answers = new Set([
    ...quirk.answers,
    ...errnos.filter((name) => Object.hasOwn(personality.abi.definition.errno, name)),
    ...(reorders ? neighbouringOrders(quirk, given) : []),
  ]);
  return [...answers].filter((value) => value !== given).map((value) => ({ quirk: id, value }));
}

/** Where a call read one number and the kernel another, each limit that has the first may be the second. */
export function limitChanges(personality: Personality, { kernel, model }: Mismatch): Change[] {
  const [real, modelled] = [kernel[kernel.length - 1], model].map((result) => Number(result.split('; ')[0]));
  if (!(real >= 0) || real === modelled) return [];
  return (Object.entries(personality.index.limits) as [LimitName, number][]).flatMap(([limit, value]) => {
    const unit = UNITS.find((each) => value === modelled * each);
    return unit ? limitChange(personality, limit, real * unit) : [];
  });
}
