import { UsageError } from '../../../core/base/errors.js';
import { INVALID, type Outcome, type Step, WaitQueue, type Watcher } from '../../../core/base/step.js';
import { READABLE, WRITABLE } from '../../../core/file/open-file.js';
import type { Kernel } from '../../../core/kernel/kernel.js';
import type { Task } from '../../../core/kernel/task.js';
import type { Phase, Socket } from '../../../core/socket/socket.js';
import { kpiUpcallDirections } from './kpi.quirks.js';
import { type KernelSocket, KPI_CONSTANTS, type Upcall } from './types.js';

interface Callback {
  readonly upcall: Upcall;
  readonly cookie: unknown;
}

/** A host's kernel sockets. */
class KernelSockets {
  /** Programs hold only the keys, so that a trace or a test runner that prints one finds nothing inside. */
  readonly open = new Map<unknown, Handle>();
}

/** What the kernel keeps beside a socket that has no descriptor. */
export class Handle implements Watcher {
  readonly token: KernelSocket = Object.freeze({ [Symbol.toStringTag]: 'KernelSocket' as const });
  /** SS_PRIV. */
  isPrivileged = false;
  /** After a refused second connect the handshake goes on, but no longer counts as one. */
  hasForgottenHandshake = false;
  /** Set while a call wakes the socket's watchers although nothing has happened to it. */
  isMuted = false;
  /** Callbacks that have been entered and have not finished. */
  running = 0;
  readonly callbackEnds = new WaitQueue();
  callback: Callback | undefined = undefined;
  private hearsInput = true;
  private isDue = false;
  private isClosed = false;
  private phase: Phase;
  private readonly arrivals = new WeakSet<Socket>();

  constructor(
    readonly socket: Socket,
    callback: Callback | undefined,
    /** What `sock_socket` was given, for this socket or its listener. */
    readonly givenProtocol: number,
  ) {
    const { kernel } = socket;
    this.phase = socket.phase;
    this.callback = callback;
    socket.retain();
    socket.waiters.add(this);
    kernel.state(KernelSockets).open.set(this.token, this);
    // A callback waits for the network just as a blocked call does.
    if (callback) kernel.scheduler.beginWait();
  }

  get isConnecting(): boolean {
    return this.socket.phase === 'connecting' && !this.hasForgottenHandshake;
  }

  notify(events: number): void {
    const { socket, callback } = this;
    this.noteArrivals();
    if (!callback || this.isMuted) return;
    const hasConnected = this.phase === 'connecting' && socket.phase === 'connected';
    const isInput = this.hearsInput && (hasConnected || (events & READABLE) !== 0);
    this.phase = socket.phase;
    // The end of the input wakes writers too, although nothing has changed for them.
    const isOutput = (events & (READABLE | WRITABLE)) === WRITABLE;
    if (isInput || (isOutput && socket.kernel.ask(kpiUpcallDirections) === 'both')) this.schedule(callback);
    if (socket.discardsInput) this.hearsInput = false;
    if (socket.phase === 'finished' && socket.error) this.removeCallback();
  }

  close(): Step<void> {
    const { socket } = this;
    this.isClosed = true;
    this.removeCallback();
    socket.waiters.remove(this);
    socket.kernel.state(KernelSockets).open.delete(this.token);
    return socket.release();
  }

  /** A connection is non-blocking if its listener was when it arrived. */
  private noteArrivals(): void {
    for (const arrival of this.socket.acceptQueue ?? []) {
      if (!this.arrivals.has(arrival)) arrival.nonblocking = this.socket.nonblocking;
      this.arrivals.add(arrival);
    }
  }

  /** A callback makes calls of its own, so it never runs inside the stack. The clock stands still until it has. */
  private schedule({ upcall, cookie }: Callback): void {
    if (this.isDue) return;
    const { scheduler } = this.socket.kernel;
    this.isDue = true;
    scheduler.beginWait();
    scheduler.endWait();
    void Promise.resolve().then(async () => {
      this.isDue = false;
      if (this.isClosed) return;
      this.running++;
      try {
        await upcall(this.token, cookie, KPI_CONSTANTS.MBUF_DONTWAIT);
      } finally {
        this.running--;
        this.callbackEnds.wake(0);
        scheduler.settle();
      }
    });
  }

  private removeCallback(): void {
    if (this.callback) this.socket.kernel.scheduler.endWait();
    this.callback = undefined;
  }
}

/** For the functions that check for a null socket. */
export function findHandle(kernel: Kernel, so: unknown): Outcome<Handle> {
  return so === null || so === undefined ? INVALID : requireHandle(kernel, so);
}

/** For those that do not. */
export function requireHandle(kernel: Kernel, so: unknown): Handle {
  const handle = kernel.state(KernelSockets).open.get(so);
  if (handle) return handle;
  throw new UsageError('This is not an open kernel socket of this host. A real kernel would panic.');
}

export function toCallback(upcall: unknown, cookie: unknown): Callback | undefined {
  if (upcall === null || upcall === undefined) return undefined;
  if (typeof upcall !== 'function') throw new UsageError('The callback of a kernel socket is a function, or null.');
  return { upcall: upcall as Upcall, cookie };
}

/** Kernel sockets outlive their process, but not their host. */
export function closeAllAfterCrash({ kernel }: Task): void {
  if (!kernel.isPowered) for (const handle of kernel.state(KernelSockets).open.values()) handle.close();
}
