import { z } from 'zod';
import { UsageError } from '../base/errors.js';
import { validate } from '../base/validate.js';
import type { Environment } from '../clock/environment.js';
import { Random } from '../clock/random.js';
import { Scheduler } from '../clock/scheduler.js';
import { Kernel } from '../kernel/kernel.js';
import type { Personality } from '../kernel/personality.js';
import { type Tap, Taps } from '../link/taps.js';
import { tune } from '../personality/tuning.js';
import { read32 } from '../wire/fields.js';
import { FAULTS, type Faults, MILLISECONDS } from './faults.js';
import { Host, HOST_OPTIONS, type HostOptions } from './host.js';
import { type Fabric, Link, LINK_OPTIONS, LINK_TYPE, type LinkOptions, type LinkType, MTU } from './link.js';
import { pcapHeader, pcapRecord } from './pcap.js';
import { cutOff, type PacketRule, Rules } from './rules.js';

/** What `new Network` takes. The faults, `mtu` and `link` describe its first link. */
export interface NetworkOptions extends Faults {
  /** One seed gives one run, byte for byte. Without one, nobody can predict sequence numbers. */
  seed?: number;
  /** A `'virtual'` clock (the default) jumps ahead whenever every task waits. */
  clock?: 'virtual' | 'real';
  /** The largest IP packet, in bytes. Default 1500. */
  mtu?: number;
  /** What the link carries. Default `'ip'`. */
  link?: LinkType;
  /** Subjects each host's loopback to the first link's faults, and to rules. By default loopback is perfect. */
  faultyLoopback?: boolean;
}

/** What a network needs from outside the core. */
interface NetworkServices {
  /** The machine's clock, event loop and entropy. */
  readonly environment: Environment;
  /** Turns what `addHost` was given, which may be nothing, into a personality. */
  resolvePersonality(given: string | Personality | undefined): Personality;
}

export const NETWORK_OPTIONS = FAULTS.extend({
  seed: z.int('expected a whole number').optional(),
  clock: z.enum(['virtual', 'real']).optional(),
  mtu: MTU.optional(),
  link: LINK_TYPE.optional(),
  faultyLoopback: z.boolean().optional(),
});

const PARTITION_OPTIONS = z.strictObject({ oneWay: z.boolean().optional() });
const SECRET_LENGTH = 16;
/** Locally administered, so no maker's address is borrowed. */
const FIRST_MAC = 0x0200_0000_0000;

/** Hosts, the links between them, and their clock. */
export class Network {
  /** The seed that was given, or else the one that was drawn. */
  readonly seed: number;
  /** The link that hosts join unless they are given another. */
  readonly link: Link;
  /** @internal */
  readonly scheduler: Scheduler;
  /** @internal Called once, when the network closes. */
  readonly closeListeners = new Set<() => void>();
  /** @internal */
  readonly fabric: Fabric;
  private readonly members: Host[] = [];
  private readonly newSecret: () => Uint8Array;
  private readonly resolvePersonality: NetworkServices['resolvePersonality'];
  private readonly faultyLoopback: boolean;
  private closed = false;

  constructor(options: NetworkOptions, { environment, resolvePersonality }: NetworkServices) {
    const checked = validate('network', NETWORK_OPTIONS, options);
    const { seed, clock, link } = checked;
    this.seed = seed ?? read32(environment.entropy(4), 0);
    this.scheduler = new Scheduler(environment, clock !== 'real');
    this.resolvePersonality = resolvePersonality;
    this.faultyLoopback = checked.faultyLoopback ?? false;
    // Each host and link draws from a stream of its own, so what one does never changes the luck of another.
    const seeds = new Random(this.seed ^ Math.floor(this.seed / 2 ** 32));
    const newRandom = (): Random => new Random((seeds.fraction() * 2 ** 32) | 0);
    const secrets = newRandom();
    this.newSecret = () => (seed === undefined ? environment.entropy(SECRET_LENGTH) : secrets.bytes(SECRET_LENGTH));
    let lastMac = FIRST_MAC;
    const { scheduler } = this;
    this.fabric = { scheduler, taps: new Taps(), rules: new Rules(), newRandom, newMac: () => ++lastMac };
    this.link = new Link(this.fabric, link ?? 'ip', checked);
  }

  /** The hosts, in the order in which they were added. */
  get hosts(): readonly Host[] {
    return this.members;
  }

