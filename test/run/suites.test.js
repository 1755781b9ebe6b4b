// suite.c has two bugs: FreeBSD's accept(2) passes O_NONBLOCK on, and only Linux doubles SO_RCVBUF (socket(7)).
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { sarifRun } from '../support/sarif.js';
import { compiled, polysock, runTest } from './support.js';

const test = runTest({ tools: ['gcc'] });
const SOURCE = 'test/run/programs/suite.c';

test('a suite that prints TAP is compared test by test, whatever else it prints', async (t) => {
  const flags = 'compare --as linux-6,freebsd --json --junit j.xml';
  const { status, stdout, folder } = await polysock(t, flags, [compiled(t, SOURCE)]);
  const [{ results, differences }] = JSON.parse(stdout);
  t.is(status, 1);
  t.like(results.freebsd, { value: { exit: 1 }, tests: { opens: 'passed', 'doubles on Linux': 'skipped' } });
  t.deepEqual(
    differences.map(({ tests, causes }) => [tests, causes].map((list) => list.map(({ name }) => name))),
    [
      [['blocks', 'blocks too'], ['accept-inherits-flags']],
      [['doubles'], ['sockbuf-exact']],
    ],
  );
  const junit = readFileSync(join(folder, 'j.xml'), 'utf8');
  t.regex(junit, /tests="12" failures="3".*name="doubles \(as freebsd\)">\s*<failure[^<]*sockbuf-exact/s);
});

test('blame names the cause of each test in the JUnit file of a suite', async (t) => {
  const flags = 'blame --good linux-6 --bad freebsd --json --results r.xml';
  const { status, stdout } = await polysock(t, flags, [compiled(t, SOURCE), 'r.xml']);
  const [inherits, exact] = [{ quirks: ['accept-inherits-flags'] }, { quirks: ['sockbuf-exact'] }];
  t.is(status, 0);
  t.deepEqual(JSON.parse(stdout).tests, { blocks: inherits, 'blocks too': inherits, doubles: exact });
});

test('--outcome exit compares the status alone, and results that are asked for must be there', async (t) => {
  const compare = (flags) => polysock(t, `compare --as linux-6,darwin ${flags}`, ['date', '+%N']);
  t.is((await compare('--outcome exit')).status, 0);
  t.like(await compare('--results r.xml'), {
    status: 2,
    stderr: 'polysock: The command did not write r.xml, which --results names.\n',
  });
});

test('a program sees the plain name of its platform', async (t) => {
  const env = { POLYSOCK_PLATFORM: 'from outside' };
  for (const [name, seen] of Object.entries({ macOS: 'darwin', native: 'native' })) {
    t.is((await polysock(t, `run --as ${name}`, ['printenv', 'POLYSOCK_PLATFORM'], { env })).stdout, `${seen}\n`);
  }
});

test("run's gate fails a program that passes, until a baseline accepts its findings", async (t) => {
  const suite = compiled(t, SOURCE, '-g');
  const baseline = join(suite, '../known.json');
  const run = (flags, script = '"$0" > /dev/null; true') =>
    polysock(t, `run --as freebsd --fail-on new --baseline ${baseline} ${flags}`.trim(), ['sh', '-c', script, suite]);
  writeFileSync(baseline, '');
  const first = await run('--sarif out.sarif');
  t.is(first.status, 1);
  t.like(sarifRun(t, join(first.folder, 'out.sarif')).results[0], {
    baselineState: 'new',
    locations: [{ logicalLocations: [{ name: 'accepted_socket_blocks' }] }],
  });
  t.is((await run('--update-baseline')).status, 0);
  t.like(JSON.parse(readFileSync(baseline, 'utf8')).entries[0], { platform: 'freebsd', in: 'accepted_socket_blocks' });
  const accepted = await run('', '"$0" > /dev/null; exit 7');
  t.is(accepted.status, 7);
  t.regex(accepted.stderr, /no finding is open.*what the baseline accepts.*0 new/s);
  t.regex((await run('', 'true')).stderr, /0 new, 0 accepted, [1-9] stale/);
});
