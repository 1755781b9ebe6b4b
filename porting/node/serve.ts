// The worker's side: loads scenario files and runs them, one request at a time.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { parentPort } from 'node:worker_threads';
import { UsageError } from '../../core/base/errors.js';
import type { NetworkOptions } from '../../core/network/network.js';
import type { Scenario } from '../../core/network/scenario.js';
import { type ScenarioFunction, scenariosAmong, type Surroundings } from '../execute.js';
import { Leavings } from '../leavings.js';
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

let leavings = new Leavings();
const surroundings: Surroundings = { ...nodeSurroundings, strayError: () => leavings.firstStray };

const reply = (message: Reply): void => parentPort?.postMessage(message);

/** @param loadNative gives the function that opens a stage on the real kernel */
export function serveScenarios(loadNative: () => Promise<StageOpener>): void {
  process.on('unhandledRejection', (error, promise) => leavings.strays.set(promise, error));
  process.on('rejectionHandled', (promise) => leavings.strays.delete(promise));
  process.on('uncaughtException', (error) => leavings.strays.set(error, error));
  process.stdout.write = process.stderr.write = (chunk: string | Uint8Array, ...rest: unknown[]) => {
    leavings.print(Buffer.from(chunk).toString());
    rest.find((parameter) => typeof parameter === 'function')?.();
    return true;
  };
  parentPort?.on('message', (request: Request) => {
    leavings = new Leavings();
    const answer = request.kind === 'list' ? list(request.file) : run(request, loadNative);
    answer.then(reply, (error) => reply({ kind: 'refused', message: messageOf(error) }));
  });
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
  await nextTurn();
  const output = leavings.outputAfter(result.outcome) + (file?.warning ? `${file.warning}\n` : '');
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
