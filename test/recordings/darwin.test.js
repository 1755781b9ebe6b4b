// Holds darwin to what xnu's code did as a library. docs/verification.md says how the recording was made.
import { fileURLToPath } from 'node:url';
import test from 'ava';
import { readRecording } from '#dist/porting/node/recording-file.js';
import { nodeSurroundings } from '#dist/porting/node/surroundings.js';
import { witnessesOf } from '#dist/porting/replay/witnesses.js';
import { getPersonality } from 'polysock';

const darwin = getPersonality('darwin');
const SAMPLE = readRecording(fileURLToPath(new URL('xnu-7195-sample.jsonl.gz', import.meta.url)));
const WITNESSES = witnessesOf(SAMPLE, darwin, nodeSurroundings);

Error.stackTraceLimit = 0;

for (const witness of WITNESSES.filter(({ sequence }) => sequence.title)) {
  test.serial(witness.sequence.title, async (t) => {
    t.is((await witness.hear(darwin)).mismatch, undefined);
  });
}

test.serial('the kept sequences give what xnu gave', async (t) => {
  const generated = WITNESSES.filter(({ sequence }) => !sequence.title);
  const differing = [];
  for (const witness of generated) if (!(await witness.hear(darwin)).agrees) differing.push(witness.sequence.seed);
  t.deepEqual(differing, []);
  t.true(generated.length > 100);
});
