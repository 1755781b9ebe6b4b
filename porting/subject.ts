import type { Personality } from '../core/kernel/personality.js';
import type { NetworkOptions } from '../core/network/network.js';
import type { Run } from './outcome.js';
import type { Picks } from './races.js';
import type { Trait } from './traits.js';

/** Something to run code as. Only `native`, this machine's own kernel, has no personality. */
export interface Platform {
  readonly name: string;
  /** The name or file from which another thread can get the same platform. */
  readonly source: string;
  readonly personality?: Personality;
  /** The racy answers in which `personality` departs from what `source` gives. */
  readonly picks?: Picks;
}

export type VirtualPlatform = Platform & { readonly personality: Personality };

/** Traits that a platform takes from another for one run. */
export interface Loan {
  readonly donor: VirtualPlatform;
  readonly traits: readonly Trait[];
}

/** A scenario or a command: whatever can be run as one platform after another. */
export interface Subject {
  readonly name: string;
  /** How many more times an outcome must come before it counts as repeatable. */
  readonly repeats: number;
  /** The run that is reported. */
  run(platform: Platform): Promise<Run>;
  /** One more run, in search of a cause. It leaves no capture. */
  rerun(platform: Platform, loan?: Loan): Promise<Run>;
}

/** A platform and what happened on it. */
export interface Result {
  readonly platform: Platform;
  readonly run: Run;
}

/** What the command line says about every run of a subject. */
export interface SubjectSettings {
  readonly network: NetworkOptions;
  readonly timeoutMs?: number;
  /** What counts of a command's run. By default its tests if it reports any, or else its output; and its status. */
  readonly outcome?: 'exit' | 'output' | 'tests';
  /** Whether a command's findings are wanted also where its outcome is the usual one. */
  readonly wantsFindings?: boolean;
  /** Where a command writes JUnit XML. */
  readonly results?: string;
  /** Whether a run that is reported keeps a summary of its packets. */
  readonly keepPackets: boolean;
  /** Where a run that is reported writes its capture, if anywhere. */
  pcapFor(platform: Platform): string | undefined;
}
