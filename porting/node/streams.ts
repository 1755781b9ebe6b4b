// Standard output and standard error. Whatever becomes of them, a command goes on and keeps its exit status.
import { writeSync } from 'node:fs';
import { isatty, type WriteStream } from 'node:tty';
import { reasonOf } from './files.js';

const FULL_PIPE_PAUSE_MS = 5;
const neverWoken = new Int32Array(new SharedArrayBuffer(4));

/** Writes all of `bytes`, also to a pipe that someone has made non-blocking. */
export function writeAll(fd: number, bytes: Uint8Array): void {
  for (let done = 0; done < bytes.length;) {
    try {
      done += writeSync(fd, bytes, done);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') throw error;
      Atomics.wait(neverWoken, 0, 0, FULL_PIPE_PAUSE_MS);
    }
  }
}

/**
 * Node's own streams serve only for a terminal. They would make a pipe non-blocking for all who share it, and queue
 * without bound what it cannot take yet, which is lost when the process ends by a signal.
 */
export class StandardStream {
  private isBroken = false;
  private opened: WriteStream | false | undefined = undefined;

  constructor(readonly fd: 1 | 2) {}

  get terminal(): WriteStream | undefined {
    this.opened ??= isatty(this.fd) && (this.fd === 1 ? process.stdout : process.stderr).on('error', this.giveUp);
    return this.opened || undefined;
  }

  write(text: string): void {
    if (this.isBroken) return;
    try {
      if (this.terminal) this.terminal.write(text);
      else writeAll(this.fd, Buffer.from(text));
    } catch (error) {
      this.giveUp(error as NodeJS.ErrnoException);
    }
  }

  private readonly giveUp = (error: NodeJS.ErrnoException): void => {
    this.isBroken = true;
    // A reader that has seen enough, such as head, needs no telling.
    if (error.code !== 'EPIPE') standardError.write(`polysock: Cannot write to standard output: ${reasonOf(error)}.\n`);
  };
}

export const standardOutput = new StandardStream(1);
export const standardError = new StandardStream(2);
