// Where timing decides, a personality allows a quirk other answers than its usual one. This picks among them.
import type { Fact } from '../core/base/evidence.js';
import { Random } from '../core/clock/random.js';
import type { Personality } from '../core/kernel/personality.js';
import type { Answer } from '../core/quirks/quirk.js';
import { type Run, sameOutcome, timedOut } from './outcome.js';
import type { Result, Subject } from './subject.js';
import { borrow, type Trait } from './traits.js';

/** The answers that some racy quirks give throughout one run, by id. */
export type Picks = Readonly<Record<string, Fact<Answer>>>;

export function traitsOf(picks: Picks): Trait[] {
  return Object.keys(picks).map((name) => ({ kind: 'quirk', name }));
}

export function withPicks(personality: Personality, picks: Picks = {}): Personality {
  const traits = traitsOf(picks).filter(({ name }) => picks[name].value !== personality.quirks[name].value);
  return traits.length === 0 ? personality : borrow(personality, { ...personality, quirks: picks }, traits);
}

/** Each answer that is allowed beside a usual one, alone. */
export function singlePicks({ races }: Personality, ids: readonly string[] = Object.keys(races)): Picks[] {
  return ids.flatMap((id) => races[id].map((fact) => ({ [id]: fact })));
}

/** An answer for every racy quirk. The usual one is as likely as each other. */
export function pickBySeed({ races, quirks }: Personality, seed: number): Picks {
  const random = new Random(seed);
  const entries = Object.keys(races)
    .sort()
    .map((id) => [id, [quirks[id], ...races[id]][random.below(races[id].length + 1)]]);
  return Object.fromEntries(entries);
}

export function showPicks(picks: Picks): string {
  return Object.entries(picks)
    .map(([id, { value }]) => `${id}: ${value}`)
    .join(', ');
}

interface Trial {
  /** How many sets of answers were tried. */
  readonly tried: number;
  /** The runs that ended otherwise than the usual one. */
  readonly changed: readonly (Result & { readonly isRepeatable: boolean })[];
}

/**
 * Tries each other answer of each racy quirk that a run asked. One that leaves the outcome alone may lead the code to
 * further races, which are then tried together with it.
 */
export async function tryRaces(subject: Subject, usual: Result): Promise<Trial> {
  const { name, source, personality } = usual.platform;
  if (!personality || usual.run.outcome.status === 'unsupported') return { tried: 0, changed: [] };
  const queue: { picks: Picks; met: readonly string[] }[] = [];
  const follow = ({ asked }: Run, picks: Picks, met: readonly string[]): void => {
    const fresh = asked.filter((id) => Object.hasOwn(personality.races, id) && !met.includes(id));
    for (const pick of singlePicks(personality, fresh)) {
      queue.push({ picks: { ...picks, ...pick }, met: [...met, ...fresh] });
    }
  };
  follow(usual.run, {}, []);

  const changed = [];
  let tried = 0;
  let isSteady: boolean | undefined;
  for (const { picks, met } of queue) {
    const platform = { name: `${name} (race)`, source, picks, personality: withPicks(personality, picks) };
    const run = await subject.rerun(platform);
    tried++;
    if (sameOutcome(run.outcome, usual.run.outcome)) {
      follow(run, picks, met);
      continue;
    }
    isSteady ??= await repeats(subject, usual);
    changed.push({ platform, run, isRepeatable: isSteady && (await repeats(subject, { platform, run })) });
    if (!isSteady) break;
  }
  return { tried, changed };
}

async function repeats(subject: Subject, { platform, run }: Result): Promise<boolean> {
  // Each repeat of a run that met the time limit would cost the whole limit.
  for (let round = timedOut(run.outcome) ? 0 : subject.repeats; round > 0; round--) {
    if (!sameOutcome((await subject.rerun(platform)).outcome, run.outcome)) return false;
  }
  return true;
}
