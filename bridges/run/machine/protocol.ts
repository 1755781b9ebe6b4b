// What passes between the supervisor and the keeper: lines of JSON on a channel, and one trapped call.
import { Sys } from './numbers.js';

/** The keeper's end of the channel. When the other end closes, for whatever reason, the keeper ends the program. */
export const CHANNEL_FD = 3;
/** A pipe that the keeper replaces with the seccomp listener. The end of file tells the supervisor to fetch it. */
export const LISTENER_FD = 4;
/** Ends the keeper's wait for its children, so that it looks at the channel. */
export const BELL = 'SIGALRM';

/** The supervisor's first message. */
export interface Order {
  /** Neither these nor the variables need be UTF-8, so each character stands for one byte. */
  readonly command: readonly string[];
  /** As `NAME=value`. */
  readonly environment: readonly string[];
  /** Whether to install the filter. Without it the program runs on the real kernel. */
  readonly trap: boolean;
  /** Whether to see the program's signals delivered, by ptrace(2). */
  readonly trace: boolean;
  /** Whether the program joins the supervisor's process group, and so gets what the terminal sends to it. */
  readonly sharesGroup: boolean;
}

/** Its later ones. `release` gives a thread up to a debugger, and `anchor` is explained in the keeper's `anchor.ts`. */
export interface Request {
  readonly kind: 'release' | 'anchor';
  readonly tid: number;
}

export type News =
  | { readonly kind: 'no-filter' | 'no-program'; readonly errno: number }
  | { readonly kind: 'started'; readonly pid: number }
  | { readonly kind: 'stopped'; readonly signal: number }
  | { readonly kind: 'continued' }
  /** A process or thread has crashed, or ended with a status other than 0. */
  | { readonly kind: 'failed'; readonly pid: number }
  /** The program and all its descendants have ended. `status` is as wait(2) gives it. */
  | { readonly kind: 'ended'; readonly status: number };

/** No kernel has this call. The keeper makes it for what must come in order with the program's own calls. */
export const KEEPER_CALL = Sys.tuxcall;

/** Its first argument. The rest follow each. */
export const Topic = {
  /** Returns once the supervisor answers calls. */
  HELLO: 0,
  /** The program may begin: whether it is traced, and the address of an `int` that turns `DELIVERY` on. */
  BEGIN: 1,
  /** A signal has ended a call that the filter traps: a thread, the signal, and the address of an `Interruption`. */
  SIGNAL: 2,
  /** A process, and the anchor that it has been given. */
  ANCHORED: 3,
  /** A signal is being delivered: a thread, the signal, and its `si_code`. */
  DELIVERY: 4,
} as const;

/** The `int`s that describe a call which a signal has ended: its result, its `Arch`, its number and its arguments. */
export const INTERRUPTION_SIZE = 36;
/** The answer to `Topic.SIGNAL` for a call that the kernel would not have interrupted. */
export const START_AGAIN = 1;
