import type { Abi } from '../abi/abi.js';
import type { Random } from '../clock/random.js';
import type { Scheduler } from '../clock/scheduler.js';
import { ownsAllLoopback } from '../inet/bind.quirks.js';
import { RawLayer } from '../inet/raw.js';
import { Icmp } from '../ip/icmp.js';
import { IpInput } from '../ip/input.js';
import { Multicast } from '../ip/multicast.js';
import { IpOutput } from '../ip/output.js';
import { Routes } from '../ip/routes.js';
import type { FrameHandler } from '../link/kernel.js';
import type { Taps } from '../link/taps.js';
import type { Limits } from '../quirks/limits.js';
import type { Answer, Quirk } from '../quirks/quirk.js';
import { Counters } from '../services/counters.js';
import type { TcpKernel } from '../tcp/kernel.js';
import { TcpLayer } from '../tcp/layer.js';
import type { UdpKernel } from '../udp/kernel.js';
import { UdpLayer } from '../udp/layer.js';
import type { UnixKernel } from '../unix/kernel.js';
import { UnixLayer } from '../unix/layer.js';
import { type IpAddress, isLoopback } from '../wire/address.js';
import type { Personality } from './personality.js';
import type { Task } from './task.js';

/** A personality's limits and answers, as one host's settings have changed them. */
export interface Tuned {
  readonly limits: Readonly<Limits>;
  readonly answers: readonly Answer[];
  readonly actions: readonly ((kernel: Kernel) => void)[];
}

interface KernelParts {
  readonly hostName: string;
  readonly personality: Personality;
  readonly scheduler: Scheduler;
  readonly random: Random;
  readonly taps: Taps;
  /** Sixteen bytes that key TCP's initial sequence numbers. */
  readonly secret: Uint8Array;
  readonly tuned: Tuned;
  /** The initial sequence number of every connection, for tests of wrap-around. */
  readonly initialSequence?: number;
}

const FIRST_PID = 100;

/** One host's stack: its layers, its processes, and its personality's answers. Each layer sees only a part. */
export class Kernel implements TcpKernel, UdpKernel, UnixKernel {
  readonly hostName: string;
  readonly personality: Personality;
  readonly abi: Abi;
  limits: Readonly<Limits>;
  readonly scheduler: Scheduler;
  readonly random: Random;
  readonly taps: Taps;
  readonly counters = new Counters();
  readonly routes: Routes;
  readonly ipInput: IpInput;
  readonly ipOutput: IpOutput;
  readonly icmp: Icmp;
  readonly multicast: Multicast;
  readonly raw: RawLayer;
  readonly udp: UdpLayer;
  readonly tcp: TcpLayer;
  readonly unix: UnixLayer;
  readonly tasks = new Map<number, Task>();
  readonly frameHandlers = new Map<number, FrameHandler>();
  openFiles = 0;
  /** Kept this way round for the same reason as an interface's `isDown`. */
  isOff = false;
  /** Hears of every quirk that is asked. */
  onAsk: ((quirk: Quirk) => void) | undefined = undefined;
  private readonly answers: readonly Answer[];
  private states: Map<unknown, unknown> | undefined = undefined;
  private nextPid = FIRST_PID;

  constructor(parts: KernelParts) {
    const { limits, answers, actions } = parts.tuned;
    this.hostName = parts.hostName;
    this.personality = parts.personality;
    this.abi = parts.personality.abi;
    this.limits = limits;
    this.answers = answers;
    this.scheduler = parts.scheduler;
    this.random = parts.random;
    this.taps = parts.taps;
    this.routes = new Routes(this);
    this.ipInput = new IpInput(this);
    this.ipOutput = new IpOutput(this);
    this.icmp = new Icmp(this);
    this.multicast = new Multicast(this);
    this.raw = new RawLayer(this);
    this.udp = new UdpLayer(this);
    this.tcp = new TcpLayer(this, parts.secret, parts.initialSequence);
    this.unix = new UnixLayer(this);
    for (const extension of this.personality.extensions) extension.boot?.(this);
    for (const action of actions) action(this);
  }

  get isPowered(): boolean {
    return !this.isOff;
  }

  ask<A extends Answer>(quirk: Quirk<string, A>): A {
    this.onAsk?.(quirk);
    return (this.answers[quirk.index] ?? quirk.answers[0]) as A;
  }

  state<T>(kind: new (kernel: this) => T): T {
    const states = (this.states ??= new Map());
    if (!states.has(kind)) states.set(kind, new kind(this));
    return states.get(kind) as T;
  }

  owns(address: IpAddress): boolean {
    return this.routes.ownerOf(address) !== undefined || (isLoopback(address) && this.ask(ownsAllLoopback));
  }

  newPid(): number {
    return this.nextPid++;
  }

  /** Cuts the power: processes and connections vanish without a word to any peer. */
  crash(cause = 'its host crashed'): void {
    this.isOff = true;
    for (const task of [...this.tasks.values()]) task.end(cause);
    for (const extension of this.personality.extensions) extension.afterCrash?.(this);
    this.tcp.clear();
    this.ipInput.reassembly.clear();
    this.routes.forget();
  }
}
