// Blocking calls really block, each on a thread of its own, so that the kernel decides how they end.
import { readFileSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import { UsageError } from '../../core/base/errors.js';
import { installInterrupts, INTERRUPT, INTERRUPT_AND_RESTART, signalThread } from './signals.js';
import { type Caller, Cell, type Job, State } from './thread-protocol.js';

/** How a call ended. */
export interface Completion {
  /** Its result, or the error's number negated. */
  readonly result: number;
  readonly sigpipe: boolean;
}

const MOST_THREADS = 64;
const RESPONSE_TIMEOUT_MS = 60_000;
const GLANCE_MS = 0.1;

const idle: Thread[] = [];
const busy = new Set<Thread>();

/** Returns once every call has ended or sleeps, so that a slow machine cannot pass for a call that waits. */
export function settleThreads(): void {
  // A call that ends may wake another that was seen asleep.
  for (let before = Infinity; busy.size > 0 && busy.size < before;) {
    before = busy.size;
    for (const thread of [...busy]) thread.settle();
  }
}

export class Thread {
  private readonly cells = new Int32Array(new SharedArrayBuffer(Cell.count * 4));
  private readonly worker: Worker;
  /** The call in progress. Its `done` must hold the memory that the kernel may still write to. */
  private call: { done(completion: Completion): void } | undefined = undefined;

  private constructor() {
    this.worker = new Worker(new URL('thread-main.js', import.meta.url), { workerData: this.cells, execArgv: [] });
    this.worker.on('message', () => this.finishIfDone());
  }

  static take(): Thread {
    if (busy.size >= MOST_THREADS) throw new UsageError(`At most ${MOST_THREADS} native calls can block at once.`);
    if (busy.size + idle.length === 0) installInterrupts();
    return idle.pop() ?? new Thread();
  }

  /** Returns once the call has ended or gone to sleep, so that calls take effect in the order they were made. */
  start(name: string, registers: readonly bigint[], caller: Caller, done: (completion: Completion) => void): void {
    const job: Job = { name, registers, ...caller };
    this.call = { done };
    busy.add(this);
    Atomics.store(this.cells, Cell.state, State.posted);
    this.worker.ref();
    this.worker.postMessage(job);
    this.settle();
  }

  /** Makes a call that does not block, but may sleep on a disk. */
  run(name: string, registers: readonly bigint[], caller: Caller): Completion {
    let completion: Completion | undefined;
    this.start(name, registers, caller, (result) => (completion = result));
    while (!completion) this.settle();
    return completion;
  }

  /** Does to the call what a caught signal does. */
  interrupt(restarts: boolean): void {
    if (this.finishIfDone()) return;
    signalThread(this.cells[Cell.threadId], restarts ? INTERRUPT_AND_RESTART : INTERRUPT);
    this.settle();
  }

  cancel(): void {
    const { call } = this;
    while (call && this.call === call) this.interrupt(false);
  }

  settle(): void {
    const deadline = performance.now() + RESPONSE_TIMEOUT_MS;
    for (;;) {
      const state = Atomics.load(this.cells, Cell.state);
      if (state !== State.done) Atomics.wait(this.cells, Cell.state, state, GLANCE_MS);
      const isAsleep = Atomics.load(this.cells, Cell.state) === State.calling && this.isAsleepInCall();
      if (this.finishIfDone() || isAsleep) return;
      if (performance.now() > deadline) throw new Error('A thread for native calls did not respond.');
    }
  }

  /** A thread that sleeps on a futex is held up in V8 or in malloc, and has yet to make its call or to report it. */
  private isAsleepInCall(): boolean {
    const read = (file: string): string =>
      readFileSync(`/proc/self/task/${this.cells[Cell.threadId]}/${file}`, 'latin1');
    if (!/\) S [^)]*$/.test(read('stat'))) return false;
    try {
      return !read('wchan').includes('futex');
    } catch {
      return true;
    }
  }

  /** Whether no call is in progress any more. */
  private finishIfDone(): boolean {
    const { call, cells } = this;
    if (!call) return true;
    if (Atomics.load(cells, Cell.state) !== State.done) return false;
    this.call = undefined;
    this.worker.unref();
    busy.delete(this);
    idle.push(this);
    call.done({ result: cells[Cell.result], sigpipe: cells[Cell.sigpipe] === 1 });
    return true;
  }
}
