// Everything that differs can be blamed: a personality with all of another's traits behaves as that one.
import test from 'ava';
import { borrow, differingTraits } from '#dist/porting/traits.js';
import { Borrowing, PAIRS } from './borrowing/compare.js';
import { generate } from './borrowing/generate.js';

const SEQUENCES_PER_PAIR = 30;
/** Enough for each trait below to be met. */
const MOST_SEARCHED = 200;

// Most calls fail, and a deep stack trace for each would take a tenth of the time.
Error.stackTraceLimit = 3;

for (const [place, [base, donor]] of PAIRS.entries()) {
  test.serial(`${base} with all the traits of ${donor} behaves as ${donor}`, async (t) => {
    const borrowing = new Borrowing(base, donor);
    const differences = [];
    const moved = new Set();
    for (let seed = place * SEQUENCES_PER_PAIR + 1; seed <= (place + 1) * SEQUENCES_PER_PAIR; seed++) {
      const { lines, protocol } = generate(seed, borrowing.vocabulary);
      const found = await borrowing.compare(lines);
      if ('borrowed' in found) differences.push(`# seed ${seed}\n${await borrowing.shrink(found)}`);
      if (found.results.some((result) => /^\d+ "/.test(result))) moved.add(protocol);
    }
    t.deepEqual(differences, []);
    t.deepEqual([...moved].sort(), ['tcp', 'udp', 'unix'], 'Data must have been received over each protocol.');
  });
}

const WITHHELD = [
  ['an option that an accepted socket inherits', 'linux-6', 'illumos', 'accept-inherits-cork'],
  ['a pending error', 'linux-6', 'illumos', 'connect-udp-pending-error'],
  ['readiness', 'freebsd', 'linux-6', 'poll-write-band'],
  ['an order of checks', 'freebsd', 'linux-6', 'send-udp-checks'],
  ['AF_UNIX', 'linux-6', 'darwin', 'unix-no-peer-datagram'],
  ['packets alone', 'linux-6', 'linux-2.0', 'tcp-syn-options'],
];

for (const [subject, base, donor, name] of WITHHELD) {
  test.serial(`the sequences notice a missing trait about ${subject}`, async (t) => {
    const borrowing = new Borrowing(base, donor);
    const all = differingTraits(borrowing.base, borrowing.donor);
    const lent = all.filter((trait) => trait.name !== name);
    t.is(lent.length, all.length - 1);
    const borrower = borrow(borrowing.base, borrowing.donor, lent);
    let isNoticed = false;
    for (let seed = 1; seed <= MOST_SEARCHED && !isNoticed; seed++) {
      isNoticed = 'borrowed' in (await borrowing.compare(generate(seed, borrowing.vocabulary).lines, borrower));
    }
    t.true(isNoticed);
  });
}
