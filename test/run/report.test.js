// What the closing report finds in real processes, and where it says that each finding came from.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import ava from 'ava';
import { ROOT, unwrapped } from '../support/cli.js';
import { polysock, reportOf, runTest } from './support.js';

const test = runTest({ tools: ['gcc', 'addr2line'] });

const SOURCE = join(ROOT, 'test/run/programs/findings.c');
const folder = mkdtempSync(join(tmpdir(), 'polysock-report-'));
ava.after.always(() => rmSync(folder, { recursive: true }));

const built = new Set();
function program(name = 'findings', flags = ['-g']) {
  const path = join(folder, name);
  if (!built.has(name)) execFileSync('gcc', [...flags, '-o', path, SOURCE], { stdio: 'pipe' });
  built.add(name);
  return path;
}

const lines = readFileSync(SOURCE, 'utf8').split('\n');
const lineOf = (mark) => lines.findIndex((line) => line.endsWith(`/* ${mark} */`)) + 1;
const openIn = ({ findings }) => findings.filter(({ open }) => open);

test('accept4 falls back on accept, and the finding names its process, function and line', async (t) => {
  const { stdout, report } = await reportOf(t, '--as darwin', [program(), 'fallback']);
  // xnu's accept_nocancel copies the listener's O_NONBLOCK.
  t.is(stdout, '1 0\n1 1\n');
  t.like(openIn(report), {
    length: 1,
    0: {
      id: 'difference fcntl F_GETFL accept-inherits-flags',
      process: { name: 'findings', command: `${program()} fallback` },
      origin: {
        owner: 'program',
        function: 'fallback',
        file: SOURCE,
        line: lineOf('flags'),
        callers: [{ function: 'main' }],
      },
    },
  });
  t.like(report.findings[1], { feature: 'accept4', folded: 'fallback', handling: 'carried out as accept and fcntl' });
});

test('without debug information a finding names its function and library, in a static program too', async (t) => {
  const library = program('static', ['-static']);
  const { report } = await reportOf(t, '--as darwin', [library, 'fallback']);
  t.like(report.findings[0].origin, { owner: 'program', function: 'fallback', library, file: undefined });
});

test('a path that does not fit sun_path is a finding, and fails under --strict', async (t) => {
  const { report } = await reportOf(t, '--as darwin', [program(), 'path']);
  t.like(openIn(report), { length: 1, 0: { id: 'limit sun_path', call: 'bind', address: 'p'.repeat(106), count: 1 } });
  t.like(report.findings[0].causes[0].answers, { 'linux-6': { value: '108' }, darwin: { value: '104' } });
  t.is((await polysock(t, 'run --as darwin --strict', [program(), 'path'])).stdout, '0\n-1\n');
});

test('advice fits the option, and what was not carried out is not said to be', async (t) => {
  const { stdout, stderr } = await polysock(t, 'run --as illumos', [program(), 'options']);
  t.is(stdout, '-1 0 0 -1\n');
  t.regex(unwrapped(stderr), /setsockopt IP_MULTICAST_TTL: EINVAL.* Give IP_MULTICAST_TTL one byte/);
  t.regex(unwrapped(stderr), /IP_RECVERR 1 use accepted without effect: no error will be queued/);
  t.notRegex(stderr, /carried out/);
});

test('what happens inside glibc is one line, which --all opens', async (t) => {
  const { stderr } = await polysock(t, 'run --as darwin', [program()]);
  t.regex(stderr, /^polysock: As darwin, no finding is open\. .*glibc's own calls.*\n$/);
  const all = await polysock(t, 'run --as darwin --all', [program()]);
  t.regex(unwrapped(all.stderr), /from getaddrinfo \(libc\.so\.6\).* \[inside glibc\]/);
});

test('a difference that would be folded is open if its process then fails', async (t) => {
  const { report } = await reportOf(t, '--as freebsd', [program(), 'sizes']);
  t.like(report.findings, [
    { option: 'SO_RCVBUF', open: true, precedesFailure: true },
    { option: 'SO_SNDBUF', open: false, folded: 'buffer-size' },
  ]);
});

test('a call that waits until its process is killed still has its origin', async (t) => {
  const { report } = await reportOf(t, '--as darwin', [program(), 'stuck']);
  t.like(openIn(report), [{ harm: 'waits', call: 'write', onLinux: '100000', origin: { line: lineOf('write') } }]);
});

test('a send that waits in spite of MSG_DONTWAIT is open, though it ends well', async (t) => {
  const { report } = await reportOf(t, '--as darwin', [program(), 'impatient']);
  const [{ harm, message, causes }] = openIn(report);
  t.regex(`${harm} ${message}`, /^waits send: 1048576 after a wait; on Linux, \d+$/);
  t.true(causes.some(({ name }) => name.startsWith('send-dontwait-waits')));
});

test('delays that add up to a second are open, with the time that they have lost', async (t) => {
  const { report } = await reportOf(t, '--as illumos', [program(), 'chatty']);
  const [{ call, harm, stalledMs, causes }] = openIn(report);
  t.deepEqual([call, harm, stalledMs > 1000], ['recv', 'waits', true]);
  t.regex(causes.map(({ name }) => name).join(), /ack|nagle/i);
});

test('a program that is refused at its first step gets one line', async (t) => {
  const { status, stderr } = await polysock(t, 'run --as mvs', [program(), 'fallback']);
  t.is(status, 1);
  t.regex(
    stderr,
    /^polysock: mvs refuses this program at its first step: bind 127\.0\.0\.1 gives EINVAL.*INADDR_ANY.*\n$/,
  );
});
