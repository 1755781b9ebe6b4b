// Runs a script on the real kernel or on linux-6.
import { statSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { nativeLoopbackHost, nativeStage } from '#dist/bridges/native/index.js';
import { settleThreads } from '#dist/bridges/native/threads.js';
import { getPersonality } from '#dist/personalities/registry.js';
import * as model from '#dist/porting/sequences/model.js';
import { generate as generateIn } from '#dist/porting/sequences/generate.js';
import { needsLink, perform } from '#dist/porting/sequences/performance.js';

export { parseLine } from '#dist/porting/sequences/performance.js';

const dialect = model.dialectOfModel(getPersonality('linux-6'));
export const generate = (seed) => generateIn(seed, dialect, 'link');

// The end of a stream carries the ids of the machine's root. A user's namespace lacks those, and shows 65534.
const lacksMachineRoot = process.platform === 'linux' && statSync('/proc/version').uid !== 0;
const withRoot = (result) => result.replace(/\b(0 from [^,;]*credentials:)feff0000feff0000/g, '$10000000000000000');

export async function onKernel(lines) {
  // Lets the threads of earlier runs report.
  await nextTurn();
  const stage = needsLink(lines) ? nativeStage({ loopback: false }) : nativeLoopbackHost();
  const run = await perform(lines, { ...stage, settle: settleThreads });
  return lacksMachineRoot ? { ...run, results: run.results.map(withRoot) } : run;
}

export async function onModel(lines, { seed = 1, personality = getPersonality('linux-6') } = {}) {
  return { results: await model.onModel(personality, lines, { seed }) };
}
