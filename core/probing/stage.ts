import type { Network } from '../network/network.js';
import type { Process } from '../network/process.js';

/** What a scenario or a probe is given: two processes on two hosts of one fresh network. */
export interface Stage {
  /** A process on the platform under test. */
  readonly os: Process;
  /** A process on a second host. */
  readonly peer: Process;
  /** The network between them. */
  readonly network: Network;
}
