// What libuv is to Node: non-blocking calls, and a way to wait between them. It needs no poll or select of the platform.
import type { InetAddress, OptionValue } from '../../core/abi/values.js';
import { SocketError } from '../../core/base/errors.js';
import { fail, Wait, type Watcher } from '../../core/base/step.js';
import { type OpenFile, Poll } from '../../core/file/open-file.js';
import type { BlockedCall } from '../../core/kernel/blocked-call.js';
import { BAD_DESCRIPTOR } from '../../core/kernel/descriptor-table.js';
import type { Task } from '../../core/kernel/task.js';
import type { Process } from '../../core/network/process.js';
import { socketError, taskOf } from '../../core/network/spawn.js';
import { addressInfo } from './addresses.js';
import { callNow } from './calls.js';
import { EventLoop } from './event-loop.js';

const TROUBLE = Poll.POLLERR | Poll.POLLHUP;

/** What one read takes at most, as in Node. Its bytes are copied out before any other code runs. */
export const readBuffer = Buffer.allocUnsafeSlow(65_536);

interface Waiter {
  readonly call: string;
  readonly isReady: () => boolean;
  readonly resume: () => void;
}

/** An open, non-blocking socket. Once it is closed or its process has ended, whatever waits on it never goes on. */
export class Descriptor implements Watcher {
  private readonly task: Task;
  private readonly loop: EventLoop;
  private readonly file: OpenFile;
  private readonly waiters = new Set<Waiter>();
  /** Present while the socket keeps the network, and Node, running. */
  private hold: BlockedCall<void> | undefined = undefined;
  private isReferenced = true;
  private isClosed = false;
  private isCheckQueued = false;
  private changes = 0;

  constructor(
    readonly os: Process,
    readonly fd: number,
  ) {
    this.task = taskOf(os);
    this.loop = EventLoop.of(os);
    this.file = this.task.descriptors.file(fd) as OpenFile;
    this.call('ioctl', os.constants.FIONBIO, 1);
    this.file.waiters.add(this);
  }

  static open(os: Process, family: string, type: string): Descriptor | SocketError {
    const task = taskOf(os);
    // Node opens a socket some time after it was asked to, when an exception could not be caught.
    if (task.endedBy !== undefined) return socketError(task.kernel, 'socket', fail('ENETDOWN'));
    if (!(family in os.constants)) return socketError(task.kernel, 'socket', fail('EAFNOSUPPORT'));
    const fd = callNow(os, 'socket', os.constants[family], os.constants[type], 0);
    return fd instanceof SocketError ? fd : new Descriptor(os, fd);
  }

  get isOpen(): boolean {
    return !this.isClosed && !this.hasLostProcess;
  }

  get hasLostProcess(): boolean {
    return this.task.endedBy !== undefined;
  }

  call<T = number>(name: string, ...parameters: unknown[]): T | SocketError {
    if (!this.isOpen) return socketError(this.task.kernel, name, BAD_DESCRIPTOR);
    this.loop.holdClock();
    return callNow<T>(this.os, name, this.fd, ...parameters);
  }

  setOption(level: string, name: string, value: OptionValue): unknown {
    return this.call('setsockopt', this.os.constants[level], this.os.constants[name], value);
  }

  getOption(level: string, name: string): number | SocketError {
    return this.call('getsockopt', this.os.constants[level], this.os.constants[name]);
  }

  /** Fills in `address`, `family` and `port`, as Node's handles do. */
  name(call: 'getsockname' | 'getpeername', into: object): unknown {
    const name = this.call<InetAddress>(call);
    return name instanceof SocketError ? name : Object.assign(into, addressInfo(this.os, name));
  }

  has(events: number): boolean {
    return (this.file.poll() & (events | TROUBLE)) !== 0;
  }

  /**
   * Runs `action` in a turn of the event loop, once the socket is ready.
   * @param isStuck set after a call that would have blocked though the socket seemed ready: something must happen first
   * @returns what calls it off
   */
  when(call: string, events: number, action: () => void, isStuck = false): () => void {
    const { changes } = this;
    let isWanted = true;
    const waiter = {
      call,
      isReady: () => (!isStuck || this.changes !== changes) && this.has(events),
      resume: () => void (isWanted && this.isOpen && action()),
    };
    if (this.isOpen && waiter.isReady()) {
      this.loop.later(waiter.resume);
    } else if (this.isOpen) {
      this.waiters.add(waiter);
      this.settleHold();
    }
    return () => {
      isWanted = false;
      if (!this.waiters.delete(waiter)) return;
      this.releaseHold();
      this.settleHold();
    };
  }

  setReferenced(isReferenced: boolean): void {
    this.isReferenced = isReferenced;
    this.settleHold();
  }

  close(): void {
    if (!this.isOpen) return;
    this.isClosed = true;
    this.file.waiters.remove(this);
    this.waiters.clear();
    this.updateHold();
    // Node reports no failure of close.
    callNow(this.os, 'close', this.fd);
  }

  notify(): void {
    this.changes++;
    if (this.waiters.size === 0 || this.isCheckQueued) return;
    this.isCheckQueued = true;
    this.task.kernel.scheduler.retry({ run: () => this.resumeWaiters() });
  }

  private resumeWaiters(): void {
    this.isCheckQueued = false;
    if (!this.isOpen) return;
    for (const waiter of this.waiters) {
      if (!waiter.isReady()) continue;
      this.waiters.delete(waiter);
      this.releaseHold();
      this.loop.later(waiter.resume);
    }
    this.updateHold();
  }

  private releaseHold(): void {
    this.hold?.abandon();
    this.hold = undefined;
  }

  private settleHold(): void {
    this.updateHold();
    this.task.kernel.scheduler.settle();
  }

  /** The wait shows as a blocked call, so that a report of a stall can name it. */
  private updateHold(): void {
    const [first] = this.waiters;
    if (!first || !this.isReferenced || !this.isOpen) return this.releaseHold();
    this.hold ??= this.task.block<void>(first.call, this.fd, new Wait([], () => undefined), () => {
      // A signal interrupted it.
      this.hold = undefined;
      this.updateHold();
    });
  }
}
