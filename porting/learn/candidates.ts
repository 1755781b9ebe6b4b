// The changes that might bring a personality nearer to what a witness says.
import type { Personality } from '../../core/kernel/personality.js';
import type { LimitName } from '../../core/quirks/limits.js';
import { getPersonality } from '../../personalities/registry.js';
import { type Change, limitChange, neighbouringOrders } from '../replay/changes.js';
import type { Mismatch } from '../sequences/mismatch.js';

/** Calls give times in seconds, and Linux gives twice a buffer's size. */
const UNITS = [1, 1000, 0.5];
/** Whose options and limits are tried, as the answers that quirks list are theirs too. */
const DONORS = ['linux-6', 'freebsd-14', 'darwin', 'illumos'];
const UNIX_LIMIT = /^unix(Stream|Datagram|Backlog)/;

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
    // A least size may hold after the doubling.
    const values = unit === undefined ? [] : new Set([real * unit, ...(unit < 1 ? [real] : [])]);
    return [...values].flatMap((each) => limitChange(personality, limit, each));
  });
}

/** How much an AF_UNIX socket holds shows only in when it fills, and may be as on another platform. */
export function borrowedLimits(personality: Personality, { lines }: Mismatch): Change[] {
  if (!lines.some((line) => line.includes('AF_UNIX'))) return [];
  const names = (Object.keys(personality.limits) as LimitName[]).filter((limit) => UNIX_LIMIT.test(limit));
  return names.flatMap((limit) =>
    [...new Set(DONORS.map((name) => getPersonality(name).limits[limit].value))]
      .filter((value) => value !== personality.limits[limit].value)
      .flatMap((value) => limitChange(personality, limit, value)),
  );
}

/** The option of the last line, as each other platform has it. */
export function optionChanges({ abi }: Personality, { lines }: Mismatch): Change[] {
  const [, option] = /^[gs]etsockopt \w+ (?:\w+:)?(\w+)/.exec(lines[lines.length - 1]) ?? [];
  if (option === undefined || !Object.hasOwn(abi.numbers, option)) return [];
  return DONORS.map(getPersonality)
    .filter(({ options }) => Object.hasOwn(options, option) && options[option].value.level in abi.numbers)
    .map((value) => ({ option, value }));
}
