// Runs a command as FreeBSD, and prints the milliseconds that took and the most MiB that were held, findings included.
// Usage: supervised.js compared|plain COMMAND...
import { getPersonality } from 'polysock';
import { Launch } from '#dist/bridges/run/machine/launch.js';
import { supervise } from '#dist/bridges/run/session.js';
import { assess } from '#dist/cli/departures.js';
import { check } from '../support.js';

const [mode, ...command] = process.argv.slice(2);
const findsDepartures = mode === 'compared';
const start = performance.now();
const launch = new Launch(command, { trap: true, capture: true });
launch.start({});
for (const output of launch.outputs) output.resume();
const { ending, findings, comparison } = await supervise(launch, getPersonality('freebsd'), {
  network: {},
  findsDepartures,
});
await assess(comparison);
check(ending.status === 0, 'the program failed');
check(!findsDepartures || (findings.calls > 0 && findings.uncompared === 0), 'some calls were not compared');
console.log(JSON.stringify({ ms: performance.now() - start, mib: process.resourceUsage().maxRSS / 1024 }));
