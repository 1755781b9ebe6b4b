// `polysock verify --recording`: no kernel is needed, and none is asked.
import { basename } from 'node:path';
import { UsageError } from '../core/base/errors.js';
import type { Personality } from '../core/kernel/personality.js';
import type { Quirk } from '../core/quirks/quirk.js';
import { type ScenarioFunction, scenariosAmong } from '../porting/execute.js';
import { findSource, loadFresh } from '../porting/node/load.js';
import { isSourceFile } from '../porting/node/source.js';
import { nodeSurroundings } from '../porting/node/surroundings.js';
import type { Header, RecordedRun, Recording } from '../porting/recording/format.js';
import { type AbiComparison, compareAbi } from '../porting/replay/abi.js';
import { judgeRun, type RunVerdict } from '../porting/replay/runs.js';
import { judgeSequence, replayLines, shrinkOffline, steadyLines } from '../porting/replay/sequences.js';
import { explainerFor } from '../porting/sequences/explained.js';
import { type Judged, summarise, type Summary } from '../porting/sequences/summary.js';
import { openRecording } from './open-recording.js';
import { printJson } from './terminal.js';
import { reportAbi, reportRuns, reportSequences, showSequence } from './verify-report.js';
import type { VerifyFlags } from './verify.js';

interface VerifyRecordingJson {
  kernel: string;
  system: Header['system'];
  personality: string;
  agree: boolean;
  problems: string[];
  abi?: AbiComparison;
  probes: RunVerdict[];
  scenarios: RunVerdict[];
  sequences?: Summary;
}

/**
 * @param operands scenario files, and ids. With any id, only those probes are replayed, and the scenarios named.
 * @param choose the quirks that ids stand for
 */
export async function verifyRecording(
  personality: Personality,
  path: string,
  operands: readonly string[],
  choose: (ids: readonly string[]) => Quirk[],
  flags: VerifyFlags,
): Promise<void> {
  const recording = openRecording(path);
  if (flags.show !== undefined) return show(personality, recording, flags);
  const { header, problems } = recording;
  const ids = operands.filter((operand) => !isSourceFile(operand));
  const isWhole = ids.length === 0;
  const files = await loadScenarios(operands.filter(isSourceFile), recording);
  const quirks = new Map(choose(ids).map(({ id, probe }) => [id, probe]));

  const judgeAll = async (
    runs: readonly RecordedRun[],
    find: (id: string) => ScenarioFunction | string,
  ): Promise<RunVerdict[]> => {
    const verdicts: RunVerdict[] = [];
    for (const run of runs) {
      const scenario = find(run.id);
      if (typeof scenario === 'string') verdicts.push({ id: run.id, status: 'skipped', reason: scenario });
      else verdicts.push(await judgeRun(personality, { header, surroundings: nodeSurroundings }, run, scenario));
    }
    return verdicts;
  };
  const probes = await judgeAll(
    recording.probes.filter(({ id }) => isWhole || quirks.has(id)),
    (id) => quirks.get(id) ?? `${personality.name} has no such quirk.`,
  );
  const scenarios = await judgeAll(
    recording.scenarios.filter(({ id }) => isWhole || files.has(scenarioKey(id))),
    (id) => files.get(scenarioKey(id)) ?? 'To replay a scenario, name its file.',
  );
  const abi = isWhole ? compareAbi(personality.abi, header) : undefined;
  const sequences =
    isWhole && recording.sequences.length > 0 ? await replaySequences(personality, recording, flags) : undefined;

  const runs = [...probes, ...scenarios].filter(({ status }) => status !== 'skipped');
  if (runs.length + (abi?.compared ?? 0) + (sequences?.total ?? 0) === 0) {
    throw new UsageError(`${path} has nothing steady to compare${isWhole ? '' : ` for ${ids.join(', ')}`}.`);
  }
  const agree = runs.every(({ status }) => status === 'agree') && !abi?.differences.length && !sequences?.differ;
  const { system } = header;
  if (flags.json) {
    const about = { kernel: system.release, system, personality: personality.name, agree, problems };
    printJson({ ...about, abi, probes, scenarios, sequences } satisfies VerifyRecordingJson);
  } else {
    const sides = { model: personality.name, kernel: 'recorded', system: `on ${system.name} ${system.release}` };
    if (abi?.compared) reportAbi(sides, abi);
    if (probes.length > 0) reportRuns('probe', sides, probes);
    if (scenarios.length > 0) reportRuns('scenario', sides, scenarios);
    if (sequences) reportSequences(sides, sequences, 'Compared only as far as they were steady');
  }
  process.exitCode = agree ? 0 : 1;
}

/** A file may have moved since it was recorded, so its folder does not count. */
function scenarioKey(id: string): string {
  const [, file = id, name = 'default'] = /^(.*)#([^#/]+)$/.exec(id) ?? [];
  return `${basename(file)}#${name}`;
}

/** A recording never decides what code is run: only the files that the user names are. */
async function loadScenarios(
  paths: readonly string[],
  { scenarios }: Recording,
): Promise<Map<string, ScenarioFunction>> {
  const recorded = new Set(scenarios.map(({ id }) => scenarioKey(id)));
  const found = new Map<string, ScenarioFunction>();
  for (const path of new Set(paths)) {
    const exported = await loadFresh(findSource('scenario file', path));
    const names = scenariosAmong(exported).filter((name) => recorded.has(scenarioKey(`${path}#${name}`)));
    if (names.length === 0) throw new UsageError(`The recording has no scenario of ${path}.`);
    for (const name of names) {
      const key = scenarioKey(`${path}#${name}`);
      if (found.has(key)) throw new UsageError(`Two files are named ${basename(path)}. Replay them one at a time.`);
      found.set(key, exported[name] as ScenarioFunction);
    }
  }
  return found;
}

async function replaySequences(
  personality: Personality,
  { header, sequences }: Recording,
  flags: VerifyFlags,
): Promise<Summary> {
  const explain = explainerFor(header.system, flags.doubt);
  // Most calls fail, and a deep stack trace for each would take a tenth of the time.
  Error.stackTraceLimit = 3;
  const judged: Judged[] = [];
  for (const sequence of sequences) judged.push(await judgeSequence(personality, header, sequence, explain));
  return summarise(judged, (mismatch) => shrinkOffline(personality, header, mismatch), flags.kinds);
}

async function show(personality: Personality, { header, sequences }: Recording, flags: VerifyFlags): Promise<void> {
  const sequence = sequences.find(({ seed }) => seed === flags.show);
  if (!sequence) throw new UsageError(`The recording has no sequence with the seed ${flags.show}.`);
  const lines = steadyLines(sequence);
  const model = await replayLines(personality, header, sequence, lines.length);
  showSequence(
    personality.name,
    { seed: sequence.seed, lines, kernel: sequence.results.slice(0, lines.length), model },
    flags,
  );
}
