// What the tests have done inside a namespace.
import { definePersonality } from 'polysock';
import { campaign } from './campaign.js';
import { asRecorded } from '#dist/porting/sequences/cases.js';
import { QUICK_MS, shrink } from './compare.js';
import { onKernel } from './perform.js';

export { campaign };

const MOST_TRIES = 30;

/** What the kernel does with each script, from a run that fits the record or else from one that was not held up. */
export async function replay(cases) {
  const seen = [];
  for (const script of cases) {
    let results;
    for (let [tries, quickRuns] = [0, 0]; tries < MOST_TRIES && quickRuns < 3; tries++) {
      const run = await onKernel(script.lines);
      results = asRecorded(script, run.results);
      if (results.join('\n') === script.results.join('\n')) break;
      if (run.burstsMs.at(-1) <= QUICK_MS) quickRuns++;
    }
    seen.push(results);
  }
  return seen;
}

/** Holds a linux-6 with wrong answers against the kernel. @returns its longest mismatch, before and after shrinking */
export async function findPlantedFault(quirks, only, count) {
  const personality = definePersonality({ name: 'faulty', extends: 'linux-6', quirks });
  const { unexplained } = await campaign({ count, only, personality });
  const [found] = Object.values(unexplained)
    .flat()
    .sort((a, b) => b.lines.length - a.lines.length);
  return { found, shrunk: found && (await shrink(found, { personality })) };
}
