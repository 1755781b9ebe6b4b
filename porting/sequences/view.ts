// What an explanation gets to look at: the last line of a mismatch, its two results, and the history of its socket.
import type { Mismatch } from './mismatch.js';
import { parseLine } from './performance.js';

export interface View {
  readonly line: string;
  readonly lines: readonly string[];
  /** The call's own result, on the kernel and on the personality. */
  readonly real: string;
  readonly model: string;
  /** Whether the two agree on all but that. */
  readonly onlyResult: boolean;
  /** Each line with its result on the kernel. */
  readonly history: readonly string[];
  /** Whether the socket that the line names last polled as having no connection. */
  readonly hasHungUp: boolean;
  /** All that either gave for the line. */
  readonly notes: string;
  /** Whether two calls were blocked on one socket when the line began. */
  readonly sharesWait: boolean;
  /** Whether some line of the history fits a pattern. */
  saw(pattern: RegExp): boolean;
}

/** The socket behind a name, which is the first name that it had. */
export function socketOf(lines: readonly string[], name: string): string {
  const at = lines.findLastIndex((line) => line.startsWith(`${name} = dup `));
  return at < 0 ? name : socketOf(lines.slice(0, at), lines[at].split(' ')[3]);
}

/** The socket of each call that is still blocked after these results. */
function blockedSockets(lines: readonly string[], results: readonly string[]): string[] {
  const blocked: string[] = [];
  for (const [at, result] of results.entries()) {
    if (result.startsWith('waits')) blocked.push(socketOf(lines, parseLine(lines[at]).words[0]));
    for (const [, name] of result.matchAll(/(\w+) ends with/g))
      blocked.splice(blocked.indexOf(socketOf(lines, name)), 1);
  }
  return blocked;
}

export function viewOf({ lines, kernel, model }: Mismatch): View {
  const line = lines[lines.length - 1];
  const [real, modelled] = [kernel[kernel.length - 1], model].map((result) => result.split('; '));
  const history = lines.map((each, at) => `${each} -> ${kernel[at]}`);
  const blocked = blockedSockets(lines, kernel.slice(0, -1));
  return {
    line,
    lines,
    real: real[0],
    model: modelled[0],
    onlyResult: real.slice(1).join() === modelled.slice(1).join(),
    history,
    hasHungUp: /\bHUP/.test(
      kernel.flatMap((result) => result.split('; ')).findLast((note) => note.startsWith(`${line.split(' ')[1]}: `)) ??
        '',
    ),
    notes: [...real, ...modelled].join('; '),
    sharesWait: new Set(blocked).size < blocked.length,
    saw: (pattern) => history.some((each) => pattern.test(each)),
  };
}
