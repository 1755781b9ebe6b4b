// Makes the calls of a journal again on a fresh host, at the same times by a clock of its own.
import { NotReproducedError } from '../../../core/base/errors.js';
import { fail, Failure, INTERRUPTED, type Step, Wait } from '../../../core/base/step.js';
import type { Environment } from '../../../core/clock/environment.js';
import { NullFile } from '../../../core/file/open-file.js';
import type { BlockedCall } from '../../../core/kernel/blocked-call.js';
import type { Kernel } from '../../../core/kernel/kernel.js';
import type { Personality } from '../../../core/kernel/personality.js';
import { Task } from '../../../core/kernel/task.js';
import type { Host } from '../../../core/network/host.js';
import { Network } from '../../../core/network/network.js';
import type { Socket } from '../../../core/socket/socket.js';
import { linuxHeaders } from '../../../personalities/linux/abi/headers.js';
import { Gateway } from '../gateway.js';
import { descriptorsIn, gistOf, readinessGist } from './gist.js';
import { Blank, type Entry, type Event, type Identity, Rights } from './journal.js';

const INET_FAMILIES = [2, 10];
/** `sockaddr_in6` starts with the same two. */
const { sin_family, sin_port } = linuxHeaders.structure('sockaddr_in').fields;
const NO_FILE = fail('ENOENT');

interface Attempt {
  readonly parameters: readonly unknown[];
  outcome?: unknown;
  blocked?: BlockedCall<unknown>;
}

class Replay {
  readonly gists = new Map<Entry, string>();
  private readonly host: Host;
  private readonly kernel: Kernel;
  private readonly gateway: Gateway;
  private readonly task: Task;
  private readonly nullFd: number;
  /** A descriptor for each time that the program was given the socket. */
  private readonly fds = new Map<Identity | undefined, number[]>();
  /** Automatic ports come out differently. These are ours, by the program's. */
  private readonly ports = new Map<number, number>();
  private readonly attempts = new Map<Entry, Attempt>();
  private current: Entry | undefined = undefined;
  private zeros = new Uint8Array();
  private time = 0;
  private ring: (() => void) | undefined = undefined;

  constructor(personality: Personality, addresses: readonly string[]) {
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
    const network = new Network({ seed: 1, clock: 'real' }, { environment, resolvePersonality: () => personality });
    this.host = network.addHost(addresses.length > 0 ? { address: addresses } : {});
    const { kernel } = this.host;
    this.kernel = kernel;
    this.gateway = new Gateway(kernel);
    this.task = new Task(kernel, 0);
    this.task.onSignal = () => undefined;
    this.nullFd = this.task.descriptors.install(new NullFile(kernel));
    kernel.unix.paths = {
      find: () => this.current?.paths.find ?? NO_FILE,
      create: () => this.current?.paths.create ?? NO_FILE,
      remove: () => undefined,
      chmod: () => undefined,
    };
  }

  play(event: Event): void {
    const { scheduler } = this.kernel;
    for (let timer; (timer = scheduler.timers.first()) && timer.deadline <= event.time;) {
      this.time = Math.max(this.time, timer.deadline);
      this.ring?.();
    }
    this.time = event.time;
    if (event.kind === 'close') this.close(this.fds.get(event.of)?.pop());
    else if (event.kind === 'begin') this.begin(event.of);
    else if (event.kind === 'end') this.end(event.of);
    else this.look(event.of);
    scheduler.settle();
  }

  private begin(entry: Entry): void {
    const { task } = this;
    const { name, subject } = entry;
    const fd = this.fds.get(subject)?.[0];
    if (subject && fd === undefined) return;
    const parameters = [...(subject ? [fd] : []), ...this.revive(entry.parameters, name)];
    const attempt: Attempt = { parameters };
    this.current = entry;
    Object.assign(task, { uid: entry.uid });
    let step: Step<unknown>;
    try {
      step = this.gateway.invoke(task, name, parameters);
    } catch (error) {
      if (error instanceof NotReproducedError) return;
      throw error;
    }
    this.attempts.set(entry, attempt);
    if (!(step instanceof Wait)) return void (attempt.outcome = step);
    attempt.blocked = task.block(name, fd, step, (outcome) => (attempt.outcome = outcome));
  }

  private end(entry: Entry): void {
    const attempt = this.attempts.get(entry);
    if (!attempt) return;
    this.attempts.delete(entry);
    attempt.blocked?.finish(INTERRUPTED);
    const { name, opened = [], port } = entry;
    this.gists.set(entry, gistOf(this.kernel, name, attempt.parameters, attempt.outcome));
    descriptorsIn(name, attempt.outcome).forEach((fd, index) => {
      const socket = opened[index];
      if (socket) this.fds.set(socket, [...(this.fds.get(socket) ?? []), fd]);
      else if (fd !== this.nullFd) this.close(fd);
    });
    const ours = port && this.socketOf(entry)?.localName().port;
    if (ours) this.ports.set(port, ours);
  }

  private look(entry: Entry): void {
    const socket = this.socketOf(entry);
    if (socket) this.gists.set(entry, readinessGist(entry.name, socket, entry.parameters[0] as number));
  }

  private close(fd: number | undefined): void {
    if (fd !== undefined) this.task.descriptors.close(fd);
  }

  private socketOf({ subject }: Entry): Socket | undefined {
    const socket = this.task.descriptors.socket(this.fds.get(subject)?.[0]);
    return socket instanceof Failure ? undefined : socket;
  }

  private revive(parameters: readonly unknown[], name: string): unknown[] {
    const nameAt = name === 'sendto' ? 2 : name === 'bind' || name === 'connect' ? 0 : -1;
    return parameters.map((parameter, index) => this.reviveValue(parameter, index === nameAt));
  }

  private reviveValue(value: unknown, isName: boolean): unknown {
    if (typeof value !== 'object' || value === null) return value;
    if (value instanceof Uint8Array) return isName ? this.withOurPort(Buffer.from(value)) : new Uint8Array(value);
    if (value instanceof Rights) return value.sockets.map((socket) => this.fds.get(socket)?.[0] ?? this.nullFd);
    if (value instanceof Blank) {
      if (value.length > this.zeros.length) this.zeros = new Uint8Array(value.length);
      return this.zeros.subarray(0, value.length);
    }
    if (Array.isArray(value)) return value.map((part) => this.reviveValue(part, false));
    const fields = Object.entries(value).map(([key, field]) => [key, this.reviveValue(field, key === 'address')]);
    return Object.fromEntries(fields);
  }

  private withOurPort(name: Buffer): Buffer {
    if (name.length < sin_port.offset + sin_port.size || !INET_FAMILIES.includes(sin_family.get(name))) return name;
    const port = sin_port.get(name);
    sin_port.set(name, 0, this.ports.get(port) ?? port);
    return name;
  }
}

/**
 * @param addresses those of the host, beside its loopback
 * @returns the gist of each call that could be made
 */
export function replay(
  events: readonly Event[],
  personality: Personality,
  addresses: readonly string[],
): Map<Entry, string> {
  const player = new Replay(personality, addresses);
  for (const event of events) player.play(event);
  return player.gists;
}
