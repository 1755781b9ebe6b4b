// One run of a program: its host, the ways in from outside, and the supervisor.
import type { Personality } from '../../core/kernel/personality.js';
import type { Host } from '../../core/network/host.js';
import type { Network } from '../../core/network/network.js';
import { getPersonality } from '../../personalities/registry.js';
import { Auditor } from './auditor.js';
import { BUILT_FOR, type Findings } from './findings.js';
import { aloneInSubnet, type Guest, hasFaults, type HostSettings, openHost, openHosts } from './host.js';
import type { Ending, Launch } from './machine/launch.js';
import { Listener } from './machine/listener.js';
import type { Observer } from './observer.js';
import type { Publication, Relays } from './publish.js';
import { recompiled } from './recompile.js';
import type { Comparison } from './replay/comparison.js';
import { Supervisor } from './supervisor.js';

export { BUILT_FOR };

export interface SessionSettings extends HostSettings {
  /** Whether to fail what the platform lacks. */
  readonly strict?: boolean;
  /** Whose interface a program from `polysock cc` has, if the personality has borrowed traits. */
  readonly compiledAs?: Personality;
  /** More hosts. `publish` then leads to the first of them. */
  readonly guests?: readonly Guest[];
  readonly publish?: readonly Publication[];
  readonly observer?: Observer;
  /** Whether to find the calls whose results differ from Linux's. */
  readonly findsDepartures?: boolean;
  /** Called before the program starts. */
  onNetwork?(network: Network): void;
}

export interface SessionResult {
  readonly ending: Ending;
  readonly findings: Findings;
  /** Those of each guest. */
  readonly guestFindings: readonly Findings[];
  /** The calls whose results differ from Linux's. They are not among the findings until their causes have been sought. */
  readonly comparison?: Comparison;
}

/** Serves a program until it and its descendants are gone. Whatever goes wrong, none is left running. */
export async function supervise(
  launch: Launch,
  personality: Personality,
  settings: SessionSettings,
): Promise<SessionResult> {
  const cleanUps: (() => void)[] = [];
  try {
    const linux = getPersonality(BUILT_FOR);
    const { mtu } = settings.network;
    const { guests = [], strict = false, compiledAs } = settings;
    const hosts = await hostsFor(recompiled(personality, linux, mtu, compiledAs), linux, settings);
    const [[host]] = hosts;
    cleanUps.push(() => host.network.close());
    settings.onNetwork?.(host.network);
    const platforms = [personality, ...guests.map((guest) => guest.personality)];
    const stations = hosts.map(([each, addresses], place) => {
      const auditor = new Auditor(platforms[place], linux, strict, place === 0 ? compiledAs : undefined);
      return { host: each, addresses, auditor, kernel: each.kernel, name: guests.length > 0 ? each.name : undefined };
    });
    const compares = settings.findsDepartures && platforms.some((platform) => platform !== linux);
    const locator = compares ? new (await import('./origins/locator.js')).ProgramLocator() : undefined;
    const comparison =
      locator &&
      new (await import('./replay/comparison.js')).Comparison(
        stations.map((station) => ({ ...station, linux: recompiled(linux, linux, mtu) })),
        { isRepeatable: !hasFaults(settings.network) && !settings.tun, locator },
      );
    const journal = comparison?.journal;
    cleanUps.push(() => journal?.close());
    launch.onFailure = (pid) => comparison?.noteFailure(pid);
    const exposed = (stations[1] ?? stations[0]).host;
    const relays = settings.publish && new (await import('./publish.js')).Relays(exposed, journal);
    cleanUps.push(() => relays?.close());
    for (const publication of settings.publish ?? []) await relays?.listen(publication);

    const listener = new Listener(await launch.takeListener());
    cleanUps.push(() => listener.close());
    const faults: unknown[] = [];
    const onError = (error: unknown): void => {
      faults.push(error);
      launch.stop();
    };
    const isAlone = !relays && !settings.tun;
    const supervisor = new Supervisor(stations, launch, listener, {
      onError,
      observer: settings.observer,
      journal,
      locator,
      isAlone,
    });
    cleanUps.push(() => supervisor.close());
    const ending = await launch.ended;
    if (faults.length > 0) throw faults[0];
    supervisor.finish();
    if (!isAlone) await drain(exposed, relays);
    const [findings, ...guestFindings] = stations.map(({ auditor }) => auditor.findings);
    const needs = [findings, ...guestFindings].flatMap((each) => [...each.needs.values()]);
    locator?.describe([...needs, ...(comparison?.mismatches ?? [])].map(({ site }) => site));
    return { ending, findings, guestFindings, comparison };
  } finally {
    launch.abandon();
    for (const cleanUp of cleanUps.reverse()) cleanUp();
  }
}

/** @returns each with its addresses beside the loopback */
async function hostsFor(own: Personality, linux: Personality, settings: SessionSettings): Promise<[Host, string[]][]> {
  const { guests = [], network } = settings;
  if (guests.length > 0) {
    const built = guests.map(({ name, personality }) => ({ name, personality: recompiled(personality, linux) }));
    return openHosts(own, built, network);
  }
  const host = await openHost(own, settings);
  return [[host, host.addresses.map(aloneInSubnet)]];
}

/** How long a peer outside gets to take what the program sent before it ended. */
const LONGEST_DRAIN_MS = 5000;
const DRAIN_INTERVAL_MS = 5;
const STILL_SENDING = /^(FIN_WAIT_1|CLOSING|LAST_ACK)$/;

/** A real kernel outlives the program, and goes on sending for it. */
async function drain(host: Host, relays?: Relays): Promise<void> {
  const deadline = performance.now() + LONGEST_DRAIN_MS;
  const isBusy = (): boolean => relays?.isBusy || host.netstat().sockets.some(({ state }) => STILL_SENDING.test(state));
  while (isBusy() && performance.now() < deadline) await host.network.sleep(DRAIN_INTERVAL_MS);
}
