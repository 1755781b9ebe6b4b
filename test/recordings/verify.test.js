import test from 'ava';
import { folderWith, polysock, unwrapped } from '../support/cli.js';
import { recordingOf, run, sequence } from './support.js';

const UDP = 'a = socket AF_INET SOCK_DGRAM -> ok; a: OUT';
const AGREES = sequence(`${UDP}\nlisten a 1 -> EOPNOTSUPP`, { seed: 100_001 });

async function replay(t, text, words = [], files = {}) {
  const cwd = folderWith(t, { 'r.jsonl': text, ...files });
  const result = await polysock(['verify', '--recording', 'r.jsonl', ...words], { cwd });
  return { ...result, json: words.includes('--json') ? JSON.parse(result.stdout) : undefined };
}

test('kinds are ranked, and a case keeps every line that could have mattered to the kernel', async (t) => {
  // On this system a listen that fails takes a port. The personality does nothing there, and yet that line is the cause.
  const long = `${UDP}
    b = socket AF_UNIX SOCK_DGRAM -> ok; b: OUT
    getpeername a -> ENOTCONN
    listen a 1 -> EOPNOTSUPP
    bind b /one -> ok
    getsockname a -> 0.0.0.0:auto1
    close a -> ok`;
  const rare = sequence(`${UDP}\nlisten a 1 -> EINVAL`, { seed: 3 });
  const text = recordingOf([rare, sequence(long, { seed: 1 }), sequence(long, { seed: 2 }), AGREES]);
  const { status, json } = await replay(t, text, ['--json']);
  t.is(status, 1);
  t.like(json.sequences, { total: 4, agree: 1, differ: 3, wild: { agree: 0 }, everyday: { agree: 1 } });
  t.like(json.sequences.kinds, [
    { sequences: [1, 2], shrunk: { model: '0.0.0.0:0', ranOnKernel: false } },
    { kind: 'listen: EINVAL, not EOPNOTSUPP', count: 1, shrunk: { ranOnKernel: true } },
  ]);
  t.deepEqual(json.sequences.kinds[0].shrunk.lines, ['a = socket AF_INET SOCK_DGRAM', 'listen a 1', 'getsockname a']);
  t.regex(
    unwrapped((await replay(t, text)).stdout),
    /Shortened without the kernel.* getsockname a -> 0\.0\.0\.0:auto1 # linux-6: -> 0\.0\.0\.0:0 /,
  );
  t.regex((await replay(t, text, ['--show', '2'])).stdout, /close a -> ok/);
});

test('what was not steady counts for nothing', async (t) => {
  const unsteady = (from) => sequence(`${UDP}\nlisten a 1 -> EIO`, { seed: from, unsteady: { from, others: ['ok'] } });
  const { status, json } = await replay(
    t,
    recordingOf([unsteady(0), unsteady(1), run('probe', 'accept-inherits-flags', 1, 2)]),
    ['--json'],
  );
  t.is(status, 0);
  t.like(json, {
    probes: [{ status: 'skipped' }],
    sequences: { total: 1, calls: 1, undecided: [0], unsteady: [0, 1] },
  });
  t.regex((await replay(t, recordingOf([unsteady(0)]))).stderr, /has nothing steady to compare/);
});

test('constants and layouts are held against the ABI', async (t) => {
  const constants = { AF_INET: 2, SOL_SOCKET: 65_535, NOT_KNOWN: 1 };
  const layouts = { linger: { size: 8, fields: { l_onoff: [0, 4], l_linger: [6, 2] } } };
  const { status, json } = await replay(t, recordingOf([], { constants, layouts }), ['--json']);
  t.is(status, 1);
  t.deepEqual(json.abi, {
    compared: 5,
    differences: [
      { name: 'SOL_SOCKET', kernel: 65_535, model: 1 },
      { name: 'linger.l_linger', kernel: '2 bytes at 6', model: '4 bytes at 4' },
    ],
    unknown: ['NOT_KNOWN'],
  });
});

test('a scenario is replayed on one host, and only if its file is named', async (t) => {
  const files = {
    's.js': 'export default ({ os, peer }) => [os.host === peer.host, os.host.address];\nexport const other = () => 1;',
  };
  const text = recordingOf([
    AGREES,
    run('scenario', 'far/s.js#default', [true, '127.0.0.1']),
    run('scenario', 'far/s.js#other', 2),
  ]);
  t.like((await replay(t, text, ['--json'], files)).json.scenarios, [{ status: 'skipped' }, { status: 'skipped' }]);
  t.like((await replay(t, text, ['s.js', '--json'], files)).json.scenarios, [
    { status: 'agree' },
    { status: 'differ' },
  ]);
});

test('what is damaged or cannot be performed is left out with a warning, and text stays text', async (t) => {
  const odd = [
    sequence('constructor a -> ok'),
    sequence('pause 1e99 -> ok'),
    sequence(`${UDP}\nsend a 99999999999 -> \x1b[2J`, { title: '\x1b]0;' }),
  ];
  const { status, stdout, stderr } = await replay(t, recordingOf([AGREES, ...odd]).slice(0, -5));
  t.is(status, 1);
  t.regex(stderr, /is cut short[^]*Left out of r\.jsonl: 2 sequences/);
  t.false(stdout.includes('\x1b'));
});

test('flags that need a kernel are refused with a recording', async (t) => {
  for (const [words, message] of [
    [['--sequences', '3'], /cannot be used with/],
    [['--show', '7'], /no sequence with the seed 7/],
    [['--doubt', 'fin-ack-tik'], /Did you mean "fin-ack-tick"/],
  ]) {
    const { status, stderr } = await replay(t, recordingOf([AGREES]), words);
    t.is(status, 2);
    t.regex(stderr, message);
  }
});
