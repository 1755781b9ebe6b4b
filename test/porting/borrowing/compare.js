// Runs scripts as one platform, and as another that has borrowed all of its traits.
import { getPersonality } from '#dist/index.js';
import { minimise } from '#dist/porting/minimise.js';
import { borrow, differingTraits } from '#dist/porting/traits.js';
import { NOT_ON_PLATFORM, NOT_REPRODUCED, observe } from './observe.js';
import { Vocabulary } from './vocabulary.js';

const UNIXES = ['linux', 'linux-6', 'linux-2.0', 'freebsd', 'darwin', 'solaris', 'illumos'];

/** Each ordered pair of names. */
export const PAIRS = UNIXES.flatMap((base) => UNIXES.filter((donor) => donor !== base).map((donor) => [base, donor]));

export class Borrowing {
  constructor(baseName, donorName) {
    this.base = getPersonality(baseName);
    this.donor = getPersonality(donorName);
    this.borrower = borrow(this.base, this.donor, differingTraits(this.base, this.donor));
    this.vocabulary = new Vocabulary(this.base, this.donor);
  }

  /**
   * A line that the donor cannot compile, or that polysock does not model for one of them, is taken out.
   * @returns the `lines` that ran and the donor's `results`; with `borrowed`, they end at the first that differs
   */
  async compare(script, borrower = this.borrower) {
    const results = await observe(this.donor, script, this.vocabulary);
    const borrowed = await observe(borrower, script, this.vocabulary);
    const isModelled = (at) => !results[at].startsWith(NOT_REPRODUCED) && !borrowed[at].startsWith(NOT_REPRODUCED);
    const lines = script.filter((_, at) => isModelled(at) && !results[at].startsWith(NOT_ON_PLATFORM));
    if (lines.length < script.length) return this.compare(lines, borrower);
    const end = 1 + lines.findIndex((_, at) => results[at] !== borrowed[at] || results[at].includes('crash'));
    return end === 0 ? { lines, results } : { lines: lines.slice(0, end), results, borrowed: borrowed[end - 1] };
  }

  /** The shortest script that was found to differ, with its results, as text. */
  async shrink({ lines }) {
    const differs = async (subset) => 'borrowed' in (await this.compare(subset));
    const { lines: kept, results, borrowed } = await this.compare(await minimise(lines, differs));
    const [own, theirs] = [results[kept.length - 1], borrowed].map((result) => result.split('; '));
    const only = (notes, others) => notes.filter((note) => !others.includes(note)).join('; ');
    return [
      ...kept.slice(0, -1).map((line, at) => `${line.slice(0, 100)} -> ${results[at].slice(0, 200)}`),
      `${kept.at(-1).slice(0, 100)} -> ${only(own, theirs)}`,
      `# ${this.base.name} with the traits of ${this.donor.name}: ${only(theirs, own)}`,
    ].join('\n');
  }
}
