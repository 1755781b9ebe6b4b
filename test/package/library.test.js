import { isAscii } from 'node:buffer';
import { readFileSync } from 'node:fs';
import test from 'ava';

test('the library is ASCII, which Node loads fastest', (t) => {
  t.true(isAscii(readFileSync(new URL('../../dist/library.js', import.meta.url))));
});
