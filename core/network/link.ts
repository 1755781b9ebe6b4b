import { z } from 'zod';
import { BOUNDS } from '../base/bounds.js';
import { validate } from '../base/validate.js';
import type { Random } from '../clock/random.js';
import type { Job, Scheduler } from '../clock/scheduler.js';
import type { Driver, Offload } from '../link/driver.js';
import type { NetworkInterface } from '../link/interface.js';
import type { Taps } from '../link/taps.js';
import { cloneBytes } from '../storage/bytes.js';
import type { IpAddress } from '../wire/address.js';
import { ETHERNET_HEADER, frameIp, isGroupMac, type MacAddress, readMac } from '../wire/ethernet.js';
import { type Fields, fieldsOf, useFields } from '../wire/fields.js';
import { IPV4_MIN_MTU, LARGEST_LENGTH_FIELD, parseIp } from '../wire/ip.js';
import { FAULTS, type Faults, NO_FAULTS, withFaults } from './faults.js';
import { forgeRefusal, type Refusal } from './forgery.js';
import type { Host } from './host.js';
import { carriesIp, type Rules } from './rules.js';
import { Transmitter } from './transmitter.js';

/** What a link carries: bare IP packets, or Ethernet frames with ARP and neighbour discovery. */
export type LinkType = 'ip' | 'ethernet';

/** What `network.addLink` takes. */
export interface LinkOptions extends Faults {
  /** By default that of the network's first link. */
  type?: LinkType;
  /** The largest IP packet, in bytes. Default 1500. */
  mtu?: number;
}

/** What became of the packets on a link. */
export interface LinkCounters {
  /** Put on the link by a host. */
  sent: number;
  /** Dropped by `loss`. */
  lost: number;
  /** Delivered twice. */
  duplicated: number;
  /** Held back by `reordering`. */
  reordered: number;
  /** Damaged by `corruption`. */
  corrupted: number;
  /** Dropped by a rule or a partition. */
  filtered: number;
  /** Dropped because a queue, or the link itself, was full. */
  overflowed: number;
  /** Sent to an address that no host on the link has. */
  unclaimed: number;
}

export const LINK_TYPE = z.enum(['ip', 'ethernet']);
export const MTU = z
  .int(`expected a whole number of bytes from ${IPV4_MIN_MTU} to ${LARGEST_LENGTH_FIELD}`)
  .min(IPV4_MIN_MTU)
  .max(LARGEST_LENGTH_FIELD);
export const LINK_OPTIONS = FAULTS.extend({ type: LINK_TYPE.optional(), mtu: MTU.optional() });

/** What the links and hosts of one network share. */
export interface Fabric {
  readonly scheduler: Scheduler;
  readonly taps: Taps;
  readonly rules: Rules;
  newRandom(): Random;
  newMac(): MacAddress;
}

/** One host's end of a link. */
export class LinkPort implements Driver {
  readonly offloadsChecksums = false;
  readonly offloadsSegmentation = false;
  readonly mtu: number;
  device!: NetworkInterface;
  transmitter: Transmitter | undefined = undefined;
  lastArrival = 0;
  /** The one port that gets all that this one sends, whatever its address. */
  peer: LinkPort | undefined = undefined;

  constructor(
    readonly link: Link,
    readonly host: Host,
    readonly mac: MacAddress | undefined,
  ) {
    this.mtu = link.mtu;
  }

  transmit(bytes: Uint8Array, nextHop: IpAddress | undefined, _offload: Offload | undefined, band: number): boolean {
    return this.link.carry(this, bytes, nextHop, band);
  }

  receive(bytes: Uint8Array): void {
    this.device.receive(bytes, false);
  }

  get isBusy(): boolean {
    return this.transmitter?.holdsNewest ?? false;
  }

  whenSent(callback: () => void): void {
    this.transmitter?.whenSent(callback);
  }
}

/** A packet that arrives at once, with the view that its sender had of it. */
class Handover implements Job {
  constructor(
    private readonly receiver: LinkPort,
    private readonly fields: Fields,
  ) {}

  run(): void {
    useFields(this.fields);
    this.receiver.receive(this.fields.bytes);
  }
}

