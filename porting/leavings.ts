// What a run of a scenario leaves beside its outcome.
import type { Outcome } from './outcome.js';
import { messageOf } from './text.js';

const MOST_OUTPUT = 64 * 1024;

export class Leavings {
  /** The errors that no task has caught, by the promise that carries each. */
  readonly strays = new Map<unknown, unknown>();
  private output = '';

  get firstStray(): unknown {
    return this.strays.values().next().value;
  }

  print(text: string): void {
    if (this.output.length >= MOST_OUTPUT) return;
    this.output += text;
    if (this.output.length >= MOST_OUTPUT)
      this.output = `${this.output.slice(0, MOST_OUTPUT)}\n(the rest is left out)\n`;
  }

  /** All that it printed, and what went wrong unseen in a run that seems to have gone well. */
  outputAfter({ status }: Outcome): string {
    if (status === 'returned') {
      for (const error of this.strays.values()) this.print(`A task that nothing awaited threw: ${messageOf(error)}\n`);
    }
    return this.output;
  }
}
