import { constants } from 'node:os';
import { UsageError } from '../../core/base/errors.js';
import { validate } from '../../core/base/validate.js';
import type { Personality } from '../../core/kernel/personality.js';
import { FAULTS, type Faults, MILLISECONDS } from '../../core/network/faults.js';
import { Host } from '../../core/network/host.js';
import type { Fabric, Link } from '../../core/network/link.js';
import { Network, type NetworkOptions } from '../../core/network/network.js';
import { cutOff, type PacketRule } from '../../core/network/rules.js';
import { environment } from '../environment.js';
import { offLoopback } from '../real/addresses.js';
import { refuseTheRest } from '../real/refusal.js';
import { NativeHost } from './host.js';
import type { Namespace } from './namespace.js';
import { OwnerSignals } from './owner-signals.js';
import { holdBack } from './signals.js';
import { settleThreads } from './threads.js';
import { checkTunIsThere } from './tun.js';
import { Wire } from './wire.js';

const LONGEST_TIMER_MS = 2 ** 31 - 1;

const open = new Set<NativeNetwork>();
// Node waits for its threads when it exits, and one may be blocked in a call.
process.once('exit', () => open.forEach((network) => network.close()));

/** The hosts of one stage on the real kernel, and the real clock. */
export class NativeNetwork {
  readonly hosts: NativeHost[] = [];
  readonly ownerSignals = new OwnerSignals();
  readonly mtu: number;
  /** Lends its clock, and its link once packets are to be watched or disturbed. */
  private readonly virtual: Network;
  private readonly timers = new Set<NodeJS.Timeout>();
  private wire: Wire | undefined = undefined;

  /** @param personality gives the numbers and layouts; none of its behaviour is used */
  constructor(
    readonly personality: Personality,
    private readonly options: NetworkOptions = {},
  ) {
    const services = { environment, resolvePersonality: () => personality };
    this.virtual = new Network({ ...options, clock: 'real', link: 'ip' }, services);
    this.mtu = this.virtual.link.mtu;
    holdBack(constants.signals.SIGPIPE);
    open.add(this);
  }

  join(name: string, addresses: readonly string[], namespace?: Namespace): NativeHost {
    const host = new NativeHost(this, name, addresses, namespace);
    this.hosts.push(host);
    return refuseTheRest(host, Host.prototype, 'host');
  }

  /** Joins the two hosts, with the faults that the network was given. */
  connectHosts(): void {
    const [near, far] = this.hosts.map(({ namespace }) => namespace);
    if (near && far) near.connect(far, this.mtu);
    else if (this.options.mtu !== undefined) throw offLoopback('set an MTU');
    for (const { namespace, addresses } of this.hosts) namespace?.configure(addresses);
    if (Object.keys(this.options).some((option) => option in FAULTS.shape)) this.wired();
  }

  now(): number {
    return this.virtual.now();
  }

  sleep(milliseconds: number): Promise<void> {
    this.checkOpen();
    const delay = Math.min(validate('time to sleep', MILLISECONDS, milliseconds), LONGEST_TIMER_MS);
    return new Promise((resolve) => {
      const timer = setTimeout(() => {
        this.timers.delete(timer);
        this.catchUp();
        settleThreads();
        // Calls that have ended by now report first.
        setImmediate(resolve);
      }, delay);
      this.timers.add(timer);
    });
  }

  get link(): Link {
    return this.wired().link;
  }

  get fabric(): Fabric {
    return this.wired().fabric;
  }

  setFaults(changes: Faults): void {
    this.wired().setFaults(changes);
  }

  intercept(rule: PacketRule): () => void {
    return this.wired().intercept(rule);
  }

  capture(sink: (chunk: Uint8Array) => void): () => void {
    return this.wired().capture(sink);
  }

  partition(first: Host | Host[], second: Host | Host[], { oneWay = false } = {}): () => void {
    const [near, far] = [[first].flat(), [second].flat()];
    if (![...near, ...far].every((host) => this.hosts.includes(host as unknown as NativeHost))) {
      throw new UsageError('partition takes two hosts of this network, or two arrays of them.');
    }
    const repairs = [cutOff(near, far), ...(oneWay ? [] : [cutOff(far, near)])].map((cut) => this.intercept(cut));
    return () => repairs.forEach((repair) => repair());
  }

  /** Passes on the packets and signals that the kernel has for the scenario. */
  catchUp(): void {
    this.wire?.carry();
    this.ownerSignals.deliver();
  }

  close(): void {
    if (!open.delete(this)) return;
    for (const timer of this.timers) clearTimeout(timer);
    this.virtual.close();
    this.wire?.close();
    for (const host of this.hosts) host.close();
    this.ownerSignals.close();
  }

  checkOpen(): void {
    if (!open.has(this)) throw new UsageError('The network is closed.');
  }

  /** This, for a scenario. What only a virtual network can do, such as `addHost`, says so. */
  asNetwork(): Network {
    return refuseTheRest(this, Network.prototype, 'network') as unknown as Network;
  }

  /** Packets pass through Node only from the first time that this is needed. Until then the kernel has them to itself. */
  private wired(): Network {
    this.checkOpen();
    if (!this.wire) {
      if (!this.hosts[1]?.namespace) throw offLoopback('watch or disturb packets');
      checkTunIsThere();
      this.wire = new Wire(this.virtual, this.hosts);
    }
    return this.virtual;
  }
}
