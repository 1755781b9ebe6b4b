// kqueue counts a signal when it is sent, and Linux tells nobody of that. So a signal is counted when /proc first shows
// it pending, or else when the keeper sees it delivered. A mark keeps the two from counting the same one.
import { constants } from 'node:os';
import type { Scheduler } from '../../../core/clock/scheduler.js';
import type { Timer } from '../../../core/clock/timers.js';
import { Listeners, type SignalListener, type Watch } from '../../../personalities/shared/events/lookout.js';
import { threadsOf } from '../machine/descendants.js';
import { signalSet, type Status } from '../machine/status.js';
import { SIGNAL_LATENCY_MS, statusOf, type Thread } from '../machine/thread.js';
import type { WatchedProcess } from './process.js';

/** In place of a thread, for the signals that any may take. */
const SHARED = 0;
const SI_TKILL = -6;
const { SIGPIPE } = constants.signals;

function* members(set: bigint): Generator<number> {
  for (let signal = 1; set > 0n; signal++, set >>= 1n) if (set & 1n) yield signal;
}

export class SignalTally {
  private readonly listeners = new Listeners<number, SignalListener>();
  private readonly timer: Timer;
  /** The pending signals that have been counted, by thread. */
  private readonly marks = new Map<number, bigint>();
  /** Those that a thread is setting aside, and that are left alone meanwhile. */
  private moving = 0n;

  constructor(
    scheduler: Scheduler,
    private readonly process: WatchedProcess,
    private readonly onIdle: () => void,
  ) {
    this.timer = scheduler.timer(() => {
      const { thread } = process;
      if (!thread) return;
      this.timer.start(SIGNAL_LATENCY_MS);
      this.look(thread);
    });
    this.timer.start(SIGNAL_LATENCY_MS);
  }

  watch(signal: number, listener: SignalListener): Watch {
    const watch = this.listeners.add(signal, listener);
    return {
      end: () => {
        watch.end();
        if (!this.listeners.isEmpty) return;
        this.timer.dispose();
        this.onIdle();
      },
    };
  }

  look(thread: Thread): void {
    const status = thread.status();
    if (!status) return;
    this.compare(SHARED, status.sharedPendingSignals);
    this.compare(thread.tid, status.ownPendingSignals);
  }

  /** The keeper has seen it. Linux takes a thread's own signals before the shared ones. */
  noteDelivery(tid: number, signal: number, code: number): void {
    const bit = signalSet(signal);
    const owner = (code === SI_TKILL ? [tid] : [tid, SHARED]).find((each) => this.marksOf(each) & bit);
    if (owner === undefined) this.count(signal, code === SI_TKILL);
    else this.mark(owner, this.marksOf(owner) & ~bit);
  }

  /**
   * A signal that every thread blocks stays pending, and hides the next of its kind. So the library has the caller of
   * `kevent` drop it if it is ignored, as BSD does, or else move it to that thread's own.
   * @returns the signals for which it is to do so, and then call `noteMoved`
   */
  beginMoving({ tid }: Thread): bigint {
    const watched = (set: bigint): bigint => signalSet(...[...members(set)].filter((each) => this.listeners.has(each)));
    let stuck = watched(this.marksOf(SHARED) & ~this.moving);
    if (stuck !== 0n) for (const status of this.statuses()) stuck &= status.blockedSignals;
    this.moving |= stuck;
    this.mark(tid, this.marksOf(tid) | stuck);
    return stuck;
  }

  /** @param kept those of them that are now pending for the thread */
  noteMoved({ tid }: Thread, moved: bigint, kept: bigint): void {
    this.moving &= ~moved;
    this.mark(SHARED, this.marksOf(SHARED) & ~moved);
    this.mark(tid, (this.marksOf(tid) & ~moved) | kept);
  }

  private compare(owner: number, pending: bigint): void {
    const marked = this.marksOf(owner);
    const [fresh, gone] = [pending & ~marked & ~this.moving, marked & ~pending & ~this.moving];
    // A thread that has taken a signal is stopped until the keeper has told of it. Otherwise nobody will.
    const isOnItsWay = gone !== 0n && this.statuses().some(({ state }) => state === 't');
    this.mark(owner, (marked | fresh) & ~(isOnItsWay ? 0n : gone));
    for (const signal of members(fresh)) this.count(signal, owner !== SHARED);
  }

  /** polysock itself sends SIGPIPE to the thread, whichever the platform would. */
  private count(signal: number, isForThread: boolean): void {
    for (const listener of this.listeners.of(signal)) listener(isForThread && signal !== SIGPIPE);
  }

  private statuses(): Status[] {
    return threadsOf(this.process.pid).flatMap((tid) => {
      const status = statusOf(tid);
      return status && !status.hasEnded ? [status] : [];
    });
  }

  private marksOf(owner: number): bigint {
    return this.marks.get(owner) ?? 0n;
  }

  private mark(owner: number, set: bigint): void {
    if (set === 0n) this.marks.delete(owner);
    else this.marks.set(owner, set);
  }
}
