// What cases.test.js has done inside a namespace.
import { onKernel } from '#dist/cli/this-kernel.js';
import { asRecorded } from '#dist/porting/sequences/cases.js';
import { MOST_TRIES, QUICK_MS, QUICK_TRIES } from '#dist/porting/sequences/live.js';

/** What the kernel does with each script, from a run that fits the record or else from one that was not held up. */
export async function replay(cases) {
  const seen = [];
  for (const script of cases) {
    let results;
    for (let [tries, quickRuns] = [0, 0]; tries < MOST_TRIES && quickRuns < QUICK_TRIES; tries++) {
      const run = await onKernel(script.lines);
      results = asRecorded(script, run.results);
      if (results.join('\n') === script.results.join('\n')) break;
      if (run.burstsMs.at(-1) <= QUICK_MS) quickRuns++;
    }
    seen.push(results);
  }
  return seen;
}
