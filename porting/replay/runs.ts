// Replays the probes and scenarios of a recording on a personality.
import type { Personality } from '../../core/kernel/personality.js';
import type { Scenario } from '../../core/network/scenario.js';
import { Network } from '../../index.js';
import { execute, type ScenarioFunction, type Surroundings } from '../execute.js';
import { differingPaths } from '../json.js';
import { type Header, type RecordedOutcome, type RecordedRun, toRecorded } from '../recording/format.js';
import { openStage } from '../stage.js';
import { userOf } from './sequences.js';

const TIMEOUT_MS = 20_000;

export type RunVerdict = { readonly id: string } & (
  | { readonly status: 'skipped'; readonly reason: string }
  | { readonly status: 'agree' | 'differ'; readonly native: RecordedOutcome; readonly model: RecordedOutcome }
);

export interface Replayer {
  readonly header: Header;
  readonly surroundings: Surroundings;
}

/** A stage like the recorded one, on which the peer was the same system. */
function stageFor(personality: Personality, header: Header): Scenario {
  if (header.through === 'native') return openStage({ personality, peer: personality });
  const network = new Network({ seed: 1 });
  const host = network.addHost({ personality });
  const uid = userOf(header);
  return { os: host.spawn({ uid }), peer: host.spawn({ uid }), network };
}

/** @returns the outcome, and the quirks that were asked */
export async function replayRun(
  personality: Personality,
  { header, surroundings }: Replayer,
  scenario: ScenarioFunction,
): Promise<{ outcome: RecordedOutcome; asked: Set<string> }> {
  const stage = stageFor(personality, header);
  const asked = new Set<string>();
  for (const { host } of [stage.os, stage.peer]) host.kernel.onAsk = ({ id }) => asked.add(id);
  const { outcome } = await execute(scenario, stage, surroundings, TIMEOUT_MS);
  return { outcome: toRecorded(outcome), asked };
}

/** In how many parts two outcomes differ. Two that did not both return have no parts, and are alike or wholly unlike. */
export function distance(a: RecordedOutcome, b: RecordedOutcome): number {
  if (a.status === 'returned' && b.status === 'returned') return differingPaths(a.value, b.value).length;
  return 'what' in a && 'what' in b && a.what === b.what ? 0 : Infinity;
}

/** The one outcome that it had every time, or else why there is none to compare. */
export function steadyOutcome({ outcomes, notRun }: RecordedRun): RecordedOutcome | string {
  if (!outcomes) return notRun ?? '';
  if (outcomes.length > 1) return 'Its outcome was not steady.';
  return outcomes[0].status === 'unsupported' ? 'It needs something that could not be used there.' : outcomes[0];
}

export async function judgeRun(
  personality: Personality,
  replayer: Replayer,
  recorded: RecordedRun,
  scenario: ScenarioFunction,
): Promise<RunVerdict> {
  const { id, kind } = recorded;
  const native = steadyOutcome(recorded);
  if (typeof native === 'string') return { id, status: 'skipped', reason: native };
  const { outcome: model } = await replayRun(personality, replayer, scenario);
  const isSame = distance(native, model) === 0;
  if (isSame && kind === 'probe' && native.status !== 'returned') {
    return { id, status: 'skipped', reason: 'It fails alike on both before its end, and so shows nothing.' };
  }
  return { id, status: isSame ? 'agree' : 'differ', native, model };
}
