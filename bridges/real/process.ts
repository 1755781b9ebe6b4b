// Gives a real task the face of a `Process`.
import { NotReproducedError, ProcessExitedError } from '../../core/base/errors.js';
import type { Personality } from '../../core/kernel/personality.js';
import { refusingMissingCalls } from '../../core/network/missing-calls.js';
import type { Process } from '../../core/network/process.js';
import { callsOf } from '../../core/network/spawn.js';
import * as files from './calls/files.js';
import * as kqueue from './calls/kqueue.js';
import * as options from './calls/options.js';
import * as readiness from './calls/readiness.js';
import * as signals from './calls/signals.js';
import * as sockets from './calls/sockets.js';
import * as transfer from './calls/transfer.js';
import { RealTask } from './task.js';

type RealCall = (task: RealTask, ...parameters: unknown[]) => unknown;

const CALLS: Readonly<Record<string, RealCall>> = {
  ...files,
  ...kqueue,
  ...options,
  ...readiness,
  ...signals,
  ...sockets,
  ...transfer,
};

const TASK = Symbol('task');
type Bound = { [TASK]: RealTask };

const prototypes = new WeakMap<Personality, object>();

export function processOf(task: RealTask): Process {
  const { personality, host, signals } = task;
  let prototype = prototypes.get(personality);
  if (!prototype) prototypes.set(personality, (prototype = makePrototype(personality, host.platform)));
  const properties = { [TASK]: { value: task }, host: { value: host }, signals: { value: signals } };
  return Object.create(prototype, properties) as Process;
}

function makePrototype(personality: Personality, platform: string): object {
  const prototype = Object.create(refusingMissingCalls(personality, platform), {
    personality: { value: personality },
    constants: { value: personality.abi.constants },
  }) as object;
  for (const name of personality.extensions.flatMap(({ properties = {} }) => Object.keys(properties))) {
    const get = function (this: Bound): unknown {
      if (name === 'errno') return this[TASK].errno;
      throw new NotReproducedError(name, platform);
    };
    Object.defineProperty(prototype, name, { get });
  }
  for (const [name, { blocks }] of Object.entries({ ...callsOf(personality), failNext: { blocks: false } })) {
    const make = function (this: Bound, ...parameters: unknown[]): unknown {
      const task = this[TASK];
      if (task.endedBy) throw new ProcessExitedError(name, task.endedBy);
      if (!(name in CALLS)) throw new NotReproducedError(name, platform);
      const result = CALLS[name](task, ...parameters);
      return result instanceof RealTask ? processOf(result as RealTask) : result;
    };
    const makeLater = async function (this: Bound, ...parameters: unknown[]): Promise<unknown> {
      return make.apply(this, parameters);
    };
    Object.defineProperty(prototype, name, { value: blocks ? makeLater : make, writable: true, enumerable: true });
  }
  return prototype;
}
