// What libuv is to Node: non-blocking calls, and a way to wait between them. It needs no poll or select of the platform.
import type { OptionValue } from '../../core/abi/values.js';
import { Wait, type Watcher } from '../../core/base/step.js';
import { type OpenFile, Poll } from '../../core/file/open-file.js';
import type { BlockedCall } from '../../core/kernel/blocked-call.js';
import type { Task } from '../../core/kernel/task.js';
import type { Process } from '../../core/network/process.js';
import { taskOf } from '../../core/network/spawn.js';
import { failedWith } from './errors.js';
import { EventLoop } from './event-loop.js';

const TROUBLE = Poll.POLLERR | Poll.POLLHUP;
const LARGEST_READ = 65_536;

const spareBuffers: Buffer[] = [];

interface Waiter {
  readonly call: string;
  readonly isReady: () => boolean;
  readonly resume: () => void;
}

function never(): Promise<never> {
  return new Promise(() => undefined);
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
    this.file.nonblocking = 'O_NONBLOCK';
    this.file.waiters.add(this);
  }

  static open(os: Process, family: string, type: string): Descriptor {
    return new Descriptor(os, os.socket(os.constants[family], os.constants[type], 0));
  }

  get isOpen(): boolean {
    return !this.isClosed && !this.hasLostProcess;
  }

  get hasLostProcess(): boolean {
    return this.task.endedBy !== undefined;
  }

  setOption(level: string, name: string, value: OptionValue): void {
    const { os } = this;
    os.setsockopt(this.fd, os.constants[level], os.constants[name], value);
  }

  getOption(level: string, name: string): number {
    const { os } = this;
    return os.getsockopt(this.fd, os.constants[level], os.constants[name]);
  }

  has(events: number): boolean {
    return (this.file.poll() & (events | TROUBLE)) !== 0;
  }

  /** Waits for a turn of the event loop in which the socket is ready. */
  ready(name: string, events: number): Promise<void> {
    return this.until(name, () => this.has(events));
  }

  /** Makes a call now, and again whenever `events` come, for as long as it would block. */
  async persist<T>(name: string, events: number, call: () => Promise<T>): Promise<T> {
    for (;;) {
      if (!this.isOpen) return never();
      const { changes } = this;
      try {
        return await call();
      } catch (error) {
        if (!this.isOpen) return never();
        if (failedWith(error, 'EINTR')) continue;
        if (!failedWith(error, 'EAGAIN', 'EWOULDBLOCK')) throw error;
        await this.until(name, () => this.changes !== changes && this.has(events));
      }
    }
  }

  /** Receives through a borrowed buffer, and gives a copy of just the bytes that came. */
  receive<T extends { bytes: number }>(
    name: string,
    call: (buffer: Uint8Array) => Promise<T>,
  ): Promise<{ data: Buffer; result: T }> {
    return this.persist(name, Poll.POLLIN, async () => {
      const buffer = spareBuffers.pop() ?? Buffer.allocUnsafeSlow(LARGEST_READ);
      try {
        const result = await call(buffer);
        return { data: Buffer.from(buffer.subarray(0, result.bytes)), result };
      } finally {
        if (spareBuffers.length < 4) spareBuffers.push(buffer);
      }
    });
  }

  /** Writes all of `data`. As in Node, what fits is written at once, and then there is no promise. */
  write(data: Uint8Array, progressed: () => void): Promise<void> | undefined {
    const before = this.task.bytesSent;
    const writeFrom = (at: number): Promise<number> =>
      this.persist('write', Poll.POLLOUT, () => this.os.write(this.fd, data.subarray(at)));
    const first = data.length > 0 ? writeFrom(0) : undefined;
    this.loop.holdClock();
    if (this.task.bytesSent - before === data.length) return void progressed();
    return first?.then(async (sent) => {
      for (progressed(); sent < data.length; progressed()) {
        await this.ready('write', Poll.POLLOUT);
        sent += await writeFrom(sent);
      }
    });
  }

  /** Waits until anything at all happens to the socket. */
  nextChange(name: string): Promise<void> {
    const { changes } = this;
    return this.until(name, () => this.changes !== changes);
  }

  setReferenced(isReferenced: boolean): void {
    this.isReferenced = isReferenced;
    this.updateHold();
    this.task.kernel.scheduler.settle();
  }

  close(): void {
    if (!this.isOpen) return;
    this.isClosed = true;
    this.file.waiters.remove(this);
    this.waiters.clear();
    this.updateHold();
    // Node reports no failure of close.
    this.os.close(this.fd).catch(() => undefined);
  }

  notify(): void {
    this.changes++;
    if (this.waiters.size === 0 || this.isCheckQueued) return;
    this.isCheckQueued = true;
    this.task.kernel.scheduler.retry({ run: () => this.resumeWaiters() });
  }

  private until(call: string, isReady: () => boolean): Promise<void> {
    if (!this.isOpen) return never();
    if (isReady()) return this.loop.nextTurn();
    return new Promise((resume) => {
      this.waiters.add({ call, isReady, resume });
      this.updateHold();
      this.task.kernel.scheduler.settle();
    });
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
