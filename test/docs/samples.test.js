// Runs the code samples of the README and the manual. Each page has a folder, and its blocks run there in order:
//   js, ts       a whole module, which must succeed. A line that ends in `// => text` must print that text.
//   file=NAME    in any language: only saved, for a later block to use.
//   console      each `$ command` must print the lines under it, in order. `…` stands for anything. `exit=N` if it fails.
//                polysock is typed as `npx polysock`, since an installed package is not on the reader's PATH.
//   namespace    runs the block in a network namespace of its own.
//   yaml         a workflow, which must pass actionlint.
//   sh           only commands that fetch and set up the project, which CI itself runs.
import { cpSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import test from 'ava';
import MarkdownIt from 'markdown-it';
import { transform } from 'sucrase';
import { CLI, execute, folderWith, ROOT, unwrapped } from '../support/cli.js';
import { runInNamespace, testWith } from '../support/namespace.js';

const { scripts, devDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
const topics = readdirSync('docs').filter((name) => name.endsWith('.md'));

function blocksOf(page) {
  const fences = new MarkdownIt().parse(readFileSync(page, 'utf8'), {}).filter(({ type }) => type === 'fence');
  return fences.map(({ info, content, map }) => {
    const [language, ...words] = info.split(' ');
    const options = Object.fromEntries(
      words.map((word) => word.split('=')).map(([key, value]) => [key, value ?? true]),
    );
    return { language, content, place: `${page}:${map[0] + 1}`, ...options };
  });
}

function scratchFolder(t) {
  const cwd = folderWith(t, { 'package.json': '{ "type": "module" }', 'node_modules/.bin/.keep': '' });
  writeFileSync(join(cwd, 'node_modules/.bin/polysock'), `#!/bin/sh\nexec node "${CLI}" "$@"\n`, { mode: 0o755 });
  // The real npx would take longer to start than most samples take to run.
  writeFileSync(join(cwd, 'node_modules/.bin/npx'), '#!/bin/sh\nexec "$@"\n', { mode: 0o755 });
  symlinkSync(ROOT, join(cwd, 'node_modules/polysock'));
  for (const name of ['ava', 'undici'].filter((each) => each in devDependencies)) {
    symlinkSync(join(ROOT, 'node_modules', name), join(cwd, 'node_modules', name));
  }
  symlinkSync('../ava/entrypoints/cli.mjs', join(cwd, 'node_modules/.bin/ava'));
  cpSync('examples', join(cwd, 'examples'), { recursive: true });
  return cwd;
}

async function expectOutput(t, cwd, { place, namespace }, command, lines, expectedStatus) {
  const PATH = [join(cwd, 'node_modules/.bin'), process.env.PATH, '/usr/sbin', '/sbin'].join(delimiter);
  const options = { cwd, env: { PATH, NO_COLOR: '1' } };
  const { status, stdout } = await (namespace ? runInNamespace : execute)(
    ['sh', '-c', `exec 2>&1\n${command}`],
    options,
  );
  const told = `${place}: ${command}\n${stdout}`;
  t.true(expectedStatus.includes(status), `Status ${status} from ${told}`);
  let rest = unwrapped(stdout);
  for (const part of lines.flatMap((line) => line.split('…')).map(unwrapped)) {
    t.true(rest.includes(part), `No "${part}" from ${told}`);
    rest = rest.slice(rest.indexOf(part) + part.length);
  }
}

async function runBlock(t, cwd, block, later) {
  const { language, content, place, file, exit = 0 } = block;
  if (file) {
    writeFileSync(join(cwd, file), content);
    const isUsed = later.some((other) => other.content.includes(file.replace(/\.\w+$/, '')));
    t.true(isUsed, `${place} is saved and never used`);
  } else if (language === 'js' || language === 'ts') {
    const { code } = transform(content, { transforms: ['typescript'], disableESTransforms: true });
    writeFileSync(join(cwd, 'sample.js'), code);
    const printed = Array.from(content.matchAll(/\/\/ => (.*)/g), ([, text]) => text);
    await expectOutput(t, cwd, block, 'node sample.js', printed, [Number(exit)]);
  } else if (language === 'console') {
    const steps = content.replaceAll('\\\n', '').split(/^\$ /m).slice(1);
    for (const [command, ...lines] of steps.map((step) => step.split('\n'))) {
      const statuses = steps.length > 1 ? [0, Number(exit)] : [Number(exit)];
      t.notRegex(command, /(?<!npx |\S)polysock /, `${place} needs npx`);
      await expectOutput(t, cwd, block, command, lines, statuses);
    }
  } else if (language === 'sh') {
    for (const line of content.split('\n').filter(Boolean)) t.regex(line, /^(npm |git |cd |\.ci\/run|#)/, place);
    for (const [, script] of content.matchAll(/npm run ([\w:-]+)/g)) t.true(script in scripts, `${place}: ${script}`);
  } else {
    t.regex(language, /^(text|json|yaml)$/, `${place} is a sample that nothing runs`);
  }
}

for (const page of ['README.md', ...topics.map((name) => `docs/${name}`)]) {
  const blocks = blocksOf(page);
  if (blocks.length === 0) continue;
  for (const { content, place } of blocks.filter(({ language }) => language === 'yaml')) {
    testWith({ tools: ['actionlint'], namespace: false })(`the workflow at ${place} is valid`, async (t) => {
      const cwd = folderWith(t, { 'workflow.yml': content });
      t.like(await execute(['actionlint', 'workflow.yml'], { cwd }), { status: 0, stdout: '' });
    });
  }
  const declare = blocks.some(({ namespace }) => namespace) ? testWith({ tun: true }) : test.serial;
  declare(`the samples of ${page} do what it says`, async (t) => {
    const cwd = scratchFolder(t);
    for (const [index, block] of blocks.entries()) await runBlock(t, cwd, block, blocks.slice(index + 1));
  });
}
