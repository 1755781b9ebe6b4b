// Records a probe or a scenario through the agent.
import { homedir } from 'node:os';
import type { Agent } from '../bridges/agent/agent.js';
import { AgentLostError } from '../bridges/agent/line.js';
import { isReported } from '../bridges/agent/source.js';
import { agentStage } from '../bridges/agent/stage.js';
import { execute, type ScenarioFunction, type Surroundings } from '../porting/execute.js';
import { nodeSurroundings } from '../porting/node/surroundings.js';
import { type Outcome, timedOut } from '../porting/outcome.js';
import { type RecordedRun, tally } from '../porting/recording/format.js';

export interface RunSettings {
  readonly repeats: number;
  readonly timeoutMs: number;
  /** @param isGivenUp whether the run is not tried again */
  lost(error: AgentLostError, isGivenUp: boolean): void;
}

/** What a real kernel will still do cannot be known, so only the time limit ends a wait. */
const patient: Surroundings = { poll: (look) => nodeSurroundings.poll(() => look(false)) };
const NEEDS_LINK = /^(host|network)\./;

/** @param load gives the function afresh for each run */
export async function recordRun(
  agent: Agent,
  load: () => ScenarioFunction | Promise<ScenarioFunction>,
  settings: RunSettings,
): Promise<Pick<RecordedRun, 'outcomes' | 'notRun'>> {
  const outcomes: Outcome[] = [];
  // One that waits for good would do so each time, for as long.
  for (let losses = 0; outcomes.length < settings.repeats && !(outcomes.length === 1 && timedOut(outcomes[0]));) {
    const [scenario, stage] = [await load(), agentStage(agent)];
    try {
      const { outcome } = await Promise.race([stage.loss, execute(scenario, stage, patient, settings.timeoutMs)]);
      outcomes.push(withoutLocalPaths(outcome));
      const notRun = stage.refusal() ?? whyNotRun(outcomes[outcomes.length - 1]);
      if (notRun) return { notRun };
    } catch (error) {
      if (!(error instanceof AgentLostError)) throw error;
      stage.network.close();
      settings.lost(error, ++losses > 1);
      if (losses > 1) return { notRun: 'The agent died or hung in it, twice.' };
    }
  }
  return { outcomes: tally(outcomes) };
}

function whyNotRun(outcome: Outcome): string | undefined {
  if (outcome.status === 'threw' && outcome.slip === 'certain') return `It has a slip: ${outcome.error.message}`;
  if (outcome.status !== 'unsupported') return undefined;
  if (outcome.isMissing && (/^[a-z]/.test(outcome.feature) || isReported(outcome.feature))) return undefined;
  return NEEDS_LINK.test(outcome.feature)
    ? 'It needs a link, a second host or a setting of the host, and the agent has only loopback.'
    : `It uses ${outcome.feature}, which the agent does not.`;
}

/** The message of an error may name a file here, and so the user. */
function withoutLocalPaths(outcome: Outcome): Outcome {
  if (outcome.status !== 'threw' || !outcome.error.message) return outcome;
  const hide = (text: string, path: string, mark: string): string =>
    path.length > 1 ? text.replaceAll(path, mark) : text;
  const message = hide(hide(outcome.error.message, process.cwd(), '.'), homedir(), '~');
  return { ...outcome, error: { ...outcome.error, message } };
}
