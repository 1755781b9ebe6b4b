// Reads the results of tests from the JUnit XML that a command writes.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import sax, { type Tag } from 'sax';
import { UsageError } from '../../core/base/errors.js';
import { TestList, type TestStatus } from '../suites/tests.js';
import { reasonOf, statsOf } from './files.js';
import { readText } from './text-file.js';

const LARGEST_FILE_MIB = 64;
/** A Map, since the names come from the file. */
const VERDICTS = new Map<string, TestStatus>([
  ['failure', 'failed'],
  ['error', 'failed'],
  ['skipped', 'skipped'],
]);

/** One file, or a folder of them. It is made before a run, so as not to take an earlier run's results for this one's. */
export class JunitResults {
  private readonly before: ReadonlyMap<string, string>;

  constructor(private readonly path: string) {
    this.before = this.versions();
  }

  /** @throws a `UsageError` that says why there are no results */
  read(): TestList {
    const written = [...this.versions()].filter(([file, version]) => this.before.get(file) !== version);
    if (written.length === 0) throw new UsageError(`The command did not write ${this.path}, which --results names.`);
    const list = new TestList();
    for (const [file] of written) readInto(list, file);
    if (list.tests.size === 0) throw new UsageError(`${this.path} has no <testcase>. --results takes JUnit XML.`);
    return list;
  }

  private versions(): Map<string, string> {
    const files = statsOf(this.path)?.isDirectory() ? xmlFilesIn(this.path) : [this.path];
    return new Map(
      files.flatMap((file) => {
        const stats = statsOf(file);
        return stats?.isFile() ? [[file, `${stats.ino} ${stats.ctimeNs}`]] : [];
      }),
    );
  }
}

function xmlFilesIn(folder: string): string[] {
  try {
    const names = readdirSync(folder, { recursive: true, encoding: 'utf8' });
    return names.flatMap((name) => (/\.xml$/i.test(name) ? join(folder, name) : [])).sort();
  } catch (error) {
    throw new UsageError(`Cannot read ${folder}: ${reasonOf(error)}.`);
  }
}

function readInto(list: TestList, file: string): void {
  const parser = sax.parser(true);
  let test: { name: string; status: TestStatus } | undefined;
  parser.onopentag = (tag) => {
    const { classname, name = '', status } = (tag as Tag).attributes;
    if (tag.name === 'testcase') {
      const title = classname && classname !== name ? `${classname}.${name}` : name;
      // GoogleTest and CTest say so of a test that is switched off.
      test = { name: title, status: status === 'notrun' || status === 'disabled' ? 'skipped' : 'passed' };
    } else if (test && test.status !== 'failed') test.status = VERDICTS.get(tag.name) ?? test.status;
  };
  parser.onclosetag = (name) => {
    if (name !== 'testcase' || !test) return;
    list.add(test.name, test.status);
    test = undefined;
  };
  parser.onerror = ({ message }) => {
    const cause = message.split('\n')[0].replace(/\.$/, '');
    throw new UsageError(`${file}:${parser.line + 1}: ${cause}. --results takes JUnit XML.`);
  };
  parser.write(readText(file, LARGEST_FILE_MIB, 'a file of results').text).close();
}
