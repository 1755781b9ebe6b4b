// All that a probe may touch. A quirk is declared beside its mechanism, so its probe can know nothing of the layers
// above: it sees the calls as a program does, and these few handles. The network's own classes satisfy them.
import type { Abi, Numbers } from '../abi/abi.js';
import type { SystemCalls } from '../abi/system-calls.js';
import type { IcmpCondition } from '../wire/icmp.js';
import type { TcpFlag } from '../wire/tcp.js';

/** What a probe is given: two processes on two hosts of one fresh network. */
export interface Stage {
  /** A process on the platform under test. */
  readonly os: Probed;
  /** A process on a second host. */
  readonly peer: Probed;
  /** The network between them. */
  readonly network: ProbedNetwork;
}

/** A process, as a probe sees it. */
export interface Probed extends SystemCalls {
  /** The host that it runs on. */
  readonly host: ProbedHost;
  /** @internal */
  readonly personality: { readonly abi: Abi };
  /** The platform's constants. Reading one that it lacks throws. */
  readonly constants: Numbers;
  /** The names of the signals that it has been sent. */
  readonly signals: readonly string[];
}

/** A host, as a probe sees it. */
export interface ProbedHost {
  /** Where the other host can reach it. */
  readonly address: string;
  /** Starts another process. */
  spawn(options?: { uid?: number }): Probed;
  /** Its interface on the stage's link. */
  interface(): {
    readonly mtu: number;
    /** Takes it down. */
    readonly down: () => void;
  };
  /** Gives it an interface on a link from `addLink`. */
  attach(link: object, options: { address: string }): void;
  /** Adds a route, and gives a function that removes it. */
  addRoute(route: { to: string; via: string }): () => void;
  /** @internal */
  addTwin(options: { address: string; settings?: Readonly<Record<string, unknown>> }): ProbedHost;
  /** @internal */
  keepOneAutomaticPort(): void;
}

/** A network, as a probe sees it. */
export interface ProbedNetwork {
  /** Milliseconds on its clock. */
  now(): number;
  /** Waits by its clock. */
  sleep(milliseconds: number): Promise<void>;
  /** Changes the faults of the stage's link. */
  setFaults(changes: { latency?: number; bandwidth?: number; queue?: number; loss?: number }): void;
  /** Adds a link. */
  addLink(options: { type: 'ethernet'; mtu?: number }): object;
  /** Lets `rule` decide about each packet, and gives a function that ends that. */
  intercept(rule: (packet: SeenPacket) => 'pass' | 'drop' | 'reset' | { icmp: IcmpCondition } | void): () => void;
}

/** A packet that is about to cross a link. */
export interface SeenPacket {
  /** The host that put it on the link. */
  readonly from: ProbedHost;
  /** The IP packet. */
  readonly bytes: Uint8Array;
  /** Such as `'tcp'` or `'udp'`. */
  readonly protocol: string;
  /** The fields of a TCP header. */
  readonly tcp?: {
    readonly flags: readonly TcpFlag[];
    readonly sequence: number;
    readonly acknowledgment: number;
    readonly window: number;
  };
  /** What follows the TCP or UDP header. */
  readonly payload: Uint8Array;
}
