// Finds the results of tests in a command's output (TAP, versions 12 to 14: testanything.org).
import { StringDecoder } from 'node:string_decoder';
import { stripVTControlCharacters } from 'node:util';
import { Parser, type Result } from 'tap-parser';
import { TestList } from '../suites/tests.js';

/** The rest of a longer line is dropped. */
const LONGEST_LINE = 4096;
const VERSION = /^TAP version \d+$/i;
const PLAN = /^1\.\.\d+(\s*#.*)?$/;
const TEST_POINT = /^(not )?ok( |$)/;
/** All else, YAML and logs above all, says nothing of results, and would only be held in memory. */
const OF_A_SUBTEST = /^( {4})*(# Subtest\b|(not )?ok( |$)|1\.\.\d+|\}$)/;

/** Takes several documents in a row, as a script that runs several test programs prints them. */
export class TapReader {
  private readonly list = new TestList();
  private readonly decoder = new StringDecoder();
  private parser: Parser | undefined = undefined;
  private partial = '';
  /** Whether a plan or a version has been seen. Many a program that is no suite prints "ok". */
  private isTap = false;
  private plan: 'to-come' | 'leading' | 'trailing' = 'to-come';
  private hasTests = false;
  /** The line that will end the YAML block in which we are. */
  private endOfYaml: string | undefined = undefined;
  private followsTest = false;

  write(chunk: Buffer): void {
    const lines = this.decoder.write(chunk).split('\n');
    lines[0] = this.partial + lines[0];
    this.partial = (lines.pop() as string).slice(0, LONGEST_LINE);
    for (const line of lines) this.read(line);
  }

  /** Undefined if the output was not TAP. */
  end(): TestList | undefined {
    this.read(this.partial + this.decoder.end());
    this.parser?.end();
    return this.isTap ? this.list : undefined;
  }

  private read(raw: string): void {
    const plain = stripVTControlCharacters(raw.slice(0, LONGEST_LINE));
    const line = plain.replace(/[\r\u2028\u2029\ufeff]/g, ' ').trimEnd();
    if (this.isYaml(line) || this.list.hasOverflowed) return;
    const [isVersion, isPlan, isTest] = [VERSION, PLAN, TEST_POINT].map((pattern) => pattern.test(line));
    if (!isVersion && !OF_A_SUBTEST.test(line)) return;
    if (isVersion || this.plan === 'trailing' || (isPlan && this.plan === 'leading')) this.endDocument();
    if (isPlan) this.plan = this.hasTests ? 'trailing' : 'leading';
    this.isTap ||= isVersion || isPlan;
    this.hasTests ||= isTest;
    this.parser ??= new Parser().on('result', (result: Result) => this.add(result));
    this.parser.write(`${line}\n`);
  }

  /** A diagnostic may quote what looks like a result. A line that is not indented ends one that was cut short. */
  private isYaml(line: string): boolean {
    const { followsTest, endOfYaml } = this;
    this.followsTest = TEST_POINT.test(line.trimStart());
    if (endOfYaml !== undefined) {
      const isInside = /^( |$)/.test(line);
      if (line === endOfYaml || !isInside) this.endOfYaml = undefined;
      return isInside;
    }
    if (followsTest && /^ +---$/.test(line)) this.endOfYaml = line.replace('---', '...');
    return this.endOfYaml !== undefined;
  }

  private endDocument(): void {
    this.parser?.end();
    this.parser = undefined;
    this.plan = 'to-come';
    this.hasTests = false;
  }

  private add({ ok, skip, todo, name, fullname, id }: Result): void {
    const number = `test ${id || this.list.tests.size + 1}`;
    const title = name ? fullname : [fullname, number].filter(Boolean).join(' > ');
    // A test that is marked TODO is expected to fail.
    this.list.add(title, skip || (todo && !ok) ? 'skipped' : ok ? 'passed' : 'failed');
  }
}
