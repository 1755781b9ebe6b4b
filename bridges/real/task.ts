// What `native` and the agent share: the library's calls, laid out for a real kernel. Each makes them in its own way.
import type { Numbers } from '../../core/abi/abi.js';
import type { SignalHandler } from '../../core/abi/values.js';
import { BOUNDS } from '../../core/base/bounds.js';
import { SocketError } from '../../core/base/errors.js';
import type { Personality } from '../../core/kernel/personality.js';
import { isFatal } from '../../core/kernel/signals.js';
import type { Frame } from './frame.js';
import type { Arguments, CallName, MachineHeaders } from './headers.js';
import { Span } from './span.js';

/** A descriptor that no process has open, and that `poll` does not skip. */
export const NOT_OPEN = 0x7fffffff;

const NULL_DEVICE = Buffer.from('/dev/null\0');
/** The names that lose where one number has two. */
const ALIASES = ['EWOULDBLOCK', 'EDEADLOCK', 'ENOTSUP', 'ELAST'];

export interface RealHost {
  /** Gives the numbers, and the shapes of options. None of its behaviour is used. */
  readonly personality: Personality;
  readonly headers: MachineHeaders;
  /** What errors call the platform. */
  readonly platform: string;
  /** Whether nothing but the calls' own checks keeps packets on loopback. */
  readonly isUnguarded: boolean;
  readonly tasks: Map<number, RealTask>;
  /** The user's value in each registration with epoll or kqueue. The kernel holds its index. */
  readonly userData: unknown[];
  newTask(uid: number): RealTask;
}

/** A process of a scenario. Its files are real; its descriptor numbers are its own, so it can touch no others. */
export abstract class RealTask<Host extends RealHost = RealHost> {
  readonly personality: Personality;
  readonly headers: MachineHeaders;
  readonly numbers: Numbers;
  /** The real descriptor behind each of its own. */
  readonly files = new Map<unknown, number>();
  readonly dispositions = new Map<string, { handler: SignalHandler; restart: boolean }>();
  readonly signals: string[] = [];
  alarm: { timer: NodeJS.Timeout; at: number } | undefined = undefined;
  endedBy: string | undefined = undefined;
  errno = 0;

  constructor(
    readonly host: Host,
    readonly uid: number,
    readonly pid: number,
  ) {
    this.personality = host.personality;
    this.headers = host.headers;
    this.numbers = this.personality.abi.numbers;
  }

  /** Makes a call that cannot block. */
  abstract call<Name extends CallName>(name: Name, given: Arguments<Name>, frame?: Frame): number;

  /** Makes a call that may block. It never returns if the process ends first. */
  abstract block<Name extends CallName>(name: Name, given: Arguments<Name>, frame?: Frame): Promise<number>;

  /** Makes a call that may block unless its descriptor forbids that. */
  abstract transfer<Name extends CallName>(name: Name, given: Arguments<Name>, frame?: Frame): number | Promise<number>;

  /** Whether closing this real descriptor may wait for unsent data. */
  abstract lingers(real: number): boolean;

  /** As at the exit of a process, which does not linger. */
  abstract closeWithoutWaiting(real: number): void;

  /** Says which process gets a socket's SIGURG and SIGIO. */
  abstract setOwner(call: string, real: number, pid: number): number;

  abstract getOwner(real: number): number;

  /** Does to the oldest blocked call what a caught signal does. */
  protected abstract interrupt(restarts: boolean): void;

  protected abstract cancelCalls(): void;

  /** Makes a call that opens sockets. */
  openSockets<Name extends 'socket' | 'socketpair'>(name: Name, given: Arguments<Name>): number {
    return this.call(name, given);
  }

  real(fd: unknown): number {
    return this.files.get(fd) ?? NOT_OPEN;
  }

  get isFull(): boolean {
    return this.files.size >= this.personality.index.limits.descriptors;
  }

  /** Gives a real descriptor the lowest free number from `fd` up. */
  install(call: string, real: number, fd = 0): number {
    while (this.files.has(fd)) fd++;
    if (this.endedBy || fd >= this.personality.index.limits.descriptors) {
      this.closeWithoutWaiting(real);
      throw this.error(call, this.numbers.EMFILE);
    }
    this.files.set(fd, real);
    return fd;
  }

  error(call: string, errno: number): SocketError {
    this.errno = errno;
    const numbers = this.personality.abi.definition.errno;
    const name = Object.keys(numbers).find((each) => numbers[each] === errno && !ALIASES.includes(each));
    return new SocketError(name ?? `errno ${errno}`, errno, call, this.host.platform);
  }

  /** @param interrupts false for a signal that is aimed at the calling thread */
  raise(name: string, interrupts = true): void {
    const { handler, restart = false } = this.dispositions.get(name) ?? {};
    if (handler === 'ignore' || this.endedBy) return;
    if (this.signals.length < BOUNDS.recordedSignals) this.signals.push(name);
    if (typeof handler === 'function') {
      void Promise.resolve(this.numbers[name]).then((signal) => this.endedBy ?? handler(signal));
      if (interrupts) this.interrupt(restart);
    } else if (isFatal(name, handler)) {
      this.end(`killed by ${name}`);
    }
  }

  end(cause: string): void {
    if (this.endedBy) return;
    this.endedBy = cause;
    clearTimeout(this.alarm?.timer);
    this.host.tasks.delete(this.pid);
    this.cancelCalls();
    for (const real of this.files.values()) this.closeWithoutWaiting(real);
    this.files.clear();
  }

  /** The one file of the machine that a scenario can have open. */
  openNullDevice(flags = 0): number {
    return this.install('open', this.call('open', this.nullDevice(flags)));
  }

  protected nullDevice(flags = 0): Arguments<'open'> {
    return { path: Span.of(NULL_DEVICE), flags: this.numbers.O_RDWR | flags };
  }
}
