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
  readonly host: ProbedHost;
  readonly personality: { readonly abi: Abi };
  readonly constants: Numbers;
  readonly signals: readonly string[];
}

interface ProbedHost {
  readonly address: string;
  spawn(options?: { uid?: number }): Probed;
  interface(): { readonly mtu: number; down(): void };
  attach(link: object, options: { address: string }): void;
  addRoute(route: { to: string; via: string }): () => void;
  addTwin(options: { address: string; settings?: Readonly<Record<string, unknown>> }): ProbedHost;
  keepOneAutomaticPort(): void;
}

interface ProbedNetwork {
  now(): number;
  sleep(milliseconds: number): Promise<void>;
  setFaults(changes: { latency?: number; bandwidth?: number; queue?: number; loss?: number }): void;
  addLink(options: { type: 'ethernet' }): object;
  intercept(rule: (packet: SeenPacket) => 'pass' | 'drop' | 'reset' | { icmp: IcmpCondition } | void): () => void;
}

/** A packet that is about to cross a link. */
export interface SeenPacket {
  readonly from: ProbedHost;
  readonly bytes: Uint8Array;
  readonly protocol: string;
  readonly tcp?: {
    readonly flags: readonly TcpFlag[];
    readonly sequence: number;
    readonly acknowledgment: number;
    readonly window: number;
  };
  readonly payload: Uint8Array;
}
