// node bench/endurance/index.js [--short] [--seed N] [TRIAL...]
// Runs each trial in a process of its own, with a capped heap and a time limit. Exits 1 if any fails.
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';

/** How much each trial does, in the full and in the short form. For `runaways` it is seconds. */
const TRIALS = {
  // Optimised code comes and goes by up to a megabyte, which would read as a leak or hide one.
  connections: { full: 1_000_000, short: 5000, nodeFlags: ['--no-opt', '--no-flush-bytecode'] },
  floods: { full: 100_000, short: 3200 },
  packets: { full: 10_000_000, short: 20_000 },
  calls: { full: 1_000_000, short: 4500 },
  runaways: { full: 10, short: 1 },
};
const HEAP_MIB = 128;
const TIME_LIMIT_MS = 60 * 60_000;
const RUNNER = fileURLToPath(new URL('run-trial.js', import.meta.url));

function readArguments() {
  const options = { short: { type: 'boolean' }, seed: { type: 'string', default: '1' } };
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  if (!/^\d{1,9}$/.test(values.seed)) throw new Error('--seed takes a whole number.');
  const unknown = positionals.find((name) => !Object.hasOwn(TRIALS, name));
  if (unknown) throw new Error(`Unknown trial "${unknown}". There are: ${Object.keys(TRIALS).join(', ')}.`);
  return { ...values, names: positionals.length > 0 ? positionals : Object.keys(TRIALS) };
}

function runTrial(name, { short, seed }) {
  const started = performance.now();
  const count = TRIALS[name][short ? 'short' : 'full'];
  const flags = ['--expose-gc', `--max-old-space-size=${HEAP_MIB}`, ...(TRIALS[name].nodeFlags ?? [])];
  const { status, signal, error, stdout } = spawnSync(process.execPath, [...flags, RUNNER, name, count, seed], {
    stdio: ['ignore', 'pipe', 'inherit'],
    timeout: TIME_LIMIT_MS,
  });
  const seconds = ((performance.now() - started) / 1000).toFixed(1);
  const verdict = status === 0 ? 'ok' : `FAILED (${error?.code ?? signal ?? `status ${status}`})`;
  console.log(`${name}: ${verdict}, ${seconds} s\n${String(stdout).replace(/^(?=.)/gm, '  ')}`);
  return status === 0;
}

let settings;
try {
  settings = readArguments();
} catch (error) {
  console.error(error.message);
  process.exit(2);
}
console.log(`Seed ${settings.seed}, heap capped at ${HEAP_MIB} MiB\n`);
process.exitCode = settings.names.map((name) => runTrial(name, settings)).every(Boolean) ? 0 : 1;
