import { join } from 'node:path';
import { parseLine } from '#dist/porting/sequences/performance.js';
import { CLI, folderWith, unwrapped } from '../support/cli.js';
import { runInNamespace, testWith } from '../support/namespace.js';

const test = testWith();
const verify = (...words) =>
  runInNamespace([process.execPath, CLI, 'verify', ...words.map(String)], { timeout: 220_000 });
const sequencesOf = async (...words) => JSON.parse((await verify(...words, '--json')).stdout).sequences;

for (const [style, from, count] of [
  ['wild', 1, 400],
  ['everyday', 100_001, 100],
]) {
  test(`${count} ${style} sequences find no disagreement that is unexplained`, async (t) => {
    const { kinds, calls, total, undecided } = await sequencesOf('--sequences', count, '--from', from);
    t.deepEqual(kinds, []);
    t.true(calls >= 20 * total);
    t.true(undecided.length < count / 10, 'The machine was too busy to tell.');
  });
}

test('a wrong answer is found, and its sequence shrunk to the calls that show it', async (t) => {
  const folder = folderWith(t, {
    'faulty.js': `import { definePersonality } from 'polysock';
      export default definePersonality({ name: 'faulty', extends: 'linux-6', quirks: { 'unix-close-unread': 'end-of-file' } });`,
  });
  const { kinds } = await sequencesOf('--as', join(folder, 'faulty.js'), '--sequences', 120, '--kinds', 1);
  const { lines, kernel, model, asked, ranOnKernel } = kinds[0].shrunk;
  // The longest way to it is socket, bind, listen, socket, connect, accept, send and close.
  t.true(lines.length <= 8, lines.join('\n'));
  t.is(parseLine(lines.at(-1)).call, 'close');
  t.regex(kernel.at(-1), /ERR/);
  t.notRegex(model, /ERR/);
  t.true(ranOnKernel && asked.includes('unix-close-unread'));
});

test('what verify prints of a disagreement is a script that it takes', async (t) => {
  const folder = folderWith(t, { 'mine.txt': 'a = socket AF_INET SOCK_DGRAM\nlisten a 1\ngetsockopt a SO_SNDLOWAT\n' });
  const { status, stdout } = await verify('--as', 'freebsd', '--scripts', join(folder, 'mine.txt'));
  t.is(status, 1);
  t.regex(unwrapped(stdout), /SOCK_DGRAM -> ok; a: OUT getsockopt a SO_SNDLOWAT -> 1 # freebsd: -> 2048 1 sequence/);
  const again = folderWith(t, { 'printed.txt': stdout.slice(0, stdout.indexOf('1 sequence')) });
  t.like(await sequencesOf('--scripts', join(again, 'printed.txt')), { agree: 1, differ: 0, calls: 2 });
});
