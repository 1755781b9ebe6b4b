// `polysock record`: keeps what another machine's kernel answers, through the agent.
import { createRequire } from 'node:module';
import { Agent } from '../bridges/agent/agent.js';
import type { AgentLostError } from '../bridges/agent/line.js';
import type { Machine } from '../bridges/agent/machine.js';
import { UsageError } from '../core/base/errors.js';
import { callsOf } from '../core/network/spawn.js';
import { getPersonality } from '../personalities/registry.js';
import type { ScenarioFunction } from '../porting/execute.js';
import { RecordingWriter } from '../porting/node/recording-file.js';
import { standardError } from '../porting/node/streams.js';
import { FORMAT, type Header, type RecordedRun, type RecordedSequence, VERSION } from '../porting/recording/format.js';
import type { Dialect } from '../porting/sequences/dialect.js';
import { generate } from '../porting/sequences/generate.js';
import { surveyOfAll } from '../porting/sequences/survey.js';
import { counted, listOf, printable, shorten } from '../porting/text.js';
import { type Choice, type ChoiceFlags, choose } from './record-choice.js';
import { recordRun } from './record-runs.js';
import { recordSequences, type Script } from './record-sequences.js';
import { print, printComplaint, wrap } from './terminal.js';

interface Flags extends ChoiceFlags {
  readonly via: string;
  readonly output: string;
  readonly repeat: number;
  readonly timeout: number;
  readonly note?: string;
  readonly force?: boolean;
}

/** So often may the agent be lost with nothing recorded in between. */
const MOST_LOSSES = 6;
const [REDRAW_MS, LOG_EVERY_MS] = [100, 10_000];
/** Whose options are tried. Of two that have one, the later gives its format. */
const SURVEYED = ['illumos', 'darwin', 'freebsd-14', 'linux-6'];
const LINGER_MS = 1000;
const CLEAR_LINE = '\r\x1b[K';

export async function record(files: readonly string[], flags: Flags): Promise<void> {
  if (flags.via.trim() === '')
    throw new UsageError("--via takes the command that starts the agent, such as 'ssh box ./agent'.");
  if (!flags.force) RecordingWriter.checkIsFree(flags.output);
  const choice = await choose(files, flags);
  if (sizeOf(choice) === 0 && !choice.surveys) throw new UsageError('There is nothing to record.');
  const agent = new Agent(flags.via, 1000 * flags.timeout);
  // A run that has ended may leave promises behind, which fail when its processes end.
  process.on('unhandledRejection', () => undefined);
  try {
    const header = headerOf(agent.connect(), agent, flags);
    const session = new Session(
      agent,
      new RecordingWriter(flags.output, header, { replace: flags.force }),
      choice,
      flags,
    );
    await session.run();
    print(wrap(session.summary(header)));
  } finally {
    await agent.line.close();
    // A timer that a scenario left would keep Node running.
    setTimeout(() => process.exit(), LINGER_MS).unref();
  }
}

function sizeOf({ probes, scenarios, scripts, seeds }: Choice): number {
  return probes.length + scenarios.length + scripts.length + seeds.length;
}

function headerOf({ system, constants, layouts }: Machine, { roundTripMs }: Agent, { repeat, note }: Flags): Header {
  const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };
  const date = new Date().toISOString().slice(0, 'YYYY-MM-DD'.length);
  const how = { polysock: version, date, through: 'agent', repeats: repeat, roundTripMs, note } as const;
  return { format: FORMAT, version: VERSION, ...how, system, constants, layouts };
}

function dialectOf({ personality, constants }: Machine): Dialect {
  const calls = callsOf(personality);
  return { has: (name) => name in constants || name in calls };
}

class Session {
  private readonly counts = { scenario: 0, probe: 0, sequence: 0, unsteady: 0, notRun: 0, dropped: 0 };
  private survey: readonly Script[] = [];
  private done = 0;
  private losses = 0;
  private shownAt = performance.now();

  constructor(
    private readonly agent: Agent,
    private readonly writer: RecordingWriter,
    private readonly choice: Choice,
    private readonly flags: Flags,
  ) {}

