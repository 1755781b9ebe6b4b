// The outer edge: here steps become methods, failures become exceptions, and waits become promises.
import { ProcessExitedError, SocketError, unknownName, UsageError } from '../base/errors.js';
import { type ErrorCode, fail, Failure, type Step, Wait } from '../base/step.js';
import { NullFile } from '../file/open-file.js';
import type { Kernel } from '../kernel/kernel.js';
import type { Call } from '../kernel/parts.js';
import type { Personality } from '../kernel/personality.js';
import { Task } from '../kernel/task.js';
import { CORE_CALLS } from '../process/calls/table.js';
import type { Host } from './host.js';
import { refusingMissingCalls } from './missing-calls.js';
import type { Process } from './process.js';

const TASK = Symbol('task');
type Bound = { [TASK]: Task };

/** A program that polls in a loop would keep the virtual clock from ever moving, so it is made to take some time. */
const IDLE_CALLS_PER_MS = 256;
const POLLING_CALL = /poll|select|kevent/;

const prototypes = new WeakMap<Personality, object>();

/** Kept among a kernel's states, since a WeakMap of short-lived hosts costs the garbage collector dearly. */
export class Front {
  /** The host that stands for the kernel, which knows nothing of it. */
  host: Host | undefined = undefined;
}

/** Starts a process, with its three standard streams open. */
export function spawn(kernel: Kernel, { uid = 0 }: { readonly uid?: number } = {}): Process {
  const task = new Task(kernel, uid);
  const streams = new NullFile(kernel);
  for (let fd = 0; fd < 3; fd++) task.descriptors.install(streams);
  return processOf(task);
}

export function taskOf(process: Process): Task {
  return (process as unknown as Bound)[TASK];
}

export function processOf(task: Task): Process {
  const { personality } = task.kernel;
  let prototype = prototypes.get(personality);
  if (!prototype) prototypes.set(personality, (prototype = makePrototype(personality)));
  return Object.create(prototype, { [TASK]: { value: task } }) as Process;
}

/** Every call that a platform has, by name. */
export function callsOf(personality: Personality): Readonly<Record<string, Call>> {
  const calls = Object.entries({ ...CORE_CALLS, ...personality.index.calls });
  return Object.fromEntries(calls.filter(([name]) => !personality.lacks.includes(name)));
}

export function socketError({ abi, personality }: Kernel, syscall: string, { code, quirk }: Failure): SocketError {
  const decidedBy = quirk && (personality.index.wholes.get(quirk.id) ?? quirk);
  const evidence = quirk && personality.quirks[quirk.id]?.evidence;
  return new SocketError(abi.errorName(code), abi.errno(code), syscall, personality.name, decidedBy?.id, evidence);
}

function makePrototype(personality: Personality): object {
  const prototype = Object.create(refusingMissingCalls(personality, personality.name)) as Record<string, unknown>;
  const define = (name: string, descriptor: PropertyDescriptor): void =>
    void Object.defineProperty(prototype, name, descriptor);
  const properties = [
    { host: (task: Task) => task.kernel.state(Front).host, signals: (task: Task) => task.signals },
    ...personality.extensions.map((extension) => extension.properties ?? {}),
  ];
  for (const [name, read] of properties.flatMap((group) => Object.entries(group))) {
    define(name, {
      get(this: Bound) {
        return read(this[TASK]);
      },
    });
  }
  define('personality', { value: personality });
  define('constants', { value: personality.abi.constants });
  define('failNext', { value: failNext, writable: true });
  for (const [name, call] of Object.entries(callsOf(personality))) {
    const begin = beginning(personality, name, call);
    const value = call.blocks ? blockingMethod(name, begin) : immediateMethod(name, begin);
    define(name, { value, writable: true, enumerable: true });
  }
  return prototype;
}

type Begin = (task: Task, ...parameters: unknown[]) => Step<unknown>;

