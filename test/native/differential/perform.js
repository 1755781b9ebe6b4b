// Runs a script on the real kernel or on linux-6.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { nativeLoopbackHost, nativeStage } from '#dist/bridges/native/index.js';
import { settleThreads } from '#dist/bridges/native/threads.js';
import { getPersonality } from '#dist/personalities/registry.js';
import { openStage } from '#dist/porting/stage.js';
import { Network } from '#dist/index.js';
import { Performance } from './performance.js';

export { parseLine } from './performance.js';

/** A script has one host with only a loopback, unless it names the peer or an address on their link. */
const needsLink = (lines) => lines.some((line) => /\bpeer\.|10\.0\.0\.|fd00::/.test(line));

async function perform(lines, stage, settle) {
  const performance = new Performance(stage, settle);
  try {
    const results = [];
    for (const line of lines) results.push(await performance.step(line));
    return { results, burstsMs: performance.burstsMs };
  } finally {
    stage.network.close();
  }
}

export async function onKernel(lines) {
  // Lets the threads of earlier runs report.
  await nextTurn();
  return perform(lines, needsLink(lines) ? nativeStage({ loopback: false }) : nativeLoopbackHost(), settleThreads);
}

export function onModel(lines, { seed = 1, personality = getPersonality('linux-6') } = {}) {
  if (needsLink(lines))
    return perform(lines, openStage({ personality, peer: personality, network: { seed } }), () => {});
  const network = new Network({ seed });
  return perform(lines, { os: network.addHost({ personality }).spawn(), network }, () => {});
}
