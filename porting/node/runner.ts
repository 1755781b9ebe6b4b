// The command line's side: a worker thread for users' code, and a watchdog that ends it when that code will not stop.
import { setTimeout as delay } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { UsageError } from '../../core/base/errors.js';
import { timeLimitReason } from '../execute.js';
import { type Outcome, type Run, runEndedBy, timedOut } from '../outcome.js';
import type { Reply, Request, RunRequest } from './protocol.js';
import { showPath } from './files.js';

/** Time past the limit in which the worker may still report for itself, with a trace. */
const GRACE_MS = 1000;
const MOST_MEMORY_MIB = 1024;
const OUT_OF_MEMORY = `stopped at the memory limit of ${MOST_MEMORY_MIB} MiB`;
/** What earlier runs may leave in a worker. Node never frees a module, nor what its variables hold. */
const MOST_LEFT_MIB = 256;
const MEMORY_CHECK_MS = 20;

const residentMib = (): number => process.memoryUsage.rss() / 2 ** 20;

type Answer = Exclude<Reply, { kind: 'started' | 'refused' }>;

export class ScenarioRunner {
  private worker: Worker | undefined = undefined;
  private lastWorkerIsGone: Promise<unknown> | undefined = undefined;
  private residentWithoutWorker = 0;

  /** @param entry a module that calls `serveScenarios` */
  constructor(private readonly entry: URL) {
    this.worker = this.start();
  }

  /** The names under which a file exports scenarios. */
  async list(file: string, timeoutMs: number): Promise<readonly string[]> {
    const answer = await this.ask({ kind: 'list', file }, Math.max(timeoutMs, 5 * GRACE_MS));
    if (answer.kind === 'listed') return answer.exportNames;
    const { outcome } = answer.run;
    const reason = outcome.status === 'blocked' ? outcome.reason : 'it called process.exit';
    throw new UsageError(`${showPath(file)} did not finish loading: ${reason}.`);
  }

  async run(request: Omit<RunRequest, 'kind'>): Promise<Run> {
    const { run, isSpent } = (await this.ask({ kind: 'run', ...request }, request.timeoutMs)) as Answer & {
      kind: 'ran';
    };
    const isBloated = residentMib() - this.residentWithoutWorker > MOST_LEFT_MIB;
    if (isSpent || isBloated || timedOut(run.outcome)) this.close();
    return run;
  }

  close(): void {
    if (this.worker) this.lastWorkerIsGone = this.worker.terminate();
    this.worker = undefined;
  }

  private start(): Worker {
    this.residentWithoutWorker = residentMib();
    const worker = new Worker(this.entry, {
      resourceLimits: { maxOldGenerationSizeMb: MOST_MEMORY_MIB },
      // `native` closes descriptors without Node, which would then close whatever came to have their numbers.
      trackUnmanagedFds: false,
      // What a scenario prints comes back with its run.
      stdout: true,
      stderr: true,
    });
    // Between requests nobody listens, and an 'error' event without a listener would end the whole process.
    return worker.on('error', () => undefined).on('exit', () => this.worker === worker && this.close());
  }

  private async ask(request: Request, timeoutMs: number): Promise<Answer> {
    // Its memory must not be counted against the next. One that is stuck in a system call is not waited out.
    if (!this.worker) await Promise.race([this.lastWorkerIsGone, delay(GRACE_MS, undefined, { ref: false })]);
    const worker = (this.worker ??= this.start());
    const { promise, settle } = deferred<Answer | Error>();
    const abandon = (outcome: Outcome): void => {
      if (this.worker === worker) this.close();
      settle({ kind: 'ran', run: runEndedBy(outcome), isSpent: true });
    };
    const stop = (reason: string): void => abandon({ status: 'blocked', reason, waiting: [], timedOut: true });
    let watchdog: NodeJS.Timeout | undefined;
    // V8 limits only its heap. Typed arrays and buffers lie outside it, and a busy worker cannot be asked about them.
    const ceiling = residentMib() + MOST_MEMORY_MIB;
    const memoryWatch = setInterval(() => residentMib() > ceiling && stop(OUT_OF_MEMORY), MEMORY_CHECK_MS);
    const listeners = {
      message(reply: Reply): void {
        if (reply.kind === 'refused') settle(new UsageError(reply.message));
        else if (reply.kind !== 'started') settle(reply);
        else watchdog = setTimeout(() => stop(timeLimitReason(timeoutMs)), timeoutMs + GRACE_MS);
      },
      error(error: NodeJS.ErrnoException): void {
        if (error.code === 'ERR_WORKER_OUT_OF_MEMORY') stop(OUT_OF_MEMORY);
        else settle(error);
      },
      exit: (code: number): void => abandon({ status: 'threw', error: { code: 'exit', message: `status ${code}` } }),
    };
    for (const [event, listener] of Object.entries(listeners)) worker.on(event, listener);
    worker.postMessage(request);
    const answer = await promise;
    clearTimeout(watchdog);
    clearInterval(memoryWatch);
    for (const [event, listener] of Object.entries(listeners)) worker.off(event, listener);
    if (answer instanceof Error) throw answer;
    return answer;
  }
}

function deferred<T>(): { promise: Promise<T>; settle(value: T): void } {
  let settle!: (value: T) => void;
  const promise = new Promise<T>((resolve) => (settle = resolve));
  return { promise, settle };
}
