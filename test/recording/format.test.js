import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import test from 'ava';
import { readRecording, RecordingWriter } from '#dist/porting/node/recording-file.js';
import { lineOf, reconcile, tally } from '#dist/porting/recording/format.js';
import { parseRecording } from '#dist/porting/recording/parse.js';

const HEADER = {
  format: 'polysock-recording',
  version: 1,
  polysock: '0.1.0',
  date: '2026-01-01',
  through: 'agent',
  repeats: 3,
  note: 'Zürich',
  system: { name: 'Example', release: '1.0', machine: 'amd64', processors: 1, privileged: false },
  constants: { AF_INET: 2 },
  layouts: { linger: { size: 8, fields: { l_onoff: [0, 4], l_linger: [4, 4] } } },
};
const SEQUENCES = [1, 2, 3].map((seed) => ({ kind: 'sequence', seed, lines: ['close a'], results: ['EBADF'] }));
const PROBE = { kind: 'probe', id: 'one', outcomes: [{ status: 'returned', value: { b: 1, a: [2] }, times: 3 }] };
const SCENARIO = { kind: 'scenario', id: 'a.js#default', notRun: 'It needs a link.' };
const LINES = [HEADER, PROBE, SCENARIO, ...SEQUENCES, { kind: 'end' }].map(lineOf);
const TEXT = LINES.join('');
const WHOLE = { header: HEADER, sequences: SEQUENCES, probes: [PROBE], scenarios: [SCENARIO], problems: [] };

const parse = (content) => parseRecording(Buffer.from(content), 'r.jsonl');

function scratchFile(t) {
  const folder = mkdtempSync(join(tmpdir(), 'polysock-test-'));
  t.teardown(() => rmSync(folder, { recursive: true }));
  return join(folder, 'r.jsonl');
}

test('a recording reads the same however it was saved', (t) => {
  const utf16 = (text) => Buffer.from(text, 'utf16le');
  const reversed = (line) => JSON.stringify(Object.fromEntries(Object.entries(JSON.parse(line)).reverse()));
  for (const content of [
    TEXT,
    `\ufeff${TEXT}`,
    TEXT.trimEnd(),
    TEXT.replaceAll('\n', '\r\n'),
    TEXT.replaceAll('\n', '\r'),
    `\n${TEXT.replaceAll('\n', ' \n\n')}`,
    TEXT.replace('ü', '\\u00fc'),
    LINES.map(reversed).join('\n'),
    utf16(TEXT),
    utf16(`\ufeff${TEXT}`),
    utf16(`\ufeff${TEXT}`).swap16(),
  ]) {
    t.deepEqual(parse(content), WHOLE);
  }
});

test('a recording that is cut at any byte keeps each line before the cut', (t) => {
  const bytes = Buffer.from(TEXT);
  const ends = LINES.map((_, at) => Buffer.byteLength(LINES.slice(0, at + 1).join('')) - 1);
  for (let length = 0; length < ends.at(-1); length++) {
    const cut = bytes.subarray(0, length);
    if (length < ends[0]) {
      t.throws(() => parse(cut), { name: 'UsageError', message: /is empty|not a recording|damaged or cut short/ });
      continue;
    }
    const { sequences, probes, scenarios, problems } = parse(cut);
    t.is(1 + sequences.length + probes.length + scenarios.length, ends.filter((end) => end <= length).length);
    t.deepEqual(problems, ['r.jsonl is cut short. What came before the cut is used.']);
  }
});

test('a damaged line is left out and named, even if it is still JSON', (t) => {
  const { sequences, problems } = parse(
    LINES.with(3, LINES[3].replace('EBADF', 'EBADE')).with(4, '\0\0{"kind\n').join(''),
  );
  t.deepEqual(sequences, [SEQUENCES[2]]);
  t.deepEqual(problems, ['r.jsonl is damaged. Left out: 2 lines (4 and 5).']);
});

test('entries of a later release, and a second recording, are left out and named', (t) => {
  t.deepEqual(parse(LINES.toSpliced(1, 0, lineOf({ kind: 'novelty' })).join('')), {
    ...WHOLE,
    problems: ['r.jsonl has entries that need a newer polysock. Left out: 1 line (2).'],
  });
  t.deepEqual(parse(TEXT + TEXT), {
    ...WHOLE,
    problems: ['r.jsonl has a second recording from line 8 on, which is left out.'],
  });
});

test('what cannot be read is refused with its cause', (t) => {
  for (const [content, message] of [
    ['{"format":"polysock-recording","version":2}', /version 2, and this polysock reads up to version 1/],
    ['hello', /is not a recording/],
    ['null', /is not a recording/],
    [TEXT.replace('Example', 'Exemple'), /first line .* is damaged/],
    [JSON.stringify(HEADER, undefined, 2), /each entry on one line/],
  ]) {
    t.throws(() => parse(content), { name: 'UsageError', message });
  }
});

test('a file is read plain or compressed, and is replaced only on request', (t) => {
  const path = scratchFile(t);
  t.throws(() => readRecording(path), { message: /^Cannot read .*: no such file/ });
  const writer = new RecordingWriter(path, HEADER);
  for (const entry of [PROBE, SCENARIO, ...SEQUENCES]) writer.add(entry);
  t.deepEqual(readRecording(path).sequences, SEQUENCES);
  writer.end();
  t.throws(() => new RecordingWriter(path, HEADER), { message: /exists/ });
  t.is(readFileSync(path, 'utf8'), TEXT);

  writeFileSync(path, gzipSync(TEXT));
  t.deepEqual(readRecording(path), WHOLE);
  writeFileSync(path, gzipSync(TEXT).subarray(0, -14));
  t.like(readRecording(path), { sequences: SEQUENCES, problems: { length: 1 } });

  new RecordingWriter(path, HEADER, { replace: true }).end();
  t.deepEqual(readRecording(path).sequences, []);
});

test('runs that differ are marked, and the commonest comes first', (t) => {
  t.deepEqual(reconcile([[...'abc'], [...'abc']]), { results: [...'abc'] });
  t.deepEqual(reconcile([[...'axc'], [...'abd'], [...'abd']]), {
    results: [...'abd'],
    unsteady: { from: 1, others: ['x'] },
  });
  t.deepEqual(tally([1, 2, 2].map((value) => ({ status: 'returned', value }))), [
    { status: 'returned', value: 2, times: 2 },
    { status: 'returned', value: 1, times: 1 },
  ]);
});

// The file was recorded on FreeBSD, and must never be written again: every release has to open it as it is.
test('a recording of version 1 opens', (t) => {
  const { header, sequences, probes, scenarios, problems } = readRecording('test/recording/version-1.jsonl');
  t.deepEqual(problems, []);
  t.like(header, {
    through: 'agent',
    system: { name: 'FreeBSD', release: '14.0-STABLE', machine: 'amd64' },
    constants: { AF_INET6: 28, EAGAIN: 35 },
    layouts: { sockaddr_un: { size: 106, fields: { sun_path: [2, 104] } } },
  });
  t.deepEqual([sequences.length, sequences[0].results[1], sequences[3].seed], [4, 'waits', 100_002]);
  t.deepEqual(probes[0].outcomes, [{ status: 'returned', value: 'non-blocking', times: 3 }]);
  t.is(probes[1].notRun, 'It waits for a day.');
  t.deepEqual(scenarios[1].outcomes, [{ status: 'threw', what: 'threw EBADF listen', times: 3 }]);
});
