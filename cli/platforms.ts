// From the names on a command line to platforms.
import { UsageError } from '../core/base/errors.js';
import { personalityNames } from '../personalities/registry.js';
import { loadPersonality, NATIVE } from '../porting/node/platforms.js';
import { isSourceFile } from '../porting/node/source.js';
import type { Platform, VirtualPlatform } from '../porting/subject.js';

const NATIVE_MODEL = 'linux-6';

async function virtualPlatform(source: string): Promise<VirtualPlatform> {
  const personality = await loadPersonality(source);
  return { name: personality.name, source: isSourceFile(source) ? source : personality.name, personality };
}

/** The personality that is measured against the real kernel, and so can speak for it. */
export function nativeModel(): Promise<VirtualPlatform> {
  return virtualPlatform(NATIVE_MODEL);
}

export async function platformNamed(source: string): Promise<Platform> {
  return source.toLowerCase() === NATIVE ? { name: NATIVE, source: NATIVE } : virtualPlatform(source);
}

/** @param names separated by commas. `all` stands for every built-in personality. */
export async function platformsNamed(names: string): Promise<Platform[]> {
  const sources = names
    .split(',')
    .map((name) => name.trim())
    .filter(Boolean)
    .flatMap((name) => (name.toLowerCase() === 'all' ? personalityNames() : [name]));
  if (sources.length === 0) throw new UsageError('--as needs a name, as in --as linux,freebsd.');
  const platforms = new Map<string, Platform>();
  for (const source of sources) {
    const platform = await platformNamed(source);
    const namesake = platforms.get(platform.name);
    if (!namesake) platforms.set(platform.name, platform);
    else if (namesake.personality !== platform.personality) {
      throw new UsageError(`${namesake.source} and ${source} are both named ${platform.name}. Rename one.`);
    }
  }
  return [...platforms.values()];
}
