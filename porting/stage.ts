// The two hosts that a scenario or a probe runs on.
import { UsageError } from '../core/base/errors.js';
import type { Personality } from '../core/kernel/personality.js';
import type { NetworkOptions } from '../core/network/network.js';
import type { Scenario } from '../core/network/scenario.js';
import { IPV6_MIN_MTU } from '../core/wire/ip.js';
import { Network } from '../index.js';
import { execute, type ScenarioFunction, type Surroundings } from './execute.js';
import type { Run } from './outcome.js';
import { logPackets } from './trace/packets.js';

export const DEFAULT_PLATFORMS = ['linux', 'freebsd', 'darwin', 'solaris', 'mvs'];
export const DEFAULT_PEER = 'linux-6';
const DEFAULT_SEED = 1;

interface Setting {
  readonly personality: Personality;
  readonly peer: Personality;
  readonly network?: NetworkOptions;
}

export function openStage({ personality, peer, network: options }: Setting): Scenario {
  // Sockets of a platform's own family do not speak IP, so they need frames to travel in.
  const { addressFamilies, socketTypes } = personality.index;
  const hasOwnFamily = addressFamilies.some(({ family }) => socketTypes.some((type) => type.family === family));
  const link = hasOwnFamily ? 'ethernet' : 'ip';
  const network = new Network({ seed: DEFAULT_SEED, link, ...options });
  const start = (name: string, platform: Personality, number: number): Scenario['os'] => {
    const hasIpv6 = 'AF_INET6' in platform.abi.numbers && (options?.mtu ?? Infinity) >= IPV6_MIN_MTU;
    const address = [`10.0.0.${number}/24`, ...(hasIpv6 ? [`fd00::${number}/64`] : [])];
    return network.addHost({ name, personality: platform, address }).spawn();
  };
  return { os: start('os', personality, 1), peer: start('peer', peer, 2), network };
}

/** How a run is watched. */
export interface Watch {
  readonly surroundings: Surroundings;
  readonly timeoutMs: number;
  readonly keepPackets?: boolean;
  /** Takes the chunks of a pcap file. */
  readonly capture?: (chunk: Uint8Array) => void;
}

/** Runs a scenario on a fresh virtual network. */
export async function runVirtually(scenario: ScenarioFunction, setting: Setting & Watch): Promise<Run> {
  const stage = openStage(setting);
  const { network } = stage;
  const asked = new Set<string>();
  const listen = ({ kernel }: Scenario['os']['host']): void => {
    if (kernel.personality === setting.personality) kernel.onAsk = ({ id }) => asked.add(id);
  };
  listen(stage.os.host);
  // A scenario may add hosts of the platform under test, with `personality: os.personality`.
  const addHost = network.addHost.bind(network);
  network.addHost = (options) => {
    const host = addHost(options);
    listen(host);
    return host;
  };
  const run = await runOn(stage, scenario, setting);
  return { ...run, asked: [...asked] };
}

/** Runs a scenario on a stage, virtual or real, and closes its network. */
export async function runOn(stage: Scenario, scenario: ScenarioFunction, watch: Watch): Promise<Omit<Run, 'asked'>> {
  const { network } = stage;
  try {
    if (watch.capture) network.capture(watch.capture);
    const log = watch.keepPackets ? packetLogOf(network) : undefined;
    return { ...(await execute(scenario, stage, watch.surroundings, watch.timeoutMs)), ...log };
  } finally {
    network.close();
  }
}

/** The real kernel's packets can be seen only with certain rights. Without them a report has no ladder for it. */
function packetLogOf(network: Scenario['network']): ReturnType<typeof logPackets> | undefined {
  try {
    return logPackets(network);
  } catch (error) {
    if (error instanceof UsageError) return undefined;
    throw error;
  }
}