/** A segment of a virtual network. Each host on it reaches every other directly. */
export class Link {
  /** What it carries. */
  readonly type: LinkType;
  /** The largest IP packet, in bytes. */
  readonly mtu: number;
  /** What became of its packets. */
  readonly counters: Readonly<LinkCounters>;
  private readonly count: LinkCounters;
  private current: Readonly<Required<Faults>>;
  private isPerfect: boolean;
  private inFlight = 0;
  private readonly random: Random;
  private readonly ports: LinkPort[] = [];
  private readonly byAddress = new Map<IpAddress, LinkPort>();
  private readonly byMac = new Map<MacAddress, LinkPort>();

  /** @internal */
  constructor(
    /** @internal */
    readonly fabric: Fabric,
    type: LinkType,
    options: LinkOptions,
  ) {
    this.type = type;
    this.mtu = options.mtu ?? 1500;
    this.current = withFaults(NO_FAULTS, options);
    this.isPerfect = isPerfect(this.current);
    this.random = fabric.newRandom();
    this.counters = this.count = {
      sent: 0,
      lost: 0,
      duplicated: 0,
      reordered: 0,
      corrupted: 0,
      filtered: 0,
      overflowed: 0,
      unclaimed: 0,
    };
  }

  /** The faults in force. */
  get faults(): Readonly<Required<Faults>> {
    return this.current;
  }

  /** Changes the faults that are named, for packets sent from now on. The others stay as they are. */
  setFaults(changes: Faults): void {
    this.current = withFaults(this.current, validate('fault', FAULTS, changes));
    this.isPerfect = isPerfect(this.current);
    this.fabric.scheduler.settle();
  }

  /** @internal */
  ownerOf(address: IpAddress): Host | undefined {
    return this.byAddress.get(address)?.host;
  }

  /** @internal */
  plugIn(host: Host, addresses: readonly IpAddress[]): LinkPort {
    const port = new LinkPort(this, host, this.type === 'ethernet' ? this.fabric.newMac() : undefined);
    this.ports.push(port);
    for (const address of addresses) this.byAddress.set(address, port);
    if (port.mac !== undefined) this.byMac.set(port.mac, port);
    return port;
  }

  /** @internal Subjects a host's loopback to this link's faults. */
  impairLoopback(host: Host): void {
    const { loopback, loopbackDriver } = host.kernel.routes;
    const port = new LinkPort(this, host, undefined);
    port.device = loopback;
    port.peer = port;
    loopbackDriver.detour = port;
  }

  /** @internal */
  carry(sender: LinkPort, bytes: Uint8Array, nextHop: IpAddress | undefined, band: number): boolean {
    const { bandwidth, queue } = this.current;
    if (bandwidth === Infinity && !sender.transmitter?.length) {
      this.depart(sender, bytes, nextHop);
      return true;
    }
    const transmitter = (sender.transmitter ??= new Transmitter(
      this.fabric.scheduler,
      () => this.current.bandwidth,
      (...packet) => this.departFromQueue(sender, ...packet),
    ));
    const hasRoom = transmitter.length < Math.min(queue, BOUNDS.packetsInFlightPerLink);
    if (hasRoom) transmitter.add(bytes, nextHop, band);
    else this.count.overflowed++;
    return hasRoom;
  }

  private departFromQueue(sender: LinkPort, bytes: Uint8Array, nextHop: IpAddress | undefined): void {
    if (sender.device.isWorking) this.depart(sender, bytes, nextHop);
    else sender.device.kernel.counters.drop('interface-down');
  }

  private depart(sender: LinkPort, bytes: Uint8Array, nextHop: IpAddress | undefined): void {
    const isFrame = sender.mac !== undefined;
    this.count.sent++;
    this.fabric.taps.record(bytes, isFrame);
    const mac = isFrame ? readMac(bytes, 0) : 0;
    if (sender.peer) {
      this.send(sender, sender.peer, bytes);
    } else if (isFrame ? isGroupMac(mac) : nextHop === undefined) {
      for (const port of this.ports) if (port !== sender) this.send(sender, port, bytes);
    } else {
      const receiver = isFrame ? this.byMac.get(mac) : this.byAddress.get(nextHop as IpAddress);
      if (receiver) this.send(sender, receiver, bytes);
      else this.count.unclaimed++;
    }
  }

