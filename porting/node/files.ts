import { accessSync, constants, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { UsageError } from '../../core/base/errors.js';
import { messageOf } from '../text.js';
import { isSourceFile } from './source.js';

/** Why a file operation failed, without Node's error code and call name. */
export function reasonOf(error: unknown): string {
  return messageOf(error).replace(/^E[A-Z]+: (.*?), \w+( '.*)?$/s, '$1');
}

/** Refuses an output path before any work is done. */
export function checkOutput(flag: string, path: string): void {
  // In `compare --html a.ts b.ts` the name of the report was forgotten.
  if (isSourceFile(path)) throw new UsageError(`${flag} names a file to write, and ${path} is a source file.`);
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (stats?.isDirectory()) throw new Error('it is a folder');
    accessSync(stats ? path : dirname(path), constants.W_OK);
  } catch (error) {
    throw new UsageError(`Cannot write ${path}: ${reasonOf(error)}.`);
  }
}

export function writeOutput(path: string, text: string): void {
  try {
    writeFileSync(path, text);
  } catch (error) {
    throw new UsageError(`Cannot write ${path}: ${reasonOf(error)}.`);
  }
}
