// Module hooks for users' files. They act only on URLs that carry the number of a run, and on what those import.
import { statSync } from 'node:fs';
import type { LoadHook, ResolveHook } from 'node:module';
import { fileURLToPath } from 'node:url';
import { compile, isSourceFile, isTypeScript, SOURCE_EXTENSIONS } from './source.js';

/** The query that makes a new instance of a module, so that no run sees the variables of another. */
export const RUN_QUERY = 'polysock-run';

export function isOwnPackage(specifier: string): boolean {
  return /^polysock(\/|$)/.test(specifier);
}

function runOf(url: string | undefined): string | null {
  return url?.startsWith('file:') ? new URL(url).searchParams.get(RUN_QUERY) : null;
}

/** TypeScript's spellings of a relative import: `./x.js` for `./x.ts`, and no extension at all. */
export function findFile(specifier: string, parentUrl: string | undefined): string {
  const spellings = [
    specifier,
    specifier.replace(/\.([cm]?)js$/, '.$1ts'),
    ...['', '/index'].flatMap((inside) => SOURCE_EXTENSIONS.map((extension) => specifier + inside + extension)),
  ];
  const exists = (spelling: string): boolean =>
    statSync(new URL(spelling, parentUrl), { throwIfNoEntry: false })?.isFile() === true;
  return spellings.find(exists) ?? specifier;
}

export const resolve: ResolveHook = async (specifier, context, next) => {
  // Whatever is or is not installed beside the file, it must meet the classes of the copy that runs it.
  if (isOwnPackage(specifier)) return next(specifier, { ...context, parentURL: import.meta.url });
  const run = runOf(context.parentURL);
  if (run === null) return next(specifier, context);
  const isPath = /^(\.|\/|file:)/.test(specifier);
  const resolved = await next(isPath ? findFile(specifier, context.parentURL) : specifier, context);
  const url = new URL(resolved.url);
  // A package is left to Node, unless it is TypeScript, as a sibling in a workspace may be.
  if (url.protocol !== 'file:' || !(isPath ? isSourceFile : isTypeScript)(url.pathname)) return resolved;
  if (compile(fileURLToPath(url)).isCommonJs) return { ...resolved, format: 'commonjs' };
  url.searchParams.set(RUN_QUERY, run);
  return { ...resolved, url: url.href };
};

export const load: LoadHook = (url, context, next) => {
  if (runOf(url) === null) return next(url, context);
  return { format: 'module', source: compile(fileURLToPath(url)).code, shortCircuit: true };
};
