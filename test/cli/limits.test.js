// Scenarios that return or hold too much.
import test from 'ava';
import { folderWith, polysock, unwrapped } from '../support/cli.js';

const SCENARIOS = `
const LONG = 1_000_000;
const differs = (os) => os.constants.SOL_SOCKET === 1 ? os.getsockopt(os.socket(2, 1, 0), 1, os.constants.SO_SNDBUF) : 0;
const arrays = (mib) => Array.from({ length: mib / 16 }, () => new Uint8Array(2 ** 24).fill(1));
export const key = ({ os }) => ({ ['k'.repeat(LONG)]: differs(os) });
export const spaces = () => { throw new Error(\`a\${' '.repeat(LONG)}b\\n\${'@'.repeat(LONG)}\`); };
export const code = () => { throw Object.assign(new Error('why'), { code: 'E'.repeat(LONG) }); };
export const constant = ({ os }) => os.constants['SO_' + 'A'.repeat(LONG)];
export const repeated = () => Array(1000).fill('x'.repeat(LONG));
export const hoards = () => arrays(2048).length;
export const modest = () => arrays(128).length;`;

const compare = (t, names, ...flags) =>
  polysock(['compare', ...names.map((name) => `big.js#${name}`), ...flags], {
    cwd: folderWith(t, { 'big.js': SCENARIOS }),
  });

test.serial('long keys, codes, messages and names are cut short on a terminal', async (t) => {
  const { status, stdout } = await compare(t, ['key', 'spaces', 'code', 'constant'], '--as', 'linux,freebsd');
  t.is(status, 1);
  t.true(stdout.length < 10_000, `${stdout.length} characters were printed`);
  for (const text of [/k…: \d+ becomes 0/, /E…: why/, /A… does not exist there/]) t.regex(unwrapped(stdout), text);
});

test.serial('a result of too much text is refused', async (t) => {
  const { status, stderr } = await compare(t, ['repeated'], '--as', 'linux');
  t.is(status, 2);
  t.regex(stderr, /more than 100,000,000 characters/);
});

test.serial('typed arrays count towards the memory limit, and not against the next run', async (t) => {
  const { stdout } = await compare(t, ['hoards', 'modest'], '--as', 'linux', '--json', '--timeout', '100');
  const [hoards, modest] = JSON.parse(stdout).map(({ results }) => results.linux);
  t.like(hoards, { status: 'blocked', reason: 'stopped at the memory limit of 1024 MiB' });
  t.like(modest, { status: 'returned', value: 8 });
});
