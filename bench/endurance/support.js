import assert from 'node:assert/strict';
import { getPersonality, personalityNames, SocketError } from 'polysock';
import { Random } from '#dist/core/clock/random.js';

export const PERSONALITIES = personalityNames();
export const WITH_TCP = PERSONALITIES.filter((name) => name !== 'netcon');
/** Longer than every timer that tidies up after a connection. */
export const QUIET_MS = 3 * 3_600_000;
export const MIB = 2 ** 20;

export const counted = (number) => number.toLocaleString('en');
export const inMib = (bytes) => `${(bytes / MIB).toFixed(2)} MiB`;

export function addressesFor(personality, number) {
  const hasIpv6 = 'AF_INET6' in getPersonality(personality).abi.numbers;
  return [`10.0.0.${number}/24`, ...(hasIpv6 ? [`fd00::${number}/64`] : [])];
}

/** What is still in use after a full collection, buffers outside the heap included. */
export function liveBytes() {
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

export class Dice extends Random {
  pick(choices) {
    return choices[this.below(choices.length)];
  }

  oneIn(odds) {
    return this.below(odds) === 0;
  }

  word() {
    return Math.floor(this.fraction() * 2 ** 32);
  }

  list(longest, make) {
    return Array.from({ length: this.below(longest + 1) }, make);
  }
}

/** Lets a call fail as it would on the platform, and in no other way. */
export async function tolerate(call) {
  try {
    return await call();
  } catch (error) {
    if (!(error instanceof SocketError)) throw error;
    return undefined;
  }
}

/** Ends every process, lets the timers run out, and checks that nothing is left. */
export async function assertAllReleased(network) {
  for (const { kernel } of network.hosts) for (const task of [...kernel.tasks.values()]) task.end('the round is over');
  network.scheduler.settle();
  await network.sleep(QUIET_MS);
  for (const { kernel, personality } of network.hosts) {
    const left = {
      files: kernel.openFiles,
      connections: kernel.tcp.describe().map(({ state }) => state),
      names: kernel.unix.bound.size,
      fragments: kernel.ipInput.reassembly.size,
    };
    assert.deepEqual(left, { files: 0, connections: [], names: 0, fragments: 0 }, `left behind on ${personality.name}`);
  }
  const { timers } = network.scheduler;
  assert.equal(timers.running, 0, `a timer was left behind: ${timers.first()?.callback}`);
}

export function tally(totals, counts) {
  for (const [key, count] of Object.entries(counts)) totals[key] = (totals[key] ?? 0) + count;
}

export function listTally(totals) {
  const entries = Object.entries(totals).sort((a, b) => b[1] - a[1]);
  return entries.map(([key, count]) => `${key} ${counted(count)}`).join(', ');
}