  async run(): Promise<void> {
    const dialect = dialectOf(this.agent.connect());
    if (this.choice.surveys) this.survey = surveyOfAll(SURVEYED.map(getPersonality), dialect);
    try {
      for (const { id, load } of this.choice.scenarios) await this.recordOne('scenario', id, load);
      for (const { id, probe, virtualOnly, runsWith } of this.choice.probes) {
        if (virtualOnly && !(runsWith && dialect.has(runsWith))) this.add({ kind: 'probe', id, notRun: virtualOnly });
        else await this.recordOne('probe', id, () => probe);
      }
      await recordSequences(this.agent, this.scripts(dialect), this.flags.repeat, {
        recorded: (sequence, dropped) => this.addSequence(sequence, dropped),
        lost: (error, script) => this.noteLoss(error, script && nameOf(script)),
      });
      this.writer.end();
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      throw new UsageError(`${error.message} ${this.flags.output} keeps what was recorded: ${this.contents()}.`);
    } finally {
      this.clearProgress();
    }
  }

  summary({ system: { name, release, machine } }: Header): string {
    const { unsteady, notRun, dropped } = this.counts;
    const leftOut = dropped > 0 ? ` ${counted(dropped, 'line')} of sequences could not run there.` : '';
    return `Recorded ${this.contents()} of ${name} ${release} (${machine}) in ${this.flags.output}: ${unsteady} not steady, ${notRun} not run.${leftOut}`;
  }

  private contents(): string {
    const kinds = (['scenario', 'probe', 'sequence'] as const).filter((kind) => this.counts[kind] > 0);
    return listOf(kinds.map((kind) => counted(this.counts[kind], kind))) || 'only the description';
  }

  private *scripts(dialect: Dialect): Generator<Script> {
    yield* this.choice.scripts;
    yield* this.survey;
    for (const seed of this.choice.seeds) yield { seed, lines: generate(seed, dialect).lines };
  }

  private async recordOne(
    kind: RecordedRun['kind'],
    id: string,
    load: () => ScenarioFunction | Promise<ScenarioFunction>,
  ): Promise<void> {
    this.showProgress(id);
    const found = await recordRun(this.agent, load, {
      repeats: this.flags.repeat,
      timeoutMs: 1000 * this.flags.timeout,
      lost: (error, isGivenUp) => this.noteLoss(error, isGivenUp ? id : undefined),
    });
    if (kind === 'scenario' && found.notRun) this.warn(`${id} was not run. ${found.notRun}`);
    this.add({ kind, id, ...found });
  }

  private addSequence(sequence: RecordedSequence, dropped: readonly string[]): void {
    this.counts.dropped += dropped.length;
    const isUsers = sequence.seed === undefined && this.choice.scripts.some(({ title }) => title === sequence.title);
    if (isUsers) for (const line of dropped) this.warn(`Left out of ${nameOf(sequence)}: ${line}`);
    this.add(sequence);
    this.showProgress(nameOf(sequence));
  }

  private add(entry: RecordedRun | RecordedSequence): void {
    this.writer.add(entry);
    this.done++;
    this.counts[entry.kind]++;
    if (entry.kind !== 'sequence' && entry.notRun) return void this.counts.notRun++;
    this.losses = 0;
    if (entry.kind === 'sequence' ? entry.unsteady : entry.outcomes?.[1]) this.counts.unsteady++;
  }

  private noteLoss(error: AgentLostError, givenUp?: string): void {
    if (++this.losses === MOST_LOSSES) throw new UsageError(`${error.message} That was ${MOST_LOSSES} times in a row.`);
    this.warn(`${error.message} Starting it again${givenUp ? `, without ${givenUp}` : ''}.`);
  }

  private warn(text: string): void {
    this.clearProgress();
    printComplaint(`polysock: ${text}`);
  }

  private showProgress(current: string): void {
    const { terminal } = standardError;
    if (performance.now() - this.shownAt < (terminal ? REDRAW_MS : LOG_EVERY_MS)) return;
    this.shownAt = performance.now();
    const text = printable(`Recorded ${this.done} of ${sizeOf(this.choice) + this.survey.length}, at ${current}`);
    standardError.write(terminal ? CLEAR_LINE + shorten(text, (terminal.columns || 80) - 1) : `${text}\n`);
  }

  private clearProgress(): void {
    if (standardError.terminal) standardError.write(CLEAR_LINE);
  }
}

function nameOf({ seed, title }: Script): string {
  return seed === undefined ? `the script${title ? ` "${title}"` : ''}` : `sequence ${seed}`;
}
