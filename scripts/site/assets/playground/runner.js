// Runs the scenario as one platform at a time. It is to a browser what porting/node/serve.ts is to Node.
import { format } from 'node-inspect-extracted';
import { getPersonality } from '#dist/personalities/registry.js';
import { scenariosAmong } from '#dist/porting/execute.js';
import { Leavings } from '#dist/porting/leavings.js';
import { DEFAULT_PEER, runVirtually } from '#dist/porting/stage.js';
import { messageOf } from '#dist/porting/text.js';
import { borrow } from '#dist/porting/traits.js';
import { loadFresh, locateIn } from './modules.js';

const POLL_MS = 25;
const { setTimeout, setInterval, clearInterval } = globalThis;
/** The scenario's. While one is pending, it is not blocked. */
const timers = new Set();
let leavings = new Leavings();

function countTimers() {
  const noted = (id) => (timers.add(id), id);
  function counted(callback, delay, ...parameters) {
    const id = noted(setTimeout(() => (timers.delete(id), callback(...parameters)), delay));
    return id;
  }
  // The two kinds share their numbers, so either function clears both.
  const clear = (id) => (timers.delete(id), clearInterval(id));
  Object.assign(globalThis, {
    setTimeout: counted,
    setInterval: (...parameters) => noted(setInterval(...parameters)),
    setImmediate: (callback, ...parameters) => counted(callback, 0, ...parameters),
    ...{ clearTimeout: clear, clearInterval: clear, clearImmediate: clear },
  });
}

function poll(look) {
  const timer = setInterval(() => look(timers.size === 0), POLL_MS);
  return () => clearInterval(timer);
}

async function answer({ files, exportName, platform, loan, timeoutMs }) {
  const base = platform && getPersonality(platform);
  const personality = loan ? borrow(base, getPersonality(loan.donor), loan.traits) : base;
  const peer = getPersonality(DEFAULT_PEER);
  leavings = new Leavings();
  postMessage({ hasStarted: true });
  const exported = await loadFresh(files);
  if (!personality) return { exportNames: scenariosAmong(exported), isSpent: timers.size > 0 };
  const surroundings = { locate: locateIn(files), poll, strayError: () => leavings.firstStray };
  const run = await runVirtually(exported[exportName], {
    personality,
    peer,
    surroundings,
    timeoutMs,
    keepPackets: true,
  });
  // A browser tells of a rejection that nobody handles in a task of its own.
  await new Promise((resolve) => setTimeout(resolve, 1));
  return { run: { ...run, output: leavings.outputAfter(run.outcome) }, isSpent: timers.size > 0 };
}

export function serve() {
  countTimers();
  for (const name of ['log', 'info', 'debug', 'warn', 'error'])
    console[name] = (...values) => leavings.print(`${format(...values)}\n`);
  const quietly = (act) => (event) => (event.preventDefault(), act(event));
  addEventListener(
    'unhandledrejection',
    quietly(({ promise, reason }) => leavings.strays.set(promise, reason)),
  );
  addEventListener('rejectionhandled', ({ promise }) => leavings.strays.delete(promise));
  addEventListener(
    'error',
    quietly(({ error }) => leavings.strays.set(error, error)),
  );
  addEventListener('message', ({ data }) =>
    answer(data).then(postMessage, (error) => postMessage({ complaint: messageOf(error) })),
  );
}
