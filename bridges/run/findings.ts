// What a run has shown about a program on one host, for the closing report.

/** The personality that is measured against the real kernel, for which the program was built. */
export const BUILT_FOR = 'linux-6';

/** Beyond so many places, the uses of a feature are counted with its last. */
const MOST_NEEDS = 1000;

/** A call, option or flag, and how often the program used it. */
export interface Use {
  readonly feature: string;
  count: number;
}

export interface ProgramProcess {
  readonly pid: number;
  /** That of its executable. */
  readonly name: string;
  readonly command: string;
}

export interface Frame {
  /** The path of the executable or the shared library. */
  readonly library: string;
  function?: string;
  file?: string;
  line?: number;
}

export interface Origin {
  readonly owner: 'program' | 'runtime' | 'glibc';
  readonly runtime?: string;
  /** The function that made the call, and then its callers. */
  readonly frames: readonly Frame[];
}

/** Where a call came from. */
export interface Site {
  /** The same for all calls from one instruction. */
  readonly key: string;
  readonly process: ProgramProcess;
  readonly origin?: Origin;
}

/** The uses, from one place, of something that the platform lacks or has no room for. */
export interface Need {
  readonly feature: string;
  readonly call?: string;
  readonly site?: Site;
  /** What became of it, if it was not carried out as on Linux. */
  handling?: string;
  /** Whether the call failed for it. */
  isRefused: boolean;
  /** For a limit of one of the platform's structures. */
  readonly excess?: { readonly address: string; readonly size: number; readonly limit: number };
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
  readonly needs = new Map<string, Need>();
  /** How many calls the program made on sockets, and how many of those could not be made again as Linux. */
  calls = 0;
  uncompared = 0;
  /** The ids of all quirks that were consulted. */
  readonly asked = new Set<string>();

  /** What several hosts have shown, together. */
  static sumOf(all: readonly Findings[]): Findings {
    const sum = new Findings();
    all.forEach((each, place) => {
      for (const kind of ['needsPort', 'doneAsOnLinux', 'notReproduced'] as const) {
        for (const { feature, count } of each[kind].values()) sum.count(kind, feature, count);
      }
      for (const [key, need] of each.needs) sum.needs.set(`${place} ${key}`, need);
      for (const id of each.asked) sum.asked.add(id);
      sum.calls += each.calls;
      sum.uncompared += each.uncompared;
    });
    return sum;
  }

  get isEmpty(): boolean {
    const lists = [this.needsPort, this.doneAsOnLinux, this.notReproduced, this.needs];
    return this.uncompared === 0 && lists.every(({ size }) => size === 0);
  }

  count(kind: 'needsPort' | 'doneAsOnLinux' | 'notReproduced', feature: string, count = 1): void {
    const use = this[kind].get(feature);
    if (use) use.count += count;
    else this[kind].set(feature, { feature, count });
  }

  need(need: Omit<Need, 'count'>): Need {
    const key = this.needs.size < MOST_NEEDS ? `${need.feature} ${need.site?.key}` : need.feature;
    const known = this.needs.get(key) ?? { ...need, count: 0 };
    this.needs.set(key, known);
    known.count++;
    if (!need.excess) this.count('needsPort', need.feature);
    return known;
  }
}
