// Holds freebsd-14 to what its kernel did. docs/verification.md says how the recordings were made.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import test from 'ava';
import { readRecording } from '#dist/porting/node/recording-file.js';
import { nodeSurroundings } from '#dist/porting/node/surroundings.js';
import { compareAbi } from '#dist/porting/replay/abi.js';
import { witnessesOf } from '#dist/porting/replay/witnesses.js';
import { definePersonality, getPersonality } from 'polysock';

const here = (file) => fileURLToPath(new URL(file, import.meta.url));
const freebsd = getPersonality('freebsd-14');
const PROBES = readRecording(here('freebsd-14.0.jsonl'));
const SAMPLE = readRecording(here('freebsd-14.0-sample.jsonl.gz'));

/** The probes, scripts and seeds on which freebsd-14 is known to differ from the kernel, one to a line. */
const OPEN = readFileSync(here('freebsd-open.txt'), 'utf8').split('\n');

Error.stackTraceLimit = 0;

/** The personality as it usually is, and then with each other answer that one of its races allows. */
const VARIANTS = [
  freebsd,
  ...Object.entries(freebsd.races).flatMap(([id, facts]) =>
    facts.map((fact) => definePersonality({ name: freebsd.name, extends: freebsd, quirks: { [id]: fact } })),
  ),
];

async function canAgree(witness) {
  for (const variant of VARIANTS) if ((await witness.hear(variant)).agrees) return true;
  return false;
}

async function replay(recording) {
  const [agree, differ] = [[], []];
  for (const witness of witnessesOf(recording, freebsd, nodeSurroundings)) {
    const name = witness.probe ?? witness.sequence.title ?? `seed ${witness.sequence.seed}`;
    ((await canAgree(witness)) ? agree : differ).push(name);
  }
  return { agree, unexpected: differ.filter((name) => !OPEN.includes(name)) };
}

test.serial('the constants and layouts are those of the kernel', (t) => {
  const { compared, differences } = compareAbi(freebsd.abi, PROBES.header);
  t.deepEqual(differences, []);
  t.true(compared > 500);
});

test.serial('the probes and the survey of options give what the kernel gave', async (t) => {
  const { agree, unexpected } = await replay(PROBES);
  t.deepEqual(unexpected, []);
  t.true(agree.length > 500);
});

test.serial('the kept sequences give what the kernel gave', async (t) => {
  const { agree, unexpected } = await replay(SAMPLE);
  t.deepEqual(unexpected, []);
  t.true(agree.length > 290);
});
