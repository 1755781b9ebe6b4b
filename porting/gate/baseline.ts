// Holds the concerns of a run against those that people have accepted.
import { groupBy } from '../text.js';
import { type Concern, type Identity, kindOf } from './concern.js';

/** One that leaves `platform` or `in` out holds for any. */
export interface Entry extends Partial<Identity> {
  readonly finding: string;
  readonly reason: string;
  /** Where it stands in its file. */
  readonly line?: number;
}

export interface Judgement {
  readonly fresh: readonly Concern[];
  readonly accepted: ReadonlyMap<Concern, Entry>;
  /** Entries that the run would have met, had their findings still been there. */
  readonly stale: readonly Entry[];
}

/** Spacing is no difference, as an editor or a person may change it. */
export function squeezed(text: string): string {
  return text.trim().replace(/\s+/g, ' ').normalize();
}

/** @param isInScope whether the run could have shown an entry's finding */
export function judge(
  concerns: readonly Concern[],
  entries: readonly Entry[],
  isInScope: (entry: Entry) => boolean,
): Judgement {
  const index = new Index(entries);
  const met = new Set<Entry>();
  const accepted = new Map<Concern, Entry>();
  for (const concern of concerns) {
    const matches = index.matches(concern);
    for (const entry of matches) met.add(entry);
    if (matches.length > 0) accepted.set(concern, matches[0]);
  }
  return {
    fresh: concerns.filter((concern) => !accepted.has(concern)),
    accepted,
    stale: entries.filter((entry) => !met.has(entry) && isInScope(entry)),
  };
}

export function keyOfIdentity({ platform, finding, in: place }: Partial<Identity>): string {
  return JSON.stringify([platform, finding, place].map((part) => part && squeezed(part)));
}

class Index {
  private readonly byKey = new Map<string, Entry[]>();

  constructor(entries: readonly Entry[]) {
    const views = [
      (entry: Entry) => keyOfIdentity(entry),
      (entry: Entry) => `anywhere ${keyOfIdentity({ ...entry, in: undefined })}`,
      (entry: Entry) => `any cause ${keyOfIdentity({ ...entry, finding: kindOf(entry) })}`,
    ];
    for (const keyOf of views) for (const group of groupBy(entries, keyOf)) this.byKey.set(keyOf(group[0]), group);
  }

  matches(concern: Concern): Entry[] {
    const keys = [concern.platform, undefined].flatMap((platform) => {
      const anywhere = keyOfIdentity({ platform, finding: concern.finding });
      // A build without symbols names no function.
      if (concern.in === undefined) return `anywhere ${anywhere}`;
      // A slow machine must not turn a test that is known to fail into a new finding.
      const anyCause = `any cause ${keyOfIdentity({ ...concern, platform, finding: kindOf(concern) })}`;
      return [keyOfIdentity({ ...concern, platform }), anywhere, ...(concern.lacksCause ? [anyCause] : [])];
    });
    return keys.flatMap((key) => this.byKey.get(key) ?? []);
  }
}