  private send(sender: LinkPort, receiver: LinkPort, bytes: Uint8Array): void {
    const { rules, scheduler } = this.fabric;
    if (rules.isEmpty) {
      return this.isPerfect ? this.deliverNow(receiver, bytes) : this.impair(sender, receiver, bytes, 0);
    }
    // A rule runs outside any stack, so that it may make calls or crash a host.
    scheduler.deliver({
      run: () => {
        const verdict = rules.judge(sender.host, receiver.host, bytes, sender.mac !== undefined);
        if (typeof verdict === 'number') return this.impair(sender, receiver, bytes, verdict);
        this.count.filtered++;
        if (verdict !== 'drop') this.refuse(sender, receiver, bytes, verdict);
      },
    });
  }

  /** Answers in the receiver's name. The answer takes a round trip, and suffers no other fault. */
  private refuse(sender: LinkPort, receiver: LinkPort, bytes: Uint8Array, refusal: Refusal): void {
    const isFrame = sender.mac !== undefined;
    const packet = !isFrame ? parseIp(bytes) : carriesIp(bytes) ? parseIp(bytes.subarray(ETHERNET_HEADER)) : undefined;
    const forged = packet && forgeRefusal(packet, refusal, receiver.device.sourceFor(packet.source));
    if (!forged) return;
    const answer = isFrame ? frameIp(sender.mac, receiver.mac as MacAddress, forged) : forged;
    const { scheduler, taps } = this.fabric;
    const { latency } = this.current;
    taps.record(answer, isFrame);
    if (latency > 0) this.deliverAt(scheduler.now() + 2 * latency, sender, answer);
    else this.deliverNow(sender, answer);
  }

  private impair(sender: LinkPort, receiver: LinkPort, bytes: Uint8Array, delay: number): void {
    const { random, count, current: faults } = this;
    if (random.chance(faults.loss)) return void count.lost++;
    const now = this.fabric.scheduler.now();
    let arrival = now + faults.latency;
    if (faults.jitter > 0) {
      arrival = sender.lastArrival = Math.max(arrival + random.fraction() * faults.jitter, sender.lastArrival);
    }
    arrival += delay;
    if (random.chance(faults.reordering)) {
      count.reordered++;
      arrival += (1 - random.fraction()) * faults.reorderDelay;
    }
    if (random.chance(faults.corruption)) {
      count.corrupted++;
      const isFrame = sender.mac !== undefined;
      // Only IP has checksums of its own. Damage to anything else is caught by the frame check.
      if (isFrame && !carriesIp(bytes)) return;
      bytes = flipBit(bytes, isFrame ? ETHERNET_HEADER : 0, random);
    }
    const isDuplicated = random.chance(faults.duplication);
    if (isDuplicated) count.duplicated++;
    for (let copies = isDuplicated ? 2 : 1; copies > 0; copies--) {
      if (arrival > now) this.deliverAt(arrival, receiver, bytes);
      else this.deliverNow(receiver, bytes);
    }
  }

  private deliverNow(receiver: LinkPort, bytes: Uint8Array): void {
    this.fabric.scheduler.deliver(new Handover(receiver, fieldsOf(bytes)));
  }

  private deliverAt(time: number, receiver: LinkPort, borrowed: Uint8Array): void {
    if (this.inFlight >= BOUNDS.packetsInFlightPerLink) return void this.count.overflowed++;
    const bytes = cloneBytes(borrowed);
    this.inFlight++;
    const timer = this.fabric.scheduler.timer(() => {
      this.inFlight--;
      receiver.receive(bytes);
    });
    timer.startAt(time);
  }
}

function isPerfect(faults: Required<Faults>): boolean {
  const { latency, jitter, loss, duplication, reordering, corruption } = faults;
  return latency + jitter + loss + duplication + reordering + corruption === 0;
}

function flipBit(original: Uint8Array, from: number, random: Random): Uint8Array {
  const bytes = cloneBytes(original);
  bytes[from + random.below(bytes.length - from)] ^= 1 << random.below(8);
  return bytes;
}
