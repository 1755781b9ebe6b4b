import { distance } from 'fastest-levenshtein';
import type { Evidence } from './evidence.js';

/** A call failed as it would on the platform: C's -1 with `errno` set. */
export class SocketError extends Error {
  override readonly name = 'SocketError';

  constructor(
    /** The error's C name. Where EAGAIN and EWOULDBLOCK are one number, it is `'EAGAIN'`. */
    readonly code: string,
    /** The platform's number for it. */
    readonly errno: number,
    /** The call that failed. */
    readonly syscall: string,
    /** The name of the personality. */
    readonly personality: string,
    /** The id of the quirk that decided the error, if one did, or the id that stands for it among others. */
    readonly quirk?: string,
    /** How the platform's answer to that quirk is known. The message says so if it is only assumed. */
    readonly evidence?: Evidence,
  ) {
    const doubt = evidence?.kind === 'assumed' ? '; that answer is assumed' : '';
    super(`${syscall} failed with ${code} on ${personality}${quirk ? ` (quirk ${quirk})${doubt}` : ''}`);
  }
}

/** The program used a call or constant that the platform lacks, so it would not compile there. */
export class NotOnPlatformError extends Error {
  override readonly name = 'NotOnPlatformError';

  constructor(
    /** The missing call or constant. */
    readonly feature: string,
    /** The name of the personality. */
    readonly personality: string,
  ) {
    super(`${feature} does not exist on ${personality}`);
  }
}

/** The platform has the feature but polysock does not model it, and an invented errno would be a false finding. */
export class NotReproducedError extends Error {
  override readonly name = 'NotReproducedError';

  constructor(
    /** The option, flag or request. */
    readonly feature: string,
    /** The name of the personality. */
    readonly personality: string,
  ) {
    super(`${feature} exists on ${personality}, but polysock does not reproduce it`);
  }
}

/** polysock itself was given bad input, such as an unknown name or a malformed address. */
export class UsageError extends Error {
  override readonly name = 'UsageError';
}

/** A call was made on a process that has exited, was killed, or whose host crashed. */
export class ProcessExitedError extends Error {
  override readonly name = 'ProcessExitedError';

  constructor(syscall: string, cause: string) {
    super(`${syscall} was called on a process that has ended (${cause})`);
  }
}

const LONGEST_COMPARED_NAME = 200;

/** The error for a name that is not among `valid`, with the nearest one that is. */
export function unknownName(kind: string, name: string, valid: Iterable<string>): UsageError {
  const typed = name.slice(0, LONGEST_COMPARED_NAME);
  const cost = (candidate: string): number => distance(typed.toLowerCase(), candidate.toLowerCase());
  const [nearest] = [...valid].sort((a, b) => cost(a) - cost(b));
  return new UsageError(`Unknown ${kind} ${JSON.stringify(typed)}.${nearest ? ` Did you mean "${nearest}"?` : ''}`);
}
