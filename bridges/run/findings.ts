// What a run has shown about a program, for the closing report.
import type { Fact } from '../../core/base/evidence.js';
import type { Answer } from '../../core/quirks/quirk.js';

/** A call, option or flag, and how often the program used it. */
export interface Use {
  readonly feature: string;
  count: number;
}

/** A respect in which the platform differs from Linux. */
export interface Cause {
  readonly kind: 'quirk' | 'limit' | 'option' | 'ioctl' | 'errno' | 'layout' | 'control';
  readonly name: string;
  readonly summary: string;
  readonly portable?: string;
  readonly here: Fact<Answer>;
  readonly onLinux: Fact<Answer>;
}

/** Calls of one name whose results differ from Linux's in one way. The results are those of the first. */
export interface Departure {
  readonly call: string;
  readonly result: string;
  /** Missing if the call could not be made again as Linux, and only its error tells of the cause. */
  readonly onLinux?: string;
  /** The fewest that change the result, if any were found. */
  readonly causes: readonly Cause[];
  count: number;
}

/** It holds one entry for each kind of finding, so it does not grow with the length of the run. */
export class Findings {
  /** What Linux has and the platform lacks. */
  readonly needsPort = new Map<string, Use>();
  /** What the platform has and its personality does not. It was done as on Linux. */
  readonly doneAsOnLinux = new Map<string, Use>();
  /** What polysock has for no platform. */
  readonly notReproduced = new Map<string, Use>();
  readonly departures = new Map<string, Departure>();
  /** How many calls could not be made again as Linux. */
  uncompared = 0;
  /** The ids of all quirks that were consulted. */
  readonly asked = new Set<string>();

  get isEmpty(): boolean {
    const lists = [this.needsPort, this.doneAsOnLinux, this.notReproduced, this.departures];
    return this.uncompared === 0 && lists.every(({ size }) => size === 0);
  }

  count(kind: 'needsPort' | 'doneAsOnLinux' | 'notReproduced', feature: string, count = 1): void {
    const use = this[kind].get(feature);
    if (use) use.count += count;
    else this[kind].set(feature, { feature, count });
  }

  depart(departure: Omit<Departure, 'count'>, count = 1): void {
    const key = `${departure.call} ${departure.result} ${departure.causes.map(({ name }) => name)}`;
    const known = this.departures.get(key);
    this.departures.set(key, { ...known, ...departure, count: count + (known?.count ?? 0) });
  }
}
