// One other answer, limit or option for a personality.
import { UsageError } from '../../core/base/errors.js';
import { assumed } from '../../core/base/evidence.js';
import { type Personality, PersonalityIndex, type PersonalityParts } from '../../core/kernel/personality.js';
import { checkLimit, checkPortRange } from '../../core/personality/build.js';
import { toOrder } from '../../core/quirks/checks.js';
import type { LimitName } from '../../core/quirks/limits.js';
import type { Answer, Quirk } from '../../core/quirks/quirk.js';
import { withBindings } from '../bindings.js';

export type Change =
  | Only<{ quirk: string; value: Answer }>
  | Only<{ limit: LimitName; value: number }>
  /** The option as another personality has it. */
  | Only<{ option: string; value: Personality }>;

type Only<T> = Readonly<T & { [Kind in Exclude<'quirk' | 'limit' | 'option', keyof T>]?: undefined }>;

export const subjectOf = (change: Change): string => change.quirk ?? change.limit ?? change.option;

function unlessRefused<T>(make: () => T): T[] {
  try {
    return [make()];
  } catch (error) {
    if (error instanceof UsageError) return [];
    throw error;
  }
}

/** It is only for running: a search makes thousands, so what a compound reads as is not worked out again. */
export function withChange(base: Personality, change: Change): Personality {
  const parts = { ...base, ...changedPart(base, change) };
  return { ...parts, index: new PersonalityIndex(parts, base.index.quirks, base.index.compounds) };
}

function changedPart(base: Personality, change: Change): Partial<PersonalityParts> {
  if (change.option !== undefined) return { options: withBindings('options', base, change.value, [change.option]) };
  if (change.limit !== undefined)
    return { limits: { ...base.limits, [change.limit]: assumed(change.value, 'on trial') } };
  return { quirks: { ...base.quirks, [change.quirk]: assumed(change.value, 'on trial') } };
}

/** The change, if the limit can have that value. */
export function limitChange({ index }: Personality, limit: LimitName, value: number): Change[] {
  return unlessRefused(() => {
    checkLimit(limit, value);
    checkPortRange({ ...index.limits, [limit]: value });
    return { limit, value };
  });
}

/** The orders that differ from one by the place of a single check, or by having it at all. */
export function neighbouringOrders({ id, steps }: Quirk, order: Answer): string[] {
  if (!steps) return [];
  const names = String(order).split(', ').filter(Boolean);
  const orders = Object.keys(steps.checks).flatMap((check) => {
    const rest = names.filter((name) => name !== check);
    return [rest, ...Array.from({ length: rest.length + 1 }, (_, at) => rest.toSpliced(at, 0, check))];
  });
  return [...new Set(orders.flatMap((each) => unlessRefused(() => toOrder(id, steps, each))))].filter(
    (each) => each !== order,
  );
}
