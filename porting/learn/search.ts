// Climbs from a personality towards a recording, one answer, limit or option at a time.
import type { Personality } from '../../core/kernel/personality.js';
import { type Change, subjectOf, withChange } from '../replay/changes.js';
import type { Hearing, Testimony, Witness } from '../replay/witnesses.js';
import { isLacking, rank } from '../sequences/mismatch.js';
import { answerChanges, borrowedLimits, limitChanges, optionChanges } from './candidates.js';

const MOST_ROUNDS = 12;
const EXAMPLES_OF_A_KIND = 2;
/** How many witnesses of a kind choose among the changes that help its first. */
const JURY = 8;
const FINALISTS = 3;
/** A right answer harms only where two wrong ones hid each other, so it must help more than twice as many. */
const HELPED_FOR_EACH_HARMED = 2;
const HOPELESS = 3;

/** No run tells which limits and options it read. Probes are too many to hear after each, so they wait for the round's end. */
function affects(change: Change, { sequence }: Witness, { asked }: Testimony): boolean {
  if (change.quirk !== undefined) return asked.has(change.quirk);
  return sequence?.lines.some((line) => line.includes(change.option ?? '')) ?? false;
}

export class Search {
  /** By quirk or limit, the witnesses that its last change helped. */
  readonly supporters = new Map<string, Witness[]>();
  /** By option, the personality from which it was taken. */
  readonly donors = new Map<string, Personality>();
  private areProbesStale = false;
  private readonly tried = new Map<Witness, number>();
  private readonly vetoes = new Set<string>();

  constructor(
    public hearing: Hearing,
    private readonly onChange: () => void,
  ) {}

  async run(): Promise<void> {
    for (let round = 0; round < MOST_ROUNDS; round++) {
      const before = this.hearing;
      await this.followProbes();
      // A probe can fail for another quirk's sake, so each must have had its own turn before sequences are asked.
      if (round === 0) continue;
      await this.followSequences();
      if (this.areProbesStale) this.hearing = this.hearing.after(this.hearing.personality, ({ probe }) => !!probe);
      this.areProbesStale = false;
      if (this.hearing === before) await this.followStrayProbes();
      if (this.hearing === before) return;
    }
  }

  /** Each probe decides its own quirk. */
  private async followProbes(): Promise<void> {
    for (const witness of this.hearing.witnesses) {
      while (witness.probe && !(await this.hearing.of(witness)).agrees) {
        const changes = answerChanges(this.hearing.personality, witness.probe, witness.said, true);
        const [best] = await this.helping(changes, [witness]);
        if (!best) break;
        const isExact = (await witness.hear(withChange(this.hearing.personality, best))).agrees;
        // What only comes nearer is a guess, and must not overrule what sequences have shown.
        if (!isExact && this.supporters.get(witness.probe)?.some(({ sequence }) => sequence)) break;
        this.adopt(best, new Map(), [witness]);
      }
    }
  }

  /** A probe that no answer of its own quirk satisfies may need another's. */
  private async followStrayProbes(): Promise<void> {
    for (const witness of this.hearing.witnesses) if (witness.probe) await this.mend([witness]);
  }

  private async followSequences(): Promise<void> {
    const found = [];
    for (const witness of this.hearing.witnesses) {
      const { mismatch } = await this.hearing.of(witness);
      if (mismatch) found.push({ witness, mismatch });
    }
    for (const kind of rank(found)) {
      const witnesses = kind.map(({ witness }) => witness);
      for (let at = 0; at < Math.min(EXAMPLES_OF_A_KIND, kind.length); at++) {
        if (!(await this.mend(witnesses.slice(at, at + JURY)))) continue;
        // A survey of an option shows one fact after another.
        while (witnesses[at].sequence?.seed === undefined && (await this.mend([witnesses[at]])));
        break;
      }
    }
  }

