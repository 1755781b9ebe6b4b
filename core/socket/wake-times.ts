// Some kernels give SO_RCVTIMEO and SO_SNDTIMEO to each sleep of a call, so its time starts afresh at every wake-up.
// The socket notes when that was, as the calls of a crowd are not all tried.
import type { Watcher } from '../base/step.js';
import type { Scheduler } from '../clock/scheduler.js';
import { READABLE, WRITABLE } from '../file/open-file.js';
import type { Socket } from './socket.js';

/** Readers and writers sleep apart, so news for the ones gives the others no more time. */
export class WakeTimes implements Watcher {
  readers = -Infinity;
  writers = -Infinity;

  private constructor(private readonly scheduler: Scheduler) {}

  static of(socket: Socket): WakeTimes {
    if (!socket.wakeTimes) socket.waiters.add((socket.wakeTimes = new WakeTimes(socket.kernel.scheduler)));
    return socket.wakeTimes;
  }

  notify(events: number): void {
    if (events & READABLE) this.readers = this.scheduler.now();
    if (events & WRITABLE) this.writers = this.scheduler.now();
  }
}

/** Gives the `renewedDeadline` of a call that is about to wait, and brings its own up to date. */
export function renewDeadline(
  socket: Socket,
  request: { deadline?: number },
  among: 'readers' | 'writers',
  timeout: number,
): () => number {
  const times = WakeTimes.of(socket);
  const renewed = (): number => times[among] + timeout;
  request.deadline = Math.max(request.deadline ?? 0, renewed());
  return renewed;
}
