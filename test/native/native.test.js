import { CLI, folderWith } from '../support/cli.js';
import { callInNamespace, runInNamespace, testWith } from '../support/namespace.js';

const test = testWith({ tun: true });

let played;
async function scene(name) {
  played ??= callInNamespace(new URL('scenes.js', import.meta.url), 'playAll', [], { timeout: 180_000 });
  return (await played)[name];
}

test('two hosts have the addresses and descriptor numbers of a virtual stage, and no way out', async (t) => {
  t.deepEqual(await scene('hosts'), { fd: 3, text: 'hello', from: ['10.0.0.1', 'fd00::1'], elsewhere: 'ENETUNREACH' });
});

test('a call really blocks, and a signal ends or restarts it', async (t) => {
  t.deepEqual(await scene('blocking'), ['waits', 'EINTR', 'late']);
});

test('SIGPIPE goes to the process of the scenario', async (t) => {
  t.deepEqual(await scene('brokenPipe'), { quiet: ['EPIPE'], loud: ['EPIPE', 'SIGPIPE'] });
});

test('a signal goes by the names that it has on a virtual host', async (t) => {
  t.deepEqual(await scene('signalNames'), ['SIGIO']);
});

test('a length beyond the buffer gives EFAULT, and spares the memory after it', async (t) => {
  t.deepEqual(await scene('falseLength'), { result: 'EFAULT', beyond: false });
});

test("a scenario cannot close Node's descriptors", async (t) => {
  t.deepEqual(await scene('descriptors'), { closed: 3, isOutputOpen: true });
});

test("each host has its own paths, and none is the machine's", async (t) => {
  t.deepEqual(await scene('paths'), { isKept: true, isOnDisk: false, own: 'ok', other: 'ENOENT' });
});

test('closing the network ends blocked calls and lets go of every descriptor', async (t) => {
  const { before, after } = await scene('leaks');
  t.deepEqual(after, before);
});

test('rules and partitions act on a connection that was made before them', async (t) => {
  t.deepEqual(await scene('rules'), { seen: ['os again', 'os again'], text: 'again', datagram: 'kept' });
});

test('a connection keeps the size of its segments when the first rule replaces its link', async (t) => {
  t.is(await scene('firstWatchedSegment'), 1000);
});

test('the link takes latency and an MTU, and can be captured', async (t) => {
  const { mtu, tookMs, packets } = await scene('faults');
  t.is(mtu, 900);
  t.true(tookMs >= 3 * 30, 'A handshake crosses the link three times.');
  t.true(packets >= 3);
});

test('what only a virtual network can do says so', async (t) => {
  const lacks = (feature) => `NotReproducedError: ${feature} exists on native, but polysock does not reproduce it`;
  t.deepEqual(await scene('gaps'), [
    ...['network.addHost', 'host.crash', 'failNext'].map(lacks),
    'NotOnPlatformError: kqueue does not exist on native',
  ]);
});

test('a name that a process lacks is treated as on a virtual host', async (t) => {
  t.deepEqual(await scene('missingNames'), {
    lookedFor: [],
    errno: 9,
    refusals: [
      'NotOnPlatformError: FD_ZERO does not exist on native',
      'NotReproducedError: pipe exists on native, but polysock does not reproduce it',
      'NotReproducedError: h_errno exists on native, but polysock does not reproduce it',
    ],
  });
});

test('without a namespace of its own, native refuses every destination but loopback', async (t) => {
  const { refusals, heard } = await scene('withoutNamespaces');
  for (const message of refusals) t.regex(message, /^UsageError: native will not .* keeps to loopback/);
  t.deepEqual(heard, ['allowed']);
});

const SCENARIO = `
export default async function ({ os, peer }) {
  const { AF_INET, SOCK_STREAM, F_GETFL, O_NONBLOCK, SOCK_NONBLOCK } = os.constants;
  const listener = os.socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK, 0);
  os.listen(listener, 1);
  const { port } = os.getsockname(listener);
  await peer.connect(peer.socket(AF_INET, SOCK_STREAM, 0), { address: os.host.address, port });
  await os.poll([{ fd: listener, events: os.constants.POLLIN }]);
  return (os.fcntl((await os.accept(listener)).fd, F_GETFL) & O_NONBLOCK) !== 0;
}`;
const WITHOUT_PRIVILEGE = ['setpriv', '--bounding-set=-all', '--inh-caps=-all'];

for (const [title, prefix] of [
  ['in namespaces', []],
  ['on loopback, without privilege', WITHOUT_PRIVILEGE],
]) {
  test(`compare runs a scenario as native ${title}`, async (t) => {
    const cwd = folderWith(t, { 'accept.mjs': SCENARIO });
    const command = [
      process.execPath,
      CLI,
      'compare',
      'accept.mjs',
      '--as',
      'native,freebsd',
      '--json',
      '--timeout=60',
    ];
    const { status, stdout, stderr } = await runInNamespace([...prefix, ...command], { cwd });
    t.is(status, 1, stderr);
    const [{ results }] = JSON.parse(stdout);
    // accept(2) on each: Linux does not pass O_NONBLOCK on, and FreeBSD does.
    t.deepEqual([results.native.value, results.freebsd.value], [false, true]);
  });
}

test('a scenario that spins while one of its calls is blocked does not keep compare from ending', async (t) => {
  const spin = 'export default ({ os }) => { void os.poll([]); for (;;); };';
  const command = [process.execPath, CLI, 'compare', 'spin.mjs', '--as', 'native,linux-6', '--timeout=1'];
  const { status, stdout, timedOut } = await runInNamespace(command, { cwd: folderWith(t, { 'spin.mjs': spin }) });
  t.deepEqual([timedOut, status], [false, 1]);
  t.regex(stdout, /no run finished\s+native +blocked/);
});
