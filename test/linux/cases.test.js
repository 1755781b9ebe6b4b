import test from 'ava';
import { callInNamespace, testWith } from '../support/namespace.js';
import { stage } from '../support/stage.js';
import { CASES } from './cases/index.js';

for (const { title, expected, scenario } of CASES) {
  test(title, async (t) => {
    for (const name of ['linux-6', 'linux']) t.deepEqual(await scenario(stage(t, name)), expected, name);
  });
}

testWith()('the real kernel gives what every case expects', async (t) => {
  const outcomes = await callInNamespace(new URL('cases/index.js', import.meta.url), 'runOnKernel', [], {
    timeout: 180_000,
  });
  t.deepEqual(outcomes, Object.fromEntries(CASES.map(({ title, expected }) => [title, expected])));
});
