// SO_RCVTIMEO and SO_SNDTIMEO. Some kernels give the whole time to each sleep of a call, so it starts afresh at every
// wake-up. The socket notes when that was, as the calls of a crowd are not all tried.
import type { WaitTerms, Watcher } from '../base/step.js';
import type { Scheduler } from '../clock/scheduler.js';
import { READABLE, WRITABLE } from '../file/open-file.js';
import type { Transfer } from './message.js';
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

/** Whether a call has a timeout, or had one when it last began to wait. */
export function hasTimeout({ deadline = Infinity }: Transfer, timeout: number): boolean {
  return timeout !== Infinity || deadline !== Infinity;
}

/** The terms for such a call that is about to wait. It also sets the request's deadline. */
export function timeLimit(
  socket: Socket,
  request: Transfer,
  timeout: number,
  renewedWith: 'readers' | 'writers' | undefined,
): Pick<WaitTerms<unknown>, 'renewedDeadline' | 'restart'> {
  const restart = (): number => (request.deadline = socket.deadlineAfter(timeout));
  const terms = { restart: socket.kernel.ask(timedCallRestarts) ? restart : undefined };
  if (request.deadline === undefined) restart();
  if (!renewedWith) return terms;

  const times = WakeTimes.of(socket);
  const renewedSince = (known: number): number | undefined =>
    times[renewedWith] > known ? times[renewedWith] + timeout : undefined;
  // Only a new sleep sees a timeout that was set or cleared meanwhile.
  request.deadline = renewedSince(request.wokenAt ?? Infinity) ?? request.deadline;
  const known = (request.wokenAt = times[renewedWith]);
  return { ...terms, renewedDeadline: () => renewedSince(known) };
}
