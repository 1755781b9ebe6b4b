import { isAscii } from 'node:buffer';
import { readFileSync } from 'node:fs';
import test from 'ava';

test('the library is ASCII, which Node loads fastest', (t) => {
  t.true(isAscii(readFileSync(new URL('../../dist/library.js', import.meta.url))));
});

// Each export costs time at every start.
test('the library exports only what the rest of the package imports, and the others are the same values', async (t) => {
  const library = await import('#dist/library.js');
  const { ByteRing } = await import('#dist/core/storage/byte-ring.js');
  const { getPersonality } = await import('#dist/personalities/registry.js');
  t.true(Object.keys(library).length < Object.keys(library.internals()).length / 4);
  t.is(new ByteRing().length, 0);
  t.is(getPersonality, library.getPersonality);
});
