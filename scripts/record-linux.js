// Brings the recording of this machine's kernel in test/recordings/ up to date. See docs/verification.md.
//   node scripts/record-linux.js [ID...]    these probes, or else all that is missing, unsteady or unlike linux-6
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism, machine } from 'node:os';
import { canMakeNamespaces } from '#dist/bridges/native/index.js';
import { onKernel, probeOnKernel, THIS_SYSTEM } from '#dist/cli/this-kernel.js';
import { quirksOf } from '#dist/porting/catalog.js';
import { readRecording } from '#dist/porting/node/recording-file.js';
import { nodeSurroundings } from '#dist/porting/node/surroundings.js';
import { FORMAT, lineOf, reconcile, tally, VERSION } from '#dist/porting/recording/format.js';
import { judgeRun } from '#dist/porting/replay/runs.js';
import { parseCases } from '#dist/porting/sequences/cases.js';
import { MOST_TRIES, QUICK_MS } from '#dist/porting/sequences/live.js';
import { dialectOfModel } from '#dist/porting/sequences/model.js';
import { survey } from '#dist/porting/sequences/survey.js';
import { getPersonality } from 'polysock';

const REPEATS = 3;
const RELEASE = /^\d+\.\d+/.exec(THIS_SYSTEM.release)[0];
const FILE = `test/recordings/linux-${RELEASE}.jsonl`;
const linux = getPersonality('linux-6');
const dialect = dialectOfModel(linux);

/** The sysctls that the limits of linux-6 cite. */
function readSettings() {
  const cited = Object.values(linux.limits).flatMap(({ evidence }) => evidence.citation.split(/\W+/));
  const folders = ['core', 'ipv4', 'ipv6', 'unix'].map((folder) => `/proc/sys/net/${folder}`);
  const numbersIn = (path) => readFileSync(path, 'utf8').trim().split(/\s+/).map(Number);
  const settingsIn = (folder) =>
    readdirSync(folder).flatMap((name) => (cited.includes(name) ? [[name, numbersIn(`${folder}/${name}`)]] : []));
  return Object.fromEntries(folders.flatMap(settingsIn));
}

const header = {
  format: FORMAT,
  version: VERSION,
  polysock: JSON.parse(readFileSync('package.json', 'utf8')).version,
  date: new Date().toISOString().slice(0, 10),
  through: 'native',
  repeats: REPEATS,
  note: 'Each run had network namespaces of its own.',
  system: { name: 'Linux', release: RELEASE, machine: machine(), processors: availableParallelism(), privileged: true },
  settings: readSettings(),
  // `native` has these from polysock, so it is no witness for them. The agent is.
  constants: {},
  layouts: {},
};
const textOf = (entries) => [header, ...entries, { kind: 'end' }].map(lineOf).join('');

async function recordProbe(quirk) {
  const outcomes = [];
  while (outcomes.length < REPEATS) {
    const outcome = await probeOnKernel(quirk);
    if (typeof outcome === 'string') return { kind: 'probe', id: quirk.id, notRun: outcome };
    outcomes.push(outcome);
  }
  return { kind: 'probe', id: quirk.id, outcomes: tally(outcomes) };
}

/** Runs that the machine held up are thrown away, since the kernel's timers fired in them. */
async function recordScript({ title, lines }) {
  const runs = [];
  for (let tries = 0; runs.length < REPEATS; tries++) {
    if (tries === REPEATS * MOST_TRIES) throw new Error(`The machine is too busy to record ${title}.`);
    const { results, burstsMs } = await onKernel(lines);
    if (burstsMs.at(-1) <= QUICK_MS) runs.push(results);
  }
  return { kind: 'sequence', title, lines, ...reconcile(runs) };
}

async function update(ids) {
  const { probes, sequences } = existsSync(FILE) ? readRecording(FILE) : { probes: [], sequences: [] };
  const entries = [];
  for (const quirk of quirksOf([linux])) {
    const old = probes.find(({ id }) => id === quirk.id);
    const agrees = async () =>
      old && (await judgeRun(linux, { header, surroundings: nodeSurroundings }, old, quirk.probe)).status === 'agree';
    const isKept = !quirk.virtualOnly && (ids.length > 0 ? !ids.includes(quirk.id) : await agrees());
    if (!isKept && !quirk.virtualOnly) console.log(quirk.id);
    entries.push(isKept ? old : await recordProbe(quirk));
  }
  for (const script of [
    ...survey(linux, dialect),
    ...parseCases(readFileSync('test/recordings/linux-scripts.txt', 'utf8')),
  ]) {
    const old = sequences.find(({ title, lines }) => title === script.title && lines.join() === script.lines.join());
    entries.push(old ?? (await recordScript(script)));
  }
  writeFileSync(FILE, textOf(entries.filter(Boolean)));
}

if (!canMakeNamespaces() || process.getuid() !== 0) throw new Error('Run this as root.');
await update(process.argv.slice(2));
