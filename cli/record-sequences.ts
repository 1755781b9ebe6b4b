// Records scripts through the agent, many to a message.
import type { Agent } from '../bridges/agent/agent.js';
import { AgentLostError } from '../bridges/agent/line.js';
import { play, type Playing, runPlans } from '../bridges/agent/plans.js';
import type { Events } from '../bridges/agent/host.js';
import type { Machine } from '../bridges/agent/machine.js';
import { reconcile, type RecordedSequence } from '../porting/recording/format.js';
import { perform } from '../porting/sequences/performance.js';

export type Script = Pick<RecordedSequence, 'seed' | 'title' | 'lines'>;

export interface SequenceSink {
  /** @param dropped the lines that the agent would not run, or the machine has no words for */
  recorded(sequence: RecordedSequence, dropped: readonly string[]): void;
  /** @param script the one that is given up, if the agent was lost to it again */
  lost(error: AgentLostError, script?: Script): void;
}

/** Shorter than any kernel's delayed acknowledgment. A personality's clock stands still during a script. */
const QUICK_MS = 30;
const TRIES_FOR_QUICK_RUNS = 3;
const MOST_TRIES = 12;
/** What a message should take: long against a round trip, and short enough to show progress and lose little. */
const MESSAGE_MS = 2000;
const MOST_IN_MESSAGE = 64;
const NOT_MADE = /^(not reproduced|not on the platform|crash): /;

/** One script, until it has run often enough. */
class Job {
  lines: string[];
  plan: readonly string[] | undefined = undefined;
  dropped: string[] = [];
  losses = 0;
  private whole: Playing<string[]>[] = [];
  /** Runs that left their plan. They still show what the lines before that can give. */
  private partial: Playing<string[]>[] = [];
  private tries = 0;

  constructor(
    readonly script: Script,
    private readonly repeats: number,
  ) {
    this.lines = script.lines;
  }

  get runsLeft(): number {
    return this.tries < MOST_TRIES && this.lines.length > 0 ? this.repeats - this.whole.length : 0;
  }

  async prepare(machine: Machine): Promise<{ plan: readonly string[]; times: number }> {
    this.plan ??= (await this.play(machine)).plan;
    return { plan: this.plan, times: this.runsLeft };
  }

  /** @param heldUpMs a run that took longer is not typical of the machine */
  async take(machine: Machine, runs: readonly Events[][], heldUpMs: number): Promise<number> {
    const playings = [];
    for (const replies of runs) playings.push(await this.play(machine, replies));
    const [{ result, realLines, burstMs }] = playings;
    const isMade = (at: number): boolean => at >= realLines || !NOT_MADE.test(result[at]);
    if (this.lines.every((_, at) => isMade(at))) {
      const insists = ++this.tries < TRIES_FOR_QUICK_RUNS && !this.lines.some((line) => /^(fill|drain) /.test(line));
      for (const playing of playings) {
        if (!playing.isReal) this.plan = playing.plan;
        if (!insists || playing.burstMs <= heldUpMs) (playing.isReal ? this.whole : this.partial).push(playing);
      }
    } else {
      this.dropped.push(...this.lines.filter((_, at) => !isMade(at)));
      this.lines = this.lines.filter((_, at) => isMade(at));
      [this.plan, this.whole, this.partial, this.tries] = [undefined, [], [], 0];
    }
    return burstMs;
  }

  /** A script that never kept to a plan is cut where it got furthest. */
  entry(): RecordedSequence {
    const real = ({ result, realLines }: Playing<string[]>): string[] => result.slice(0, realLines);
    const [whole, partial] = [this.whole.map(real), this.partial.map(real).sort((a, b) => b.length - a.length)];
    const { results } = reconcile(whole.length > 0 ? whole : [partial[0] ?? []]);
    const othersAt = (at: number): string[] =>
      [...whole, ...partial].flatMap((run) => run[at] ?? []).filter((result) => result !== results[at]);
    const from = results.findIndex((_, at) => othersAt(at).length > 0);
    const unsteady = from < 0 ? undefined : { from, others: [...new Set(othersAt(from))] };
    return { kind: 'sequence', ...this.script, lines: this.lines.slice(0, results.length), results, unsteady };
  }

  private play(machine: Machine, replies?: readonly Events[]): Promise<Playing<string[]>> {
    return play(machine, async (stage) => (await perform(this.lines, stage)).results, this.plan, replies);
  }
}

export async function recordSequences(
  agent: Agent,
  scripts: Iterator<Script>,
  repeats: number,
  sink: SequenceSink,
): Promise<void> {
  const jobs: Job[] = [];
  const bursts: number[] = [];
  for (let size = 1; ;) {
    const batch = jobs.filter(({ runsLeft }) => runsLeft > 0).slice(0, size);
    for (let next; batch.length < size && !(next = scripts.next()).done;) {
      jobs.push(new Job(next.value, repeats));
      batch.push(...jobs.slice(-1).filter(({ runsLeft }) => runsLeft > 0));
    }
    if (jobs.length === 0) return;
    const machine = agent.connect();
    const plans = [];
    for (const job of batch) plans.push(await job.prepare(machine));
    try {
      const began = performance.now();
      const replies = runPlans(agent, plans);
      const fitting = Math.ceil((size * Math.max(MESSAGE_MS, 10 * agent.roundTripMs)) / (performance.now() - began));
      size = Math.min(2 * size, fitting, MOST_IN_MESSAGE);
      const heldUpMs = Math.max(QUICK_MS, 3 * ([...bursts].sort((a, b) => a - b)[bursts.length >> 1] ?? 0));
      for (const [at, job] of batch.entries()) bursts.push(await job.take(machine, replies[at], heldUpMs));
      bursts.splice(0, bursts.length - MOST_IN_MESSAGE);
    } catch (error) {
      if (!(error instanceof AgentLostError)) throw error;
      // Only one that runs alone can be blamed.
      const isCulprit = batch.length === 1 && ++batch[0].losses > 1;
      if (isCulprit) jobs.splice(jobs.indexOf(batch[0]), 1);
      sink.lost(error, isCulprit ? batch[0].script : undefined);
      size = 1;
    }
    for (; jobs[0]?.runsLeft === 0; jobs.shift()) sink.recorded(jobs[0].entry(), jobs[0].dropped);
  }
}
