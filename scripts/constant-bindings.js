// A step of the bundler that rebinds the library's names and changes nothing else. V8 reloads and checks a binding at
// every use unless it is a private `const`, which it folds into the code. Exports, function declarations and a class's
// own name are not, though none of them is ever reassigned here. CONTRIBUTING.md gives the gain.
import { RolldownMagicString } from 'rolldown';

const hasStaticCode = ({ body }) =>
  body.body.some((member) => member.type === 'StaticBlock' || (member.static && member.type === 'PropertyDefinition'));

function rebindFunction(text, { id, start, end }) {
  text.prependRight(start, `const ${id.name} = `).remove(id.start, id.end).appendLeft(end, ';\n');
  // Functions stay hoisted, as declarations are.
  if (start > 0) text.move(start, end, 0);
}

function rebindClass(text, { start, declarations: [{ id, init }] }) {
  text.overwrite(start, id.start, 'const ');
  // Static code runs before the outer name is bound, so it needs the class's own.
  if (init.id?.name === id.name && !hasStaticCode(init)) text.remove(init.id.start, init.id.end);
}

function rebindExports(text, { start, end, specifiers }) {
  const one = ({ local, exported: { name } }) => `const $$${name} = ${local.name}; export { $$${name} as ${name} };`;
  text.overwrite(start, end, specifiers.map(one).join('\n'));
}

export const constantBindings = {
  name: 'constant-bindings',
  renderChunk(code, { name }) {
    if (name !== 'library') return null;
    const text = new RolldownMagicString(code);
    for (const statement of this.parse(code).body) {
      const { type, declarations, specifiers, source } = statement;
      if (type === 'FunctionDeclaration') rebindFunction(text, statement);
      else if (declarations?.length === 1 && declarations[0].init?.type === 'ClassExpression')
        rebindClass(text, statement);
      else if (type === 'ExportNamedDeclaration' && !source && specifiers.length > 0) rebindExports(text, statement);
    }
    return { code: text.toString(), map: text.generateMap({ hires: 'boundary' }).toString() };
  },
};
