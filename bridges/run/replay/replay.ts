// Makes a program's calls again on a network of its own, at the same times by a clock of its own.
import { NotOnPlatformError, NotReproducedError } from '../../../core/base/errors.js';
import { Failure, type Step, Wait } from '../../../core/base/step.js';
import type { Environment } from '../../../core/clock/environment.js';
import { NullFile } from '../../../core/file/open-file.js';
import type { BlockedCall } from '../../../core/kernel/blocked-call.js';
import type { Kernel } from '../../../core/kernel/kernel.js';
import type { Personality } from '../../../core/kernel/personality.js';
import { Task } from '../../../core/kernel/task.js';
import { Network } from '../../../core/network/network.js';
import type { Limits } from '../../../core/quirks/limits.js';
import type { Socket } from '../../../core/socket/socket.js';
import { UnixStreamSocket } from '../../../core/unix/stream.js';
import { Gateway } from '../gateway.js';
import { Double } from './double.js';
import { type Entry, type Event, type Identity, SETS_UP } from './events.js';
import {
  countIn,
  DESCRIPTOR,
  descriptorsIn,
  gistOf,
  hasFailedOutright,
  hasWorked,
  readinessGist,
  readinessOf,
  WAITS,
} from './gist.js';
import { RecordedPaths } from './paths.js';
import { Filler, Reviver } from './reviver.js';
import { Streams, type Transfer } from './streams.js';

const MOST_SPARE_CONNECTIONS = 128;
const MOST_SETTINGS = 32;
const PORT_IS_TAKEN = /^(EADDR|EWOULDBLOCK)/;

export interface ReplayHost {
  readonly personality: Personality;
  /** Those beside its loopback. */
  readonly addresses: readonly string[];
}

/** The one process of a host, which makes the calls of all. */
interface Actor {
  readonly task: Task;
  readonly gateway: Gateway;
  readonly nullFd: number;
}

interface Attempt {
  readonly parameters: readonly unknown[];
  outcome: unknown;
  blocked: BlockedCall<unknown> | undefined;
  endedAt: number;
}

export class Replay {
  /** How much sooner than the program's the last call that waited had ended here. */
  soonerByMs = 0;
  private readonly network: Network;
  private readonly actors: readonly Actor[];
  private readonly doubles = new WeakMap<Identity, Double>();
  private readonly attempts = new Map<Entry, Attempt>();
  private readonly reviver = new Reviver((socket) => this.doubleOf(socket)?.fd ?? this.actors[0].nullFd);
  private readonly streams = new Streams({
    doubleOf: (socket) => this.doubles.get(socket),
    make: (entry, most) => this.make(entry, most),
    skip: (host, double, count) => this.skip(host, double, count),
  });
  private current: Entry | undefined = undefined;
  private time = 0;
  private ring: (() => void) | undefined = undefined;

  constructor(hosts: readonly ReplayHost[]) {
    const environment: Environment = {
      now: () => this.time,
      epochTime: () => this.time,
      defer: () => undefined,
      setAlarm: (ring) => {
        this.ring = ring;
        return () => undefined;
      },
      entropy: (length) => new Uint8Array(length),
    };
    let next = 0;
    const resolvePersonality = (): Personality => hosts[next++].personality;
    this.network = new Network({ seed: 1, clock: 'real' }, { environment, resolvePersonality });
    this.actors = hosts.map(({ addresses }) => {
      const { kernel } = this.network.addHost(addresses.length > 0 ? { address: addresses } : {});
      const task = new Task(kernel, 0);
      task.onSignal = () => undefined;
      kernel.unix.paths = new RecordedPaths(() => this.current);
      return { task, gateway: new Gateway(kernel), nullFd: task.descriptors.install(new NullFile(kernel)) };
    });
  }

