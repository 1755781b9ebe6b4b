// Replays the sequences of a recording on a personality.
import type { Personality } from '../../core/kernel/personality.js';
import type { Header, RecordedSequence } from '../recording/format.js';
import { ORDINARY_USER } from '../sequences/calls.js';
import { type Explain, judge, type Mismatch } from '../sequences/mismatch.js';
import { askedByLast, type ModelRun, onModel } from '../sequences/model.js';
import { slice } from '../sequences/slice.js';
import type { Judged, Shrunk } from '../sequences/summary.js';

export const userOf = ({ system }: Header): number => (system.privileged ? 0 : ORDINARY_USER);

/** The lines that gave the same in every run. */
export const steadyLines = ({ lines, unsteady }: RecordedSequence): string[] => lines.slice(0, unsteady?.from);

export async function judgeSequence(
  personality: Personality,
  header: Header,
  sequence: RecordedSequence,
  explain: Explain,
): Promise<Judged> {
  const { seed, title, results, unsteady } = sequence;
  const lines = steadyLines(sequence);
  const model = await replayLines(personality, header, sequence, lines.length);
  return { seed, title, isUnsteady: unsteady !== undefined, ...judge(lines, results, model, explain) };
}

/** Performs the first lines. The whole sequence decides the stage, as it did when it was recorded. */
export function replayLines(
  personality: Personality,
  header: Header,
  { lines }: RecordedSequence,
  count: number,
  { isLast, onAsk }: ModelRun = {},
): Promise<string[]> {
  if (count === 0) return Promise.resolve([]);
  return onModel(personality, lines, {
    uid: userOf(header),
    onAsk,
    isLast: (result, at) => Boolean(isLast?.(result, at)) || at === count - 1,
  });
}

export async function shrinkOffline(personality: Personality, header: Header, mismatch: Mismatch): Promise<Shrunk> {
  const run = { uid: userOf(header) };
  const shrunk = await slice(mismatch, (lines) => onModel(personality, lines, run));
  const asked = await askedByLast(personality, shrunk.lines, run);
  return { ...shrunk, ranOnKernel: shrunk.lines.length === mismatch.lines.length, asked };
}
