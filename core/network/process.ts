import type { SystemCalls } from '../abi/system-calls.js';
import type { Personality } from '../kernel/personality.js';
import type { Host } from './host.js';

/**
 * A running program's view of its platform. Calls keep their C names and argument order, less the lengths, and fail
 * with a {@link SocketError}. One that the platform lacks throws {@link NotOnPlatformError}; `'accept4' in os` tells.
 *
 * @typeParam Constant the names of the platform's constants
 */
export interface Process<Constant extends string = string> extends SystemCalls {
  /** The host that it runs on. */
  readonly host: Host;
  /** The platform that it sees. */
  readonly personality: Personality;
  /** The platform's constants, error numbers and signal numbers. Reading one that it lacks throws. */
  readonly constants: Readonly<Record<Constant, number>>;
  /** The names of the signals that it has been sent and did not ignore, oldest first. */
  readonly signals: readonly string[];

  /** Makes the next use of a call fail with an error that the platform documents for it, such as `'ENOBUFS'`. */
  failNext(call: string, code: string): void;
}
