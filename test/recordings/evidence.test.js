// `measured` and `kernel-library` mean that a recording in this folder shows it.
import { readdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import test from 'ava';
import { readRecording } from '#dist/porting/node/recording-file.js';
import { nodeSurroundings } from '#dist/porting/node/surroundings.js';
import { compareAbi } from '#dist/porting/replay/abi.js';
import { showsAnswer, showsLimit } from '#dist/porting/replay/shown.js';
import { Hearing, witnessesOf } from '#dist/porting/replay/witnesses.js';
import { definePersonality, getPersonality, personalityNames } from 'polysock';

const FOLDER = new URL('.', import.meta.url);
const RECORDINGS = readdirSync(FOLDER)
  .filter((file) => /\.jsonl(\.gz)?$/.test(file))
  .map((file) => readRecording(fileURLToPath(new URL(file, FOLDER))))
  .sort((a, b) => b.probes.length - a.probes.length);
const RECORDED_KINDS = ['measured', 'kernel-library'];
const MOST_WITNESSES = 200;
const HINT =
  'Record them (CONTRIBUTING.md, Keep the evidence current), or give them the kind of evidence that is true.';

Error.stackTraceLimit = 0;

/** Whether a line names it, and the personality gives what the kernel gave up to there. */
async function isUsed(hearing, name, isRefused) {
  const word = new RegExp(`^(.etsockopt|ioctl) \\w+ (\\w+:)?${name}( |$)`);
  for (const witness of hearing.witnesses) {
    const { lines = [], results } = witness.sequence ?? {};
    // That a socket refuses it shows nothing of an option that works.
    const at = lines.findIndex((line, index) => word.test(line) && (isRefused || !/^E[A-Z]/.test(results[index])));
    if (at >= 0 && (await hearing.of(witness)).points > at) return true;
  }
  return false;
}

/** A limit that cites a sysctl has one of that sysctl's numbers, which may be in seconds or microseconds. */
function isSetting({ settings = {} }, name, { value, evidence }) {
  const numbers = evidence.citation
    .split(/\W+/)
    .flatMap((word) => (Object.hasOwn(settings, word) ? settings[word] : []));
  return numbers.some((number) =>
    [number, ...(name.endsWith('Ms') ? [number * 1000, number / 1000] : [])].includes(value),
  );
}

const SHOWS = {
  quirks: (hearing, id) =>
    showsAnswer(hearing, hearing.personality.index.quirks.get(id), 'some', { most: MOST_WITNESSES }),
  limits: (hearing, name, { header }) =>
    isSetting(header, name, hearing.personality.limits[name]) || showsLimit(hearing, name),
  options: (hearing, name) => isUsed(hearing, name, !hearing.personality.options[name].value.mechanism),
  ioctls: (hearing, name) => isUsed(hearing, name, false),
  controls: () => false,
  errors: () => false,
  abi({ personality: { abi } }, part, { header }) {
    const [names, reported] =
      part === 'numbers'
        ? [abi.numbers, header.constants]
        : [abi.definition.declarations.value(abi.layout).structures, header.layouts];
    return Object.keys(names).every((name) => name in reported) && compareAbi(abi, header).differences.length === 0;
  },
};

function claimsOf(personality) {
  const { definition } = personality.abi;
  const abi = { numbers: definition, ...(definition.declarations && { declarations: definition.declarations }) };
  return Object.keys(SHOWS).flatMap((table) =>
    Object.entries({ ...personality, abi }[table])
      .filter(
        ([name, { evidence }]) => RECORDED_KINDS.includes(evidence.kind) && !personality.index.compounds.has(name),
      )
      .map(([name, fact]) => ({ table, name, ...fact })),
  );
}

/** A fact that two personalities share is shown once, since the one that follows a manual may differ on the way to it. */
async function unshown(personalities) {
  const open = new Map();
  const shown = new Set();
  for (const personality of personalities) {
    const hearings = new Map(
      RECORDINGS.map((each) => [each, new Hearing(personality, witnessesOf(each, personality, nodeSurroundings))]),
    );
    for (const { table, name, value, evidence } of claimsOf(personality)) {
      const key = JSON.stringify([table, name, value, evidence]);
      for (const [recording, hearing] of hearings) {
        const { name: system, release } = recording.header.system;
        const isCited = [' ', '-'].some((joint) =>
          evidence.citation.includes(system + joint + /^\d+\.\d+/.exec(release)),
        );
        if (!shown.has(key) && isCited && (await SHOWS[table](hearing, name, recording))) shown.add(key);
      }
      if (shown.has(key)) open.delete(key);
      else open.set(key, `${personality.name}: ${table} ${name}`);
    }
  }
  return { shown: shown.size, unshown: [...open.values()] };
}

test.serial('the recordings are whole', (t) => {
  t.deepEqual(
    RECORDINGS.flatMap(({ problems }) => problems),
    [],
  );
});

test.serial('a recording shows all that any personality calls measured', async (t) => {
  // A release comes before the name that follows its manual.
  const result = await unshown(personalityNames().sort().reverse().map(getPersonality));
  t.deepEqual(result.unshown, [], HINT);
  t.true(result.shown > 500);
});

test.serial('what is wrong, was never run, or cites another system is not taken as shown', async (t) => {
  const measured = (value, citation = 'Linux 6.18') => ({ value, evidence: { kind: 'measured', citation } });
  const boastful = definePersonality({
    name: 'boastful',
    extends: 'linux-6',
    limits: { vectors: measured(1023), udpTtl: measured(64), initialWindow: measured(10) },
    quirks: {
      'accept-inherits-flags': measured(true),
      'bind-127-0-0-2': measured(true, 'Linux 5.4'),
      'keepalive-always': measured(false),
      'unix-oob': measured(true),
    },
  });
  const { shown, unshown: names } = await unshown([boastful]);
  t.is(shown, 2);
  t.deepEqual(names.map((name) => name.split(' ')[2]).sort(), [
    'accept-inherits-flags',
    'bind-127-0-0-2',
    'initialWindow',
    'keepalive-always',
    'vectors',
  ]);
});
