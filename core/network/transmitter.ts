import type { Scheduler } from '../clock/scheduler.js';
import type { Timer } from '../clock/timers.js';
import { BANDS } from '../link/driver.js';
import { cloneBytes } from '../storage/bytes.js';
import { Fifo } from '../storage/fifo.js';
import type { IpAddress } from '../wire/address.js';

interface Queued {
  readonly bytes: Uint8Array;
  readonly nextHop: IpAddress | undefined;
  listeners?: (() => void)[];
}

/** The queue in front of a link that has a bandwidth. Packets leave one at a time, the lowest band first. */
export class Transmitter {
  /** Packets that wait or are leaving. */
  length = 0;
  private readonly bands = Array.from({ length: BANDS }, () => new Fifo<Queued>());
  private readonly timer: Timer;
  private leaving: Queued | undefined = undefined;
  private newest: Queued | undefined = undefined;
  private busyUntil = 0;

  /** @param depart takes each packet when its last bit has left */
  constructor(
    private readonly scheduler: Scheduler,
    private readonly bandwidth: () => number,
    depart: (bytes: Uint8Array, nextHop: IpAddress | undefined) => void,
  ) {
    this.timer = scheduler.timer(() => {
      const { bytes, nextHop, listeners = [] } = this.leaving as Queued;
      if (this.newest === this.leaving) this.newest = undefined;
      this.length--;
      this.startNext();
      depart(bytes, nextHop);
      for (const listener of listeners) listener();
    });
  }

  add(borrowed: Uint8Array, nextHop: IpAddress | undefined, band: number): void {
    this.bands[band].push((this.newest = { bytes: cloneBytes(borrowed), nextHop }));
    if (this.length++ > 0) return;
    this.busyUntil = this.scheduler.now();
    this.startNext();
  }

  /** Whether the packet that was added last has yet to leave. */
  get holdsNewest(): boolean {
    return this.newest !== undefined;
  }

  whenSent(callback: () => void): void {
    if (this.newest) (this.newest.listeners ??= []).push(callback);
  }

  private startNext(): void {
    this.leaving = this.bands.find((band) => band.length > 0)?.shift();
    if (!this.leaving) return;
    // Counted from when the last one was due, so that a real clock's late timers cost no bandwidth.
    this.busyUntil += (this.leaving.bytes.length * 8000) / this.bandwidth();
    this.timer.startAt(this.busyUntil);
  }
}
