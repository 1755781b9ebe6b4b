import { type Outcome, WaitQueue } from '../base/step.js';
import { READABLE } from '../file/open-file.js';
import { decide, refusal } from '../quirks/table.js';
import { Fifo } from '../storage/fifo.js';
import { listenAgain, listenBacklog, listenCapacityCapped, listenCapacityFormula } from './accept.quirks.js';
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
    const formula = kernel.ask(listenCapacityFormula);
    const capacity =
      formula === 'n' ? Math.max(backlog, 1) : 1 + (formula === 'n+1' ? backlog : Math.floor(1.5 * backlog));
    if (length >= capacity) return true;
    return length >= kernel.limits.backlog && kind.family !== 'AF_UNIX' && kernel.ask(listenCapacityCapped);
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
  const again = socket.phase === 'listening' && refusal(kernel, listenAgain);
  if (again) return again;
  if (backlog > 0) return Math.min(backlog, kernel.limits.backlog);
  const rule = decide(kernel, backlog < 0 ? listenBacklog.negative : listenBacklog.zero);
  return rule === 'maximum' ? kernel.limits.backlog : rule === 'zero' ? 0 : rule;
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
