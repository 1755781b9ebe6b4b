import { BOUNDS } from '../base/bounds.js';
import type { Timer } from '../clock/timers.js';
import { cloneBytes } from '../storage/bytes.js';
import type { IpAddress } from '../wire/address.js';
import type { MacAddress } from '../wire/ethernet.js';
import type { Offload } from './driver.js';
import type { LinkKernel } from './kernel.js';

// RFC 4861 section 10. They suit ARP too (RFC 1122 section 2.3.2.1).
const REACHABLE_MS = 30_000;
const RETRANSMIT_MS = 1000;
const SOLICITATIONS = 3;

interface Neighbour {
  mac: MacAddress | undefined;
  confirmedAt: number;
  solicited: number;
  held: { packet: Uint8Array; offload: Offload | undefined }[];
  readonly timer: Timer;
}

interface Resolver {
  solicit(target: IpAddress): void;
  send(to: MacAddress, packet: Uint8Array, offload: Offload | undefined, band?: number): boolean;
}

/** Hardware addresses by IP address, and the packets that wait for one. */
export class NeighbourTable {
  private readonly entries = new Map<IpAddress, Neighbour>();
  private heldPackets = 0;

  constructor(
    private readonly kernel: LinkKernel,
    private readonly resolver: Resolver,
  ) {}

  get size(): number {
    return this.entries.size;
  }

  knows(address: IpAddress): boolean {
    return this.entries.get(address)?.mac !== undefined;
  }

  send(address: IpAddress, packet: Uint8Array, offload: Offload | undefined, band?: number): boolean {
    const entry = this.entries.get(address) ?? this.create(address);
    // A stale address stays in use while it is checked.
    if (this.kernel.scheduler.now() - entry.confirmedAt > REACHABLE_MS && entry.solicited === 0) {
      this.solicit(address, entry);
    }
    if (entry.mac !== undefined) return this.resolver.send(entry.mac, packet, offload, band);
    // The first packet for each neighbour always has room, so that absent ones cannot starve the others.
    if (entry.held.length > 0 && this.heldPackets >= BOUNDS.packetsAwaitingNeighbour) {
      this.kernel.counters.drop('neighbour-queue-full');
    } else {
      entry.held.push({ packet: cloneBytes(packet), offload });
      this.heldPackets++;
    }
    return true;
  }

  /** @param mayCreate whether to note an address that nobody asked about */
  learn(address: IpAddress, mac: MacAddress, mayCreate: boolean): void {
    const entry = this.entries.get(address) ?? (mayCreate ? this.create(address) : undefined);
    if (!entry) return;
    entry.mac = mac;
    entry.confirmedAt = this.kernel.scheduler.now();
    entry.solicited = 0;
    for (const { packet, offload } of this.release(entry)) this.resolver.send(mac, packet, offload);
  }

  clear(): void {
    for (const entry of this.entries.values()) this.release(entry);
    this.entries.clear();
  }

  private create(address: IpAddress): Neighbour {
    if (this.entries.size >= BOUNDS.neighbours) {
      const [[oldest, evicted]] = this.entries;
      this.release(evicted);
      this.entries.delete(oldest);
      this.kernel.counters.drop('neighbour-table-full');
    }
    const timer = this.kernel.scheduler.timer(() => this.solicit(address, entry));
    const entry: Neighbour = { mac: undefined, confirmedAt: -Infinity, solicited: 0, held: [], timer };
    this.entries.set(address, entry);
    return entry;
  }

  private solicit(address: IpAddress, entry: Neighbour): void {
    if (entry.solicited++ < SOLICITATIONS) {
      entry.timer.start(RETRANSMIT_MS);
      return this.resolver.solicit(address);
    }
    this.entries.delete(address);
    for (const { packet } of this.release(entry)) {
      this.kernel.counters.drop('neighbour-unreachable');
      this.kernel.icmp.reportUndeliverable(packet);
    }
  }

  private release(entry: Neighbour): Neighbour['held'] {
    entry.timer.dispose();
    this.heldPackets -= entry.held.length;
    return entry.held.splice(0);
  }
}
