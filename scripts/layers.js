// The order of the source's folders, and the lint rule that holds every import to it.
import { dirname, join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

const ROOT = fileURLToPath(new URL('..', import.meta.url));

/** From the top down. A file may import from its own layer and from later rows, but not from a neighbour in its row. */
export const LAYERS = [
  ['cli/'],
  ['porting/', 'bridges/'],
  ['index.ts', 'extend.ts'],
  ['bridges/environment.ts'],
  ['personalities/'],
  ['personalities/shared/'],
  ['core/network/'],
  ['core/personality/'],
  ['core/process/'],
  ['core/kernel/'],
  ['core/tcp/', 'core/udp/', 'core/unix/'],
  ['core/inet/'],
  ['core/socket/'],
  ['core/file/'],
  ['core/ip/'],
  ['core/link/'],
  ['core/services/'],
  ['core/quirks/'],
  ['core/probing/'],
  ['core/abi/'],
  ['core/clock/'],
  ['core/wire/'],
  ['core/storage/'],
  ['core/base/'],
];

const MOST_SPECIFIC_FIRST = LAYERS.flatMap((names, row) => names.map((name) => ({ name, row }))).sort(
  (a, b) => b.name.length - a.name.length,
);

function layerOf(file) {
  const path = relative(ROOT, file).replaceAll(sep, '/').replace(/\.js$/, '.ts');
  return MOST_SPECIFIC_FIRST.find(({ name }) => path.startsWith(name));
}

/** Sees every way in which one file can name another, for its values or only for its types. */
export const importsRunDown = {
  meta: {
    type: 'problem',
    messages: {
      unplaced: 'This file is in no layer. Move it, or give its folder a place in scripts/layers.js.',
      outside: '"{{specifier}}" is in no layer. Import the source file by its relative path.',
      notBelow: '{{from}} may not import {{to}}, which is not below it. See docs/architecture.md.',
    },
  },
  create(context) {
    const from = layerOf(context.filename);
    if (!from) return { Program: (node) => context.report({ node, messageId: 'unplaced' }) };
    function check(node) {
      const specifier = node?.value ?? node?.quasis?.[0].value.cooked;
      if (typeof specifier !== 'string' || !/^(\.|#|polysock($|\/))/.test(specifier)) return;
      const to = specifier.startsWith('.') && layerOf(join(dirname(context.filename), specifier));
      if (!to) context.report({ node, messageId: 'outside', data: { specifier } });
      else if (to !== from && to.row <= from.row) {
        context.report({ node, messageId: 'notBelow', data: { from: from.name, to: to.name } });
      }
    }
    return {
      'ImportDeclaration, ImportExpression, TSImportType': (node) => check(node.source),
      'ExportNamedDeclaration, ExportAllDeclaration': (node) => check(node.source),
      TSExternalModuleReference: (node) => check(node.expression),
      TSModuleDeclaration: (node) => check(node.id),
    };
  },
};
