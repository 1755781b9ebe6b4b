import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { loadPersonality } from '#dist/porting/node/platforms.js';
import { readRecording } from '#dist/porting/node/recording-file.js';
import { getPersonality } from 'polysock';
import { folderWith, polysock } from '../support/cli.js';
import { recordingOf, sequence } from './support.js';

const UDP = 'a = socket AF_INET SOCK_DGRAM -> ok; a: OUT';

async function learn(t, text, words, files = {}) {
  const cwd = folderWith(t, { 'r.jsonl': text, ...files });
  const { status, stdout, stderr } = await polysock(['learn', 'r.jsonl', '--json', ...words], { cwd });
  if (status !== 0) return { cwd, status, stderr };
  const json = JSON.parse(stdout);
  return { cwd, json, learned: await loadPersonality(join(cwd, json.file)) };
}

test('from a recording of Linux, freebsd learns the answers that were written for linux-6', async (t) => {
  const { header, probes, sequences } = readRecording('test/recordings/linux-6.18-agent.jsonl.gz');
  // Epoll is code, which nothing can learn.
  const some = sequences.filter(({ seed, lines }) => !(seed <= 100_000) && !lines.join().includes('epoll'));
  const { json, learned } = await learn(t, recordingOf([...probes, ...some], header), [
    '--extends',
    'freebsd',
    '--kinds',
    '0',
  ]);
  const linux = getPersonality('linux-6');
  const measured = [...linux.index.quirks.keys()].filter((id) => learned.quirks[id]?.evidence.kind === 'measured');
  const right = measured.filter((id) => learned.quirks[id].value === linux.quirks[id].value);
  t.true(measured.length > 280 && right.length > 0.97 * measured.length, `${right.length} of ${measured.length}`);
  t.true(json.probes.before < 0.5 * json.probes.total && json.probes.after > 0.95 * json.probes.total);
  const { before, after } = json.heldOut;
  t.true(before.agree < 0.2 * before.total && after.agree > 0.7 * after.total, JSON.stringify(json.heldOut));
  t.like(learned.abi.numbers, { SOL_SOCKET: 1, EAGAIN: 11, MSG_WAITALL: 0x100, MSG_EOF: undefined });
  // The survey of options shows the buffers' sizes, and which platform's option fits.
  t.like(learned.index.limits, { tcpReceiveBuffer: 131_072, udpReceiveBuffer: 212_992, unixStreamBuffer: 212_992 });
  t.is(json.borrowed.TCP_CORK, 'linux-6');
  t.like(learned.options.TCP_CORK, { value: linux.options.TCP_CORK.value, evidence: { kind: 'assumed' } });
  t.false(learned.abi.layout.sockaddrHasLength);
  t.is(learned.quirks['keepalive-always'].evidence.kind, 'assumed');
});

test('sequences alone teach an errno, an order of checks and a limit, and the rest is reported', async (t) => {
  const text = recordingOf([
    sequence(`${UDP}\nsend a 1 -> ENOTCONN`),
    sequence(`${UDP}\nsend a 1 -> ENOTCONN\ngetsockname a -> 0.0.0.0:0`),
    sequence(`${UDP}\ngetsockopt a IP_TTL -> 64\ngetsockopt a SO_SNDBUF -> 7000`),
    sequence(`${UDP}\nsendto a 1 127.0.0.1:2000 -> 1`),
    sequence(`${UDP}\nclose a -> EIO`),
  ]);
  const { json, learned } = await learn(t, text, ['--extends', 'linux-6']);
  t.like(learned.quirks['send-udp-no-peer'], { value: 'ENOTCONN', evidence: { kind: 'measured' } });
  t.regex(learned.quirks['send-udp-checks'].value, /peer.*take-port|^(?!.*take-port)/);
  t.like(learned.limits.udpSendBuffer, { value: 7000, evidence: { kind: 'measured' } });
  t.like(json, { name: 'testix-1.2', file: 'testix-1.2.js' });
  t.deepEqual(json.answers.changed, ['send-udp-checks', 'send-udp-no-peer', 'udpSendBuffer']);
  t.deepEqual(
    json.unaccounted.kinds.map(({ kind }) => kind),
    ['close: EIO, not ok'],
  );
});

test('what a recording says stays text in the file, and a parent may be a file', async (t) => {
  const odd = '../"\'`${globalThis.wasRun = 1}`*/\n\u2028\x1b[2J\\';
  const header = {
    system: { name: odd, release: odd, machine: odd },
    date: odd,
    constants: { [odd]: 1, SO_NEW: 4242 },
  };
  const parent =
    "import { definePersonality } from 'polysock';\nexport const mine = definePersonality({ name: 'mine', extends: 'linux-6' });";
  const { cwd, json, learned } = await learn(t, recordingOf([sequence(UDP)], header), ['--extends', "it's #1.js"], {
    "it's #1.js": parent,
  });
  t.is(json.file, 'globalthis.js');
  t.is(learned.description, `${odd} ${odd} as recorded`);
  t.like(learned.abi.numbers, { SO_NEW: 4242, [odd]: undefined });
  t.is(globalThis.wasRun, undefined);
  t.regex(readFileSync(join(cwd, json.file), 'utf8'), /^[\n -~]*$/);
});

test('learn overwrites nothing unasked', async (t) => {
  for (const [words, message] of [
    [[], /testix-1\.2\.js exists/],
    [['-o', 'r.jsonl', '--force'], /Name a \.js or \.mjs file/],
    [['-o', 'none/a.js'], /Cannot write none\/a\.js/],
  ]) {
    const { cwd, status, stderr } = await learn(t, recordingOf([sequence(UDP)]), ['--extends', 'linux', ...words], {
      'testix-1.2.js': 'mine',
    });
    t.is(status, 2);
    t.regex(stderr, message);
    t.is(readFileSync(join(cwd, 'testix-1.2.js'), 'utf8'), 'mine');
  }
});
