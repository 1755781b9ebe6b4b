// Finds the first line of a script on which linux-6 and the kernel disagree, and shrinks the script around it.
import { minimise } from '#dist/porting/minimise.js';
import { explain } from './explained.js';
import { onKernel, onModel, parseLine } from './perform.js';

/** Well below the kernel's shortest timer, the 40 ms of a delayed ACK. The virtual clock stands still meanwhile. */
export const QUICK_MS = 30;
const QUICK_TRIES = 3;
const MOST_TRIES = 30;

/** Goes through two runs line by line, as far as the first mismatch that has no explanation or that has consequences. */
function judge(lines, kernel, model, doubt) {
  const explained = new Set();
  for (const at of lines.keys()) {
    if (kernel[at] === model[at]) continue;
    const mismatch = { lines: lines.slice(0, at + 1), kernel: kernel.slice(0, at + 1), model: model[at] };
    const explanation = explain(mismatch);
    if (!explanation || explanation.id === doubt) return { mismatch, explained, compared: at + 1 };
    explained.add(explanation.id);
    if (explanation.hasConsequences) return { explained, compared: at + 1 };
  }
  return { explained, compared: lines.length };
}

/**
 * Runs a script on both. A mismatch counts only if it comes in three runs that the machine did not hold up, each with
 * other random ports.
 * @returns `mismatch`, if there is one; the ids that `explained` others; how many lines were `compared`; how many
 *   `slowRuns` were thrown away; `isUnsteady` if a quick run disagreed and a later one did not; and `isUndecided` if
 *   the machine held up too many runs
 */
export async function compare(lines, { personality, doubt, tries = QUICK_TRIES } = {}) {
  let [quickRuns, slowRuns] = [0, 0];
  for (let seed = 1; seed <= MOST_TRIES; seed++) {
    const { results: kernel, burstsMs } = await onKernel(lines);
    const verdict = judge(lines, kernel, (await onModel(lines, { seed, personality })).results, doubt);
    if (!verdict.mismatch) return { ...verdict, slowRuns, isUnsteady: quickRuns > 0 };
    if (burstsMs[verdict.compared - 1] > QUICK_MS) slowRuns++;
    else if (++quickRuns === tries) return { ...verdict, slowRuns };
  }
  return { explained: new Set(), compared: 0, slowRuns, isUndecided: true };
}

/** What mismatches of one kind share: the call, and the notes that differ, less their names and numbers. */
export function kindOf({ lines, kernel, model }) {
  const { call, words } = parseLine(lines.at(-1));
  const [real, modelled] = [kernel.at(-1), model].map((result) => result.split('; '));
  const blur = (note) =>
    note
      .replace(/^\w+:/, 'poll')
      .replace(/ ".*?"/g, ' data')
      .replace(/\b[a-z]\b/g, '_')
      .replace(/[1-9]\d*/g, 'N');
  const only = (notes, others) =>
    [...new Set(notes.filter((note) => !others.includes(note)).map(blur))].join('; ') || 'nothing';
  const subject = /sockopt|ioctl|fcntl/.test(call) ? ` ${words[1]}` : '';
  return `${call}${subject}: ${only(real, modelled)}, not ${only(modelled, real)}`;
}

/** Lines that say less than this one. */
function simpler(line) {
  const fewerFlags = [...line.matchAll(/\|\w+|\w+\|| MSG_\w+$/g)]
    .filter(([flag]) => !/SOCK_/.test(flag))
    .map(({ 0: flag, index }) => line.slice(0, index) + line.slice(index + flag.length));
  return [...fewerFlags, line.replace(/,(family|length)=[\w-]+/, '')].filter((other) => other !== line);
}

/** The shortest script that was found to end in a mismatch of the same kind. */
export async function shrink(mismatch, options) {
  const kind = kindOf(mismatch);
  let best = mismatch;
  const stillFails = async (lines) => {
    const { mismatch: found } = await compare(lines, { ...options, tries: 1 });
    if (!found || kindOf(found) !== kind) return false;
    best = found;
    return true;
  };
  await minimise(mismatch.lines, stillFails);
  for (let at = 0; at < best.lines.length; at++) {
    for (const line of simpler(best.lines[at])) {
      if (!(await stillFails(best.lines.with(at, line)))) continue;
      at--;
      break;
    }
  }
  return best;
}
