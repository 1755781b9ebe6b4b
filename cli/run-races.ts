// The races of a real program.
import { randomInt } from 'node:crypto';
import type { Personality } from '../core/kernel/personality.js';
import { closeRacingReset } from '../core/tcp/race.quirks.js';
import { pickBySeed, type Picks, withPicks } from '../porting/races.js';

/** What `run --races` picked. */
export interface Draw {
  readonly seed: number;
  readonly picks: Picks;
  readonly usual: Picks;
  readonly personality: Personality;
}

/** A seed that is drawn is short enough to type. */
const SEEDS = 1_000_000;

/** The real kernel answers a program's `close`. */
export function reachesPrograms(quirk: string): boolean {
  return quirk !== closeRacingReset.id;
}

export function drawRaces(platform: Personality, seed = randomInt(SEEDS)): Draw {
  const picks = Object.fromEntries(Object.entries(pickBySeed(platform, seed)).filter(([id]) => reachesPrograms(id)));
  return { seed, picks, usual: platform.quirks, personality: withPicks(platform, picks) };
}
