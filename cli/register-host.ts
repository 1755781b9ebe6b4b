// The host of `polysock/register`, and what its calls show.
import { hostname } from 'node:os';
import { resolve } from 'node:path';
import { install } from '../bridges/node/install.js';
import { BUILT_FOR } from '../bridges/run/findings.js';
import { takeRealAddresses } from '../bridges/run/host.js';
import type { Mismatch } from '../bridges/run/replay/mismatches.js';
import type { Personality } from '../core/kernel/personality.js';
import type { Host } from '../core/network/host.js';
import { Network } from '../index.js';
import { getPersonality } from '../personalities/registry.js';
import type { Explanation } from '../porting/findings/explain.js';

// Taken now, so that a test framework's fake timers do not hold the findings back.
const { setImmediate, setTimeout } = globalThis;
/** A runner may kill its workers, so their counts are passed on now and then. */
const SHARE_INTERVAL_MS = 250;

export async function registerHost(name = BUILT_FOR): Promise<void> {
  const isFile = /\.[a-z]+$/i.test(name);
  const platform = isFile
    ? await (await import('../porting/node/platforms.js')).loadPersonality(name)
    : getPersonality(name);
  process.env.POLYSOCK_PLATFORM = platform.name;
  // A child may work in another folder.
  process.env.POLYSOCK_PERSONALITY = isFile ? resolve(name) : platform.name;
  if (platform.name === BUILT_FOR && !isFile) install(hostOf(platform).spawn());
  else await installWatched(platform, getPersonality(BUILT_FOR));
}

function hostOf(personality: Personality): Host {
  const host = new Network({ clock: 'real' }).addHost({ name: hostname(), personality });
  takeRealAddresses(host);
  return host;
}

async function installWatched(platform: Personality, linux: Personality): Promise<void> {
  const { watchedProcess } = await import('../bridges/node/watched.js');
  const { recompiled } = await import('../bridges/run/recompile.js');
  const { differencesIn, explainMismatches, unfoundedCalls } = await import('./departures.js');
  const shares = new (await import('./register-report.js')).Shares(platform.name);
  const explained = new Map<Mismatch, Explanation>();
  let sought = 0;
  let isSeeking = false;
  let isShareDue = false;

  function share(): void {
    isShareDue = false;
    // Those that came too late for a search are told without a cause.
    const late = comparison.mismatches
      .slice(sought)
      .map((each) => [each, { onLinux: each.onLinux, causes: [] }] as const);
    const known = new Map<Mismatch, Explanation>([...late, ...explained]);
    const { calls, uncompared } = comparison.hosts[0].auditor.findings;
    const differences = differencesIn(comparison, known);
    if (calls > 0) shares.put({ differences, calls, uncompared: uncompared + unfoundedCalls(comparison, known, 0) });
  }
  // Nothing can be awaited once the process exits, so causes are sought as the differences come.
  async function seek(): Promise<void> {
    const fresh = comparison.mismatches.slice(sought);
    for (const entry of await explainMismatches(comparison, fresh)) explained.set(...entry);
    sought += fresh.length;
    isSeeking = false;
    share();
  }
  const { os, comparison } = watchedProcess(hostOf(recompiled(platform, linux)), platform, linux, () => {
    if (!isShareDue) setTimeout(share, SHARE_INTERVAL_MS).unref();
    isShareDue = true;
    if (isSeeking || comparison.mismatches.length === sought) return;
    isSeeking = true;
    setImmediate(seek);
  });
  process.on('exit', () => {
    share();
    shares.reportIfFirst();
  });
  install(os);
}
