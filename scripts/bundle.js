// Makes the JavaScript in dist/; tsc makes the declarations. Every source file keeps its path there, but the stack,
// the personalities and their libraries are linked into dist/library.js: Node loads one file several times faster
// than their hundreds. The supervisor of `polysock run` is linked likewise, into dist/supervisor.js.
import { chmodSync, readdirSync, readFileSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { build } from 'rolldown';
import { constantBindings } from './constant-bindings.js';
import { fewExports } from './few-exports.js';
import { onlyReachedFrom, sourceOf } from './import-graph.js';

const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));
const IN_LIBRARY = /^(core\/|personalities\/|(index|extend|bridges\/environment)\.[jt]s$)|node_modules\//;
/** The parts of it that only tests import by their own paths. */
const ONLY_FOR_TESTS = /^(core|personalities)\//;
const fromRoot = (path) => relative('.', path).replaceAll(sep, '/');

const sources = readJson('tsconfig.json')
  .include.flatMap((root) =>
    root.endsWith('.ts') ? root : readdirSync(root, { recursive: true }).map((file) => fromRoot(join(root, file))),
  )
  .filter((path) => path.endsWith('.ts'));

// What any other command needs stays out, as the supervisor cannot load without the real kernel.
const inSupervisor = onlyReachedFrom('bridges/run/session.ts', sources);

// zod is linked in too, and is a dependency only for its types.
const { dependencies, optionalDependencies } = readJson('package.json');
const installed = Object.keys({ ...dependencies, ...optionalDependencies }).filter((name) => name !== 'zod');

const isLinked = (source) => IN_LIBRARY.test(source) || inSupervisor.has(source);

function staysAnImport(specifier, importer) {
  if (!importer) return false;
  if (specifier.startsWith('.'))
    return !isLinked(sourceOf(specifier, fromRoot(importer))) && !inSupervisor.has(fromRoot(importer));
  return specifier.startsWith('node:') || installed.some((name) => `${specifier}/`.startsWith(`${name}/`));
}

/** The supervisor's code moves to the top of dist/, so its imports of other files start from there. */
const supervisorsImports = {
  name: 'supervisors-imports',
  resolveId(specifier, importer) {
    if (!importer || !specifier.startsWith('.') || !inSupervisor.has(fromRoot(importer))) return null;
    const source = sourceOf(specifier, fromRoot(importer));
    return isLinked(source) ? null : { id: `./${source.replace(/\.ts$/, '.js')}`, external: true };
  },
};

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
  plugins: [supervisorsImports, licences, constantBindings, fewExports(ONLY_FOR_TESTS), asciiOnly],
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
        { name: 'supervisor', test: (id) => inSupervisor.has(fromRoot(id)) },
      ],
    },
  },
});

// npm does this only when it first links the command, so `npx polysock` would fail after a clean build.
for (const path of Object.values(readJson('package.json').bin)) chmodSync(path, 0o755);
