// The two hosts that a scenario or a probe runs on.
import type { Personality } from '../core/personality/personality.js';
import type { Stage } from '../core/probing/stage.js';
import type { NetworkOptions } from '../core/sim/network.js';
import { Network } from '../index.js';
import { execute, type ScenarioFunction, type Surroundings } from './execute.js';
import type { Run } from './outcome.js';
import { logPackets } from './trace/packets.js';

export const DEFAULT_PLATFORMS = ['linux', 'freebsd', 'darwin', 'solaris', 'mvs'];
export const DEFAULT_PEER = 'linux-6';
const DEFAULT_SEED = 1;
const SMALLEST_IPV6_MTU = 1280;

export interface Setting {
  readonly personality: Personality;
  readonly peer: Personality;
  readonly network?: NetworkOptions;
}

export function openStage({ personality, peer, network: options }: Setting): Stage {
  // An address family of a platform's own is not IP, so it needs frames to travel in.
  const link = personality.index.addressFamilies.length > 0 ? 'ethernet' : 'ip';
  const network = new Network({ seed: DEFAULT_SEED, link, ...options });
  const start = (name: string, platform: Personality, number: number): Stage['os'] => {
    const hasIpv6 = 'AF_INET6' in platform.abi.numbers && (options?.mtu ?? Infinity) >= SMALLEST_IPV6_MTU;
    const address = [`10.0.0.${number}/24`, ...(hasIpv6 ? [`fd00::${number}/64`] : [])];
    return network.addHost({ name, personality: platform, address }).spawn();
  };
  return { os: start('os', personality, 1), peer: start('peer', peer, 2), network };
}

export interface RunSetting extends Setting {
  readonly surroundings: Surroundings;
  readonly timeoutMs: number;
  readonly keepPackets?: boolean;
  /** Takes the chunks of a pcap file. */
  readonly capture?: (chunk: Uint8Array) => void;
}

/** Runs a scenario on a fresh virtual network. */
export async function runVirtually(scenario: ScenarioFunction, setting: RunSetting): Promise<Run> {
  const stage = openStage(setting);
  const { network } = stage;
  const asked = new Set<string>();
  const listen = ({ kernel }: Stage['os']['host']): void => {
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
  if (setting.capture) network.capture(setting.capture);
  const log = setting.keepPackets ? logPackets(network) : undefined;
  const run = await execute(scenario, stage, setting.surroundings, setting.timeoutMs);
  return { ...run, ...log, asked: [...asked] };
}
