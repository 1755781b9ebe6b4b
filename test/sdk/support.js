import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { sdkFor } from '#dist/cli/cc.js';
import { writeSdk } from '#dist/bridges/sdk/folders.js';
import { getPersonality } from '#dist/index.js';
import { execute, folderWith, ROOT } from '../support/cli.js';

export const program = (name) => join(ROOT, 'test/sdk/programs', name);

/** A name that a shell, CMake and Meson must each be kept from reading. */
const scratch = mkdtempSync(join(tmpdir(), "polysock it's "));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));

/** Keeps `polysock cc` out of the user's cache, and to the usual compiler. */
export const ENVIRONMENT = { XDG_CACHE_HOME: join(scratch, 'cache'), CC: '', CXX: '', LC_ALL: 'C' };
Object.assign(process.env, ENVIRONMENT);

const written = new Map();

/** The folder of a platform's SDK, which is written once for all the tests of a file. */
export function sdkOf(name) {
  if (!written.has(name)) written.set(name, writeSdk(sdkFor(getPersonality(name), name), join(scratch, name)));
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
