/** Who makes a call, and from where. */
export interface Caller {
  readonly uid: number;
  /** A descriptor of the directory that paths are relative to, for a call that has one. */
  readonly directory?: number;
}

/** A call for a thread to make. */
export interface Job extends Caller {
  readonly name: string;
  readonly registers: readonly bigint[];
}

/** The cells of the memory that a thread shares with its owner. */
export const Cell = { state: 0, threadId: 1, result: 2, sigpipe: 3, count: 4 } as const;

export const State = { posted: 0, calling: 1, done: 2 } as const;

/** The result of a job that was not made, because the thread could not enter its directory. It is no errno. */
export const NO_DIRECTORY = -10_000;

/** What the kernel calls each of these threads. */
export const THREAD_NAME = 'polysock-call';
