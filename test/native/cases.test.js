// The small cases that the differential tester has found. Every result in them was recorded on a real kernel:
// Linux 6.18, unless a title or a line names another.
import { readdirSync, readFileSync } from 'node:fs';
import test from 'ava';
import { parseCases, showCase } from '#dist/porting/sequences/cases.js';
import { onModel } from '#dist/porting/sequences/model.js';
import { getPersonality } from 'polysock';
import { callInNamespace, testWith } from '../support/namespace.js';

const FOLDER = new URL('cases/', import.meta.url);
const CASES = readdirSync(FOLDER).flatMap((file) =>
  parseCases(readFileSync(new URL(file, FOLDER), 'utf8')).map((each) => ({ ...each, protocol: file.split('.')[0] })),
);

for (const { protocol, title, lines, results } of CASES) {
  test.serial(`${protocol}: ${title}`, async (t) => {
    t.is(showCase(title, lines, await onModel(getPersonality('linux-6'), lines)), showCase(title, lines, results));
  });
}

testWith()('the kernel still does what the cases record', async (t) => {
  const seen = await callInNamespace(new URL('replay-cases.js', import.meta.url), 'replay', [CASES], {
    timeout: 180_000,
  });
  CASES.forEach(({ title, lines, results }, at) =>
    t.is(showCase(title, lines, seen[at]), showCase(title, lines, results)),
  );
});
