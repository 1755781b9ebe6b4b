// `polysock verify` on this machine's kernel.
import { readFileSync } from 'node:fs';
import { canMakeNamespaces } from '../bridges/native/index.js';
import { UsageError } from '../core/base/errors.js';
import type { Personality } from '../core/kernel/personality.js';
import type { Quirk } from '../core/quirks/quirk.js';
import { getPersonality } from '../personalities/registry.js';
import { reasonOf } from '../porting/node/files.js';
import { nodeSurroundings } from '../porting/node/surroundings.js';
import { type Outcome, sameOutcome } from '../porting/outcome.js';
import { toRecorded } from '../porting/recording/format.js';
import { decodeText } from '../porting/recording/parse.js';
import { parseCases } from '../porting/sequences/cases.js';
import { explainerFor } from '../porting/sequences/explained.js';
import { generate } from '../porting/sequences/generate.js';
import { compareLive, type Rivals, shrinkLive } from '../porting/sequences/live.js';
import type { Mismatch } from '../porting/sequences/mismatch.js';
import { askedByLast, dialectOfModel, onModel } from '../porting/sequences/model.js';
import { checkScript } from '../porting/sequences/performance.js';
import { type Judged, type Shrunk, summarise, type Summary } from '../porting/sequences/summary.js';
import { DEFAULT_PEER, runVirtually } from '../porting/stage.js';
import { printJson } from './terminal.js';
import { onKernel, PROBE_TIMEOUT_MS, probeOnKernel, startAgainUnshared, THIS_SYSTEM } from './this-kernel.js';
import { reportRuns, reportSequences, showSequence } from './verify-report.js';
import type { VerifyFlags } from './verify.js';

/** A busy machine can make a probe miss a deadline, so a disagreement counts only if it comes every time. */
const TRIES = 3;

type Verdict = { readonly id: string } & (
  | { readonly status: 'skipped'; readonly reason: string }
  | { readonly status: 'agree' | 'differ'; readonly tries: number; readonly native: Outcome; readonly model: Outcome }
);

interface VerifyJson {
  kernel: string;
  personality: string;
  agree: boolean;
  probes: Verdict[];
  sequences?: Summary;
}

type Script = Pick<Judged, 'seed' | 'title'> & { readonly lines: readonly string[] };

export async function verifyKernel(personality: Personality, quirks: Quirk[], flags: VerifyFlags): Promise<void> {
  const written = flags.scripts === undefined ? [] : readScripts(flags.scripts);
  if (!canMakeNamespaces()) return startAgainUnshared();
  if (flags.show !== undefined) return show(personality, generator(personality)(flags.show), flags);
  const probes: Verdict[] = [];
  for (const quirk of quirks) probes.push(await judge(quirk, personality));
  const hasSequences = (flags.sequences ?? flags.scripts) !== undefined;
  const sequences = hasSequences ? await campaign(personality, written, flags) : undefined;
  const agree = probes.every(({ status }) => status !== 'differ') && !sequences?.differ;
  const { name } = personality;
  if (flags.json) {
    printJson({ kernel: THIS_SYSTEM.release, personality: name, agree, probes, sequences } satisfies VerifyJson);
  } else {
    const sides = { model: name, kernel: 'native', system: `on Linux ${THIS_SYSTEM.release}` };
    const asRecorded = (each: Verdict): Parameters<typeof reportRuns>[2][number] =>
      each.status === 'skipped' ? each : { ...each, native: toRecorded(each.native), model: toRecorded(each.model) };
    if (probes.length > 0) reportRuns('probe', sides, probes.map(asRecorded));
    if (sequences) reportSequences(sides, sequences, 'Agreed only on a later try');
  }
  process.exitCode = agree ? 0 : 1;
}

async function judge(quirk: Quirk, personality: Personality): Promise<Verdict> {
  const { id, probe } = quirk;
  const peer = getPersonality(DEFAULT_PEER);
  const setting = { personality, peer, surroundings: nodeSurroundings, timeoutMs: PROBE_TIMEOUT_MS };
  for (let tries = 1; ; tries++) {
    const native = await probeOnKernel(quirk);
    if (typeof native === 'string') return { id, status: 'skipped', reason: native };
    const { outcome: model } = await runVirtually(probe, setting);
    // A probe that fails alike on both has shown nothing.
    if (native.status === 'returned' && sameOutcome(native, model))
      return { id, status: 'agree', tries, native, model };
    if (tries === TRIES || native.status === 'blocked') return { id, status: 'differ', tries, native, model };
  }
}

function readScripts(path: string): Script[] {
  let bytes: Uint8Array;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    throw new UsageError(`Cannot read ${path}: ${reasonOf(error)}.`);
  }
  const scripts = parseCases(decodeText(bytes));
  if (scripts.length === 0) throw new UsageError(`${path} has no script.`);
  for (const { lines } of scripts) checkScript(lines);
  return scripts.map(({ title, lines }, at) => ({ title: title ?? `script ${at + 1}`, lines }));
}

/** Its scripts say only what both the kernel and the personality have. */
function generator(personality: Personality): (seed: number) => Script {
  const both = [personality, getPersonality('linux-6')].map(dialectOfModel);
  const dialect = { has: (name: string) => both.every((each) => each.has(name)) };
  return (seed) => ({ seed, lines: generate(seed, dialect, 'link').lines });
}

async function show(personality: Personality, { seed, lines }: Script, flags: VerifyFlags): Promise<void> {
  // The first run starts the threads for calls that block, which takes long enough for timers to fire.
  await onKernel(lines);
  const { results: kernel } = await onKernel(lines);
  showSequence(personality.name, { seed, lines, kernel, model: await onModel(personality, lines) }, flags);
}

async function campaign(personality: Personality, written: readonly Script[], flags: VerifyFlags): Promise<Summary> {
  const rivals: Rivals = { personality, onKernel, explain: explainerFor(THIS_SYSTEM, flags.doubt) };
  const { from = 1, sequences = 0 } = flags;
  // Most calls fail, and a deep stack trace for each would take a tenth of the time.
  Error.stackTraceLimit = 3;
  const judged: Judged[] = [];
  const add = async ({ lines, ...name }: Script): Promise<number> =>
    judged.push({ ...name, ...(await compareLive(lines, rivals)) });
  for (const script of written) await add(script);
  const scriptOf = generator(personality);
  for (let seed = from; seed < from + sequences; seed++) await add(scriptOf(seed));
  const shrink = async (mismatch: Mismatch): Promise<Shrunk> => {
    const shrunk = await shrinkLive(mismatch, rivals);
    return { ...shrunk, ranOnKernel: true, asked: await askedByLast(personality, shrunk.lines) };
  };
  return summarise(judged, shrink, flags.kinds);
}
