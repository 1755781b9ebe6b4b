import { UsageError } from '../../core/base/errors.js';
import { type Personality, PersonalityIndex } from '../../core/kernel/personality.js';
import { getPersonality } from '../../personalities/registry.js';
import { findSource, loadFresh } from './load.js';
import { isSourceFile } from './source.js';

/** The name for this machine's own kernel. */
export const NATIVE = 'native';

const fromFiles = new Map<string, Personality>();

/** A built-in personality by its name, or the one that a file exports. */
export async function loadPersonality(source: string): Promise<Personality> {
  if (!isSourceFile(source)) return getPersonality(source);
  let personality = fromFiles.get(source);
  if (!personality) {
    const exported = await loadFresh(findSource('personality file', source));
    personality = [exported.default, ...Object.values(exported)].find(isPersonality);
    if (!personality) {
      throw new UsageError(`${source} exports no personality. Write: export default definePersonality({ … })`);
    }
    fromFiles.set(source, personality);
  }
  return personality;
}

export function isPersonality(value: unknown): value is Personality {
  return (value as Partial<Personality> | null | undefined)?.index instanceof PersonalityIndex;
}
