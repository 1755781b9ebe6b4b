// Makes the JavaScript in dist/; tsc makes the declarations. Every source file keeps its path there, but the stack,
// the personalities and their libraries are linked into dist/library.js: Node loads one file several times faster
// than their five hundred.
import { chmodSync, readdirSync, readFileSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { build } from 'rolldown';
import { constantBindings } from './constant-bindings.js';

const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));
const IN_LIBRARY = /^(core\/|personalities\/|(index|extend|bridges\/environment)\.[jt]s$)|node_modules\//;
const fromRoot = (path) => relative('.', path).replaceAll(sep, '/');

const sources = readJson('tsconfig.json')
  .include.flatMap((root) =>
    root.endsWith('.ts') ? root : readdirSync(root, { recursive: true }).map((file) => fromRoot(join(root, file))),
  )
  .filter((path) => path.endsWith('.ts'));

// zod is linked in too, and is a dependency only for its types.
const { dependencies, optionalDependencies } = readJson('package.json');
const installed = Object.keys({ ...dependencies, ...optionalDependencies }).filter((name) => name !== 'zod');

function staysAnImport(specifier, importer) {
  if (!importer) return false;
  if (specifier.startsWith('.')) return !IN_LIBRARY.test(fromRoot(join(importer, '..', specifier)));
  return specifier.startsWith('node:') || installed.some((name) => `${specifier}/`.startsWith(`${name}/`));
}

function licenceOf(folder) {
  const { name, version, license } = readJson(join(folder, 'package.json'));
  const file = readdirSync(folder).find((each) => /^licen[cs]e/i.test(each));
  if (!file) throw new Error(`${name} has no licence file to pass on.`);
  return `${name} ${version} (${license})\n\n${readFileSync(join(folder, file), 'utf8').trim()}\n`;
}

const licences = {
  name: 'licences',
  generateBundle(_options, bundle) {
    const modules = Object.values(bundle).flatMap((chunk) => chunk.moduleIds ?? []);
    const folders = modules.flatMap((id) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(fromRoot(id))?.[0] ?? []);
    const texts = [...new Set(folders)].sort().map(licenceOf);
    const source = ['library.js holds parts of these packages.\n', ...texts].join(`\n${'='.repeat(80)}\n\n`);
    this.emitFile({ type: 'asset', fileName: 'library.LICENSES.txt', source });
  },
};

/** One character beyond ASCII makes Node decode the whole file the slow way, and keep two bytes for each. */
const asciiOnly = {
  name: 'ascii-only',
  generateBundle(_options, bundle) {
    const escape = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
    // Every line stays where it is, so the source map still holds.
    for (const chunk of Object.values(bundle))
      if (chunk.code) chunk.code = chunk.code.replace(/[\x80-\uffff]/g, escape);
  },
};

await build({
  input: Object.fromEntries(sources.map((path) => [path.slice(0, -'.ts'.length), `./${path}`])),
  external: staysAnImport,
  makeAbsoluteExternalsRelative: false,
  platform: 'neutral',
  resolve: { mainFields: ['module', 'main'] },
  preserveEntrySignatures: 'allow-extension',
  plugins: [licences, constantBindings, asciiOnly],
  checks: { pluginTimings: false },
  output: {
    dir: 'dist',
    chunkFileNames: '[name].js',
    // The package ships the sources as files, which an editor can open and Node need not parse.
    sourcemap: true,
    sourcemapExcludeSources: true,
    minifyInternalExports: false,
    comments: { jsdoc: false },
    codeSplitting: {
      groups: [
        // Apart, so that the launcher of `polysock run` starts without the stack.
        { name: 'errors', test: (id) => fromRoot(id) === 'core/base/errors.ts' },
        { name: 'library', test: (id) => id[0] === '\0' || IN_LIBRARY.test(fromRoot(id)) },
      ],
    },
  },
});

// npm does this only when it first links the command, so `npx polysock` would fail after a clean build.
for (const path of Object.values(readJson('package.json').bin)) chmodSync(path, 0o755);
