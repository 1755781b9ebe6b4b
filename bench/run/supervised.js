// Runs a command as FreeBSD. Prints the processor time of polysock and the program, and the MiB that are live at the end.
// Usage: node --expose-gc supervised.js compared|plain COMMAND...
import { readFileSync } from 'node:fs';
import { getPersonality } from 'polysock';
import { Launch } from '#dist/bridges/run/machine/launch.js';
import { supervise } from '#dist/bridges/run/session.js';
import { assess } from '#dist/cli/departures.js';
import { check } from '../support.js';

const [mode, ...command] = process.argv.slice(2);
const findsDepartures = mode === 'compared';
const launch = new Launch(command, { trap: true, capture: true });
launch.start({});
for (const output of launch.outputs) output.resume();
const { ending, findings, comparison } = await supervise(launch, getPersonality('freebsd'), {
  network: {},
  findsDepartures,
});
globalThis.gc();
const { heapUsed, arrayBuffers } = process.memoryUsage();
await assess(comparison);
check(ending.status === 0, 'the program failed');
check(!findsDepartures || (findings.calls > 0 && findings.uncompared === 0), 'some calls were not compared');

// By then the keeper has been reaped, and with it the time of the program. See proc_pid_stat(5): a tick is 10 ms.
process.once('beforeExit', () => {
  const ticks = readFileSync('/proc/self/stat', 'latin1').split(') ').at(-1).split(' ').slice(11, 15);
  const ms = 10 * ticks.reduce((sum, each) => sum + Number(each), 0);
  console.log(JSON.stringify({ ms, mib: (heapUsed + arrayBuffers) / 2 ** 20 }));
});
