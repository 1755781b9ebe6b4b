// Runs the probes of the quirks, for the matrix and for the reference.
import { getPersonality, personalityNames } from '#dist/personalities/registry.js';
import { definePersonality } from '#dist/index.js';
import { answersToTry, quirksOf } from '#dist/porting/catalog.js';
import { nodeSurroundings } from '#dist/porting/node/surroundings.js';
import { DEFAULT_PEER, runVirtually } from '#dist/porting/stage.js';
import { differs, keyed } from '#dist/porting/trace/parting.js';

const TIMEOUT_MS = 60_000;
const surroundings = { ...nodeSurroundings, locate: undefined };

function probe(quirk, personality) {
  const peer = getPersonality(DEFAULT_PEER);
  return runVirtually(quirk.probe, { personality, peer, surroundings, timeoutMs: TIMEOUT_MS });
}

/** For each quirk: its run on each personality that answers it, and the calls whose results it changes. */
export async function runProbes(
  personalities = personalityNames().map(getPersonality),
  quirks = quirksOf(personalities),
) {
  const rows = [];
  for (const quirk of quirks) {
    const runs = new Map();
    for (const personality of personalities) {
      if (quirk.id in personality.quirks) runs.set(personality, await probe(quirk, personality));
    }
    rows.push({ quirk, runs, calls: await callsChangedBy(quirk, runs) });
  }
  return { personalities, rows };
}

/** Flips the quirk alone, on the first platform where that shows, and notes which calls then end differently. */
async function callsChangedBy(quirk, runs) {
  const { id } = quirk;
  const changed = new Set();
  for (const [personality, run] of runs) {
    if (!run.asked.includes(id) || changed.size > 0) continue;
    const before = keyed(run.calls);
    for (const answer of answersToTry(quirk).filter((each) => each !== personality.quirks[id].value)) {
      const flipped = definePersonality({ name: personality.name, extends: personality, quirks: { [id]: answer } });
      for (const [key, call] of keyed((await probe(quirk, flipped)).calls)) {
        if (call.actor.startsWith('os') && before.has(key) && differs([before.get(key), call])) changed.add(call.name);
      }
    }
  }
  return changed;
}
