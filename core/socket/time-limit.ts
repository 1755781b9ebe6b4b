// SO_RCVTIMEO and SO_SNDTIMEO. Some kernels give the whole time to each sleep of a call, so it starts afresh at every
// wake-up. The socket notes when that was, as the calls of a crowd are not all tried.
import type { WaitTerms, Watcher } from '../base/step.js';
import type { Scheduler } from '../clock/scheduler.js';
import { READABLE, WRITABLE } from '../file/open-file.js';
import { timedCallRestarts } from './receive.quirks.js';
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

/** The terms for a call that is about to wait with a timeout. It also sets the request's deadline. */
export function timeLimit(
  socket: Socket,
  request: { deadline?: number },
  timeout: number,
  renewedWith: 'readers' | 'writers' | undefined,
): Pick<WaitTerms<unknown>, 'renewedDeadline' | 'restart'> {
  const times = renewedWith && WakeTimes.of(socket);
  const renewedDeadline = times && ((): number => times[renewedWith] + timeout);
  const restart = (): number => (request.deadline = socket.deadlineAfter(timeout));
  request.deadline = Math.max(request.deadline ?? restart(), renewedDeadline?.() ?? 0);
  return { renewedDeadline, restart: socket.kernel.ask(timedCallRestarts) ? restart : undefined };
}
