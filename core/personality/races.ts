// The answers that a personality allows beside its usual ones.
import { unknownName, UsageError } from '../base/errors.js';
import type { Fact } from '../base/evidence.js';
import type { PersonalityParts } from '../kernel/personality.js';
import { type Catalog, statedAnswers } from '../quirks/answers.js';

/** Checks what was stated, and leaves out repeats and what is the usual answer. */
export function racesOf(
  catalog: Catalog,
  stated: Readonly<Record<string, readonly Fact<unknown>[]>>,
  usual: PersonalityParts['quirks'],
): PersonalityParts['races'] {
  const entries = Object.entries(stated).map(([id, facts]) => {
    const parts = catalog.compounds.get(id)?.parts.map((part) => part.id);
    if (parts) throw new UsageError(`${id} stands for several quirks. A race names one of them: ${parts.join(', ')}.`);
    if (!catalog.quirks.has(id)) throw unknownName('quirk', id, [...catalog.quirks.keys()]);
    const checked = facts.map((fact) => statedAnswers(catalog, { [id]: fact }, () => undefined)[id]);
    const others = new Map(checked.map((fact) => [fact.value, fact]));
    others.delete(usual[id].value);
    return [id, [...others.values()]] as const;
  });
  return Object.fromEntries(entries.filter(([, others]) => others.length > 0));
}