  /**
   * @param free a call that is not to be steered, since it is the last and its own result is wanted
   * @returns the gist of a call that ends. Undefined if it could not be made.
   */
  play(event: Event, free?: Entry): string | undefined {
    this.advanceTo(event.time);
    let gist: string | undefined;
    if (event.kind === 'close') this.close(event.of);
    else if (event.kind === 'look') gist = this.gistOfLook(event.of);
    else if (event.kind === 'begin') this.begin(event.of);
    else if (event.kind === 'end') gist = this.end(event.of, event.of !== free);
    else gist = event.of === free ? this.make(free)?.gist : this.steer(event.of);
    this.network.scheduler.settle();
    if (gist !== undefined && event.kind !== 'close' && !event.of.isFlow) this.keepInStep(event.of, gist);
    return gist;
  }

  /** Undefined if the socket is not in step with the program's. */
  readiness(name: string, subject: Identity, asked: number, time: number): number | undefined {
    this.advanceTo(time);
    const double = this.doubleOf(subject);
    if (!double || double.spare?.length || this.streams.lead(subject, double) !== 0) return undefined;
    return readinessOf(name, double.socket, asked);
  }

  /** Whether a client has had a connection here. */
  hasConnected(client: Identity): boolean {
    return this.doubles.get(client)?.mark !== undefined;
  }

  /** Whether the call has worked here and not for the program, or the other way round, and that could not be undone. */
  hasParted({ name, subject, gist }: Entry, result: string): boolean {
    const isUndone = !hasWorked(gist) && this.doubleOf(subject)?.makings !== undefined;
    if (!SETS_UP.has(name) || isUndone || (name === 'connect' && !subject?.isStream)) return false;
    return (hasWorked(gist) && hasFailedOutright(result)) || (hasWorked(result) && hasFailedOutright(gist));
  }

  /** What has failed for the program must leave no trace here. No call takes back a `bind`, so the socket is made anew. */
  private keepInStep(entry: Entry, result: string): void {
    const { name, subject, gist, hasFailed } = entry;
    const double = this.doubleOf(name === 'socket' ? entry.owner : subject);
    if (double && name === 'socket') double.makings = [];
    const makings = double?.makings;
    if (!double || !makings) return;
    if (subject && SETS_UP.has(name) && hasFailedOutright(gist) && hasWorked(result)) {
      this.close(subject);
      this.network.scheduler.settle();
      this.doubles.delete(subject);
      for (const making of makings) this.make(making);
      const remade = this.doubleOf(subject);
      if (remade) remade.makings = makings;
    } else if ((name === 'connect' || name === 'listen') && !hasFailed) {
      double.makings = undefined;
    } else if (
      !hasFailed &&
      /^(socket|setsockopt|fcntl|ioctl|bind)$/.test(name) &&
      makings.push(entry) > MOST_SETTINGS
    ) {
      double.makings = undefined;
    }
  }

  private advanceTo(time: number): void {
    const { timers } = this.network.scheduler;
    for (let timer; timers.earliestBound <= time && (timer = timers.first()) && timer.deadline <= time;) {
      this.time = Math.max(this.time, timer.deadline);
      this.ring?.();
    }
    this.time = Math.max(this.time, time);
  }

  private doubleOf(socket: Identity | undefined): Double | undefined {
    const double = socket && this.doubles.get(socket);
    return double && double.fd >= 0 ? double : undefined;
  }

  private gistOfLook({ name, subject, parameters }: Entry): string | undefined {
    const double = this.doubleOf(subject);
    return double && readinessGist(name, readinessOf(name, double.socket, parameters[0] as number));
  }

  private close(socket: Identity): void {
    const double = this.doubleOf(socket);
    if (!double) return;
    for (const fd of [double.fd, ...(double.spare ?? [])]) this.actors[socket.host].task.descriptors.close(fd);
    double.fd = -1;
  }

  private begin(entry: Entry): void {
    const double = this.doubleOf(entry.subject);
    if (double && entry.isFlow) this.streams.beforeWait(entry, double);
    const attempt = this.start(entry, Infinity);
    if (attempt) this.attempts.set(entry, attempt);
  }

