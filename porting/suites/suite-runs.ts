// Seeks a cause for each test of a suite. A run of the suite is an experiment on all its tests, so they share their runs.
import { keyOf } from '../attribute.js';
import type { Outcome, Run } from '../outcome.js';
import type { Loan, Platform, Result, Subject } from '../subject.js';
import { NOT_RUN, type TestChange } from './tests.js';

/** One test, as a subject of its own. */
export interface TestCase {
  readonly subject: Subject;
  readonly reference: Result;
  readonly other: Result;
}

/** A test that was never reached because the suite hung has that for its outcome. */
function outcomeOfTest({ outcome }: Run, name: string): Outcome {
  const status = outcome.tests?.get(name);
  if (status || outcome.status === 'returned') return { status: 'returned', value: status ?? NOT_RUN };
  return outcome;
}

export class SuiteRuns {
  private readonly bySetting = new Map<string, Run[]>();

  constructor(private readonly suite: Subject) {}

  /** Its nth run of a setting is the suite's nth, which is made only if no other test has asked for it. */
  caseOf(name: string, reference: Result, other: Result): TestCase {
    const narrowed = (run: Run): Run => ({ ...run, outcome: outcomeOfTest(run, name) });
    const taken = new Map<string, number>();
    const rerun = async (platform: Platform, loan?: Loan): Promise<Run> => {
      const key = JSON.stringify([platform.name, loan?.donor.name, loan?.traits.map(keyOf).sort()]);
      const runs = this.bySetting.get(key) ?? [];
      const index = taken.get(key) ?? 0;
      this.bySetting.set(key, runs);
      taken.set(key, index + 1);
      return narrowed((runs[index] ??= await this.suite.rerun(platform, loan)));
    };
    const [good, bad] = [reference, other].map(({ platform, run }) => ({ platform, run: narrowed(run) }));
    return { subject: { name, repeats: this.suite.repeats, run: rerun, rerun }, reference: good, other: bad };
  }

  /** Whether two tests have fared alike in every run, so that a search for the second would repeat that for the first. */
  fareAlike(a: TestChange, b: TestChange): boolean {
    if (a.statuses.some((status, side) => status !== b.statuses[side])) return false;
    const isAlike = ({ outcome: { tests } }: Run): boolean => tests?.get(a.name) === tests?.get(b.name);
    return [...this.bySetting.values()].every((runs) => runs.every(isAlike));
  }
}
