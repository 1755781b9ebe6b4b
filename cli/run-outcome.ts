// What counts of a command's run: its exit status, and its standard output or the tests that it reports.
import { createHash } from 'node:crypto';
import type { Readable } from 'node:stream';
import type { Ending } from '../bridges/run/machine/launch.js';
import { UsageError } from '../core/base/errors.js';
import type { Json } from '../porting/json.js';
import { JunitResults } from '../porting/node/junit-results.js';
import { TapReader } from '../porting/node/tap.js';
import type { Blocked, Outcome } from '../porting/outcome.js';
import type { SubjectSettings } from '../porting/subject.js';
import { MOST_TESTS, type Tests } from '../porting/suites/tests.js';
import { counted } from '../porting/text.js';

const MOST_KEPT_OUTPUT = 2 ** 20;

interface Reading {
  readonly outcome: Outcome;
  /** What it printed that is no part of the outcome. */
  readonly output: string;
  /** Why the tests that were asked for could not be read. */
  readonly complaint?: string;
}

/** For one run, and made before it starts. */
export class OutcomeReader {
  private readonly kind: SubjectSettings['outcome'];
  private readonly junit: JunitResults | undefined;
  private readonly tap: TapReader | undefined;

  constructor({ outcome, results }: SubjectSettings) {
    this.kind = outcome;
    this.junit = results === undefined ? undefined : new JunitResults(results);
    this.tap = !this.junit && (outcome ?? 'tests') === 'tests' ? new TapReader() : undefined;
  }

  collect([stdout, stderr]: readonly Readable[]): Promise<[string, string]> {
    return Promise.all([textOf(stdout, this.tap), textOf(stderr)]);
  }

  read(ending: Ending | Blocked, [stdout, stderr]: readonly [string, string]): Reading {
    const { tests, complaint } = this.tests();
    if ('reason' in ending) return { outcome: { ...ending, tests }, output: stderr, complaint };
    const end: Json = ending.signal ? { signal: ending.signal } : { exit: ending.status };
    if (this.kind === 'exit') return { outcome: { status: 'returned', value: end }, output: stderr };
    return { outcome: { status: 'returned', value: { ...end, stdout }, tests }, output: stderr, complaint };
  }

  private tests(): { tests?: Tests; complaint?: string } {
    try {
      const list = this.junit ? this.junit.read() : this.tap?.end();
      if (list?.hasOverflowed) throw new UsageError(`It has over ${counted(MOST_TESTS, 'test')}. Use --outcome exit.`);
      if (list?.tests.size) return { tests: list.tests };
      if (this.kind !== 'tests') return {};
      throw new UsageError('The command printed no TAP. If it writes JUnit XML, name that with --results.');
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      return { tests: new Map(), complaint: error.message };
    }
  }
}

/** All of a stream as text. Where text cannot hold it all, a digest follows, so that every byte counts. */
async function textOf(stream: Readable, tap?: TapReader): Promise<string> {
  const digest = createHash('sha256');
  const kept: Buffer[] = [];
  let size = 0;
  for await (const chunk of stream as AsyncIterable<Buffer>) {
    digest.update(chunk);
    tap?.write(chunk);
    if (size < MOST_KEPT_OUTPUT) kept.push(chunk);
    size += chunk.length;
  }
  const start = Buffer.concat(kept).subarray(0, MOST_KEPT_OUTPUT);
  const text = start.toString();
  const isWhole = size === start.length && start.equals(Buffer.from(text));
  return isWhole ? text : `${text}\n[${counted(size, 'byte')}, SHA-256 ${digest.digest('hex')}]`;
}
