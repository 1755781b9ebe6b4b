import { unknownName, UsageError } from '../base/errors.js';
import { assumed } from '../base/evidence.js';
import { validate } from '../base/validate.js';
import type { Tuned } from '../kernel/kernel.js';
import type { Personality } from '../kernel/personality.js';
import { statedAnswers } from '../quirks/answers.js';
import type { Quirk } from '../quirks/quirk.js';
import { checkLimit, checkPortRange } from './build.js';

/** A personality's limits and answers, as one host's settings change them. */
export function tune(personality: Personality, settings?: Readonly<Record<string, unknown>>): Tuned {
  const { index } = personality;
  if (!settings) return { limits: index.limits, answers: index.answers, actions: [] };
  const limits = { ...index.limits };
  const answers = [...index.answers];
  const placeOf = (id: string): number => (index.quirks.get(id) as Quirk).index;
  const actions = [];
  const known = Object.keys(personality.settings);
  for (const [name, value] of Object.entries(settings)) {
    if (known.length === 0) throw new UsageError(`The personality ${personality.name} has no host settings.`);
    if (!known.includes(name)) throw unknownName(`${personality.name} setting`, name, known);
    const tuning = validate(`setting ${name}`, personality.settings[name], value);
    for (const [limit, size] of Object.entries(tuning.limits ?? {})) checkLimit(limit, size);
    Object.assign(limits, tuning.limits);
    const stated = Object.entries(tuning.quirks ?? {}).map(([id, answer]) => [id, assumed(answer, name)]);
    const changes = statedAnswers(index, Object.fromEntries(stated), (id) => answers[placeOf(id)]);
    for (const [id, { value }] of Object.entries(changes)) answers[placeOf(id)] = value;
    if (tuning.apply) actions.push(tuning.apply);
  }
  checkPortRange(limits);
  return { limits, answers, actions };
}
