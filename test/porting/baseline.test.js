import { chmodSync, lstatSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { judge } from '#dist/porting/gate/baseline.js';
import { BaselineFile } from '#dist/porting/node/baseline-file.js';
import { folderWith } from '../support/cli.js';

/** Version 1, as people edit it. Every later release must read this text. */
const STORED = `// Reviewed before each release.
{
  "format": "polysock-baseline",
  "version": 1,
  "entries": [
    // The Mac build sets the flag itself.
    {
      "platform": "darwin",
      "finding": "difference read accept-inherits-flags",
      "in": "serve",
      "seen": "read: EAGAIN",
      "reason": "Déjà vu"
    }, // see the wiki
    /* Old. */
    { "platform": "freebsd", "finding": "test sockbuf-exact", "in": "doubles", "reason": "Only on Linux" }, // goes
    { "finding": "needsPort TCP_CORK", "reason": "" },
    // The end.
  ]
}
`;

const ENTRIES = [
  { platform: 'darwin', finding: 'difference read accept-inherits-flags', in: 'serve', reason: 'Déjà vu', line: 7 },
  { platform: 'freebsd', finding: 'test sockbuf-exact', in: 'doubles', reason: 'Only on Linux', line: 15 },
  { platform: undefined, finding: 'needsPort TCP_CORK', in: undefined, reason: '', line: 16 },
];

function open(t, content) {
  return new BaselineFile(join(folderWith(t, { 'b.json': content }), 'b.json'), false);
}

test('a baseline reads the same however it was saved', (t) => {
  const forms = [
    STORED,
    `\ufeff${STORED.replaceAll('\n', '\r\n')}`,
    STORED.replaceAll('\n', '\r'),
    Buffer.from(`\ufeff${STORED}`, 'utf16le'),
    Buffer.from(STORED, 'utf16le').swap16(),
    STORED.normalize('NFD'),
    STORED.replace('"darwin"', '" macOS"').replace('read accept', 'read  accept').replace('"reason"', '"Reason"'),
    STORED.replace('1,', '"1",').replace('"reason": ""', '"reason": null'),
  ];
  for (const form of forms) t.deepEqual(open(t, form).entries, ENTRIES);
  t.deepEqual(open(t, '\n').entries, []);
});

test('a baseline that cannot be read names the line and the cause', (t) => {
  const faults = [
    [STORED.replace('"version": 1', '"version": 2'), /version 2, from a newer polysock/],
    [STORED.replace('"version": 1,', ''), /"version" must be 1/],
    ['{ "name": "a package" }', /is no baseline/],
    [STORED.replace('"in": "serve"', '"fn": "serve"'), /:10: An entry has no field "fn"/],
    [STORED.replace('"seen"', '"reason"'), /:12: "reason" is given twice/],
    [STORED.replace('"serve",', '"serve"'), /:11: Comma expected/],
    [STORED.replace('"Déjà vu"', '“Déjà vu”'), /:12: JSON takes only straight double quotes/],
    [STORED.replace('    /* Old. */', '<<<<<<< HEAD'), /:14: A merge has left a conflict/],
    [STORED.slice(0, STORED.indexOf('"seen"')), /The file is cut short/],
    [Buffer.from(STORED, 'latin1'), /:12: This line is not UTF-8/],
    [STORED.replace('"finding": "needsPort TCP_CORK", ', ''), /:16: This entry has no "finding"/],
    ['['.repeat(1e6), /nested too deeply/],
    [' '.repeat(9 * 2 ** 20), /larger than 8 MiB/],
  ];
  for (const [content, message] of faults) t.throws(() => open(t, content), { name: 'UsageError', message });
});

test("an update keeps people's reasons, comments and line ends, and the file's mode and links", (t) => {
  const folder = folderWith(t, { 'real.json': STORED.replaceAll('\n', '\r\n') });
  const [real, link] = ['real.json', 'link.json'].map((name) => join(folder, name));
  chmodSync(real, 0o640);
  symlinkSync('real.json', link);
  const file = new BaselineFile(link, false);
  const fresh = { platform: 'illumos', finding: 'test x', in: 'a "b"\u001b', message: 'It fails' };
  file.update([file.entries[1]], [fresh, fresh]);
  const added = `    {
      "platform": "illumos",
      "finding": "test x",
      "in": "a \\"b\\"\\u001b",
      "seen": "It fails",
      "reason": ""
    }\n`;
  const expected = STORED.replace(/ {4}\/\* Old.*\n.*\n/, '').replace('    // The end', `${added}$&`);
  t.is(readFileSync(real, 'utf8'), expected.replaceAll('\n', '\r\n'));
  t.is(statSync(real).mode & 0o777, 0o640);
  t.true(lstatSync(link).isSymbolicLink());

  const again = new BaselineFile(link, false);
  again.update(again.entries, []);
  t.deepEqual(new BaselineFile(link, false).entries, []);
});

test('an entry accepts its own finding alone, and what it leaves out is free', (t) => {
  const accepts = (concern) => judge([concern], ENTRIES, () => true).accepted.get(concern)?.line;
  const [read, doubles] = ENTRIES;
  t.is(accepts({ ...read }), 7);
  t.is(accepts({ ...read, in: undefined }), 7);
  t.is(accepts({ ...read, in: 'other' }), undefined);
  t.is(accepts({ ...read, platform: 'freebsd' }), undefined);
  t.is(accepts({ platform: 'mvs', finding: 'needsPort TCP_CORK', in: 'main' }), 16);
  t.is(accepts({ ...doubles, finding: 'test unexplained' }), undefined);
  t.is(accepts({ ...doubles, finding: 'test out-of-time', lacksCause: true }), 15);
});
