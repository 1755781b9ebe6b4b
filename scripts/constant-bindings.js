// A step of the bundler that rebinds the library's names and changes nothing else. V8 reloads and checks a binding at
// every use unless it is a private `const`, which it folds into the code. Exports, function declarations and a class's
// own name are not, though none of them is ever reassigned here.

const hasStaticCode = ({ body }) =>
  body.body.some((member) => member.type === 'StaticBlock' || (member.static && member.type === 'PropertyDefinition'));

function rebindClass(code, { id, init }) {
  // Static code runs before the outer name is bound, so it needs the class's own.
  const keepsName = !init.id || init.id.name !== id.name || hasStaticCode(init);
  return `const ${id.name} = ${keepsName ? code.slice(init.start, init.end) : `class${code.slice(init.id.end, init.end)}`};`;
}

function rebind(code, statement) {
  const { type, id, start, end, declarations, specifiers, source } = statement;
  if (type === 'FunctionDeclaration') {
    return `const ${id.name} = ${code.slice(start, id.start)}${code.slice(id.end, end)};`;
  }
  if (declarations?.length === 1 && declarations[0].init?.type === 'ClassExpression') {
    return rebindClass(code, declarations[0]);
  }
  if (type !== 'ExportNamedDeclaration' || source || specifiers.length === 0) return code.slice(start, end);
  return specifiers
    .map(({ local, exported: { name } }) => `const $$${name} = ${local.name}; export { $$${name} as ${name} };`)
    .join('\n');
}

export const constantBindings = {
  name: 'constant-bindings',
  renderChunk(code, { name }) {
    if (name !== 'library') return null;
    const [functions, others] = [[], []];
    let at = 0;
    for (const statement of this.parse(code).body) {
      const text = rebind(code, statement);
      others.push(code.slice(at, statement.start));
      // Functions stay hoisted, as declarations are.
      if (statement.type === 'FunctionDeclaration') functions.push(`${text}\n`);
      else others.push(text);
      at = statement.end;
    }
    return [...functions, ...others, code.slice(at)].join('');
  },
};
