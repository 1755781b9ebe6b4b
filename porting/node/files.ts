import { type BigIntStats, fstatSync, lstatSync, readlinkSync, statSync } from 'node:fs';
import { basename, dirname, isAbsolute, relative, sep } from 'node:path';
import { messageOf } from '../text.js';

/** A path as the user would type it. */
export function showPath(file: string): string {
  const near = isAbsolute(file) ? relative(process.cwd(), file) : file;
  return near.startsWith('..') ? file : near;
}

/** Why a file operation failed, without Node's error code and call name. */
export function reasonOf(error: unknown): string {
  return messageOf(error).replace(/^E[A-Z]+: (.*?), \w+( '.*)?$/s, '$1');
}

/** What a path leads to or a descriptor has open, if that can be found. */
export function statsOf(file: string | number): BigIntStats | undefined {
  try {
    return typeof file === 'number' ? fstatSync(file, { bigint: true }) : statSync(file, { bigint: true });
  } catch {
    return undefined;
  }
}

/** The path of the file that writing to `path` would make, which a dangling link leads elsewhere. */
export function pathToCreate(path: string): string {
  // This ends, since `stat` throws for a loop of links.
  while (!statSync(path, { throwIfNoEntry: false }) && lstatSync(path, { throwIfNoEntry: false })) {
    const target = readlinkSync(path);
    // Not `join`, which takes `link/..` for the folder that holds the link.
    path = isAbsolute(target) ? target : dirname(path) + sep + target;
  }
  return path;
}

const IGNORES_CASE = process.platform === 'darwin' || process.platform === 'win32';

/** The same for all names of one file, whether or not it exists yet. */
export function identityOf(file: string | number): string | undefined {
  const stats = statsOf(file);
  if (stats || typeof file === 'number') return stats && `${stats.dev}:${stats.ino}`;
  const [folder, name] = [statsOf(dirname(file)), basename(file)];
  return folder && `${folder.dev}:${folder.ino}/${IGNORES_CASE ? name.toLowerCase() : name}`;
}
