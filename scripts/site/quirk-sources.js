// What the source says of each quirk beyond its fields: the comment that explains its answers, and its probe as written.
import { readdirSync, readFileSync } from 'node:fs';
import { parse } from '@babel/parser';

/** `{ file, comment, probe }` by the id of the quirk. */
export function readQuirkSources() {
  const files = ['core', 'personalities']
    .flatMap((folder) => readdirSync(folder, { recursive: true }).map((name) => `${folder}/${name}`))
    .filter((file) => file.endsWith('.ts'));
  return new Map(files.flatMap((file) => quirksIn(file.replaceAll('\\', '/'), readFileSync(file, 'utf8'))));
}

function quirksIn(file, text) {
  if (!text.includes('defineQuirk({')) return [];
  return parse(text, { sourceType: 'module', plugins: ['typescript'] }).program.body.flatMap((statement) => {
    const call = (statement.declaration ?? statement).declarations?.[0].init;
    if (call?.callee?.name !== 'defineQuirk') return [];
    const field = (name) => call.arguments[0].properties.find(({ key }) => key?.name === name);
    const { start, end } = field('probe');
    const written = statement.leadingComments?.findLast(({ type }) => type === 'CommentBlock')?.value ?? '';
    const comment = written.replace(/^ ?\* ?/gm, '').trim();
    return [[field('id').value.value, { file, comment, probe: text.slice(start, end).replaceAll('\n  ', '\n') }]];
  });
}
