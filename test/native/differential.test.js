import { readFileSync } from 'node:fs';
import test from 'ava';
import { callInNamespace, testWith } from '../support/namespace.js';
import { CALLS } from '#dist/porting/sequences/calls.js';
import { EXPLAINED } from './differential/explained.js';
import { OPENINGS } from '#dist/porting/sequences/openings.js';
import { generate, parseLine } from './differential/perform.js';

const SEQUENCES = 400;
const onKernel = testWith();
const job = (name, ...parameters) =>
  callInNamespace(new URL('differential/jobs.js', import.meta.url), name, parameters, { timeout: 220_000 });

test('a seed gives one sequence, and a few hundred reach every call and opening', (t) => {
  const scripts = Array.from({ length: SEQUENCES }, (_, at) => generate(at + 1));
  t.deepEqual(generate(7), scripts[6]);
  const calls = new Set(scripts.flatMap(({ lines }) => lines.map((line) => parseLine(line).call)));
  const openings = new Set(scripts.map(({ opening }) => opening));
  t.deepEqual(
    Object.keys(CALLS).filter((call) => !calls.has(call) && call !== 'kevent'),
    [],
  );
  t.deepEqual(
    Object.values(OPENINGS)
      .flatMap(Object.keys)
      .filter((opening) => !openings.has(opening)),
    [],
  );
});

test('the manual gives the reason for each disagreement that is let pass', (t) => {
  const page = readFileSync('docs/verification.md', 'utf8');
  for (const { id } of EXPLAINED) t.true(page.includes(`\`${id}\``), id);
});

onKernel(`${SEQUENCES} sequences find no disagreement that is unexplained`, async (t) => {
  const { unexplained, shortest, undecided } = await job('campaign', { count: SEQUENCES });
  t.deepEqual(unexplained, {}, 'Shrink them with: node test/native/differential/main.js --count 400');
  t.true(shortest >= 20);
  t.true(undecided.length < SEQUENCES / 10, 'The machine was too busy to tell.');
});

onKernel('a wrong answer is found, and its sequence shrunk to the calls that show it', async (t) => {
  const { found, shrunk } = await job('findPlantedFault', { 'unix-close-unread': 'end-of-file' }, 'unix', 40);
  t.true(shrunk.lines.length < found.lines.length);
  // The longest way to it is socket, bind, listen, socket, connect, accept, send and close.
  t.true(shrunk.lines.length <= 8, shrunk.lines.join('\n'));
  t.is(parseLine(shrunk.lines.at(-1)).call, 'close');
  t.regex(shrunk.kernel.at(-1), /ERR/);
  t.notRegex(shrunk.model, /ERR/);
});
