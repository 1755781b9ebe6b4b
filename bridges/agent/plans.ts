// Runs scripts on the agent with no round trip inside one, so that the line's delay cannot change what the kernel does.
//
// A script is first played with made-up results, which gives the steps that it would take: its plan. The agent runs
// that whole, and the script is played again with the real results. If it then takes another step than was planned,
// the run counts only up to there, and what it went on to do is the next plan.
import { encodeInts } from '../../core/abi/numbers.js';
import type { Process } from '../../core/network/process.js';
import { NOT_OPEN } from '../real/task.js';
import type { Agent } from './agent.js';
import { AgentHost, type Events, eventsOf, type Route } from './host.js';
import type { Machine } from './machine.js';
import type { Request } from './task.js';

/** The stage of `perform`, in porting/sequences. */
export interface PlannedStage {
  readonly os: Process;
  readonly network: { sleep(milliseconds: number): Promise<void>; close(): void };
  readiness(fds: number[], events: number): number[];
  repeat(most: number, call: () => Promise<number>): Promise<number>;
}

/** Must do the same whenever its calls give the same, and ask for `readiness` after each line. */
export type Script<Result> = (stage: PlannedStage) => Promise<Result>;

export interface Playing<Result> {
  readonly result: Result;
  /** The steps that it took. */
  readonly plan: readonly string[];
  /** How many lines, from the first, had real results. */
  readonly realLines: number;
  /** Whether all had. */
  readonly isReal: boolean;
  /** The longest stretch without a pause, on the agent's clock. */
  readonly burstMs: number;
}

const SUBJECT = /(?<=(?:^|;)[a-z]\w+ )\d+/;

/** Gives each step what the agent said to it, for as long as the steps are the planned ones. */
class Tape implements Route {
  readonly isPlanned = true;
  readonly taken: string[] = [];
  /** The descriptors that were to be opened, and are not. */
  private readonly unopened = new Map<string, number>();

  constructor(
    private readonly machine: Machine,
    private readonly plan: readonly string[],
    private readonly replies: readonly Events[],
    public isReal = replies.length > 0,
  ) {}

  step(operations: string, request?: Request): Events {
    const at = this.taken.push(operations) - 1;
    this.isReal &&= at < this.replies.length && this.isAsPlanned(operations, this.plan[at]);
    if (!this.isReal) return request ? [this.success(request)] : [];
    if (request?.into) this.unopened.set(String(request.id), request.into);
    for (const [kind, id, result] of this.replies[at])
      if (kind === 'e' && Number(result) >= 0) this.unopened.delete(id);
    return this.replies[at];
  }

  /** To the kernel, one descriptor that is not open is as good as another. */
  private isAsPlanned(operations: string, planned: string): boolean {
    const asClosed = (fd: string): string => ([...this.unopened.values()].includes(Number(fd)) ? String(NOT_OPEN) : fd);
    return operations === planned || operations === planned.replace(SUBJECT, asClosed);
  }

  private success({ id, name, into }: Request): string[] {
    if (name !== 'socketpair') return ['e', String(id), String(into)];
    const ends = encodeInts(this.machine.personality.abi, [into, into + 1]);
    return ['e', String(id), '0', `0:${Buffer.from(ends).toString('hex')}`];
  }
}

/** Plays a script with the replies to a plan, or without them with made-up results. */
export async function play<Result>(
  machine: Machine,
  script: Script<Result>,
  plan: readonly string[] = [],
  replies: readonly Events[] = [],
): Promise<Playing<Result>> {
  const tape = new Tape(machine, plan, replies);
  const host = new AgentHost(machine, tape);
  const os = host.spawn();
  const [task] = host.tasks.values();
  const polled = new Map<number, number>();
  let [realLines, burstMs] = [0, 0];
  const result = await script({
    os,
    network: { sleep: async (ms) => void host.step(`z ${Math.max(0, Math.ceil(ms))};s`), close: () => host.close() },
    readiness(fds, events) {
      const [, time = 0, ...changes] = host.step(`w ${events}`).find(([kind]) => kind === 'w') ?? [];
      for (const [fd, bits] of changes.map((change) => change.split(':').map(Number))) polled.set(fd, bits);
      burstMs = Math.max(burstMs, Number(time));
      if (tape.isReal) realLines++;
      return fds.map((fd) => polled.get(task.real(fd)) ?? machine.constants.POLLNVAL);
    },
    repeat(most, call) {
      host.rounds = most;
      return call();
    },
  });
  return { result, plan: tape.taken, realLines, isReal: tape.isReal, burstMs };
}

/** Runs each plan some times, all in one message. @returns for each plan and each run of it, the replies to its steps */
export function runPlans(agent: Agent, plans: readonly { plan: readonly string[]; times: number }[]): Events[][][] {
  const texts = plans.map(({ plan, times }) => `${plan.join('|')}|again ${times};`);
  const sleepOf = (step: string): number => Number(/(?:^|;)z (\d+)/.exec(step)?.[1] ?? 0);
  const busyMs = plans.reduce(
    (sum, { plan, times }) => sum + times * plan.reduce((ms, step) => ms + sleepOf(step), 0),
    0,
  );
  const replies = agent.line.exchange(texts.join(''), busyMs).split('|').slice(0, -1).map(eventsOf);
  let at = 0;
  return plans.map(({ plan, times }) => Array.from({ length: times }, () => replies.slice(at, (at += plan.length))));
}
