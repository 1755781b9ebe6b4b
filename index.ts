/**
 * Virtual networks whose hosts behave as the platforms that you choose. Start with {@link Network}.
 *
 * @module polysock
 */
import { environment, environmentVariable } from './bridges/environment.js';
import type { Personality } from './core/kernel/personality.js';
import type { Host, HostOptions } from './core/network/host.js';
import { Network as CoreNetwork, type NetworkOptions } from './core/network/network.js';
import { toPersonality } from './personalities/registry.js';
import type { Hosts } from './personalities/types.js';

export {
  NotOnPlatformError,
  NotReproducedError,
  ProcessExitedError,
  SocketError,
  UsageError,
} from './core/base/errors.js';
export { definePersonality, getPersonality, personalityNames } from './personalities/registry.js';

export type { AbiDefinition, Layout, Numbers } from './core/abi/abi.js';
export type * from './core/abi/values.js';
export type { Evidence, EvidenceKind, Fact } from './core/base/evidence.js';
export type { Notes, Personality, PersonalityParts } from './core/kernel/personality.js';
export type { Addresses } from './core/network/addressing.js';
export type { Faults } from './core/network/faults.js';
export type { IcmpFault, Refusal } from './core/network/forgery.js';
export type { HostInterface } from './core/network/host-interface.js';
export type { AttachOptions, Host, HostOptions, RouteOptions } from './core/network/host.js';
export type { ConnectionFilter } from './core/network/injection.js';
export type { Link, LinkCounters, LinkOptions, LinkType } from './core/network/link.js';
export type { Netstat, RouteStatus, SocketStatus, UnixSocketStatus } from './core/network/netstat.js';
export type { NetworkOptions } from './core/network/network.js';
export type { Process } from './core/network/process.js';
export type { Packet, PacketRule, Verdict } from './core/network/rules.js';
export type { Scenario } from './core/network/scenario.js';
export type { Blueprint, LimitTable, QuirkTable, Stated } from './core/personality/build.js';
export type { QuirkAnswers } from './core/personality/catalog.js';
export type { LimitName, Limits } from './core/quirks/limits.js';
export type { Answer } from './core/quirks/quirk.js';
export type { DropReason } from './core/services/counters.js';
export type { IcmpCondition } from './core/wire/icmp.js';
export type { TcpFlag } from './core/wire/tcp.js';
export type { PersonalityDefinition } from './personalities/registry.js';
export type * from './personalities/types.js';

function resolvePersonality(given: string | Personality | undefined): Personality {
  return toPersonality(given ?? environmentVariable('POLYSOCK_PERSONALITY') ?? 'linux');
}

/** Hosts, the links between them, and their clock. It drives itself, and keeps Node alive only while a call waits. */
export class Network extends CoreNetwork {
  /** Makes a network with one link and no hosts. */
  constructor(options: NetworkOptions = {}) {
    super(options, { environment, resolvePersonality });
  }

  /** Adds a machine whose processes are typed for the platform named. */
  override addHost<Name extends keyof Hosts>(options: HostOptions & { personality: Name }): Hosts[Name];
  /** Adds a machine. With an address or a `link` it joins that link; otherwise it has only a loopback interface. */
  override addHost(options?: HostOptions): Host;
  override addHost(options?: HostOptions): unknown {
    return super.addHost(options);
  }
}
