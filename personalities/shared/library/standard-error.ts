// perror and strerror, and the stream that perror writes to.
import type { Abi } from '../../../core/abi/abi.js';
import type { Task } from '../../../core/kernel/task.js';
import { asCalls } from '../../../core/process/calls/table.js';
import { attached } from '../common/attached.js';
import { Journal } from '../common/journal.js';
import { integerArgument, textArgument } from './arguments.js';
import { ERROR_TEXT } from './error-text.js';

export const standardErrorOf = attached<Task, Journal>(() => new Journal());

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

export const errorCalls = asCalls(false, {
  perror: (task, prefix) => perror(task, prefix),
  strerror: (task, number) => describeError(task.kernel.abi, integerArgument('strerror', number)),
});
