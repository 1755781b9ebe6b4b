import type { Services } from '../services/services.js';
import type { Caller } from './caller.js';
import type { OpenFile } from './open-file.js';

/** Keeps track of the files that travel in messages. */
interface FilesInFlight {
  /** Releases files that nobody will receive. */
  discard(files: readonly OpenFile[] | undefined): void;
  /** A file has lost a reference but not its last. */
  noteRelease(file: OpenFile): void;
}

/** The kernel as an open file sees it. */
export interface FileKernel extends Services {
  openFiles: number;
  /** By process id. */
  readonly tasks: ReadonlyMap<number, Caller>;
  readonly unix: FilesInFlight;
}
