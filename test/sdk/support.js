import { join } from 'node:path';
import { sdkFor } from '#dist/cli/cc.js';
import { cachedSdk } from '#dist/bridges/sdk/folders.js';
import { getPersonality } from '#dist/index.js';
import { execute, folderWith, ROOT } from '../support/cli.js';

export const program = (name) => join(ROOT, 'test/sdk/programs', name);

/** All test files share it. Its name is one that a shell, CMake and Meson must each be kept from reading. */
const CACHE = join(ROOT, "node_modules/.cache/the tests' own");

/** Keeps `polysock cc` out of the user's cache, and to the usual compiler. */
export const ENVIRONMENT = { XDG_CACHE_HOME: CACHE, CC: '', CXX: '', LC_ALL: 'C' };
Object.assign(process.env, ENVIRONMENT);

const written = new Map();

/** The folder of a platform's SDK. */
export function sdkOf(name) {
  if (!written.has(name)) written.set(name, cachedSdk(sdkFor(getPersonality(name), name)));
  return written.get(name);
}

/** Runs a platform's `cc` in a folder that holds `files`. The result also names the `folder`. */
export async function cc(t, platform, words, files = {}) {
  const folder = folderWith(t, files);
  return { ...(await execute([join(sdkOf(platform), 'bin/cc'), ...words], { cwd: folder })), folder };
}

/** Builds a file that must give no warning, and gives the path of the program. */
export async function built(t, platform, source, ...words) {
  const { folder, status, stderr } = await cc(t, platform, ['-Wall', '-Werror', '-pthread', source, ...words]);
  t.deepEqual({ status, stderr }, { status: 0, stderr: '' });
  return join(folder, 'a.out');
}
