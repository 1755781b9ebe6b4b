// The command line of the differential tester. See docs/verification.md.
import { readFileSync } from 'node:fs';
import { release } from 'node:os';
import { InvalidArgumentError, Option, program } from 'commander';
import { canMakeNamespaces } from '#dist/bridges/native/index.js';
import { campaign } from './campaign.js';
import { parseCases, showCase } from '#dist/porting/sequences/cases.js';
import { shrink } from './compare.js';
import { EXPLAINED } from './explained.js';
import { PROTOCOLS } from '#dist/porting/sequences/draft.js';
import { generate, onKernel, onModel } from './perform.js';

function whole(text) {
  if (!/^\d{1,9}$/.test(text)) throw new InvalidArgumentError('Expected a whole number.');
  return Number(text);
}

async function showBoth({ title, lines }) {
  // The first run starts the threads for calls that block, which takes long enough for timers to fire.
  await onKernel(lines);
  const [{ results: kernel }, { results: model }] = [await onKernel(lines), await onModel(lines)];
  console.log(showCase(title, lines, kernel, { name: 'linux-6', results: model }));
  if (kernel.some((result, at) => result !== model[at])) process.exitCode = 1;
}

async function search(options) {
  const tally = await campaign(options);
  const kinds = Object.entries(tally.unexplained).sort(([, a], [, b]) => b.length - a.length);
  for (const [rank, [kind, found]] of kinds.entries()) {
    const [shortest] = found.toSorted((a, b) => a.lines.length - b.lines.length);
    const title = `${kind} (${found.length} times, as with seed ${shortest.seed})`;
    if (rank >= options.shrink) {
      console.log(`# ${title}`);
      continue;
    }
    const { lines, kernel, model } = await shrink(shortest, options);
    console.log(showCase(title, lines, kernel, { name: 'linux-6', results: kernel.with(-1, model) }));
  }
  const unexplained = kinds.flatMap(([, found]) => found).length;
  console.log(`${tally.sequences} sequences of ${tally.shortest} or more calls on Linux ${release()}`);
  console.log(`${tally.calls} calls compared; ${tally.slowRuns} runs repeated because the machine held them up`);
  const some = (seeds = []) => `${seeds.length}${seeds.length > 0 ? ` (seeds ${seeds.slice(0, 8).join(' ')})` : ''}`;
  console.log(`Agreed only on a later try: ${some(tally.unsteady)}`);
  console.log(`Undecided, because every run was held up: ${some(tally.undecided)}`);
  for (const { id } of EXPLAINED) console.log(`Explained by ${id}: ${some(tally.explained[id])}`);
  console.log(`Unexplained: ${unexplained}, of ${kinds.length} kinds`);
  if (unexplained > 0) process.exitCode = 1;
}

program
  .description('Runs call sequences on the real kernel and on linux-6, and shrinks those on which they disagree.')
  .argument('[file]', 'run the scripts in this file (- for standard input) in place of generated ones')
  .option('--count <number>', 'how many sequences to generate', whole, 300)
  .option('--from <seed>', 'the first seed', whole, 1)
  .addOption(new Option('--only <protocol>', 'keep to one protocol').choices(PROTOCOLS))
  .option('--without <pattern>', 'leave out the lines that match', (text) => new RegExp(text))
  .addOption(new Option('--doubt <id>', 'show what an explanation covers').choices(EXPLAINED.map(({ id }) => id)))
  .option('--shrink <number>', 'how many kinds of mismatch to shrink, commonest first', whole, 20)
  .option('--show <seed>', 'print one generated sequence with all its results', whole)
  .action(async (file, options) => {
    if (!canMakeNamespaces()) program.error('Run this as root, or under "unshare --map-root-user --net".');
    if (options.show !== undefined) return showBoth(generate(options.show));
    if (file === undefined) return search(options);
    for (const script of parseCases(readFileSync(file === '-' ? 0 : file, 'utf8'))) await showBoth(script);
  });

// Most calls fail, and a deep stack trace for each would take a tenth of the time.
Error.stackTraceLimit = 3;
await program.parseAsync();
