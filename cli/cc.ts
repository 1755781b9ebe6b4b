// `polysock cc`, `c++` and `sdk`.
import { spawnSync } from 'node:child_process';
import { join, resolve } from 'node:path';
import { CMAKE_FILE, MESON_FILE } from '../bridges/sdk/build-systems.js';
import { cachedSdk, writeSdk } from '../bridges/sdk/folders.js';
import { Sdk } from '../bridges/sdk/sdk.js';
import { shellWord } from '../bridges/sdk/text.js';
import { UsageError } from '../core/base/errors.js';
import type { Personality } from '../core/kernel/personality.js';
import { getPersonality } from '../personalities/registry.js';
import { standardOutput } from '../porting/node/streams.js';

interface CompilerFlags {
  readonly as?: string;
  readonly platformMacros: boolean;
}

const isFile = (source: string): boolean => /\.[a-z]+$/i.test(source);

/** @param source the name or the file that the personality came from */
export function sdkFor(personality: Personality, source: string, hasPlatformMacros = true): Sdk {
  return new Sdk({ personality, source: isFile(source) ? resolve(source) : personality.name, hasPlatformMacros });
}

async function chosenSdk({
  as: source = process.env.POLYSOCK_PERSONALITY,
  platformMacros,
}: CompilerFlags): Promise<Sdk> {
  if (!source) throw new UsageError('Name the platform to compile as, as in --as freebsd.');
  if (source.toLowerCase() === 'native') throw new UsageError("native needs no polysock: use the machine's compiler.");
  // What loads a personality's file is slow to load itself.
  const personality = isFile(source)
    ? await (await import('../porting/node/platforms.js')).loadPersonality(source)
    : getPersonality(source);
  return sdkFor(personality, source, platformMacros);
}

export async function compile(wrapper: 'cc' | 'c++', args: readonly string[], flags: CompilerFlags): Promise<void> {
  const root = cachedSdk(await chosenSdk(flags));
  // Through the shell, since a cache may be where nothing can be executed.
  const { status } = spawnSync('/bin/sh', [join(root, 'bin', wrapper), ...args], { stdio: 'inherit' });
  process.exitCode = status ?? 1;
}

export async function sdk(folder: string, flags: CompilerFlags): Promise<void> {
  const chosen = await chosenSdk(flags);
  const root = writeSdk(chosen, folder);
  const path = (file: string): string => shellWord(join(root, file));
  standardOutput.write(`Wrote the SDK for ${chosen.options.personality.name}. Build with one of:
  make CC=${path('bin/cc')} CXX=${path('bin/c++')}
  cmake -B build -DCMAKE_TOOLCHAIN_FILE=${path(CMAKE_FILE)}
  meson setup build --cross-file ${path(MESON_FILE)}
`);
}
