// This machine's kernel, as the judge of probes and sequences. Each run has network namespaces of its own.
import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { release } from 'node:os';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { canBeOtherUsers, nativeLoopbackHost, nativeStage } from '../bridges/native/index.js';
import { settleThreads } from '../bridges/native/threads.js';
import { UsageError } from '../core/base/errors.js';
import type { Quirk } from '../core/quirks/quirk.js';
import { execute, type Surroundings } from '../porting/execute.js';
import { nodeSurroundings } from '../porting/node/surroundings.js';
import type { Outcome } from '../porting/outcome.js';
import { needsLink, perform, type Performed } from '../porting/sequences/performance.js';

export const PROBE_TIMEOUT_MS = 60_000;
const NEEDS_OTHER_USERS = 'It acts as a second user, which only real root can.';
const UNSHARE = ['--map-root-user', '--net'];
const UNSHARED = 'POLYSOCK_UNSHARED';

export const THIS_SYSTEM = { name: 'Linux', release: release() };

/** What a real kernel will still do cannot be known, so only the time limit ends a wait. */
const patient: Surroundings = { ...nodeSurroundings, poll: (look) => nodeSurroundings.poll(() => look(false)) };

/** A process with threads, as Node is, cannot enter a user namespace. A new one can start in it. */
export function startAgainUnshared(): void {
  if (process.env[UNSHARED] || spawnSync('unshare', [...UNSHARE, 'true']).status !== 0) {
    throw new UsageError(
      'verify needs network namespaces of its own. Run it as root, or where "unshare --map-root-user --net" works.',
    );
  }
  const env = { ...process.env, [UNSHARED]: '1' };
  process.exitCode = spawnSync('unshare', [...UNSHARE, ...process.argv], { stdio: 'inherit', env }).status ?? 1;
}

/** @returns its outcome, or why it cannot run */
export async function probeOnKernel({ probe, virtualOnly }: Quirk): Promise<Outcome | string> {
  if (virtualOnly) return virtualOnly;
  const stage = nativeStage();
  let hasOtherUser = false;
  for (const { host } of [stage.os, stage.peer]) {
    const spawn = host.spawn.bind(host);
    host.spawn = (options) => {
      hasOtherUser ||= Boolean(options?.uid);
      return spawn(options);
    };
  }
  const { outcome } = await execute(probe, stage, patient, PROBE_TIMEOUT_MS);
  return hasOtherUser && !canBeOtherUsers() ? NEEDS_OTHER_USERS : outcome;
}

/** The end of a stream carries the ids of the machine's root. A user's namespace lacks those, and shows 65534. */
function withMachineRoot(result: string): string {
  if (!result.includes('credentials:') || statSync('/proc/version').uid === 0) return result;
  return result.replace(/(?<=\b0 from [^,;]*credentials:)feff0000feff0000/g, '0'.repeat(16));
}

export async function onKernel(lines: readonly string[]): Promise<Performed> {
  // Lets the threads of earlier runs report.
  await nextTurn();
  const stage = needsLink(lines) ? nativeStage({ loopback: false }) : nativeLoopbackHost();
  const { results, burstsMs } = await perform(lines, { ...stage, settle: settleThreads });
  return { results: results.map(withMachineRoot), burstsMs };
}
