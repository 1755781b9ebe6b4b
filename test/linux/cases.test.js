import test from 'ava';
import { callInNamespace, testWith } from '../support/namespace.js';
import { stage } from '../support/stage.js';
import { CASES } from './cases/index.js';

for (const { title, expected, documented, scenario } of CASES) {
  test(title, async (t) => {
    t.deepEqual(await scenario(stage(t, 'linux-6')), expected, 'linux-6');
    t.deepEqual(await scenario(stage(t, 'linux')), documented, 'linux');
  });
}

testWith()('the real kernel gives what every case expects', async (t) => {
  const outcomes = await callInNamespace(new URL('cases/index.js', import.meta.url), 'runOnKernel', [], {
    timeout: 180_000,
  });
  t.deepEqual(outcomes, Object.fromEntries(CASES.map(({ title, expected }) => [title, expected])));
});