  private end(entry: Entry, isSteered: boolean): string | undefined {
    const attempt = this.attempts.get(entry);
    if (!attempt) return undefined;
    this.attempts.delete(entry);
    const gist = this.finish(entry, attempt);
    this.soonerByMs = this.time - attempt.endedAt;
    if (!isSteered) return gist;
    const double = entry.subject && this.doubles.get(entry.subject);
    if (!double || !entry.isFlow) return entry.name.startsWith('accept') ? this.adoptSpare(entry, gist) : gist;
    return this.streams.afterWait(
      entry,
      double,
      { gist, moved: countIn(attempt.outcome) },
      attempt.blocked !== undefined,
    );
  }

  /** @param most how many bytes of data it may move */
  private make(entry: Entry, most = Infinity): Transfer | undefined {
    const attempt = this.start(entry, most);
    if (!attempt) return undefined;
    if (attempt.blocked) this.network.scheduler.settle();
    return { gist: this.finish(entry, attempt), moved: countIn(attempt.outcome) };
  }

  private start(entry: Entry, most: number): Attempt | undefined {
    const { name, subject } = entry;
    const { task } = this.actors[entry.host];
    const double = this.doubleOf(subject);
    if (subject && !double) return undefined;
    const parameters = this.reviver.parametersOf(entry, double?.fd, most);
    this.current = entry;
    (task as { uid: number }).uid = entry.uid;
    let step: Step<unknown>;
    try {
      step = this.invoke(entry, parameters);
    } catch (error) {
      if (error instanceof NotReproducedError || error instanceof NotOnPlatformError) return undefined;
      throw error;
    }
    if (double && !entry.isFlow) this.noteNames(entry, double);
    const attempt: Attempt = { parameters, outcome: step, blocked: undefined, endedAt: this.time };
    if (!(step instanceof Wait)) return attempt;
    attempt.blocked = task.block(name, double?.fd, step, (outcome) =>
      Object.assign(attempt, { outcome, endedAt: this.time }),
    );
    return attempt;
  }

  /** The host is given what was the program's luck: a full descriptor table, or its automatic port if that is free. */
  private invoke({ host, name, port, isPortAutomatic, gist }: Entry, parameters: unknown[]): Step<unknown> {
    const { task, gateway } = this.actors[host];
    // None of the program's processes exists here, so ours stands in for an owner that did.
    if (gist !== 'ESRCH' && namesOwner(task.kernel, name, parameters)) parameters[2] = task.pid;
    const invoke = (): Step<unknown> => gateway.invoke(task, name, parameters);
    if (gist === 'EMFILE') return withLimits(task.kernel, { descriptors: 0 }, invoke);
    if (!isPortAutomatic || port === 0) return invoke();
    // Which socket of a group gets a packet can depend on the port.
    const step = withLimits(task.kernel, { ephemeralPortFirst: port, ephemeralPortLast: port }, invoke);
    return step instanceof Failure && PORT_IS_TAKEN.test(step.code) && !PORT_IS_TAKEN.test(gist) ? invoke() : step;
  }

  private finish(entry: Entry, attempt: Attempt): string {
    const { name, subject } = entry;
    const { kernel } = this.actors[entry.host].task;
    const stillWaits = attempt.outcome instanceof Wait;
    if (stillWaits) attempt.blocked?.interrupt();
    const double = attempt.blocked && !entry.isFlow ? this.doubleOf(subject) : undefined;
    if (double) this.noteNames(entry, double);
    const fds = descriptorsIn(name, attempt.outcome);
    for (let index = 0; index < fds.length; index++) this.adopt(entry, entry.opened?.[index], fds[index]);
    const gist = gistOf(kernel, name, attempt.parameters, attempt.outcome);
    // A part of the data is a result only if a signal or a time limit has ended the program's call with just that part.
    return stillWaits && gist !== entry.gist ? WAITS : gist;
  }

