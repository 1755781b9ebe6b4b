// What passes between the supervisor and the keeper: one line of JSON for each message.

/** The keeper's end of the channel. When the other end closes, for whatever reason, the keeper ends the program. */
export const CHANNEL_FD = 3;
/**
 * A pipe that the keeper replaces with the seccomp listener. The end of file tells the supervisor to fetch it;
 * a message could not, as the filter already traps the keeper's writes.
 */
export const LISTENER_FD = 4;

/** The supervisor's only message. */
export interface Order {
  /** Neither these nor the variables need be UTF-8, so each character stands for one byte. */
  readonly command: readonly string[];
  /** As `NAME=value`. */
  readonly environment: readonly string[];
  /** Whether to install the filter. Without it the program runs on the real kernel. */
  readonly trap: boolean;
  /** Whether the program joins the supervisor's process group, and so gets what the terminal sends to it. */
  readonly sharesGroup: boolean;
}

export type News =
  | { readonly kind: 'no-filter' | 'no-program'; readonly errno: number }
  | { readonly kind: 'started'; readonly pid: number }
  /** The program and all its descendants have ended. `status` is as wait(2) gives it. */
  | { readonly kind: 'ended'; readonly status: number };
