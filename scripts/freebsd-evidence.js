// Rewrites personalities/freebsd/recorded.ts: the answers and options of freebsd-14 that its recording shows.
// Run it after a build, whenever one of them or a recording has changed. See CONTRIBUTING.md.
import { writeFileSync } from 'node:fs';
import { readRecording } from '#dist/porting/node/recording-file.js';
import { nodeSurroundings } from '#dist/porting/node/surroundings.js';
import { showsAnswer } from '#dist/porting/replay/shown.js';
import { Hearing, witnessesOf } from '#dist/porting/replay/witnesses.js';
import { getPersonality } from 'polysock';

const RECORDING = 'test/recordings/freebsd-14.0.jsonl';
/** Few enough that the test of the evidence stays quick. */
const MOST_WITNESSES = 4;

const freebsd = getPersonality('freebsd-14');
const hearing = new Hearing(freebsd, witnessesOf(readRecording(RECORDING), freebsd, nodeSurroundings));
const { witnesses } = hearing;

/** An answer whose own probe differs is not the kernel's, however well it fits elsewhere. */
async function isQuirkShown(quirk) {
  const own = witnesses.find(({ probe }) => probe === quirk.id);
  if (own && !(await hearing.of(own)).agrees) return false;
  return showsAnswer(hearing, quirk, 'some', { most: MOST_WITNESSES });
}

/** Its survey agrees on every kind of socket, and some kind let it be both set and read. */
async function isOptionShown(name) {
  const found = witnesses.find(({ sequence }) => sequence?.title === `the option ${name}`);
  if (!found || !(await hearing.of(found)).agrees) return false;
  const { lines, results } = found.sequence;
  return lines.some((line, at) => line.startsWith('setsockopt ') && results[at].startsWith('ok'));
}

async function listOf(entries, isShown) {
  const names = [];
  for (const [name, entry] of entries) if (await isShown(entry)) names.push(name);
  return `[\n${names
    .toSorted()
    .map((name) => `  '${name}',\n`)
    .join('')}]`;
}

const optionNames = Object.keys(freebsd.options).map((name) => [name, name]);
writeFileSync(
  'personalities/freebsd/recorded.ts',
  `// What ${RECORDING} shows. Written by scripts/freebsd-evidence.js.

export const RECORDED_QUIRKS: readonly string[] = ${await listOf(freebsd.index.quirks, isQuirkShown)};

export const RECORDED_OPTIONS: readonly string[] = ${await listOf(optionNames, isOptionShown)};
`,
);
