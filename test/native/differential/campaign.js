// Compares many generated scripts, and sorts their mismatches into kinds.
import { compare, kindOf } from './compare.js';
import { generate } from './perform.js';

/**
 * @param options.only a protocol to keep to
 * @param options.without a pattern for lines to leave out
 * @param options.doubt the id of an explanation that is not to count
 * @param options.personality what stands in for linux-6
 */
export async function campaign({ from = 1, count, only, without, doubt, personality }) {
  const tally = {
    sequences: 0,
    calls: 0,
    shortest: Infinity,
    slowRuns: 0,
    unsteady: [],
    undecided: [],
    explained: {},
    unexplained: {},
  };
  for (let seed = from; tally.sequences < count; seed++) {
    const script = generate(seed);
    if (only && script.protocol !== only) continue;
    const lines = script.lines.filter((line) => !without?.test(line));
    const { mismatch, explained, compared, slowRuns, isUnsteady, isUndecided } = await compare(lines, {
      personality,
      doubt,
    });
    tally.sequences++;
    tally.calls += compared;
    tally.shortest = Math.min(tally.shortest, lines.length);
    tally.slowRuns += slowRuns;
    if (isUnsteady) tally.unsteady.push(seed);
    if (isUndecided) tally.undecided.push(seed);
    for (const id of explained) (tally.explained[id] ??= []).push(seed);
    if (mismatch) (tally.unexplained[`${script.protocol} ${kindOf(mismatch)}`] ??= []).push({ seed, ...mismatch });
  }
  return tally;
}