  private noteNames({ name, port }: Entry, double: Double): void {
    const { socket } = double;
    const ours = socket.localName().port;
    if (port !== 0 && ours !== 0) this.reviver.notePort(socket.kind.type, port, ours);
    if (name !== 'connect' && name !== 'sendto') return;
    if (socket.phase === 'connecting' || socket.phase === 'connected') {
      double.mark = socket instanceof UnixStreamSocket ? (socket.unix.peer ?? double.mark) : ours;
    }
  }

  private adopt(entry: Entry, identity: Identity | undefined, fd: number): void {
    const { task, nullFd } = this.actors[entry.host];
    const socket = task.descriptors.socket(fd);
    const listener = entry.name.startsWith('accept') ? this.doubleOf(entry.subject) : undefined;
    if (listener && !(identity && this.isFor(identity, socket as Socket))) {
      const spare = (listener.spare ??= []);
      if (spare.push(fd) > MOST_SPARE_CONNECTIONS) task.descriptors.close(spare.shift() as number);
    } else if (identity && !(socket instanceof Failure) && !this.doubleOf(identity)) {
      const { unsent = 0, unread = 0, mark } = this.doubles.get(identity) ?? {};
      this.doubles.set(identity, Object.assign(new Double(fd, socket), { unsent, unread, mark }));
    } else if (fd !== nullFd) {
      task.descriptors.close(fd);
    }
  }

  /** Whether an accepted socket is the connection that the program got. */
  private isFor({ peer }: Identity, socket: Socket): boolean {
    const mark = peer && this.doubles.get(peer)?.mark;
    return !peer || mark === (socket instanceof UnixStreamSocket ? socket : socket.remoteName().port);
  }

  private steer(entry: Entry): string | undefined {
    const double = this.doubleOf(entry.subject);
    if (double && entry.isFlow && entry.wanted > 0) return this.streams.steer(entry, double);
    if (!double || !entry.opened || !entry.name.startsWith('accept')) return this.make(entry)?.gist;
    return this.takeSpare(entry) ? entry.gist : this.adoptSpare(entry, this.make(entry)?.gist);
  }

  /** A connection that only this host took, or took sooner, must not be given out in place of the program's. */
  private adoptSpare(entry: Entry, gist: string | undefined): string | undefined {
    const wanted = entry.opened?.[0];
    if (!wanted || this.doubleOf(wanted)) return gist;
    if (this.takeSpare(entry)) return entry.gist;
    const queue = this.doubleOf(entry.subject)?.socket.acceptQueue;
    for (let left = queue?.length ?? 0; left > 0 && !this.doubleOf(wanted); left--) gist = this.make(entry)?.gist;
    return this.doubleOf(wanted) || !gist?.startsWith(DESCRIPTOR) ? gist : undefined;
  }

  private takeSpare(entry: Entry): boolean {
    const wanted = entry.opened?.[0] as Identity;
    const { descriptors } = this.actors[entry.host].task;
    const spare = this.doubleOf(entry.subject)?.spare ?? [];
    const index = spare.findIndex((fd) => this.isFor(wanted, descriptors.socket(fd) as Socket));
    if (index >= 0) this.adopt(entry, wanted, spare.splice(index, 1)[0]);
    return index >= 0;
  }

  private skip(host: number, { fd }: Double, count: number): number {
    const { task, gateway } = this.actors[host];
    const taken = gateway.invoke(task, 'recv', [fd, new Filler(count, 1), 0]);
    this.network.scheduler.settle();
    return typeof taken === 'number' ? taken : 0;
  }
}

function withLimits<T>(kernel: Kernel, changes: Partial<Limits>, action: () => T): T {
  const { limits } = kernel;
  kernel.limits = { ...limits, ...changes };
  try {
    return action();
  } finally {
    kernel.limits = limits;
  }
}

function namesOwner({ abi: { numbers } }: Kernel, name: string, [, command, id]: readonly unknown[]): boolean {
  if (typeof id !== 'number' || id === 0) return false;
  if (name === 'fcntl') return command === numbers.F_SETOWN;
  return name === 'ioctl' && (command === numbers.FIOSETOWN || command === numbers.SIOCSPGRP);
}
