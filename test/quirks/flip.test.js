// No quirk is dead, and no answer is: a probe tells any two answers apart when nothing else is changed.
import test from 'ava';
import { answersToTry, quirksOf } from '#dist/porting/catalog.js';
import { definePersonality } from 'polysock';
import { PERSONALITIES, runProbe } from './probing.js';

for (const quirk of quirksOf(PERSONALITIES)) {
  const { id } = quirk;
  const answers = answersToTry(quirk, PERSONALITIES);
  test.serial(`the probe of ${id} tells its answers apart`, async (t) => {
    t.true(answers.length > 1, 'A quirk needs two answers.');
    let alike = answers.flatMap((one, at) => answers.slice(at + 1).map((other) => [one, other]));
    // Some questions arise only on a platform with a certain call or option.
    for (const base of PERSONALITIES.filter(({ quirks }) => id in quirks)) {
      const outcomes = new Map();
      for (const answer of new Set(alike.flat())) {
        const flipped = definePersonality({ name: base.name, extends: base, quirks: { [id]: answer } });
        const outcome = await runProbe(quirk, flipped);
        t.not(outcome.ending, 'crashed', `${base.name} with ${answer}: ${outcome.shown}`);
        outcomes.set(answer, outcome);
      }
      alike = alike.filter((pair) => {
        const [one, other] = pair.map((answer) => outcomes.get(answer));
        return one.ending !== 'returned' || other.ending !== 'returned' || one.shown === other.shown;
      });
      if (alike.length === 0) break;
    }
    t.deepEqual(alike, [], 'These pairs of answers look alike on every platform.');
  });
}
