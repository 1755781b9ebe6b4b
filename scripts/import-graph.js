// Which source files import which, at run time. Paths start at the root of the project.
import { readFileSync } from 'node:fs';
import { posix } from 'node:path';

const STATIC_IMPORT = /^(?:import|export) (?!type )[^;]*? from '(\.[^']*)';/gm;
const DYNAMIC_IMPORT = /\bimport\('(\.[^']*)'\)/g;

export const sourceOf = (specifier, importer) => posix.join(importer, '..', specifier).replace(/\.js$/, '.ts');

/** A file, and all that are loaded only when it is. */
export function onlyReachedFrom(root, sources) {
  const texts = new Map(sources.map((path) => [path, readFileSync(path, 'utf8')]));
  const importsOf = (path, pattern) => [...texts.get(path).matchAll(pattern)].map(([, name]) => sourceOf(name, path));
  const reach = (starts, barrier) => {
    const reached = new Set(starts);
    for (const path of reached)
      if (path !== barrier) for (const next of importsOf(path, STATIC_IMPORT)) reached.add(next);
    return reached;
  };
  const needed = reach([root]);
  const others = sources.filter((path) => !needed.has(path));
  const shared = reach([...others, ...sources.flatMap((path) => importsOf(path, DYNAMIC_IMPORT))], root);
  return new Set([...needed].filter((path) => path === root || !shared.has(path)));
}
