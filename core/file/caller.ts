import type { Failure, Outcome } from '../base/step.js';
import type { OpenFile } from './open-file.js';

/** What a socket does with a descriptor table: `accept` adds to it, and passing a file looks that up. */
interface Descriptors {
  file(fd: number): Outcome<OpenFile>;
  refuseNewFile(): Failure | undefined;
  install(file: OpenFile, closeOnExec?: boolean): number;
}

/** What has happened to a file that signals its owner. */
export interface SignalCause {
  readonly file: OpenFile;
  /** The readiness that may have come about. */
  readonly events: number;
}

/** A process, as a file sees it. `Task` is the whole of it. */
export interface Caller {
  readonly pid: number;
  readonly uid: number;
  readonly gid: number;
  readonly group: number;
  readonly descriptors: Descriptors;
  /** @param interrupts false for a signal that is aimed at the calling thread, and so disturbs no other call */
  raise(signal: string, interrupts?: boolean, cause?: SignalCause): void;
}
