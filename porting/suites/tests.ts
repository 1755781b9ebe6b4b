// The results of a test suite, test by test.
import { counted } from '../text.js';

export type TestStatus = 'passed' | 'failed' | 'skipped';

/** By name, in the order in which they were reported. */
export type Tests = ReadonlyMap<string, TestStatus>;

/** A test whose result on one platform is not that on another. */
export interface TestChange {
  readonly name: string;
  readonly statuses: readonly [TestStatus | typeof NOT_RUN, TestStatus | typeof NOT_RUN];
}

/** Stands for the status of a test that a run never reported. */
export const NOT_RUN = 'not run';
export const MOST_TESTS = 100_000;

/** Gathers results. Tests of one name are told apart by their order. */
export class TestList {
  readonly tests = new Map<string, TestStatus>();
  hasOverflowed = false;
  private readonly uses = new Map<string, number>();

  add(name: string, status: TestStatus): void {
    if (this.tests.size >= MOST_TESTS) return void (this.hasOverflowed = true);
    let use = this.uses.get(name) ?? 0;
    let unique: string;
    do unique = ++use === 1 ? name : `${name} (${use})`;
    while (this.tests.has(unique));
    this.uses.set(name, use);
    this.tests.set(unique, status);
  }
}

/** A test that either side skips has no result to compare. Nor has one that passes, and that only the other side has. */
export function changesBetween(reference: Tests, other: Tests = new Map()): TestChange[] {
  return [...new Set([...reference.keys(), ...other.keys()])].flatMap((name): TestChange[] => {
    const [before, after] = [reference.get(name) ?? NOT_RUN, other.get(name) ?? NOT_RUN] as const;
    const isMoot = before === 'skipped' || after === 'skipped' || (before === NOT_RUN && after === 'passed');
    return before === after || isMoot ? [] : [{ name, statuses: [before, after] }];
  });
}

export function namesWith(status: TestStatus, tests: Tests): string[] {
  return [...tests].flatMap(([name, its]) => (its === status ? name : []));
}

/** `14 tests: 12 passed, 2 failed` */
export function showTally(tests: Tests): string {
  const counts = (['passed', 'failed', 'skipped'] as const).flatMap((status) => {
    const { length } = namesWith(status, tests);
    return length > 0 ? `${length} ${status}` : [];
  });
  return [counted(tests.size, 'test'), ...(counts.length > 0 ? [counts.join(', ')] : [])].join(': ');
}
