// Runs one scenario on one stage, to its end or until it is clear that none will come.
import type { Scenario } from '../core/network/scenario.js';
import { taskOf } from '../core/network/spawn.js';
import { toJson } from './json.js';
import { type Blocked, type Outcome, outcomeOfError, type Run } from './outcome.js';
import { counted, listOf } from './text.js';
import type { Place } from './trace/call.js';
import type { Traceable } from './trace/describe.js';
import { Tracer } from './trace/tracer.js';

export type ScenarioFunction = (stage: Scenario) => unknown;

/** What a run needs to know of the JavaScript host that it is in. */
export interface Surroundings {
  /** Finds the user's line in a stack trace. Without it calls have no place, and cost less to trace. */
  locate?(stack: string | undefined): Place | undefined;
  /** Looks in on the run now and then, until the returned function is called. `isQuiet` if nothing else is pending. */
  poll(look: (isQuiet: boolean) => void): () => void;
  /** An error that a task of the scenario threw and nothing caught. */
  strayError?(): unknown;
}

export const DEFAULT_TIMEOUT_SECONDS = 10;
const MOST_TRACED_CALLS = 10_000;
const MOST_IDLE_CALLS = 100_000;
const WAITING_CALL = /poll|select|kevent|port_get|sleep/;
const STEPS_BETWEEN_TIME_CHECKS = 256;

/** The names of the scenarios among a module's exports, the default first. */
export function scenariosAmong(exported: Readonly<Record<string, unknown>>): string[] {
  const isScenario = (value: unknown): value is ScenarioFunction =>
    typeof value === 'function' && !/^class\b/.test(String(value));
  // A function that needs several arguments is a helper, and one that is also the default is not run twice.
  const named = Object.entries(exported)
    .filter(([, value]) => isScenario(value) && value.length < 2 && value !== exported.default)
    .map(([name]) => name);
  return isScenario(exported.default) ? ['default', ...named] : named;
}

export function timeLimitReason(timeoutMs: number): string {
  return `still running at the time limit of ${timeoutMs / 1000} s`;
}

/** Runs the scenario and closes the stage's network. */
export async function execute(
  scenario: ScenarioFunction,
  stage: Scenario,
  surroundings: Surroundings,
  timeoutMs: number,
): Promise<Omit<Run, 'asked'>> {
  const { network } = stage;
  const deadline = performance.now() + timeoutMs;
  let outcome: Outcome | undefined;
  let announce = (): void => undefined;
  const ending = new Promise<void>((resolve) => (announce = resolve));

  const end = (result: Outcome): void => {
    outcome ??= result;
    tracer.stop();
    announce();
  };
  const fail = (error: unknown): void => {
    const stack = error instanceof Error ? error.stack : undefined;
    end(outcomeOfError(error, tracer.placeOf(error) ?? surroundings.locate?.(stack)));
  };
  const block = (reason: string, more?: Partial<Blocked>): void =>
    end({ status: 'blocked', reason, waiting: tracer.waiting, ...more });
  const checkTime = (): void => {
    if (performance.now() > deadline) block(timeLimitReason(timeoutMs), { timedOut: true });
  };

  let steps = 0;
  let idleCalls = 0;
  /** Those of them that were made since the clock last moved. While it stands still, no timer can help. */
  let timelessCalls = 0;
  let lastTime = 0;
  // A loop of calls that never wait starves every timer, so the calls themselves watch the limits.
  const onStep = (name: string, result: unknown, failed: boolean): void => {
    if (++steps % STEPS_BETWEEN_TIME_CHECKS === 0) checkTime();
    idleCalls = failed || result === 0 || WAITING_CALL.test(name) ? idleCalls + 1 : 0;
    timelessCalls = idleCalls > 0 && network.now() === lastTime ? timelessCalls + 1 : 0;
    lastTime = network.now();
    if (timelessCalls >= MOST_IDLE_CALLS || (idleCalls >= MOST_IDLE_CALLS && !hasTimers(network))) {
      block(`in a busy loop around ${name}: ${counted(MOST_IDLE_CALLS, 'call')} in a row got nothing done`);
    }
  };
  const sleep = network.sleep.bind(network);
  network.sleep = (milliseconds) => {
    onStep('sleep', undefined, false);
    return outcome ? new Promise(() => undefined) : sleep(milliseconds);
  };
  const tracer = new Tracer({ keep: MOST_TRACED_CALLS, locate: surroundings.locate, onStep });
  watchStage(tracer, stage);

  let lastSeen = '';
  const stopPolling = surroundings.poll((isQuiet) => {
    const seen = `${tracer.begun} ${tracer.ended} ${network.now()}`;
    if (isQuiet && seen === lastSeen) {
      const stray = surroundings.strayError?.();
      const deaths = deathsAmong(tracer.waitingProcesses);
      if (stray !== undefined) fail(stray);
      else if (deaths.length > 0) block(listOf(deaths), { orphaned: true });
      else if (tracer.waiting.length > 0) block(`nothing can ever wake ${tracer.waiting.length === 1 ? 'it' : 'them'}`);
      else block('it awaits a promise that nothing will settle');
    }
    lastSeen = isQuiet ? seen : '';
    checkTime();
  });

  void (async () => end({ status: 'returned', value: toJson(await scenario(stage)) }))().catch(fail);
  await ending;
  stopPolling();
  // Copied, because closing a native network ends the calls that were waiting.
  const run = structuredClone({ outcome: outcome as Outcome, calls: tracer.calls, callCount: tracer.begun });
  network.close();
  return run;
}

function deathsAmong(processes: ReadonlyMap<string, Traceable>): string[] {
  return [...processes].flatMap(([actor, process]) => {
    const { endedBy } = taskOf(process as Scenario['os']);
    return endedBy ? [`${actor} has ended (${endedBy})`] : [];
  });
}

/** Whether the network may still do something of its own accord. A real kernel always may. */
function hasTimers({ scheduler }: Partial<Scenario['network']>): boolean {
  return !scheduler || scheduler.timers.running > scheduler.timers.settled;
}

/** Traces both processes, and every one that the scenario starts. */
function watchStage(tracer: Tracer, { os, peer, network }: Scenario): void {
  const watchHost = <H extends Scenario['os']['host']>(host: H, label: string): H => {
    const spawn = host.spawn.bind(host);
    host.spawn = (options) => tracer.watch(spawn(options), label);
    return host;
  };
  for (const [label, process] of Object.entries({ os, peer })) watchHost(tracer.watch(process, label).host, label);
  const addHost = network.addHost.bind(network);
  network.addHost = (...options: Parameters<typeof addHost>) => {
    const host = addHost(...options);
    return watchHost(host, host.name);
  };
}
