// What the command line asks of the worker thread that runs scenarios.
import type { NetworkOptions } from '../../core/network/network.js';
import type { Run } from '../outcome.js';
import type { Picks } from '../races.js';
import type { Trait } from '../traits.js';

export interface RunRequest {
  readonly kind: 'run';
  readonly file: string;
  readonly exportName: string;
  /** Platforms are given by their `source`. */
  readonly platform: string;
  readonly peer: string;
  readonly picks?: Picks;
  readonly loan?: { readonly donor: string; readonly traits: readonly Trait[] };
  readonly network: NetworkOptions;
  readonly timeoutMs: number;
  readonly pcap?: string;
  readonly keepPackets?: boolean;
}

export type Request = RunRequest | { readonly kind: 'list'; readonly file: string };

export type Reply =
  /** The worker has loaded what it needs, and the user's code starts now. */
  | { readonly kind: 'started' }
  | { readonly kind: 'listed'; readonly exportNames: readonly string[] }
  /** `isSpent` if the scenario left something running that would disturb the next. */
  | { readonly kind: 'ran'; readonly run: Run; readonly isSpent: boolean }
  | { readonly kind: 'refused'; readonly message: string };
