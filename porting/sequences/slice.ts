// Shrinks a mismatch when there is no kernel to ask about a shorter script. That the personality does without a line
// says nothing of the kernel, since the very fault may be a side effect that the personality lacks. So only those
// lines go which should matter to no kernel: calls that only look, and calls on sockets that never met the last line's.
import type { Mismatch } from './mismatch.js';
import { parseLine } from './performance.js';

const ONLY_LOOKS =
  /^(getsockname|getpeername|select|poll|getsockopt \w+ (?!SO_ERROR)|fcntl \w+ F_GET|ioctl \w+ (?!FIONBIO|FIOASYNC|\w*SET))/;
const SENDS = /^(send|write|fill)/;
const EVERYTHING = 'pause';

/** The names, ports and paths that a line or its results mention. What shares one of those may have met. */
function mentionsOf(line: string, result: string): string[] {
  const { call, targets, words } = parseLine(line);
  const inWords = words.flatMap((word) => /^(?:name:)?([a-z]\w*)(?:,|$)/.exec(word)?.[1] ?? []);
  const places = `${words.join(' ')} ${result}`.match(/(?<=[\d\]]):(auto)?[1-9]\d*|[/@]\w+/g) ?? [];
  const inResult = result.match(/\b\w+(?=: | ends with)|(?<=rights:(\w+,)*)\w+/g) ?? [];
  const names = [...targets, ...inWords, ...places, ...inResult, ...(call === EVERYTHING ? [call] : [])];
  return names.filter((name) => !['null', 'none', 'unnamed', 'bytes'].includes(name));
}

/** For each line, whether it has to do with the last, by however long a chain. */
function related({ lines, kernel, model }: Mismatch): boolean[] {
  const last = lines.length - 1;
  const mentions = lines.map((line, at) => mentionsOf(line, at === last ? `${kernel[at]}; ${model}` : kernel[at]));
  const met = new Set([...mentions[last], EVERYTHING]);
  const touches = (names: string[]): boolean => names.some((name) => met.has(name));
  for (let before = 0; before !== met.size;) {
    before = met.size;
    for (const name of mentions.filter(touches).flat()) met.add(name);
  }
  return mentions.map(touches);
}

function spareLines(mismatch: Mismatch): number[] {
  const { lines, kernel } = mismatch;
  const isRelated = related(mismatch);
  const verdict = kernel[kernel.length - 1];
  return [...lines.keys()].slice(0, -1).filter((at) => {
    // Letters and ports are named in the order of their appearance, and the kernel's last result cannot be renamed.
    if (verdict.includes('"') && SENDS.test(lines[at])) return false;
    if (verdict.includes('auto') && kernel[at].includes('auto')) return false;
    const changedNothing = !kernel[at].includes('; ') && kernel[at] !== 'waits';
    return !isRelated[at] || (changedNothing && (ONLY_LOOKS.test(lines[at]) || kernel[at] === 'EBADF'));
  });
}

/**
 * The lines that are left, each with what the kernel gave for it in the whole script. The personality is run on them,
 * and gives for each what it gave there.
 */
export async function slice(
  mismatch: Mismatch,
  run: (lines: readonly string[]) => Promise<string[]>,
): Promise<Mismatch> {
  const { lines, kernel, model } = mismatch;
  const whole = await run(lines);
  let kept = [...lines.keys()];
  const drop = async (spare: readonly number[]): Promise<boolean> => {
    const rest = kept.filter((at) => !spare.includes(at));
    const results = await run(rest.map((at) => lines[at]));
    const isSame = rest.every((at, index) => results[index] === whole[at]);
    if (isSame) kept = rest;
    return isSame;
  };
  const spare = spareLines(mismatch);
  if (!(await drop(spare))) for (const at of spare.toReversed()) await drop([at]);
  return { lines: kept.map((at) => lines[at]), kernel: kept.map((at) => kernel[at]), model };
}