/** A call's step, behind whichever guards the personality has. */
function beginning({ extensions }: Personality, name: string, call: Call): Begin {
  const guards = extensions.flatMap((extension) => extension.beforeCall ?? []);
  const step = call.step as Begin;
  if (guards.length === 0) return step;
  return (task, ...parameters) => {
    let refusal: Failure | undefined;
    for (const guard of guards) refusal ??= guard(task, name, parameters);
    return refusal ?? step(task, ...parameters);
  };
}

function injectedFailure(task: Task, name: string): Failure | undefined {
  return task.endedBy === undefined && task.injected === undefined ? undefined : takeInjected(task, name);
}

function takeInjected(task: Task, name: string): Failure | undefined {
  if (task.endedBy !== undefined) throw new ProcessExitedError(name, task.endedBy);
  return task.injected?.get(name)?.shift();
}

function conclude(task: Task, name: string, outcome: unknown): unknown {
  if (outcome instanceof Failure) throw noteError(task, name, outcome);
  return outcome instanceof Task ? processOf(outcome) : outcome;
}

function noteError(task: Task, name: string, failure: Failure): SocketError {
  const error = socketError(task.kernel, name, failure);
  // A look-up returns its error.
  if (!error.code.startsWith('EAI_')) task.errno = error.errno;
  return error;
}

function immediateMethod(name: string, begin: Begin): (this: Bound, ...parameters: unknown[]) => unknown {
  return function (...parameters) {
    const task = this[TASK];
    const outcome = injectedFailure(task, name) ?? begin(task, ...parameters);
    task.kernel.scheduler.settle();
    return conclude(task, name, outcome);
  };
}

function blockingMethod(name: string, begin: Begin): (this: Bound, ...parameters: unknown[]) => Promise<unknown> {
  const polls = POLLING_CALL.test(name);
  // Not an async function: its frame would cost as much as a short send.
  return function (...parameters) {
    const task = this[TASK];
    try {
      return promiseOf(task, name, polls, parameters[0], injectedFailure(task, name) ?? begin(task, ...parameters));
    } catch (error) {
      return Promise.reject((task.latestStep = error));
    }
  };
}

function promiseOf(task: Task, name: string, polls: boolean, subject: unknown, step: unknown): Promise<unknown> {
  const waiting = step instanceof Wait ? waitOut(task, name, subject, step) : undefined;
  task.kernel.scheduler.settle();
  task.latestStep = step;
  if (waiting !== undefined) return waiting;
  if ((polls || step instanceof Failure) && ++task.idleCalls === IDLE_CALLS_PER_MS) return idle(task, name, step);
  return Promise.resolve(conclude(task, name, step));
}

function waitOut(task: Task, name: string, subject: unknown, wait: Wait<unknown>): Promise<unknown> {
  return new Promise((resolve) => {
    task.block(name, subject, wait, (outcome) =>
      resolve(outcome instanceof Failure ? failLater(task, name, outcome) : conclude(task, name, outcome)),
    );
  });
}

/** Two turns later the caller's promise follows this one, so the error's stack trace leads to the caller's line. */
async function failLater(task: Task, name: string, failure: Failure): Promise<unknown> {
  await await undefined;
  return conclude(task, name, failure);
}

async function idle(task: Task, name: string, outcome: unknown): Promise<unknown> {
  task.idleCalls = 0;
  await task.kernel.scheduler.yieldTime();
  return conclude(task, name, outcome);
}

function failNext(this: Bound, call: string, code: string): void {
  const task = this[TASK];
  const { errors, name } = task.kernel.personality;
  if (!Object.hasOwn(errors, call))
    throw unknownName(`call with documented errors on ${name}`, String(call), Object.keys(errors));
  const documented = errors[call].value;
  if (!documented.includes(code)) {
    throw new UsageError(
      `On ${name}, ${call} is not documented to fail with ${JSON.stringify(code)}. It can fail with ${documented.join(', ')}.`,
    );
  }
  task.injected ??= new Map();
  task.injected.set(call, [...(task.injected.get(call) ?? []), fail(code as ErrorCode)]);
}
