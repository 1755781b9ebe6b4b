// What a run has shown about a program, for the closing report.
import type { Fact } from '../../core/personality/evidence.js';
import type { Answer } from '../../core/personality/quirk.js';

/** A call, option or flag, and how often the program used it. */
export interface Use {
  readonly feature: string;
  count: number;
}

/** Calls of one name that came to a point where the platform does otherwise than Linux. */
export interface Departure {
  readonly call: string;
  /** The error's name, or `'ok'`. */
  readonly result: string;
  readonly kind: 'quirk' | 'option';
  /** The id of the quirk, or the name of the option. */
  readonly cause: string;
  readonly summary: string;
  readonly portable?: string;
  readonly here: Fact<Answer>;
  readonly onLinux: Fact<Answer>;
  count: number;
}

/** It holds one entry for each kind of finding, so it does not grow with the length of the run. */
export class Findings {
  /** What Linux has and the platform lacks. */
  readonly needsPort = new Map<string, Use>();
  /** What the platform has and its personality does not. It was done as on Linux. */
  readonly doneAsOnLinux = new Map<string, Use>();
  /** What polysock has for no platform. It failed. */
  readonly notReproduced = new Map<string, Use>();
  readonly departures = new Map<string, Departure>();
  /** The ids of all quirks that were consulted. */
  readonly asked = new Set<string>();

  get isEmpty(): boolean {
    return [this.needsPort, this.doneAsOnLinux, this.notReproduced, this.departures].every(({ size }) => size === 0);
  }

  count(kind: 'needsPort' | 'doneAsOnLinux' | 'notReproduced', feature: string): void {
    const use = this[kind].get(feature);
    if (use) use.count++;
    else this[kind].set(feature, { feature, count: 1 });
  }

  depart(departure: Omit<Departure, 'count'>): void {
    const key = `${departure.call} ${departure.result} ${departure.cause}`;
    const known = this.departures.get(key);
    if (known) known.count++;
    else this.departures.set(key, { ...departure, count: 1 });
  }
}
