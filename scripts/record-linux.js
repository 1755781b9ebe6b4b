// Brings the recordings of this machine's kernel in test/recordings/ up to date. See CONTRIBUTING.md.
//   node scripts/record-linux.js [ID...]    these probes, or else all that is missing, unsteady or unlike linux-6
import { execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism, machine, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { gzipSync } from 'node:zlib';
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
const STEM = `test/recordings/linux-${RELEASE}`;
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
const textOf = (first, entries) => [first, ...entries.filter(Boolean), { kind: 'end' }].map(lineOf).join('');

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

/** Whether a recorded probe is not to be run again. */
async function isKept(recording, quirk, ids) {
  const old = recording.probes.find(({ id }) => id === quirk.id);
  if (ids.length > 0) return !ids.includes(quirk.id);
  if (!old || quirk.virtualOnly) return false;
  const replayer = { header: recording.header, surroundings: nodeSurroundings };
  const { status } = await judgeRun(linux, replayer, old, quirk.probe);
  // The agent cannot run what needs a link, however often it is asked.
  return status === 'agree' || (status === 'skipped' && recording.header.through === 'agent');
}

async function updateNative(ids) {
  const file = `${STEM}.jsonl`;
  const recording = existsSync(file) ? readRecording(file) : { probes: [], sequences: [] };
  const entries = [];
  for (const quirk of quirksOf([linux])) {
    const isOld = await isKept(recording, quirk, ids);
    if (!isOld && !quirk.virtualOnly) console.log(quirk.id);
    entries.push(isOld ? recording.probes.find(({ id }) => id === quirk.id) : await recordProbe(quirk));
  }
  const written = parseCases(readFileSync('test/recordings/linux-scripts.txt', 'utf8'));
  for (const script of [...survey(linux, dialect), ...written]) {
    const old = recording.sequences.find(
      ({ title, lines }) => title === script.title && lines.join() === script.lines.join(),
    );
    entries.push(old ?? (await recordScript(script)));
  }
  writeFileSync(file, textOf(header, entries));
}

/** Runs `polysock record` on this machine, in a namespace. */
function throughAgent(...flags) {
  const cwd = mkdtempSync(join(tmpdir(), 'polysock-'));
  try {
    const cli = [process.execPath, resolve('dist/cli/main.js')];
    const script = 'ip link set lo up && "$1" "$2" agent > agent.c && cc -o agent agent.c -lpthread && exec "$@"';
    const command = [...cli, 'record', '--via', './agent', '-o', 'new.jsonl', ...flags];
    execFileSync('unshare', ['--net', 'sh', '-c', script, 'sh', ...command], { cwd, stdio: 'inherit' });
    return readRecording(join(cwd, 'new.jsonl'));
  } finally {
    rmSync(cwd, { recursive: true });
  }
}

async function updateAgent(ids) {
  const file = `${STEM}-agent.jsonl.gz`;
  const recording = existsSync(file) ? readRecording(file) : throughAgent('--options', '--sequences', '300');
  const quirks = quirksOf([linux]).filter(({ virtualOnly }) => !virtualOnly);
  const stale = [];
  for (const quirk of quirks) if (!(await isKept(recording, quirk, ids))) stale.push(quirk.id);
  const probes = [...(stale.length > 0 ? throughAgent('--probes', stale.join()).probes : []), ...recording.probes];
  const surveyed = recording.sequences.some(({ title }) => title) ? [] : throughAgent('--options').sequences;
  const sequences = [...surveyed, ...recording.sequences];
  const entries = [...quirks.map((quirk) => probes.find(({ id }) => id === quirk.id)), ...sequences];
  writeFileSync(file, gzipSync(textOf(recording.header, entries), { level: 9 }));
}

if (!canMakeNamespaces() || process.getuid() !== 0) throw new Error('Run this as root.');
await updateNative(process.argv.slice(2));
await updateAgent(process.argv.slice(2));
