import { Fifo } from '../../../core/storage/fifo.js';

const LINES_KEPT = 1024;

/** The newest lines that were written to a log or a terminal. */
export class Journal {
  private readonly kept = new Fifo<string>();

  get lines(): string[] {
    return [...this.kept];
  }

  write(line: string): void {
    if (this.kept.length === LINES_KEPT) this.kept.shift();
    this.kept.push(line);
  }
}
