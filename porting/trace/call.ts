/** A line of a user's source. */
export interface Place {
  readonly file: string;
  readonly line: number;
}

/** One call in a trace, or the arrival of a signal. It is plain data. */
export interface Call {
  /** The process that made it: `os`, `peer`, `os/2` for the next on that host, and so on. */
  readonly actor: string;
  readonly name: string;
  /** Its arguments as text, with constants by name. */
  readonly parameters: string;
  /** For a signal, that of the call before it. */
  readonly place?: Place;
  /** If so, `name` is the signal's. */
  readonly isSignal?: boolean;
  /** Missing while the call waits. */
  end?: CallEnd;
}

export interface CallEnd {
  /** How many calls had ended before this one. */
  readonly order: number;
  /** The result as text. */
  readonly shown: string;
  /** The result without what may differ harmlessly: descriptor numbers, ephemeral ports, the values of constants. */
  readonly gist: string;
  /** The start of what it received. */
  readonly data?: string;
}

/** The innermost frame of a stack trace whose file `isUsers` accepts. */
export function placeIn(stack: string | undefined, isUsers: (file: string) => boolean): Place | undefined {
  for (const frame of stack?.split('\n') ?? []) {
    // V8 writes "at name (file:1:2)" or "at file:1:2"; other engines write "name@file:1:2".
    const match =
      /^\s+at (?:[^(]* \()?(?:async )?(.+):(\d+):\d+\)?$/.exec(frame) ?? /^[^\s@]*@(.+):(\d+):\d+$/.exec(frame);
    if (match && isUsers(match[1])) return { file: match[1], line: Number(match[2]) };
  }
  return undefined;
}
