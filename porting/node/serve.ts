// The worker's side: loads scenario files and runs them, one request at a time.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { parentPort } from 'node:worker_threads';
import { UsageError } from '../../core/base/errors.js';
import type { NetworkOptions } from '../../core/network/network.js';
import type { Scenario } from '../../core/network/scenario.js';
import { type ScenarioFunction, scenariosAmong, type Surroundings } from '../execute.js';
import type { Run } from '../outcome.js';
import { withPicks } from '../races.js';
import { runOn, runVirtually, type Watch } from '../stage.js';
import { messageOf } from '../text.js';
import { borrow } from '../traits.js';
import { CaptureFile } from './capture.js';
import { loadFresh } from './load.js';
import { loadPersonality, NATIVE } from './platforms.js';
import type { Reply, Request, RunRequest } from './protocol.js';
import { isQuiet, nodeSurroundings } from './surroundings.js';

type StageOpener = (options: NetworkOptions) => Scenario;

const MOST_OUTPUT = 64 * 1024;

/** The errors that no task of the current scenario has caught, by the promise that carries each. */
const strays = new Map<unknown, unknown>();
const surroundings: Surroundings = { ...nodeSurroundings, strayError: () => [...strays.values()][0] };
let output = '';

const reply = (message: Reply): void => parentPort?.postMessage(message);

/** @param loadNative gives the function that opens a stage on the real kernel */
export function serveScenarios(loadNative: () => Promise<StageOpener>): void {
  process.on('unhandledRejection', (error, promise) => strays.set(promise, error));
  process.on('rejectionHandled', (promise) => strays.delete(promise));
  process.on('uncaughtException', (error) => strays.set(error, error));
  process.stdout.write = process.stderr.write = (chunk: string | Uint8Array, ...rest: unknown[]) => {
    keepOutput(Buffer.from(chunk).toString());
    rest.find((parameter) => typeof parameter === 'function')?.();
    return true;
  };
  parentPort?.on('message', (request: Request) => {
    strays.clear();
    output = '';
    const answer = request.kind === 'list' ? list(request.file) : run(request, loadNative);
    answer.then(reply, (error) => reply({ kind: 'refused', message: messageOf(error) }));
  });
}

function keepOutput(text: string): void {
  if (output.length >= MOST_OUTPUT) return;
  output += text;
  if (output.length >= MOST_OUTPUT) output = `${output.slice(0, MOST_OUTPUT)}\n(the rest is left out)\n`;
}

async function list(file: string): Promise<Reply> {
  reply({ kind: 'started' });
  return { kind: 'listed', exportNames: scenariosAmong(await loadFresh(file)) };
}

async function run(request: RunRequest, loadNative: () => Promise<StageOpener>): Promise<Reply> {
  const perform = request.platform === NATIVE ? natively(await loadNative(), request) : await virtually(request);
  reply({ kind: 'started' });
  const scenario = (await loadFresh(request.file))[request.exportName];
  if (typeof scenario !== 'function') throw new UsageError(`${request.file} no longer exports ${request.exportName}.`);
  const { pcap, timeoutMs, keepPackets } = request;
  const file = pcap === undefined ? undefined : new CaptureFile(pcap);
  const watch = { surroundings, timeoutMs, keepPackets, capture: file?.write };
  const result = await perform(scenario as ScenarioFunction, watch).finally(() => file?.close());
  if (file?.warning) output += `${file.warning}\n`;
  await nextTurn();
  if (result.outcome.status === 'returned') {
    for (const error of strays.values()) keepOutput(`A task that nothing awaited threw: ${messageOf(error)}\n`);
  }
  return { kind: 'ran', run: { ...result, output }, isSpent: !isQuiet() };
}

type Performer = (scenario: ScenarioFunction, watch: Watch) => Promise<Run>;

function natively(openStage: StageOpener, { network }: RunRequest): Performer {
  // What a real kernel will still do cannot be known, so only the time limit ends a wait.
  const patient: Surroundings = { ...surroundings, poll: (look) => surroundings.poll(() => look(false)) };
  return async (scenario, watch) => {
    const run = await runOn(openStage(network), scenario, { ...watch, surroundings: patient });
    return { ...run, asked: [] };
  };
}

async function virtually({ platform, peer, picks, loan, network }: RunRequest): Promise<Performer> {
  const base = withPicks(await loadPersonality(platform), picks);
  const personality = loan ? borrow(base, await loadPersonality(loan.donor), loan.traits) : base;
  const setting = { personality, peer: await loadPersonality(peer), network };
  return (scenario, watch) => runVirtually(scenario, { ...setting, ...watch });
}
