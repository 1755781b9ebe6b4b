import { Fifo } from '../storage/fifo.js';
import { PacketArena } from '../wire/packet-arena.js';
import type { Environment } from './environment.js';
import { Timer, Timers } from './timers.js';

export interface Job {
  run(): void;
}

/** 2001-09-09, a round number of seconds: what the calendar says when a virtual clock starts. */
const VIRTUAL_EPOCH_MS = 1e12;
const TIMERS_PER_TURN = 10_000;
const LONGEST_ALARM_MS = 2 ** 31 - 1;

/** Drives one network: delivers its packets, retries its blocked calls, and moves its clock. */
export class Scheduler {
  readonly arena = new PacketArena();
  readonly timers: Timers = new Timers(this);
  /** Told when calls are waiting and nothing in the network can ever wake them. */
  readonly stallListeners = new Set<() => void>();
  private readonly deliveries = new Fifo<Job>();
  private readonly retries = new Fifo<Job>();
  private readonly origin: number;
  private readonly isReal: boolean;
  private virtualTime = 0;
  private waiting = 0;
  private resumed = false;
  private settling = false;
  private turnPending = false;
  private alarm: { at: number; keepAlive: boolean; cancel: () => void } | undefined = undefined;
  private closed = false;

  constructor(
    private readonly environment: Environment,
    isVirtual: boolean,
  ) {
    this.origin = environment.now();
    this.isReal = !isVirtual;
  }

  get isVirtual(): boolean {
    return !this.isReal;
  }

  now(): number {
    return this.isReal ? this.environment.now() - this.origin : this.virtualTime;
  }

  epochTime(): number {
    return this.isVirtual ? VIRTUAL_EPOCH_MS + this.virtualTime : this.environment.epochTime();
  }

  timer(callback: () => void): Timer {
    return new Timer(this.timers, callback);
  }

  /** Queues the arrival of a packet. No stack is ever entered from inside another. */
  deliver(job: Job): void {
    this.deliveries.push(job);
  }

  /** Queues the retry of a blocked call, for when the packets have all arrived. */
  retry(job: Job): void {
    this.retries.push(job);
  }

  beginWait(): void {
    this.waiting++;
  }

  endWait(): void {
    this.waiting--;
    this.resumed = true;
  }

  sleep(delayMs: number): Promise<void> {
    return new Promise((resolve) => {
      this.beginWait();
      this.timer(() => {
        this.endWait();
        resolve();
      }).start(delayMs);
      this.settle();
    });
  }

  /** Lets timers and real devices have a turn, for a program that never waits. */
  yieldTime(): Promise<void> {
    return this.isVirtual ? this.sleep(1) : new Promise((resolve) => this.environment.defer(resolve));
  }

  /** Runs everything that takes no time. Whatever enters the network from outside ends with this. */
  settle(): void {
    if (this.settling || this.closed) return;
    this.timers.disturb();
    if (this.deliveries.length > 0 || this.retries.length > 0) this.runJobs();
    else this.arena.reset();
    this.planTurn();
  }

  /** Lets every packet arrive, as must happen between two retries. */
  deliverAll(): void {
    for (let job = this.deliveries.shift(); job !== undefined; job = this.deliveries.shift()) job.run();
    this.arena.reset();
  }

  close(): void {
    this.closed = true;
    this.alarm?.cancel();
  }

  private runJobs(): void {
    this.settling = true;
    try {
      for (;;) {
        this.deliverAll();
        const retry = this.retries.shift();
        if (retry === undefined) return;
        retry.run();
      }
    } finally {
      this.settling = false;
    }
  }

  private planTurn(): void {
    if (this.closed) return;
    if (this.isReal) return this.setAlarm();
    if (this.waiting === 0 || this.turnPending) return;
    this.turnPending = true;
    this.environment.defer(this.jump);
  }

  /** Every task now waits, so time may pass, up to the first moment at which one of them goes on. */
  private readonly jump = (): void => {
    this.turnPending = this.resumed = false;
    for (let fired = 0; fired < TIMERS_PER_TURN; fired++) {
      if (this.closed || this.waiting === 0) return;
      const timer = this.timers.first();
      if (this.resumed && (!timer || timer.deadline > this.virtualTime)) break;
      if (!timer || this.timers.running === this.timers.settled) return this.reportStall();
      this.virtualTime = Math.max(this.virtualTime, timer.deadline);
      this.fire(timer);
    }
    this.planTurn();
  };

  private reportStall(): void {
    for (const listener of [...this.stallListeners]) listener();
  }

  private setAlarm(): void {
    const at = this.timers.earliestBound;
    const keepAlive = this.waiting > 0;
    if (this.alarm && this.alarm.at <= at && this.alarm.keepAlive === keepAlive) return;
    this.alarm?.cancel();
    const delay = Math.min(Math.max(0, Math.ceil(at - this.now())), LONGEST_ALARM_MS);
    this.alarm = { at, keepAlive, cancel: this.environment.setAlarm(this.ring, delay, keepAlive) };
  }

  private readonly ring = (): void => {
    this.alarm = undefined;
    const now = this.now();
    for (let timer = this.timers.first(); timer && timer.deadline <= now; timer = this.timers.first()) {
      if (this.closed) return;
      this.fire(timer);
    }
    this.planTurn();
  };

  private fire(timer: Timer): void {
    timer.dispose();
    this.settling = true;
    try {
      timer.callback();
    } finally {
      this.runJobs();
    }
  }
}
