import { execFileSync } from 'node:child_process';
import { chmodSync, readFileSync } from 'node:fs';
import { hostname, release } from 'node:os';
import { join } from 'node:path';
import { machineHeaders } from '#dist/bridges/native/headers.js';
import { getPersonality } from '#dist/personalities/registry.js';
import { asRecorded, parseCases } from '#dist/porting/sequences/cases.js';
import { needsLink } from '#dist/porting/sequences/performance.js';
import { CLI, execute, folderWith } from '../support/cli.js';
import { testWith } from '../support/namespace.js';
import { agentPath, record } from './support.js';

const test = testWith({ tools: ['cc', 'setpriv'] });
const asText = (cases) => cases.map(({ title, lines }) => `# ${title}\n${lines.join('\n')}`).join('\n\n');
const valuesOf = (runs) =>
  Object.fromEntries(runs.map(({ id, outcomes, notRun }) => [id, notRun ?? outcomes[0].value]));

test('the agent gives what is on record for this kernel', async (t) => {
  const cases = ['tcp', 'udp', 'unix']
    .flatMap((name) => parseCases(readFileSync(`test/native/cases/${name}.txt`, 'utf8')))
    .filter(({ lines }) => !needsLink(lines) && !lines.some((line) => line.startsWith('pause')));
  const { status, read, leftovers } = await record(t, ['--scripts', 'cases.txt'], {
    files: { 'cases.txt': asText(cases) },
  });
  t.deepEqual([status, leftovers], [0, []]);
  const whole = read()
    .sequences.map((sequence, at) => [sequence, cases[at]])
    .filter(([a, b]) => a.lines.length === b.lines.length);
  t.true(whole.length > 0.75 * cases.length, `${whole.length} of ${cases.length}`);
  for (const [{ results }, known] of whole) t.deepEqual(asRecorded(known, results), known.results, known.title);
});

test('--options reads and sets each option that the system has, and no other', async (t) => {
  const { status, stderr, read } = await record(t, ['--options', '--repeat', '1']);
  t.deepEqual([status, stderr], [0, '']);
  const byTitle = new Map(read().sequences.map((sequence) => [sequence.title, sequence]));
  // tcp(7): it is off until it is set.
  t.deepEqual(byTitle.get('the option TCP_NODELAY').results.slice(1, 4), ['0', 'ok', '1']);
  t.true(byTitle.has('the ioctl FIONREAD') && byTitle.has('the option TCP_CORK'));
  t.false(byTitle.has('the option TCP_NOPUSH'));
});

test('a recording describes the system, and names no host, user or folder', async (t) => {
  const { stdout, cwd, read } = await record(t, ['--sequences', '20', '--probes', 'unix-', '--note', 'a test']);
  t.regex(stdout, /^Recorded \d+ probes and 20 sequences of Linux /);
  const { header, sequences, problems } = read();
  t.like(header, { through: 'agent', repeats: 3, note: 'a test', system: { name: 'Linux', release: release() } });
  t.deepEqual(problems, []);
  t.deepEqual([sequences[0].seed, sequences[10].seed], [1, 100_001]);
  const { numbers } = getPersonality('linux-6').abi;
  for (const name of ['AF_INET6', 'SOCK_NONBLOCK', 'MSG_DONTWAIT', 'ECONNRESET', 'SIGURG', 'FIONREAD', 'EPOLLRDHUP']) {
    t.is(header.constants[name], numbers[name], name);
  }
  for (const [tag, { size }] of Object.entries(header.layouts)) t.is(size, machineHeaders.structure(tag).size, tag);
  const text = readFileSync(join(cwd, 'r.jsonl'), 'utf8');
  for (const word of [cwd, 'scratch', `"${hostname()}`, '"root']) t.false(text.includes(word), word);
});

