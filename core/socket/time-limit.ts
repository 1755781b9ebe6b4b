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

interface Timed {
  deadline?: number;
}

/** Whether a call has a timeout, or had one when it last began to wait. */
export function hasTimeout({ deadline = Infinity }: Timed, timeout: number): boolean {
  return timeout !== Infinity || deadline !== Infinity;
}

/** The terms for such a call that is about to wait. It also sets the request's deadline. */
export function timeLimit(
  socket: Socket,
  request: Timed,
  timeout: number,
  renewedWith: 'readers' | 'writers' | undefined,
): Pick<WaitTerms<unknown>, 'renewedDeadline' | 'restart'> {
  const restart = (): number => (request.deadline = socket.deadlineAfter(timeout));
  const times = renewedWith && WakeTimes.of(socket);
  const { deadline } = request;
  // Where each sleep has its own time, it also sees a timeout that was set or cleared meanwhile.
  if (deadline === undefined || (times && (deadline === Infinity || timeout === Infinity))) restart();
  const renewedDeadline = times && timeout !== Infinity ? (): number => times[renewedWith] + timeout : undefined;
  if (renewedDeadline) request.deadline = Math.max(request.deadline as number, renewedDeadline());
  return { renewedDeadline, restart: socket.kernel.ask(timedCallRestarts) ? restart : undefined };
}
