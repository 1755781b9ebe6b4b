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

const DECLARING = /\bdefine(Quirk|Cell|Checks|Table)\b/;
const field = (object, name) => object.properties.find(({ key }) => key?.name === name);

function quirksIn(file, text) {
  if (!DECLARING.test(text)) return [];
  const entry = (id, definition, { leadingComments }) => {
    const { start, end, loc } = field(definition, 'probe');
    const written = leadingComments?.findLast(({ type }) => type === 'CommentBlock')?.value ?? '';
    const comment = written.replace(/^ *\* ?/gm, '').trim();
    return [id, { file, comment, probe: text.slice(start, end).replaceAll(`\n${' '.repeat(loc.start.column)}`, '\n') }];
  };
  return parse(text, { sourceType: 'module', plugins: ['typescript'] }).program.body.flatMap((statement) => {
    const call = (statement.declaration ?? statement).declarations?.[0].init;
    if (!DECLARING.test(call?.callee?.name ?? '')) return [];
    const [definition] = call.arguments;
    const id = field(definition, 'id').value.value;
    if (call.callee.name !== 'defineTable') return [entry(id, definition, statement)];
    return field(definition, 'cells').value.properties.map((cell) =>
      entry(field(cell.value, 'id')?.value.value ?? `${id}-${cell.key.name ?? cell.key.value}`, cell.value, cell),
    );
  });
}
