import type { Network } from './network.js';
import type { Process } from './process.js';

/** What a scenario is given: two processes on two hosts of one fresh network. */
export interface Scenario {
  /** A process on the platform under test. */
  readonly os: Process;
  /** A process on a second host. */
  readonly peer: Process;
  /** The network between them. */
  readonly network: Network;
}
