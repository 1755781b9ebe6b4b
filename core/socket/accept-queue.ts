import { fail, type Outcome, WaitQueue } from '../base/step.js';
import { READABLE } from '../file/open-file.js';
import { Fifo } from '../storage/fifo.js';
import { listenAgain, listenCapacity, listenClamp } from './accept.quirks.js';
import type { Socket } from './socket.js';

/** The connections that wait for `accept`. */
export class AcceptQueue {
  backlog = 0;
  /** The connects that wait for room. */
  readonly room = new WaitQueue();
  private readonly sockets = new Fifo<Socket>();

  constructor(private readonly listener: Socket) {}

  get length(): number {
    return this.sockets.length;
  }

  get isFull(): boolean {
    const { kernel, kind } = this.listener;
    const { backlog, length } = this;
    if (length < backlog) return false;
    const formula = kernel.ask(listenCapacity);
    if (formula === 'n') return length >= Math.max(backlog, 1);
    if (formula === 'n+1') return length > backlog;
    const capacity = Math.floor((3 * backlog) / 2) + 1;
    const isCapped = formula === '3n/2+1-capped' && kind.family !== 'AF_UNIX';
    return length >= (isCapped ? Math.min(capacity, kernel.limits.backlog) : capacity);
  }

  add(socket: Socket): void {
    this.sockets.push(socket);
    this.listener.wake(READABLE);
  }

  take(): Socket | undefined {
    const socket = this.sockets.shift();
    if (socket) this.room.wake(0);
    return socket;
  }

  [Symbol.iterator](): Iterator<Socket> {
    return this.sockets[Symbol.iterator]();
  }
}

/** Checks the argument of `listen`, and returns the backlog that will apply. */
export function settleBacklog(socket: Socket, backlog: number): Outcome<number> {
  const { kernel } = socket;
  if (socket.phase === 'listening' && kernel.ask(listenAgain) === 'EALREADY') return fail('EALREADY', listenAgain);
  if (backlog > 0) return Math.min(backlog, kernel.limits.backlog);
  const rule = kernel.ask(listenClamp);
  if (rule === 'EINVAL') return fail('EINVAL', listenClamp);
  return rule === 'zero-is-maximum' || (backlog < 0 && rule === 'negative-is-maximum') ? kernel.limits.backlog : 0;
}

export function startListening(socket: Socket, backlog: number): void {
  socket.phase = 'listening';
  const queue = (socket.acceptQueue ??= new AcceptQueue(socket));
  if (backlog > queue.backlog) queue.room.wake(0);
  queue.backlog = backlog;
  socket.waiters.wake(0);
}

/** Aborts every connection that was never accepted. */
export function stopListening(socket: Socket): void {
  const queue = socket.acceptQueue;
  if (!queue) return;
  socket.acceptQueue = undefined;
  socket.phase = 'unconnected';
  for (let waiting = queue.take(); waiting; waiting = queue.take()) waiting.abort();
}
