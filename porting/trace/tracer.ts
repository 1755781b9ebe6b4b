import { SocketError } from '../../core/base/errors.js';
import type { Call, CallEnd, Place } from './call.js';
import { describeData, describeParameters, describeResult, isProcess, type Traceable } from './describe.js';

export interface TracerOptions {
  /** Told of each call as it ends. */
  onCall?(call: Call): void;
  /** Told of the end of every call that goes through a method, even where no text is made for it. */
  onStep?(name: string, result: unknown, failed: boolean): void;
  /** How many calls to keep in `calls`. Default none. */
  keep?: number;
  /** Finds the user's line in a stack trace. */
  locate?(stack: string | undefined): Place | undefined;
}

/** Records the end of a call. */
export interface CallInProgress {
  returned(value: unknown, data?: () => string | undefined): void;
  threw(error: unknown): void;
}

type Method = (...parameters: unknown[]) => unknown;

/** Records the calls of any processes, virtual or native, in bounded memory. */
export class Tracer {
  readonly calls: Call[] = [];
  begun = 0;
  ended = 0;
  private isStopped = false;
  /** How to describe each call that has not ended, and the process that made it. */
  private readonly unfinished = new Map<() => Call, Traceable>();
  private readonly placesOfErrors = new WeakMap<object, Place>();
  private readonly watched = new WeakSet<object>();
  private readonly signalLogs: { actor: string; signals: readonly string[]; seen: number }[] = [];
  private readonly processesOn = new Map<string, number>();

  constructor(private readonly options: TracerOptions = {}) {}

  /** The calls that have begun and not ended. */
  get waiting(): Call[] {
    return Array.from(this.unfinished.keys(), (describe) => describe());
  }

  /** The processes that have such calls, by their names in the trace. */
  get waitingProcesses(): Map<string, Traceable> {
    return new Map(Array.from(this.unfinished, ([describe, process]) => [describe().actor, process]));
  }

  /** Where the call that threw this was made. The stack of an error that follows a wait no longer says. */
  placeOf(error: unknown): Place | undefined {
    return this.placesOfErrors.get(error as object);
  }

  /** From now on a call that can block never returns and any other throws, which ends a program that loops. */
  stop(): void {
    this.noteSignals();
    this.isStopped = true;
  }

  /** Wraps the methods of a process in place, and of those that it forks. Later processes of a label get a number. */
  watch<P extends Traceable>(process: P, label: string): P {
    if (this.watched.has(process)) return process;
    this.watched.add(process);
    const nth = (this.processesOn.get(label) ?? 0) + 1;
    this.processesOn.set(label, nth);
    const actor = nth === 1 ? label : `${label}/${nth}`;
    const signals = 'signals' in process && process.signals;
    if (signals && this.isKeeping) this.signalLogs.push({ actor, signals, seen: signals.length });
    for (const [name, method] of methodsOf(process)) {
      const value: Method = (...parameters) => {
        const result = this.through(process, actor, name, method, parameters);
        return isProcess(result) ? this.watch(result, label) : result;
      };
      Object.defineProperty(process, name, { value, configurable: true, writable: true });
    }
    return process;
  }

  /** Records the start of a call, for a caller that does not go through the methods of the process. */
  begin(process: Traceable, actor: string, name: string, parameters: readonly unknown[]): CallInProgress {
    const { onCall, locate } = this.options;
    this.noteSignals();
    const isKept = this.isKeeping;
    this.begun++;
    const place = isKept ? locate?.(new Error().stack) : undefined;
    const describe = (): Call => ({ actor, name, parameters: describeParameters(process, name, parameters), place });
    // Text costs more than most calls do, so it is made only for those that somebody will see.
    const call = isKept || onCall ? describe() : undefined;
    const entry = call ? () => call : describe;
    if (call && isKept) this.calls.push(call);
    this.unfinished.set(entry, process);
    const end = (result: () => Omit<CallEnd, 'order'>): void => {
      this.unfinished.delete(entry);
      const order = this.ended++;
      if (!call) return;
      call.end = { order, ...result() };
      onCall?.(call);
    };
    return {
      returned: (value, data) => end(() => ({ ...describeResult(process, name, parameters, value), data: data?.() })),
      threw: (error) => {
        if (place && error instanceof Error) this.placesOfErrors.set(error, place);
        end(() => describeError(error));
      },
    };
  }

  private get isKeeping(): boolean {
    return this.begun < (this.options.keep ?? 0);
  }

  /** Adds the signals that have come since the last call began. */
  private noteSignals(): void {
    if (!this.isKeeping) return;
    for (const log of this.signalLogs) {
      while (log.seen < log.signals.length && this.isKeeping) {
        const end = { order: this.ended++, shown: '', gist: '' };
        const { place } = this.calls.at(-1) ?? {};
        this.calls.push({
          actor: log.actor,
          name: log.signals[log.seen++],
          parameters: '',
          place,
          isSignal: true,
          end,
        });
        this.begun++;
      }
    }
  }

  private through(process: Traceable, actor: string, name: string, method: Method, parameters: unknown[]): unknown {
    const { onStep } = this.options;
    if (this.isStopped) {
      if (method.constructor.name === 'AsyncFunction') return new Promise(() => undefined);
      throw new Error('The scenario has ended.');
    }
    const call = this.begin(process, actor, name, parameters);
    const returned = (value: unknown): unknown => {
      call.returned(value, () => describeData(name, parameters, value));
      onStep?.(name, value, false);
      return value;
    };
    const threw = (error: unknown): never => {
      call.threw(error);
      onStep?.(name, undefined, true);
      throw error;
    };
    let result: unknown;
    try {
      result = method.apply(process, parameters);
    } catch (error) {
      threw(error);
    }
    return result instanceof Promise ? result.then(returned, threw) : returned(result);
  }
}

function describeError(error: unknown): { shown: string; gist: string } {
  const shown =
    error instanceof SocketError ? `-1 ${error.code}` : `<${error instanceof Error ? error.name : 'exception'}>`;
  return { shown, gist: shown };
}

/** Own and inherited methods. Getters are left alone, as one for a missing call throws. */
function methodsOf(process: object): Map<string, Method> {
  const methods = new Map<string, Method>();
  for (let layer = process; layer && layer !== Object.prototype; layer = Object.getPrototypeOf(layer)) {
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(layer))) {
      if (typeof value === 'function' && name !== 'constructor' && !methods.has(name)) methods.set(name, value);
    }
  }
  return methods;
}