  /** Adds a machine. With an address or a `link` it joins that link; otherwise it has only a loopback interface. */
  addHost(options: HostOptions = {}): Host {
    this.checkOpen();
    const checked = validate('host', HOST_OPTIONS, options);
    const { address, link, gateway, settings, initialSequence } = checked;
    const personality = this.resolvePersonality(checked.personality);
    const kernel = new Kernel({
      hostName: checked.name ?? `host${this.members.length + 1}`,
      personality,
      scheduler: this.scheduler,
      random: this.fabric.newRandom(),
      taps: this.fabric.taps,
      secret: this.newSecret(),
      tuned: tune(personality, settings),
      initialSequence,
    });
    kernel.ipInput.forwards = checked.forwarding ?? false;
    const host = new Host(this, kernel, kernel.hostName);
    if (link || address !== undefined) host.join(link ?? this.link, address ?? [], undefined, gateway);
    else if (gateway !== undefined) throw new UsageError('A host needs an address to reach a gateway.');
    if (this.faultyLoopback) this.link.impairLoopback(host);
    this.members.push(host);
    return host;
  }

  /** Adds a link, which hosts join through `addHost({ link })` or `host.attach`. It has only the faults given here. */
  addLink(options: LinkOptions = {}): Link {
    this.checkOpen();
    const checked = validate('link', LINK_OPTIONS, options);
    return new Link(this.fabric, checked.type ?? this.link.type, checked);
  }

  /** Milliseconds since the network was made, by its own clock. */
  now(): number {
    return this.scheduler.now();
  }

  /** Waits by the network's clock. On a virtual clock that takes no real time. */
  sleep(milliseconds: number): Promise<void> {
    this.checkOpen();
    return this.scheduler.sleep(validate('time to sleep', MILLISECONDS, milliseconds));
  }

  /** Changes faults of the first link. The same as `network.link.setFaults`. */
  setFaults(changes: Faults): void {
    this.link.setFaults(changes);
  }

  /**
   * Shows `rule` each packet that is about to cross a link, and does as it says. Loopback traffic is shown only
   * under `faultyLoopback`.
   * @returns a function that takes the rule away
   */
  intercept(rule: PacketRule): () => void {
    if (typeof rule !== 'function') throw new UsageError('intercept takes a function from a packet to a verdict.');
    const remove = this.fabric.rules.add(rule);
    this.scheduler.settle();
    return () => {
      remove();
      this.scheduler.settle();
    };
  }

  /**
   * Drops every packet between two hosts, or groups of hosts. With `oneWay`, only those from the first to the second.
   * @returns a function that heals the partition
   */
  partition(
    first: Host | readonly Host[],
    second: Host | readonly Host[],
    options: { oneWay?: boolean } = {},
  ): () => void {
    const { oneWay } = validate('partition', PARTITION_OPTIONS, options);
    const [near, far] = [[first].flat(), [second].flat()];
    if (![...near, ...far].every((host) => host instanceof Host && host.network === this)) {
      throw new UsageError('partition takes two hosts of this network, or two arrays of them.');
    }
    const cuts = oneWay ? [cutOff(near, far)] : [cutOff(near, far), cutOff(far, near)];
    const repairs = cuts.map((cut) => this.intercept(cut));
    return () => repairs.forEach((repair) => repair());
  }

  /**
   * Streams a pcap file to `sink`: first its header, then each packet as it is sent, on any link or loopback.
   * @returns a function that ends the capture
   */
  capture(sink: (chunk: Uint8Array) => void): () => void {
    if (typeof sink !== 'function') throw new UsageError('capture takes a function that is given each chunk of bytes.');
    const { listeners } = this.fabric.taps;
    const tap: Tap = (bytes, isFrame) => sink(pcapRecord(this.scheduler.epochTime(), bytes, isFrame));
    sink(pcapHeader());
    // Paths are found afresh, because devices offload nothing while a capture runs.
    const refreshPaths = (): void => this.members.forEach(({ kernel }) => kernel.routes.changed());
    listeners.add(tap);
    refreshPaths();
    return () => {
      listeners.delete(tap);
      refreshPaths();
    };
  }

  /** Ends every process, stops the clock and lets go of any real device. Calls that still wait never finish. */
  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.scheduler.close();
    for (const host of this.members) host.kernel.crash('the network was closed');
    for (const listener of [...this.closeListeners]) listener();
    this.fabric.taps.listeners.clear();
  }

  /** @internal */
  checkOpen(): void {
    if (this.closed) throw new UsageError('The network is closed.');
  }
}
