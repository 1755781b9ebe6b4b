// Where an SDK is written: a folder of the user's, or the cache.
import { createHash } from 'node:crypto';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  renameSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { isAbsolute, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { UsageError } from '../../core/base/errors.js';
import { CMAKE_FILE, MESON_FILE } from './build-systems.js';
import type { Sdk } from './sdk.js';

/** Marks a folder as one that may be written again. */
const MANIFEST = 'polysock-sdk.json';
const ENTRIES = ['bin', 'include', 'lib', 'machine', 'src', CMAKE_FILE, MESON_FILE, MANIFEST];
/** A library that is installed later changes one of these. */
const HEADER_FOLDERS = ['/usr/include', '/usr/local/include', '/usr/include/x86_64-linux-gnu'];

const KEPT_UNUSED_MS = 14 * 24 * 60 * 60 * 1000;

const isFileError = (error: unknown): error is NodeJS.ErrnoException => error instanceof Error && 'syscall' in error;

/** Writes it in a new folder within `parent`, which `use` gets, and which is then removed. */
function writeAside(sdk: Sdk, parent: string, root: string, use: (written: string) => void): void {
  mkdirSync(parent, { recursive: true });
  const aside = mkdtempSync(join(parent, '.polysock-'));
  try {
    sdk.write(aside, root);
    const { personality, hasPlatformMacros } = sdk.options;
    writeFileSync(
      join(aside, MANIFEST),
      `${JSON.stringify({ version: 1, platform: personality.name, hasPlatformMacros })}\n`,
    );
    use(aside);
  } finally {
    rmSync(aside, { recursive: true, force: true });
  }
}

/** It takes the place of an earlier SDK there, and of nothing else. @returns the folder's whole path */
export function writeSdk(sdk: Sdk, folder: string): string {
  const root = resolve(folder);
  if (/[\n\r]|'''/.test(root))
    throw new UsageError(`Meson could not be told of ${JSON.stringify(root)}. Name another folder.`);
  try {
    const taken = existsSync(join(root, MANIFEST)) ? undefined : ENTRIES.find((name) => existsSync(join(root, name)));
    if (taken) throw new UsageError(`${folder} has ${taken} in it already, which would be lost. Name a new folder.`);
    writeAside(sdk, root, root, (written) => {
      for (const name of ENTRIES) rmSync(join(root, name), { recursive: true, force: true });
      for (const name of readdirSync(written)) renameSync(join(written, name), join(root, name));
    });
    return root;
  } catch (error) {
    throw isFileError(error) ? new UsageError(`Cannot write the SDK to ${folder}: ${error.code}.`) : error;
  }
}

function keyOf({ compilers, flags, headers, sources, options }: Sdk): string {
  const generator = fileURLToPath(import.meta.url);
  const watched = [
    generator,
    process.execPath,
    compilers.c[0],
    ...(compilers.cxx?.slice(0, 1) ?? []),
    ...HEADER_FOLDERS,
  ];
  const times = watched.map((path) => [path, statSync(path, { throwIfNoEntry: false })?.mtimeMs]);
  const all = [compilers, flags, [...headers], [...sources], options.hasPlatformMacros, times];
  return createHash('sha256').update(JSON.stringify(all)).digest('hex').slice(0, 16);
}

function forgetUnused(cache: string): void {
  for (const path of readdirSync(cache).map((name) => join(cache, name))) {
    const isStale = Date.now() - statSync(path).mtimeMs > KEPT_UNUSED_MS && existsSync(join(path, MANIFEST));
    if (isStale) rmSync(path, { recursive: true, force: true });
  }
}

/** The folder of an SDK like this one, written at the first use. Several processes may ask at once. */
export function cachedSdk(sdk: Sdk): string {
  const { XDG_CACHE_HOME = '' } = process.env;
  const cache = join(isAbsolute(XDG_CACHE_HOME) ? XDG_CACHE_HOME : join(homedir(), '.cache'), 'polysock', 'sdk');
  const root = join(cache, `${sdk.options.personality.name}-${keyOf(sdk)}`);
  try {
    if (existsSync(join(root, MANIFEST))) {
      utimesSync(root, new Date(), new Date());
    } else {
      writeAside(sdk, cache, root, (written) => renameSync(written, root));
      forgetUnused(cache);
    }
    return root;
  } catch (error) {
    if (!isFileError(error)) throw error;
    if (existsSync(join(root, MANIFEST))) return root;
    // Without a home there is no cache, and the SDK lasts as long as this process.
    const passing = mkdtempSync(join(tmpdir(), 'polysock-sdk-'));
    process.on('exit', () => rmSync(passing, { recursive: true, force: true }));
    return writeSdk(sdk, passing);
  }
}
