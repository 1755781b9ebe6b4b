import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { createRequire, register } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { compileFunction } from 'node:vm';
import { unknownName, UsageError } from '../../core/base/errors.js';
import { listOf, messageOf } from '../text.js';
import { findFile, isOwnPackage, RUN_QUERY } from './hooks.js';
import { showPath } from './files.js';
import { checkSyntax, COMMON_JS_PARAMETERS, compile, isSourceFile, SOURCE_EXTENSIONS } from './source.js';
import { locate } from './surroundings.js';

type Exports = Record<string, unknown>;

const ownRequire = createRequire(import.meta.url);
let loads = 0;
let isRegistered = false;

/** The real path of a source file that the user named. */
export function findSource(kind: string, typed: string): string {
  const stats = attempt(() => statSync(typed));
  if (!stats) {
    const neighbours = attempt(() => readdirSync(dirname(typed)).filter(isSourceFile)) ?? [];
    const paths = neighbours.map((name) => join(dirname(typed), name)).filter((path) => existsSync(path));
    throw new UsageError(unknownName(kind, typed, paths).message.replace('Unknown', 'Cannot find the'));
  }
  if (stats.isDirectory()) throw new UsageError(`${typed} is a folder. Name its files, as in ${join(typed, '*.ts')}.`);
  if (!stats.isFile() || !isSourceFile(typed)) {
    throw new UsageError(`${typed} is not a ${kind}: its name must end in ${listOf(SOURCE_EXTENSIONS, 'or')}.`);
  }
  return realpathSync(typed);
}

function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

/** Evaluates a user's file anew, with the files that it imports by path. Any fault in it becomes a UsageError. */
export async function loadFresh(file: string): Promise<Exports> {
  try {
    if (compile(file).isCommonJs) return asModule(requireFresh(file, new Map()));
    if (!isRegistered) register('./hooks.js', import.meta.url);
    isRegistered = true;
    return { ...(await import(`${pathToFileURL(file).href}?${RUN_QUERY}=${++loads}`)) };
  } catch (error) {
    throw loadingError(file, error);
  }
}

function asModule(exported: unknown): Exports {
  const named = { ...(exported as Exports) };
  return 'default' in named ? named : { default: exported, ...named };
}

function requireFresh(file: string, loaded: Map<string, { exports: unknown }>): unknown {
  let module = loaded.get(file);
  if (module) return module.exports;
  loaded.set(file, (module = { exports: {} }));
  const plain = createRequire(file);
  const require = (specifier: string): unknown => {
    if (isOwnPackage(specifier)) return ownRequire(specifier);
    const target = specifier.startsWith('.') ? plain.resolve(specifier) : '';
    return isSourceFile(target) && compile(target).isCommonJs ? requireFresh(target, loaded) : plain(specifier);
  };
  const body = compileFunction(compile(file).code, COMMON_JS_PARAMETERS, { filename: file });
  body.call(module.exports, module.exports, Object.assign(require, plain), module, file, dirname(file));
  return module.exports;
}

/** Checks a file, and those that it imports by a relative path. */
function checkSyntaxFrom(first: string): void {
  const files = new Set([first]);
  for (const file of files) {
    const parent = pathToFileURL(file).href;
    for (const specifier of checkSyntax(file).filter((each) => each.startsWith('.'))) {
      const target = fileURLToPath(new URL(findFile(specifier, parent), parent));
      if (isSourceFile(target) && existsSync(target)) files.add(target);
    }
  }
}

function loadingError(file: string, error: unknown): UsageError {
  const { name, stack } = error instanceof Error ? error : new Error();
  const message = messageOf(error).split('\nRequire stack')[0];
  const place = locate(stack);
  // The faults that `compile` finds already name their place.
  if (name === 'UsageError' && /^[^\n]*\.[cm]?[jt]s\b/i.test(message) && !place) return new UsageError(message);
  if (name === 'SyntaxError' && !place) checkSyntaxFrom(file);
  const where = place ? `${showPath(place.file)}:${place.line}` : showPath(file);
  return new UsageError(`${where}: ${name === 'Error' || name === 'UsageError' ? '' : `${name}: `}${message}`);
}
