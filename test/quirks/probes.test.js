import test from 'ava';
import { quirksOf } from '#dist/porting/catalog.js';
import { PERSONALITIES, runProbe } from './probing.js';

for (const personality of PERSONALITIES) {
  test.serial(`every probe comes to an end on ${personality.name}, without a crash`, async (t) => {
    const faults = {};
    for (const quirk of quirksOf([personality])) {
      const { ending, shown } = await runProbe(quirk, personality);
      if (ending === 'crashed' || ending === 'stuck') faults[quirk.id] = shown;
    }
    t.deepEqual(faults, {});
  });
}

test('no two quirks share an id', (t) => {
  const all = new Set(PERSONALITIES.flatMap(({ index }) => [...index.quirks.values(), ...index.compounds.values()]));
  const ids = [...all].map(({ id }) => id);
  t.deepEqual(
    ids.filter((id, at) => ids.indexOf(id) !== at),
    [],
  );
});
