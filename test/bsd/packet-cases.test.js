// Small cases about UDP, AF_UNIX, binding and routes. Every result was recorded on FreeBSD 14.0-STABLE (1400507, amd64), on
// one emulated CPU, as root, with `kern.sched.preempt_thresh=0`.
import { readFileSync } from 'node:fs';
import test from 'ava';
import { parseCases, showCase } from '#dist/porting/sequences/cases.js';
import { onModel } from '#dist/porting/sequences/model.js';
import { getPersonality } from 'polysock';

const CASES = parseCases(readFileSync(new URL('cases/packets.txt', import.meta.url), 'utf8'));

for (const { title, lines, results } of CASES) {
  test.serial(title, async (t) => {
    const seen = await onModel(getPersonality('freebsd-14'), lines);
    t.is(showCase(title, lines, seen), showCase(title, lines, results));
  });
}