test('probes block, wake each other and get signals, or are recorded as not run', async (t) => {
  const ids = ['accept-inherits-flags', 'close-wakes-poll', 'tcp-tail-loss-probe', 'keepalive-always'];
  const files = {
    'calls.js': `
      export async function concurrent({ os, peer }) {
        const { AF_INET, SOCK_STREAM } = os.constants;
        const [listener, client] = [os.socket(AF_INET, SOCK_STREAM), peer.socket(AF_INET, SOCK_STREAM)];
        os.bind(listener, { address: os.host.address, port: 8080 });
        os.listen(listener, 1);
        const accepting = os.accept(listener);
        await peer.connect(client, os.getsockname(listener));
        const buffer = new Uint8Array(6).fill(7);
        const receiving = os.recv((await accepting).fd, buffer);
        await peer.send(client, Uint8Array.of(1, 0, 2));
        return [await receiving, buffer, peer.getpeername(client)];
      }
      export async function signals({ os }) {
        const [a, b] = os.socketpair(os.constants.AF_UNIX, os.constants.SOCK_STREAM);
        os.signal('SIGALRM', () => {});
        os.alarm(0.05);
        const interrupted = await os.recv(a, new Uint8Array(1)).catch(({ code }) => code);
        await os.close(b);
        return [interrupted, await os.send(a, 'x').catch(({ code }) => code), os.signals];
      }
      export async function falseLength({ os }) {
        const [a] = os.socketpair(os.constants.AF_UNIX, os.constants.SOCK_DGRAM);
        return os.send(a, { buffer: new Uint8Array(4), length: 5000 }).catch(({ code }) => code);
      }
      export const slips = () => setInterval(() => {}, 1000) && misspelt;
      export const huge = ({ os }) => os.write(1, new Uint8Array(2 ** 25));
      export const throws = ({ os }) => os.listen(99, 1);
      export const waits = ({ os }) => os.recv(os.socketpair(os.constants.AF_UNIX, os.constants.SOCK_STREAM)[0], new Uint8Array(1));
      export const flips = () => (globalThis.flips = (globalThis.flips ?? 0) + 1) % 2;
      export const hidesRefusal = ({ os }) =>
        os.connect(os.socket(os.constants.AF_INET, os.constants.SOCK_DGRAM), { address: '192.0.2.1', port: 9 }).catch(() => 1);`,
  };
  const { status, stdout, stderr, read } = await record(t, ['calls.js', '--probes', ids.join(), '--timeout', '5'], {
    files,
  });
  t.is(status, 0);
  const { probes, scenarios } = read();
  t.like(valuesOf(scenarios), {
    'calls.js#concurrent': [3, [1, 0, 2, 7, 7, 7], { address: '127.0.0.1', port: 8080 }],
    'calls.js#signals': ['EINTR', 'EPIPE', ['SIGALRM', 'SIGPIPE']],
    'calls.js#slips': 'It has a slip: misspelt is not defined',
    'calls.js#huge': 'It gives a call more than 24 MiB of memory.',
    'calls.js#falseLength': 'EFAULT',
    'calls.js#hidesRefusal': 'The agent refuses an address beyond loopback.',
  });
  const outcomesOf = (name) => scenarios.find(({ id }) => id.endsWith(name)).outcomes;
  t.deepEqual(outcomesOf('throws'), [{ status: 'threw', what: 'threw EBADF listen', times: 3 }]);
  t.deepEqual(outcomesOf('waits'), [{ status: 'blocked', what: 'blocked os recv', times: 1 }]);
  t.deepEqual(
    outcomesOf('flips').map(({ value, times }) => [value, times]),
    [
      [1, 2],
      [0, 1],
    ],
  );
  t.regex(stdout, /: 1 not steady, \d not run\.$/);
  t.regex(stderr, /calls\.js#hidesRefusal was not run/);
  t.regex(valuesOf(probes)['tcp-tail-loss-probe'], /^It needs a link/);
  t.regex(valuesOf(probes)['keepalive-always'], /day/);
  t.is(probes.find(({ id }) => id === 'accept-inherits-flags').outcomes[0].times, 3);
});

test('it needs no root', async (t) => {
  // Real root becomes nobody. Anyone else is an ordinary user already, but for the namespace's capabilities.
  const isRoot = process.geteuid() === 0;
  const drop = `setpriv ${isRoot ? '--reuid 65534 --regid 65534 --clear-groups' : '--bounding-set -all'}`;
  const via = `unshare ${isRoot ? '' : '--map-root-user'} --net sh -c 'PATH=$PATH:/sbin; ip link set lo up && exec ${drop} ${agentPath()}'`;
  const cwd = folderWith(t, {
    'a.txt':
      'a = socket AF_INET SOCK_STREAM\nbind a 127.0.0.1:80\nbind a 127.0.0.1:2000\nb = socket AF_UNIX SOCK_DGRAM\nbind b /one',
  });
  chmodSync(cwd, 0o777);
  const command = [
    process.execPath,
    CLI,
    'record',
    '--via',
    via,
    '-o',
    'r.jsonl',
    '--scripts',
    'a.txt',
    '--sequences',
    '10',
  ];
  const { status, stderr } = await execute(command, { cwd, env: { TMPDIR: cwd } });
  t.is(status, 0, stderr);
  const [header, script] = readFileSync(join(cwd, 'r.jsonl'), 'utf8')
    .split('\n', 2)
    .map((line) => JSON.parse(line));
  if (isRoot) t.false(header.system.privileged);
  t.deepEqual(
    script.results.map((result) => result.split(';')[0]),
    ['ok', 'EACCES', 'ok', 'ok', 'ok'],
  );
  t.is(execFileSync('ls', [cwd], { encoding: 'utf8' }), 'a.txt\nr.jsonl\n');
});

test('bad input is refused before anything starts or is replaced', async (t) => {
  const files = { 'r.jsonl': 'precious', 'bad.txt': 'a = frobnicate' };
  for (const [flags, message] of [
    [['--sequences', '1'], /r\.jsonl exists\. .*--force/],
    [['--force', '--probes', 'acept-inherits-flags'], /Did you mean "accept-inherits-flags"/],
    [['--force', '--scripts', 'bad.txt'], /no call .* "a = frobnicate"/],
    [['--force', '--sequences', '-1'], /Expected a whole number from 0/],
    [['--force', '--sequences', '0'], /nothing to record/],
    [['--force', '--sequences', '1'], /exited with status 3\. Its last words: no such host/],
  ]) {
    const { status, stderr, cwd } = await record(t, flags, { files, via: 'echo no such host >&2; exit 3' });
    t.is(status, 2);
    t.regex(stderr, message);
    t.is(readFileSync(join(cwd, 'r.jsonl'), 'utf8'), 'precious');
  }
  t.is((await record(t, ['--force', '--sequences', '1'], { files })).read().sequences.length, 1);
});
