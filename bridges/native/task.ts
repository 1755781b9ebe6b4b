import type { Numbers } from '../../core/abi/abi.js';
import { toInt } from '../../core/abi/numbers.js';
import type { SignalHandler } from '../../core/abi/values.js';
import { BOUNDS } from '../../core/base/bounds.js';
import { SocketError, UsageError } from '../../core/base/errors.js';
import type { Personality } from '../../core/kernel/personality.js';
import { isFatal } from '../../core/kernel/signals.js';
import { Frame, ownCall } from './frame.js';
import { type Arguments, type CallName, machineHeaders } from './headers.js';
import type { NativeHost } from './host.js';
import { raisedSigpipe } from './signals.js';
import { Span } from './span.js';
import { asUser, systemCall } from './system-call.js';
import { type Caller, NO_DIRECTORY } from './thread-protocol.js';
import { type Completion, Thread } from './threads.js';

/** A descriptor that no process has open, and that `poll` does not skip. */
export const NOT_OPEN = 0x7fffffff;

const NULL_DEVICE = Buffer.from('/dev/null\0');
const LINGER = machineHeaders.structure('linger');

/** A process of a scenario. Its files are real; its descriptor numbers are its own, so it cannot touch Node's. */
export class NativeTask {
  readonly personality: Personality;
  readonly numbers: Numbers;
  /** The real descriptor behind each of its own. */
  readonly files = new Map<unknown, number>();
  readonly dispositions = new Map<string, { handler: SignalHandler; restart: boolean }>();
  readonly signals: string[] = [];
  alarm: { timer: NodeJS.Timeout; at: number } | undefined = undefined;
  endedBy: string | undefined = undefined;
  errno = 0;
  private readonly blocked = new Set<Thread>();

  constructor(
    readonly host: NativeHost,
    readonly uid: number,
    readonly pid: number,
  ) {
    this.personality = host.personality;
    this.numbers = this.personality.abi.numbers;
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
      ownCall('close', { fd: real });
      throw this.error(call, this.numbers.EMFILE);
    }
    this.files.set(fd, real);
    return fd;
  }

  error(call: string, errno: number): SocketError {
    this.errno = errno;
    return new SocketError(this.host.network.errorName(errno), errno, call, 'native');
  }

  /** Makes a call that cannot block. */
  call<Name extends CallName>(name: Name, given: Arguments<Name>, frame = new Frame()): number {
    const words = frame.pack(name, given);
    if (frame.hasPath) return this.conclude(name, Thread.take().run(name, words, this.caller(frame)), frame);
    let result: number;
    // Only a signal that was meant for Node can interrupt it, and `close` must never be repeated.
    do result = asUser(this.uid, () => systemCall(name, words));
    while (result === -this.numbers.EINTR && name !== 'close');
    return this.conclude(name, { result, sigpipe: raisedSigpipe() }, frame);
  }

  /** Makes a call that may block. It never returns if the process ends first. */
  async block<Name extends CallName>(name: Name, given: Arguments<Name>, frame = new Frame()): Promise<number> {
    const words = frame.pack(name, given);
    const thread = Thread.take();
    const completion = new Promise<Completion>((resolve) => {
      this.blocked.add(thread);
      thread.start(name, words, this.caller(frame), (ending) => {
        this.blocked.delete(thread);
        if (this.endedBy && ending.result < 0) frame.end();
        else resolve(ending);
      });
    });
    this.host.network.catchUp();
    return this.conclude(name, await completion, frame);
  }

  /** Makes a call on a descriptor, and spares the thread if that or the call's flags forbid a wait. */
  transfer<Name extends CallName>(name: Name, given: Arguments<Name>, frame?: Frame): number | Promise<number> {
    const { F_GETFL, O_NONBLOCK, MSG_DONTWAIT } = this.numbers;
    const { fd, flags } = given as Arguments<'send'>;
    const status = ownCall('fcntl', { fd, command: F_GETFL });
    const mayWait = status >= 0 && !(status & O_NONBLOCK) && !(toInt(flags) & MSG_DONTWAIT);
    return mayWait ? this.block(name, given, frame) : this.call(name, given, frame);
  }

  /** @param interrupts false for a signal that is aimed at the calling thread */
  raise(name: string, interrupts = true): void {
    const { handler, restart = false } = this.dispositions.get(name) ?? {};
    if (handler === 'ignore' || this.endedBy) return;
    if (this.signals.length < BOUNDS.recordedSignals) this.signals.push(name);
    if (typeof handler === 'function') {
      void Promise.resolve(this.numbers[name]).then((signal) => this.endedBy ?? handler(signal));
      const [oldest] = this.blocked;
      if (interrupts) oldest?.interrupt(restart);
    } else if (isFatal(name, handler)) {
      this.end(`killed by ${name}`);
    }
  }

  end(cause: string): void {
    if (this.endedBy) return;
    this.endedBy = cause;
    clearTimeout(this.alarm?.timer);
    this.host.tasks.delete(this.pid);
    for (const thread of [...this.blocked]) thread.cancel();
    for (const real of this.files.values()) this.closeWithoutWaiting(real);
    this.files.clear();
  }

  /** Whether closing this real descriptor may wait for unsent data. */
  lingers(real: number): boolean {
    const { SOL_SOCKET: level, SO_LINGER: name } = this.numbers;
    const linger = new Uint8Array(LINGER.size);
    ownCall('getsockopt', { fd: real, level, name, value: Span.of(linger) });
    return LINGER.fields.l_onoff.get(linger) !== 0 && LINGER.fields.l_linger.get(linger) !== 0;
  }

  /** The one file of the machine that a scenario can have open. */
  openNullDevice(flags = 0): number {
    return this.install('open', this.call('open', { path: Span.of(NULL_DEVICE), flags: this.numbers.O_RDWR | flags }));
  }

  /** As at the exit of a process, which does not linger. */
  closeWithoutWaiting(real: number): void {
    if (!this.lingers(real)) return void ownCall('close', { fd: real });
    const thread = Thread.take();
    thread.start('close', new Frame().pack('close', { fd: real }), { uid: 0 }, () => undefined);
    thread.cancel();
  }

  private caller(frame: Frame): Caller {
    return { uid: this.uid, directory: frame.hasPath ? this.host.directory.fd : undefined };
  }

  private conclude(name: string, { result, sigpipe }: Completion, frame: Frame): number {
    frame.end();
    if (result === NO_DIRECTORY) {
      throw new UsageError('native cannot use paths here: this machine does not let a thread have its own directory.');
    }
    if (sigpipe) this.raise('SIGPIPE', false);
    this.host.network.catchUp();
    if (result >= 0) return result;
    throw this.error(name, -result);
  }
}
