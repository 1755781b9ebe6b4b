// The multicast groups that one socket has joined, and the sources that it hears in each (RFC 3678).
import { BOUNDS } from '../base/bounds.js';
import { fail, Failure, INVALID, type Outcome } from '../base/step.js';
import { SourceFilter } from '../ip/multicast.js';
import type { NetworkInterface } from '../link/interface.js';
import { decide } from '../quirks/table.js';
import { type IpAddress, isV4 } from '../wire/address.js';
import { groupFilter, lastSourceLeaves, latestFilterCounts } from './groups.quirks.js';
import type { InetKernel } from './kernel.js';

const NOT_THERE = fail('EADDRNOTAVAIL');
const TOO_MANY = fail('ENOBUFS');

export class JoinedGroup extends SourceFilter {
  /** Whether its mode is settled, because it has had a list of sources. */
  hasList = false;

  constructor(
    readonly device: NetworkInterface,
    readonly group: IpAddress,
  ) {
    super();
  }
}

export class Groups {
  private readonly joined: JoinedGroup[] = [];

  constructor(private readonly kernel: InetKernel) {}

  /** @param device left out for any */
  find(group: IpAddress, device?: NetworkInterface): JoinedGroup | undefined {
    return this.joined.findLast((each) => each.group === group && (!device || each.device === device));
  }

  /** Whether the socket wants what a source sends to a group. Undefined if it has not joined that. */
  admits(group: IpAddress, source: IpAddress, device: NetworkInterface): boolean | undefined {
    const [latest, here] = [this.find(group), this.find(group, device)];
    if (!latest || latest === here) return latest?.admits(source);
    const own = !isV4(group) && this.kernel.ask(latestFilterCounts) ? latest : here;
    return this.kernel.multicast.admits(device, group, source) && (own?.admits(source) ?? true);
  }

  mostSources(group: IpAddress): number {
    const { limits } = this.kernel;
    return isV4(group) ? limits.multicastSources : limits.multicastSourcesV6;
  }

  /** Joins for any source. */
  join(device: NetworkInterface, group: IpAddress): Outcome<void> {
    const joined = this.find(group, device);
    if (!joined) return this.add(device, group) ? undefined : TOO_MANY;
    if (joined.mode === 'exclude') return fail('EADDRINUSE');
    return decide(this.kernel, groupFilter[isV4(group) ? 'join-any-after-source' : 'join-any-after-source-ipv6']);
  }

  leave(device: NetworkInterface, group: IpAddress): Outcome<void> {
    const joined = this.find(group, device);
    if (!joined) return NOT_THERE;
    this.joined.splice(this.joined.indexOf(joined), 1);
    return this.kernel.multicast.leave(device, group, joined);
  }

  leaveAll(): void {
    for (const joined of this.joined.splice(0)) this.kernel.multicast.leave(joined.device, joined.group, joined);
  }

  joinSource(device: NetworkInterface, group: IpAddress, source: IpAddress): Outcome<void> {
    if (!this.find(group, device) && !this.add(device, group, 'include')) return TOO_MANY;
    return this.addSource(this.inMode('include', device, group), source);
  }

  leaveSource(device: NetworkInterface, group: IpAddress, source: IpAddress): Outcome<void> {
    const joined = this.inMode('include', device, group, true);
    if (joined instanceof Failure) return joined;
    if (!joined.sources.delete(source)) return NOT_THERE;
    return joined.sources.size === 0 && this.kernel.ask(lastSourceLeaves) ? this.leave(device, group) : undefined;
  }

  block(device: NetworkInterface, group: IpAddress, source: IpAddress): Outcome<void> {
    return this.addSource(this.inMode('exclude', device, group), source);
  }

  unblock(device: NetworkInterface, group: IpAddress, source: IpAddress): Outcome<void> {
    const joined = this.inMode('exclude', device, group);
    if (joined instanceof Failure) return joined;
    return joined.sources.delete(source) ? undefined : NOT_THERE;
  }

  private add(device: NetworkInterface, group: IpAddress, mode: SourceFilter['mode'] = 'exclude'): boolean {
    if (this.joined.length >= BOUNDS.groupsPerSocket) return false;
    const joined = new JoinedGroup(device, group);
    joined.mode = mode;
    this.joined.push(joined);
    this.kernel.multicast.join(device, group, joined);
    return true;
  }

  /** The membership that an option for that mode may change. */
  private inMode(
    mode: SourceFilter['mode'],
    device: NetworkInterface,
    group: IpAddress,
    isLeaving = false,
  ): Outcome<JoinedGroup> {
    const { kernel } = this;
    const joined = this.find(group, device);
    if (!joined) return decide(kernel, groupFilter['not-joined']);
    if (joined.mode === mode) return joined;
    const rule = joined.hasList ? INVALID : decide(kernel, groupFilter['other-mode']);
    if (rule instanceof Failure) return isLeaving ? decide(kernel, groupFilter['leave-source-of-any']) : rule;
    joined.mode = mode;
    return joined;
  }

  private addSource(joined: Outcome<JoinedGroup>, source: IpAddress): Outcome<void> {
    if (joined instanceof Failure) return joined;
    if (joined.sources.size >= this.mostSources(joined.group)) return TOO_MANY;
    if (joined.sources.has(source)) return NOT_THERE;
    joined.hasList = true;
    return void joined.sources.add(source);
  }
}
