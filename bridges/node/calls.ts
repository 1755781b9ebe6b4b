// Node expects a handle to answer at once, and the calls of a process that can wait give promises.
import { SocketError } from '../../core/base/errors.js';
import { Failure, Wait, WOULD_BLOCK } from '../../core/base/step.js';
import type { Process } from '../../core/network/process.js';
import { socketError, taskOf } from '../../core/network/spawn.js';

type Methods = Record<string, (...parameters: unknown[]) => unknown>;

/** How far Node raises RLIMIT_NOFILE as it starts, where the hard limit lets it. */
const MOST_DESCRIPTORS = 2 ** 20;

function ignore(): void {}

export function raiseDescriptorLimit(os: Process): void {
  taskOf(os).descriptors.raisedLimit = MOST_DESCRIPTORS;
}

/** Makes a call that does not wait, by the method of the process, so that traces and injected errors apply. */
export function callNow<T = number>(os: Process, name: string, ...parameters: unknown[]): T | SocketError {
  const task = taskOf(os);
  let result: unknown;
  try {
    result = (os as unknown as Methods)[name](...parameters);
  } catch (error) {
    if (error instanceof SocketError) return error;
    throw error;
  }
  if (!(result instanceof Promise)) return result as T;
  result.catch(ignore);
  const step = task.latestStep;
  if (step instanceof SocketError) return step;
  if (step instanceof Error) throw step;
  if (step instanceof Wait) return socketError(task.kernel, name, WOULD_BLOCK);
  return step instanceof Failure ? socketError(task.kernel, name, step) : (step as T);
}