  /** Looks for a change that helps the first witness: among what its last line asked, and then among all that it did. */
  private async mend(jury: readonly Witness[]): Promise<boolean> {
    const [witness] = jury;
    const { personality } = this.hearing;
    const { agrees, points, asked, askedLast, mismatch } = await this.hearing.of(witness);
    if (agrees || this.tried.get(witness) === points) return false;
    this.tried.set(witness, points);
    const said = mismatch?.kernel.at(-1) ?? witness.said;
    const near = [...askedLast].flatMap((id) => answerChanges(personality, id, said, mismatch !== undefined));
    const far = [...asked]
      .filter((id) => !askedLast.has(id))
      .flatMap((id) => answerChanges(personality, id, said, false));
    const [read, options, limits] = [limitChanges, optionChanges, borrowedLimits].map((changesFor) =>
      mismatch ? changesFor(personality, mismatch) : [],
    );
    for (const changes of mismatch && isLacking(mismatch) ? [options] : [[...read, ...near], options, far, limits]) {
      const allowed = [];
      for (const change of changes) if (!(await this.isVetoed(change))) allowed.push(change);
      for (const change of (await this.helping(allowed, jury)).slice(0, FINALISTS)) {
        if (await this.adoptIfBetter(change, jury)) return true;
      }
    }
    return false;
  }

  /** A quirk whose probe agrees keeps its answer, unless the probe agrees with the other too. */
  private async isVetoed(change: Change): Promise<boolean> {
    if (change.quirk === undefined) return false;
    const key = `${change.quirk} ${change.value}`;
    const own = this.hearing.witnesses.find(({ probe }) => probe === change.quirk);
    if (!own || !(await this.hearing.of(own)).agrees) return false;
    if (!this.vetoes.has(key) && !(await own.hear(withChange(this.hearing.personality, change))).agrees)
      this.vetoes.add(key);
    return this.vetoes.has(key);
  }

  /** The changes that help the first of the jury, those that gain most with all of it first. */
  private async helping(changes: readonly Change[], jury: readonly Witness[]): Promise<Change[]> {
    const scored = [];
    for (const change of changes) {
      const changed = withChange(this.hearing.personality, change);
      let gain = 0;
      for (const witness of jury) {
        gain += (await witness.hear(changed)).points - (await this.hearing.of(witness)).points;
        if (witness === jury[0] && gain <= 0) break;
      }
      if (gain > 0) scored.push({ change, gain });
    }
    return scored.sort((a, b) => b.gain - a.gain).map(({ change }) => change);
  }

  private async adoptIfBetter(change: Change, jury: readonly Witness[]): Promise<boolean> {
    const changed = withChange(this.hearing.personality, change);
    const heard = new Map<Witness, Testimony>();
    const helped: Witness[] = [];
    let harmed = 0;
    const isWorthIt = (): boolean => helped.length > HELPED_FOR_EACH_HARMED * harmed;
    for (const witness of new Set([...jury, ...this.hearing.witnesses])) {
      const before = await this.hearing.of(witness);
      if (!affects(change, witness, before)) continue;
      const after = await witness.hear(changed);
      heard.set(witness, after);
      if (witness.probe && before.agrees && !after.agrees) return false;
      if (after.points > before.points) helped.push(witness);
      else if (after.points < before.points && ++harmed >= HOPELESS && !isWorthIt()) return false;
    }
    if (isWorthIt()) this.adopt(change, heard, helped);
    return isWorthIt();
  }

  private adopt(change: Change, heard: ReadonlyMap<Witness, Testimony>, helped: Witness[]): void {
    const changed = withChange(this.hearing.personality, change);
    this.hearing = this.hearing.after(changed, (witness, testimony) => affects(change, witness, testimony), heard);
    this.areProbesStale ||= change.quirk === undefined;
    this.supporters.set(subjectOf(change), helped);
    if (change.option !== undefined) this.donors.set(change.option, change.value);
    this.onChange();
  }
}
