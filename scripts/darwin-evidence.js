// Rewrites personalities/darwin/recorded.ts: the answers of darwin that the recording of xnu's code shows.
// Run it after a build, whenever one of them or the recording has changed. See CONTRIBUTING.md.
import { writeFileSync } from 'node:fs';
import { readRecording } from '#dist/porting/node/recording-file.js';
import { nodeSurroundings } from '#dist/porting/node/surroundings.js';
import { showsAnswer } from '#dist/porting/replay/shown.js';
import { Hearing, witnessesOf } from '#dist/porting/replay/witnesses.js';
import { getPersonality } from 'polysock';

const RECORDING = 'test/recordings/xnu-7195-sample.jsonl.gz';
/** Few enough that the test of the evidence stays quick. */
const MOST_WITNESSES = 40;

Error.stackTraceLimit = 0;

const darwin = getPersonality('darwin');
const hearing = new Hearing(darwin, witnessesOf(readRecording(RECORDING), darwin, nodeSurroundings));

const shown = [];
for (const [id, quirk] of darwin.index.quirks) {
  // An answer that was not read in the newer source could be the older release's alone.
  const isRead = ['kernel-source', 'kernel-library'].includes(darwin.quirks[id].evidence.kind);
  if (isRead && (await showsAnswer(hearing, quirk, 'some', { most: MOST_WITNESSES }))) shown.push(id);
}

writeFileSync(
  'personalities/darwin/recorded.ts',
  `// What ${RECORDING} shows. Written by scripts/darwin-evidence.js.

export const RECORDED_QUIRKS: readonly string[] = [
${shown
  .toSorted()
  .map((id) => `  '${id}',\n`)
  .join('')}];
`,
);
