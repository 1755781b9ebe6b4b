import type { Timer } from '../clock/timers.js';
import type { NetworkInterface } from '../link/interface.js';
import {
  ALL_HOSTS_V4,
  ALL_NODES_V6,
  type IpAddress,
  isUnspecified,
  isV4,
  readV6,
  writeAddress,
} from '../wire/address.js';
import { checksum } from '../wire/checksum.js';
import { read16, read32 } from '../wire/fields.js';
import { Icmpv6Type } from '../wire/icmp.js';
import { Protocol } from '../wire/ip.js';
import { ROUTER_ALERT_V4 } from '../wire/ipv4-options.js';
import { sendOnLink } from './control-message.js';
import type { Arrival } from './input.js';
import type { IpKernel } from './kernel.js';

const Igmp = { QUERY: 0x11, REPORT: 0x16, LEAVE: 0x17 } as const;
const IGMP_LENGTH = 8;
const MLD_LENGTH = 24;
const ALL_ROUTERS_V4 = 0xe0000002;
const ALL_ROUTERS_V6 = ALL_NODES_V6 + 1n;
/** A hop-by-hop header with a router alert for MLD (RFC 2711). */
const ROUTER_ALERT_V6 = Uint8Array.of(0, 0, 5, 2, 0, 0, 1, 0);
/** RFC 2236 sections 4 and 8.10. */
const DEFAULT_RESPONSE_MS = 10_000;

/** The sources that one member of a group hears (RFC 3376 section 2). */
export class SourceFilter {
  mode: 'include' | 'exclude' = 'exclude';
  sources = new Set<IpAddress>();

  admits(source: IpAddress): boolean {
    return this.sources.has(source) === (this.mode === 'include');
  }
}

interface Group {
  members: number;
  /** Those of the members that have one. */
  readonly filters: Set<SourceFilter>;
  readonly reportTimer: Timer;
}

/** The groups that a host has joined, announced by IGMPv2 (RFC 2236) and MLD (RFC 2710). */
export class Multicast {
  private readonly groups = new Map<NetworkInterface, Map<IpAddress, Group>>();

  constructor(private readonly kernel: IpKernel) {}

  isMember(device: NetworkInterface, address: IpAddress): boolean {
    return isEveryone(address) || this.groups.get(device)?.has(address) === true;
  }

  /** Whether any member of a group wants what that source sends. */
  admits(device: NetworkInterface, address: IpAddress, source: IpAddress): boolean {
    const group = this.groups.get(device)?.get(address);
    if (!group || isEveryone(address) || group.filters.size < group.members) return true;
    for (const filter of group.filters) if (filter.admits(source)) return true;
    return false;
  }

  join(device: NetworkInterface, address: IpAddress, filter?: SourceFilter): void {
    const groups = this.groups.get(device) ?? new Map<IpAddress, Group>();
    const group = groups.get(address) ?? {
      members: 0,
      filters: new Set(),
      reportTimer: this.kernel.scheduler.timer(() => announce(this.kernel, device, address, true)),
    };
    this.groups.set(device, groups.set(address, group));
    if (filter) group.filters.add(filter);
    if (group.members++ > 0 || device.isLoopback) return;
    // The first report may be lost, so it is repeated once (RFC 2236 section 3).
    announce(this.kernel, device, address, true);
    this.reportWithin(group, DEFAULT_RESPONSE_MS);
  }

  leave(device: NetworkInterface, address: IpAddress, filter?: SourceFilter): void {
    const group = this.groups.get(device)?.get(address);
    if (filter) group?.filters.delete(filter);
    if (!group || --group.members > 0) return;
    group.reportTimer.dispose();
    this.groups.get(device)?.delete(address);
    if (!device.isLoopback) announce(this.kernel, device, address, false);
  }

  receiveIgmp({ packet: { bytes, start, end }, device }: Arrival): void {
    if (end - start < IGMP_LENGTH) return this.kernel.counters.drop('malformed');
    if (checksum(bytes, start, end) !== 0) return this.kernel.counters.drop('bad-checksum');
    const address = read32(bytes, start + 4);
    if (bytes[start] === Igmp.QUERY) this.answerQuery(device, address, bytes[start + 1] * 100 || DEFAULT_RESPONSE_MS);
    // One member's report speaks for all.
    else if (bytes[start] === Igmp.REPORT) this.groups.get(device)?.get(address)?.reportTimer.stop();
  }

  receiveMld({ packet: { bytes, start, end }, device }: Arrival): void {
    if (end - start < MLD_LENGTH) return this.kernel.counters.drop('malformed');
    const address = readV6(bytes, start + 8);
    if (bytes[start] === Icmpv6Type.LISTENER_QUERY) this.answerQuery(device, address, read16(bytes, start + 4));
    else this.groups.get(device)?.get(address)?.reportTimer.stop();
  }

  private answerQuery(device: NetworkInterface, asked: IpAddress, withinMs: number): void {
    for (const [address, group] of this.groups.get(device) ?? []) {
      if (address === asked || (isUnspecified(asked) && isV4(asked) === isV4(address)))
        this.reportWithin(group, withinMs);
    }
  }

  private reportWithin({ reportTimer }: Group, limitMs: number): void {
    const { scheduler, random } = this.kernel;
    if (reportTimer.deadline > scheduler.now() + limitMs) reportTimer.start(random.below(limitMs + 1));
  }
}

function isEveryone(address: IpAddress): boolean {
  return address === ALL_HOSTS_V4 || address === ALL_NODES_V6;
}

function announce(kernel: IpKernel, device: NetworkInterface, group: IpAddress, joined: boolean): void {
  if (isEveryone(group)) return;
  if (isV4(group)) {
    const message = Uint8Array.of(joined ? Igmp.REPORT : Igmp.LEAVE, 0, 0, 0, 0, 0, 0, 0);
    writeAddress(message, 4, group);
    const settings = { protocol: Protocol.IGMP, ttl: 1, options: ROUTER_ALERT_V4 };
    sendOnLink(kernel, device, device.sourceFor(group), joined ? group : ALL_ROUTERS_V4, message, settings);
  } else {
    const message = new Uint8Array(MLD_LENGTH);
    message[0] = joined ? Icmpv6Type.LISTENER_REPORT : Icmpv6Type.LISTENER_DONE;
    writeAddress(message, 8, group);
    const settings = { protocol: Protocol.ICMPV6, ttl: 1, options: ROUTER_ALERT_V6 };
    sendOnLink(kernel, device, device.sourceFor(ALL_NODES_V6), joined ? group : ALL_ROUTERS_V6, message, settings);
  }
}
