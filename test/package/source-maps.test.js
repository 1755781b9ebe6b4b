import { readdirSync, readFileSync } from 'node:fs';
import { SourceMap } from 'node:module';
import { dirname, join, relative } from 'node:path';
import test from 'ava';
import { nodeSurroundings } from '#dist/porting/node/surroundings.js';
import { execute, ROOT } from '../support/cli.js';

const read = (file) => readFileSync(file, 'utf8');
const linesOf = (file) => read(file).split('\n');

/** Each frame of a program's error that lies in a TypeScript file, with the text that it points at. */
async function framesOf(program) {
  const source = `try { ${program} } catch (error) { console.log(error.stack); }`;
  const { stdout } = await execute([process.execPath, '--enable-source-maps', '--input-type=module', '-e', source]);
  return [...stdout.matchAll(/([^\s(]+\.ts):(\d+):(\d+)/g)].map(([, file, line, column]) => ({
    file: relative(ROOT, file),
    text: linesOf(file)[line - 1].slice(column - 1),
  }));
}

test('a stack trace leads through the library to the very expressions', async (t) => {
  const frames = await framesOf(`new (await import('polysock')).Network().addHost().spawn().bind(0, 'text');`);
  const at = (file) => frames.find((frame) => frame.file === file)?.text ?? `no frame in ${file}`;
  t.regex(at('core/abi/shapes.ts'), /^new UsageError\(/);
  t.regex(at('core/process/marshal/address.ts'), /^wrongShape\(/);
  t.regex(at('core/process/calls/names.ts'), /^toName\(/);
});

test('and through a file that is not linked into it', async (t) => {
  const [frame] = await framesOf(`(await import('#dist/porting/node/load.js')).findSource('scenario', 'absent.ts');`);
  t.is(frame.file, 'porting/node/load.ts');
  t.regex(frame.text, /^new UsageError\(/);
});

test('every throw in the package maps to a throw in a source that it ships', (t) => {
  const { files } = JSON.parse(read(join(ROOT, 'package.json')));
  const built = readdirSync(join(ROOT, 'dist'), { recursive: true }).filter((name) => name.endsWith('.js'));
  const places = built.flatMap((name) => {
    const file = join(ROOT, 'dist', name);
    const lines = linesOf(file);
    const throws = lines.flatMap((text, line) => (/^\s*throw /.test(text) ? [[line, text.indexOf('throw')]] : []));
    const map = throws.length > 0 && new SourceMap(JSON.parse(read(`${file}.map`)));
    return throws.map((place) => map.findEntry(...place)).map((entry) => ({ ...entry, folder: dirname(file) }));
  });
  const own = places.filter(({ originalSource }) => originalSource.endsWith('.ts'));
  t.true(own.length > 50);
  for (const { folder, originalSource, originalLine, originalColumn } of own) {
    const source = join(folder, originalSource);
    t.true(linesOf(source)[originalLine].startsWith('throw', originalColumn), `${source}:${originalLine + 1}`);
    t.true(files.includes(relative(ROOT, source).split('/')[0]), source);
  }
});

test("a report passes over polysock's sources to the user's line", (t) => {
  const frames = ['core/network/spawn.ts', 'porting/trace/tracer.ts', 'dist/library.js', 'examples/mine.ts'];
  const stack = ['Error', ...frames.map((file) => `    at f (${join(ROOT, file)}:7:1)`)].join('\n');
  t.deepEqual(nodeSurroundings.locate(stack), { file: join(ROOT, 'examples/mine.ts'), line: 7 });
});
