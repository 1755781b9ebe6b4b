import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import test from 'ava';
import { ESLint } from 'eslint';
import { LAYERS } from '../../scripts/layers.js';

const ROOT = new URL('../../', import.meta.url);
const eslint = new ESLint({ cwd: fileURLToPath(ROOT) });

/** What the project's own configuration says of the layers, were `code` in `filePath`. */
async function verdictOn(filePath, code) {
  const [{ messages }] = await eslint.lintText(code, { filePath });
  const found = messages.filter(({ ruleId, fatal }) => fatal || ruleId === 'layers/imports-run-down');
  return found.map(({ messageId, message }) => messageId ?? message).join() || 'allowed';
}

test('the diagram is the order that the linter checks', (t) => {
  const [, diagram] = /## Layers\s+```text\n(.*?)\n```/s.exec(
    readFileSync(new URL('docs/architecture.md', ROOT), 'utf8'),
  );
  const rows = diagram.split('\n').map((line) => line.split(/ +/).filter((word) => /\/$|\.ts$/.test(word)));
  t.deepEqual(rows, LAYERS);
});

test('an upward import is refused in every form, for values and for types', async (t) => {
  const forms = [
    (path) => `import { Kernel } from '${path}';`,
    (path) => `import type { Kernel } from '${path}';`,
    (path) => `import '${path}';`,
    (path) => `export type { Kernel } from '${path}';`,
    (path) => `export * from '${path}';`,
    (path) => `export type Kernel = import('${path}').Kernel;`,
    (path) => `import kernel = require('${path}');`,
    (path) => `await import('${path}');`,
    (path) => `await import(\`${path}\`);`,
    (path) => `declare module '${path}' { interface Kernel { more: number } }`,
  ];
  for (const form of forms) {
    const code = form('../kernel/kernel.js');
    t.is(await verdictOn('core/tcp/new.ts', code), 'notBelow', code);
    t.is(await verdictOn('core/process/new.ts', code), 'allowed', code);
  }
});

for (const [file, specifier, verdict] of [
  ['core/tcp/new.ts', './socket.js', 'allowed'],
  ['core/unix/new.ts', '../udp/socket.js', 'notBelow'],
  ['core/ip/new.ts', './../link/../socket/socket.js', 'notBelow'],
  ['core/network/new.ts', '../../index.js', 'notBelow'],
  ['core/base/new.ts', '#dist/core/kernel/kernel.js', 'outside'],
  ['core/base/new.ts', 'polysock', 'outside'],
  ['core/new.ts', './base/step.js', 'unplaced'],
  ['personalities/shared/bsd/new.ts', '../../freebsd/abi.js', 'notBelow'],
  ['personalities/shared/bsd/new.ts', '../../registry.js', 'notBelow'],
  ['personalities/freebsd/new.ts', '../shared/bsd/errno.js', 'allowed'],
  ['porting/new.ts', '../cli/main.js', 'notBelow'],
]) {
  test(`an import of ${specifier} in ${file} is ${verdict}`, async (t) => {
    t.is(await verdictOn(file, `import '${specifier}';`), verdict);
  });
}
