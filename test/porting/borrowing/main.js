// Searches more seeds than the test does. See CONTRIBUTING.md.
import { InvalidArgumentError, program } from 'commander';
import { Borrowing, PAIRS } from './compare.js';
import { generate } from './generate.js';

function whole(text) {
  if (!/^\d{1,9}$/.test(text)) throw new InvalidArgumentError('Expected a whole number.');
  return Number(text);
}

/** What differences of one kind share: the call, and the notes that differ, less their names and numbers. */
function kindOf({ lines, results, borrowed }) {
  const [own, theirs] = [results[lines.length - 1], borrowed].map((result) => result.split('; '));
  const first = (notes, others) => notes.find((note) => !others.includes(note)) ?? 'nothing';
  const [call] = /(?<=^|= |\.)[a-z_0-9]{2,}(?= |$)/.exec(lines.at(-1));
  const kind = `${call}: ${first(own, theirs)}, not ${first(theirs, own)}`;
  return kind
    .replace(/wire \S+/g, 'wire')
    .replace(/ ".*?"/g, '')
    .replace(/\b[a-z]\b|\b[1-9]\d*/g, '_');
}

program
  .description('Runs generated sequences as each Unix personality and as each other one with all of its traits.')
  .option('--count <number>', 'how many sequences for each pair', whole, 100)
  .option('--from <seed>', 'the first seed', whole, 1)
  .option('--pairs <pattern>', 'keep to the pairs that match, written BORROWER:DONOR', (text) => new RegExp(text), /./)
  .option('--shrink <number>', 'how many kinds of difference to shrink, commonest first', whole, 20)
  .action(async ({ count, from, pairs, shrink }) => {
    const kinds = new Map();
    let [seed, calls] = [from, 0];
    for (const pair of PAIRS.filter((names) => pairs.test(names.join(':')))) {
      const borrowing = new Borrowing(...pair);
      for (const end = seed + count; seed < end; seed++) {
        const { lines, protocol } = generate(seed, borrowing.vocabulary);
        const found = await borrowing.compare(lines);
        calls += found.lines.length;
        if (!('borrowed' in found)) continue;
        const kind = `${protocol} ${kindOf(found)}`;
        kinds.set(kind, [...(kinds.get(kind) ?? []), { ...found, borrowing }]);
      }
    }
    for (const [rank, [kind, all]] of [...kinds].sort(([, a], [, b]) => b.length - a.length).entries()) {
      console.log(`# ${kind} (${all.length} times)`);
      if (rank < shrink) console.log(`${await all[0].borrowing.shrink(all[0])}\n`);
    }
    const differing = [...kinds.values()].flat().length;
    console.log(`${seed - from} sequences, ${calls} calls; ${differing} differ, in ${kinds.size} kinds`);
    if (differing > 0) process.exitCode = 1;
  });

// Most calls fail, and a deep stack trace for each would take a tenth of the time.
Error.stackTraceLimit = 3;
await program.parseAsync();
