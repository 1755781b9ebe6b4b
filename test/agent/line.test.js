import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { CLI, folderWith, unwrapped } from '../support/cli.js';
import { runInNamespace, testWith } from '../support/namespace.js';
import { record } from './support.js';

const test = testWith({ tools: ['cc', 'socat'] });
const relay = (fault) => `"${process.execPath}" "${fileURLToPath(new URL('relay.js', import.meta.url))}" ${fault}`;

const SIZES = Array.from({ length: 30 }, (_, at) => 101 + at);
const script = (size) => `# ${size}\na, b = socketpair AF_UNIX SOCK_DGRAM\nrecv b 1000\nsend a ${size}`;
const files = { 's.txt': SIZES.map(script).join('\n\n') };
const expected = (sizes) =>
  sizes.map((size) => ['ok; a: OUT; b: OUT', 'waits', `${size}; recv b ends with ${size} "a${size}"`]);
const resultsOf = ({ read }) => read().sequences.map(({ results }) => results);
const through = (t, via, ...flags) => record(t, ['--scripts', 's.txt', ...flags], { files, via });

test('many sequences share a round trip', async (t) => {
  const run = await through(t, relay('delay 100'));
  t.deepEqual(resultsOf(run), expected(SIZES));
  t.true(readFileSync(join(run.cwd, 'messages')).length < SIZES.length / 2);
  t.true(run.read().header.roundTripMs >= 99);
});

test('noise and damage on the line change nothing', async (t) => {
  const run = await through(t, `echo 'login: '; ${relay('noise')}`);
  t.deepEqual([resultsOf(run), run.stderr], [expected(SIZES), '']);
});

test('a terminal will do as the line', async (t) => {
  const run = await through(t, 'socat - EXEC:$AGENT,pty,setsid,ctty');
  t.deepEqual([resultsOf(run), run.status, run.leftovers], [expected(SIZES), 0, []]);
});

for (const [fault, message] of [
  ['dies', /exited with status 1\..* Starting it again\.$/],
  ['hangs', /gave no answer for 6 s\. Starting it again\.$/],
]) {
  test(`an agent that ${fault} is started again, and nothing is missing`, async (t) => {
    const run = await through(t, relay(`${fault} 3`), '--timeout', '6');
    t.regex(run.stderr, message);
    t.deepEqual([resultsOf(run), run.read().problems, run.status, run.leftovers], [expected(SIZES), [], 0, []]);
  });
}

test('a probe in which the agent dies is run again', async (t) => {
  const run = await record(t, ['--probes', 'accept-inherits-flags'], { via: relay('dies 2') });
  t.regex(run.stderr, /Starting it again/);
  t.is(run.read().probes[0].outcomes[0].times, 3);
});

test('a sequence that always kills the agent is named and left out', async (t) => {
  const run = await through(t, relay('poison 61x104.'));
  t.regex(run.stderr, /without the script "104"/);
  t.deepEqual(resultsOf(run), expected(SIZES.filter((size) => size !== 104)));
});

test('an agent that does not come back leaves what was recorded', async (t) => {
  const run = await through(t, `test ! -e struck && ${relay('dies 3')}`);
  t.is(run.status, 2);
  t.regex(run.stderr, /r\.jsonl keeps what was recorded: 3 sequences\.$/);
  t.deepEqual(resultsOf(run), expected(SIZES.slice(0, 3)));
  t.regex(run.read().problems[0], /cut short/);
});

test('a command that is no agent is given up', async (t) => {
  for (const via of ['cat', 'sleep 30', 'yes']) {
    const { status, stderr } = await through(t, `exec ${via}`, '--timeout', '0.5');
    t.is(status, 2);
    t.regex(stderr, /gave no answer for 0\.5 s/);
  }
});

test('a command that hangs is ended with all that it started, even what ignores SIGTERM', async (t) => {
  // The test's own clean-up would end them too, so they are looked for before that.
  const via = `sh -c 'trap "" TERM; sleep 60 & echo $! $$ > pids; wait' & sleep 60 & echo $! > more; wait`;
  const after = '"$@"; for pid in $(cat pids more); do grep -hs ^State /proc/$pid/status || echo gone; done';
  const command = [process.execPath, CLI, 'record', '--via', via, '-o', 'r.jsonl', '--options', '--timeout', '0.5'];
  const { stdout, stderr } = await runInNamespace(['sh', '-c', after, 'sh', ...command], { cwd: folderWith(t) });
  t.regex(unwrapped(stderr), /gave no answer/);
  t.regex(stdout, /^((gone|State:\sZ.*)\n){3}$/);
});
