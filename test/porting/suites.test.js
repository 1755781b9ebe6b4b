// The results of tests, as runners report them. TAP follows testanything.org's versions 13 and 14.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { JunitResults } from '#dist/porting/node/junit-results.js';
import { TapReader } from '#dist/porting/node/tap.js';
import { changesBetween, MOST_TESTS } from '#dist/porting/suites/tests.js';
import { folderWith } from '../support/cli.js';

function tap(text, pieceSize = Infinity) {
  const reader = new TapReader();
  const bytes = Buffer.from(text);
  for (let at = 0; at < bytes.length; at += pieceSize) reader.write(bytes.subarray(at, at + pieceSize));
  const list = reader.end();
  return list && Object.fromEntries(list.tests);
}

const FLAT = `1..6
ok 1 - grüßt
a line of the log
not ok 2 - fails
  ---
  output: |
    ok 9 - quoted
  ...
ok 3 - absent # SKIP not here
not ok 4 - known # TODO later
ok 5 - grüßt # time=12ms
not ok 6`;

test('TAP gives each test its status, however the output is cut, ended or coloured', (t) => {
  const expected = {
    grüßt: 'passed',
    fails: 'failed',
    absent: 'skipped',
    known: 'skipped',
    'grüßt (2)': 'passed',
    'test 6': 'failed',
  };
  t.deepEqual(tap(FLAT), expected);
  t.deepEqual(tap(FLAT, 1), expected);
  t.deepEqual(tap(FLAT.replaceAll('\n', '\r\n')), expected);
  t.deepEqual(tap(FLAT.replace(/^not ok/gm, '\u001b[31mnot ok\u001b[0m')), expected);
  t.deepEqual(tap(FLAT.replace('a line', 'x'.repeat(3e6)), 65_536), expected);
});

test('a subtest is named after its parents, which are no tests themselves', (t) => {
  const nested = `TAP version 14
# Subtest: tcp
    # Subtest: connects
    ok 1 - connects
    not ok 2 - closes
    1..2
not ok 1 - tcp
ok 2 - udp
1..2\n`;
  t.deepEqual(tap(nested), { 'tcp > connects': 'passed', 'tcp > closes': 'failed', udp: 'passed' });
});

test('the documents of several programs in a row are all read, with their plans first or last', (t) => {
  const [first, last] = ['1..1\nok 1 a\n', 'not ok 1 b\n1..1\n'];
  const expected = { a: 'passed', 'a (2)': 'passed', b: 'failed', 'b (2)': 'failed' };
  t.deepEqual(tap(`${first}${first}TAP version 13\n${last}${last}`), expected);
  t.deepEqual(tap(last + last + first + first), expected);
});

test('output that only says "ok" is no TAP, and a suite that crashes keeps its results', (t) => {
  t.is(tap('ok\nok then\n'), undefined);
  t.deepEqual(tap('1..3\nok 1 a\nnot ok 2 b\n  ---\n  cut: short'), { a: 'passed', b: 'failed' });
});

test('a suite past the limit is not read on', (t) => {
  const reader = new TapReader();
  reader.write(Buffer.from(`TAP version 14\n${'ok - a\n'.repeat(MOST_TESTS + 5)}`));
  t.like(reader.end(), { hasOverflowed: true, tests: { size: MOST_TESTS } });
});

const XML = `<?xml version="1.0"?>
<testsuites><testsuite name="s">
  <testcase classname="tcp" name="a &amp; é" time="0.1"><system-out><![CDATA[<failure/>]]></system-out></testcase>
  <testcase classname="tcp" name="b"><failure message="x"/><skipped/></testcase>
  <testcase name="c"><error/></testcase>
  <testcase classname="d" name="d"><skipped/></testcase>
  <testcase name="e" status="notrun"/>
</testsuite></testsuites>`;

function junit(t, content, name = 'r.xml') {
  const folder = folderWith(t);
  const results = new JunitResults(join(folder, name));
  mkdirSync(join(folder, 'all'));
  writeFileSync(join(folder, name === 'all' ? 'all/one.xml' : name), content);
  return Object.fromEntries(results.read().tests);
}

test('JUnit XML gives each test its status, from a file in any usual encoding or from a folder', (t) => {
  const expected = { 'tcp.a & é': 'passed', 'tcp.b': 'failed', c: 'failed', d: 'skipped', e: 'skipped' };
  for (const content of [XML, `\ufeff${XML}`, Buffer.from(`\ufeff${XML}`, 'utf16le')]) {
    t.deepEqual(junit(t, content), expected);
  }
  t.deepEqual(junit(t, XML, 'all'), expected);
});

test('results that are old, cut short or no JUnit are refused with the cause', (t) => {
  const old = new JunitResults(join(folderWith(t, { 'r.xml': XML }), 'r.xml'));
  t.throws(() => old.read(), { message: /did not write .*r\.xml/ });
  t.throws(() => junit(t, XML.slice(0, -20)), { message: /r\.xml:8: Unclosed root tag/ });
  t.throws(() => junit(t, '<html/>'), { message: /has no <testcase>/ });
});

test('a test that either side skips has not changed, and one that was never reached has', (t) => {
  const before = new Map(Object.entries({ a: 'passed', b: 'skipped', c: 'passed', d: 'failed', e: 'passed' }));
  const after = new Map(Object.entries({ a: 'skipped', b: 'failed', c: 'failed', d: 'failed', f: 'passed' }));
  t.deepEqual(changesBetween(before, after), [
    { name: 'c', statuses: ['passed', 'failed'] },
    { name: 'e', statuses: ['passed', 'not run'] },
  ]);
});
