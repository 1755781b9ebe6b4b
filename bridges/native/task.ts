import { toInt } from '../../core/abi/numbers.js';
import { UsageError } from '../../core/base/errors.js';
import { Frame } from '../real/frame.js';
import type { Arguments, CallName } from '../real/headers.js';
import { Span } from '../real/span.js';
import { RealTask } from '../real/task.js';
import { machineHeaders } from './headers.js';
import type { NativeHost } from './host.js';
import { ownCall, registersOf } from './registers.js';
import { raisedSigpipe } from './signals.js';
import { asUser, systemCall } from './system-call.js';
import { type Caller, NO_DIRECTORY } from './thread-protocol.js';
import { type Completion, Thread } from './threads.js';

const LINGER = machineHeaders.structure('linger');
const LOOPBACK_DEVICE = Buffer.from('lo');

/** A process whose calls are made in Node's own. */
export class NativeTask extends RealTask<NativeHost> {
  private readonly blocked = new Set<Thread>();

  call<Name extends CallName>(name: Name, given: Arguments<Name>, frame = new Frame(machineHeaders)): number {
    const words = registersOf(frame, name, given);
    if (frame.hasPath) return this.conclude(name, Thread.take().run(name, words, this.caller(frame)), frame);
    let result: number;
    // Only a signal that was meant for Node can interrupt it, and `close` must never be repeated.
    do result = asUser(this.uid, () => systemCall(name, words));
    while (result === -this.numbers.EINTR && name !== 'close');
    return this.conclude(name, { result, sigpipe: raisedSigpipe() }, frame);
  }

  async block<Name extends CallName>(
    name: Name,
    given: Arguments<Name>,
    frame = new Frame(machineHeaders),
  ): Promise<number> {
    const words = registersOf(frame, name, given);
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

  /** Spares the thread if the descriptor or the call's flags forbid a wait. */
  transfer<Name extends CallName>(name: Name, given: Arguments<Name>, frame?: Frame): number | Promise<number> {
    const { F_GETFL, O_NONBLOCK, MSG_DONTWAIT } = this.numbers;
    const { fd, flags } = given as Arguments<'send'>;
    const status = ownCall('fcntl', { fd, command: F_GETFL });
    const mayWait = status >= 0 && !(status & O_NONBLOCK) && !(toInt(flags) & MSG_DONTWAIT);
    return mayWait ? this.block(name, given, frame) : this.call(name, given, frame);
  }

  override openSockets<Name extends 'socket' | 'socketpair'>(call: Name, given: Arguments<Name>): number {
    const result = this.host.inside(() => this.call(call, given));
    // So that a socket on the wildcard address does not answer the machine's network.
    if (call === 'socket' && this.host.isUnguarded && given.domain !== this.numbers.AF_UNIX) {
      const { SOL_SOCKET: level, SO_BINDTODEVICE: name } = this.numbers;
      ownCall('setsockopt', { fd: result, level, name, value: Span.of(LOOPBACK_DEVICE) });
    }
    return result;
  }

  setOwner(call: string, real: number, pid: number): number {
    return this.host.network.ownerSignals.set(this, call, real, pid);
  }

  getOwner(real: number): number {
    return this.host.network.ownerSignals.get(this, real);
  }

  lingers(real: number): boolean {
    const { SOL_SOCKET: level, SO_LINGER: name } = this.numbers;
    const linger = new Uint8Array(LINGER.size);
    ownCall('getsockopt', { fd: real, level, name, value: Span.of(linger) });
    return LINGER.fields.l_onoff.get(linger) !== 0 && LINGER.fields.l_linger.get(linger) !== 0;
  }

  closeWithoutWaiting(real: number): void {
    if (!this.lingers(real)) return void ownCall('close', { fd: real });
    const thread = Thread.take();
    thread.start('close', registersOf(new Frame(machineHeaders), 'close', { fd: real }), { uid: 0 }, () => undefined);
    thread.cancel();
  }

  protected interrupt(restarts: boolean): void {
    const [oldest] = this.blocked;
    oldest?.interrupt(restarts);
  }

  protected cancelCalls(): void {
    for (const thread of [...this.blocked]) thread.cancel();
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
