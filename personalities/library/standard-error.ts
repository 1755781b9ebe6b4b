// perror and strerror, and the stream that perror writes to.
import type { Abi } from '../../core/personality/abi.js';
import type { Call } from '../../core/personality/parts.js';
import type { Task } from '../../core/process/task.js';
import { Journal } from '../common/journal.js';
import { integerArgument, textArgument } from './arguments.js';
import { ERROR_TEXT } from './error-text.js';

const streams = new WeakMap<Task, Journal>();

export function standardErrorOf(task: Task): Journal {
  let stream = streams.get(task);
  if (!stream) streams.set(task, (stream = new Journal()));
  return stream;
}

/** An error that has no text here is described by its name. */
export function describeError({ definition: { errno } }: Abi, number: number): string {
  const names = Object.keys(errno).filter((name) => errno[name] === number);
  const described = Object.keys(ERROR_TEXT).find((name) => names.includes(name));
  return described ? ERROR_TEXT[described] : (names[0] ?? `Unknown error: ${number}`);
}

/** @param detail what a platform adds to the text */
export function perror(task: Task, given: unknown, detail?: string): void {
  const prefix = textArgument('perror', given ?? '');
  standardErrorOf(task).write([prefix, describeError(task.kernel.abi, task.errno), detail].filter(Boolean).join(': '));
}

export const errorCalls: Readonly<Record<string, Call>> = {
  perror: { blocks: false, step: (task, prefix) => perror(task, prefix) },
  strerror: {
    blocks: false,
    step: (task, number) => describeError(task.kernel.abi, integerArgument('strerror', number)),
  },
};
