// The command line's side: a worker thread for users' code, and a watchdog that ends it when that code will not stop.
import { Worker } from 'node:worker_threads';
import { UsageError } from '../../core/base/errors.js';
import { timeLimitReason } from '../execute.js';
import { type Outcome, type Run, runEndedBy, timedOut } from '../outcome.js';
import type { Reply, Request, RunRequest } from './protocol.js';
import { showPath } from './source.js';

/** Time past the limit in which the worker may still report for itself, with a trace. */
const GRACE_MS = 1000;
const MOST_MEMORY_MIB = 1024;

type Answer = Exclude<Reply, { kind: 'started' | 'refused' }>;

export class ScenarioRunner {
  private worker: Worker | undefined = undefined;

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
    if (isSpent || timedOut(run.outcome)) this.close();
    return run;
  }

  close(): void {
    void this.worker?.terminate();
    this.worker = undefined;
  }

  private start(): Worker {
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
    const worker = (this.worker ??= this.start());
    const { promise, settle } = deferred<Answer | Error>();
    const abandon = (outcome: Outcome): void => {
      if (this.worker === worker) this.close();
      settle({ kind: 'ran', run: runEndedBy(outcome), isSpent: true });
    };
    const stop = (reason: string): void => abandon({ status: 'blocked', reason, waiting: [], timedOut: true });
    let watchdog: NodeJS.Timeout | undefined;
    const listeners = {
      message(reply: Reply): void {
        if (reply.kind === 'refused') settle(new UsageError(reply.message));
        else if (reply.kind !== 'started') settle(reply);
        else watchdog = setTimeout(() => stop(timeLimitReason(timeoutMs)), timeoutMs + GRACE_MS);
      },
      error(error: NodeJS.ErrnoException): void {
        if (error.code === 'ERR_WORKER_OUT_OF_MEMORY') stop(`stopped at the memory limit of ${MOST_MEMORY_MIB} MiB`);
        else settle(error);
      },
      exit: (code: number): void => abandon({ status: 'threw', error: { code: 'exit', message: `status ${code}` } }),
    };
    for (const [event, listener] of Object.entries(listeners)) worker.on(event, listener);
    worker.postMessage(request);
    const answer = await promise;
    clearTimeout(watchdog);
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
