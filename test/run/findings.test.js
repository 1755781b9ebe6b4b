// The closing report, and compare and blame on commands.
import { folderWith, unwrapped } from '../support/cli.js';
import { compiled, features, polysock, python, reportOf, runTest } from './support.js';

const test = runTest({ tools: ['gcc', 'python3'] });

const LINUX_ONLY = python(`
import ctypes
def attempt(action):
  try: action(); print('done')
  except OSError as error: print(errno.errorcode[error.errno])
libc = ctypes.CDLL(None)
# Python itself would add SOCK_CLOEXEC.
listener, client = (socket(AF_INET, SOCK_STREAM, 0, libc.socket(AF_INET, SOCK_STREAM, 0)) for _ in range(2))
listener.bind(('', 80)); listener.listen(); client.connect(('127.0.0.1', 80))
attempt(lambda: select.epoll().close())
attempt(lambda: client.setsockopt(IPPROTO_TCP, TCP_CORK, 1))
attempt(lambda: client.send(b'x', MSG_MORE))
print(libc.accept4(listener.fileno(), None, None, 0) > 0, flush=True)
os._exit(0)`);

const differences = (report) =>
  report.differences.map(({ call, result, onLinux, causes }) => [
    call,
    result,
    onLinux,
    ...causes.map(({ name }) => name),
  ]);

test('what the platform lacks is carried out and listed, or fails under --strict', async (t) => {
  const lenient = await reportOf(t, '--as darwin', LINUX_ONLY);
  t.like(lenient, { stdout: 'done\ndone\ndone\nTrue\n', stderr: '' });
  t.deepEqual(features(lenient.report.needsPort), ['MSG_MORE', 'TCP_CORK', 'accept4', 'epoll']);

  const strict = await polysock(t, 'run --as darwin --strict', LINUX_ONLY);
  t.is(strict.stdout, 'ENOSYS\nENOPROTOOPT\nEINVAL\nFalse\n');
  t.regex(unwrapped(strict.stderr), /Needs a port: darwin lacks these, so they failed .*TCP_CORK 1 use/);
});

test('what the platform has is not listed', async (t) => {
  const { report } = await reportOf(t, '--as illumos --strict', python('select.epoll().poll(0)'));
  t.deepEqual([features(report.needsPort), features(report.doneAsOnLinux)], [[], []]);
  t.deepEqual(features((await reportOf(t, '--as freebsd', LINUX_ONLY)).report.needsPort), [
    'MSG_MORE',
    'TCP_CORK',
    'epoll',
  ]);
  t.like(await polysock(t, 'run --as linux-6 --strict', LINUX_ONLY), {
    stdout: 'done\ndone\ndone\nTrue\n',
    stderr: '',
  });
});

test('a flag that only Linux has still takes effect', async (t) => {
  const program = python(`
listener = create_server(('127.0.0.1', 0)); client = socket()
client.sendto(b'early', MSG_FASTOPEN, listener.getsockname()); print(listener.accept()[0].recv(9))`);
  const { stdout, report } = await reportOf(t, '--as freebsd', program);
  t.is(stdout, "b'early'\n");
  t.true(features(report.needsPort).includes('MSG_FASTOPEN'));
});

test('the report names each call whose result differs from Linux, with its cause, and no other', async (t) => {
  const program = python(`
def attempt(action):
  try: action()
  except OSError: pass
listener = create_server(('127.0.0.1', 0))
client = create_connection(listener.getsockname()); server = listener.accept()[0]
for _ in range(20): client.send(b'hello'); server.recv(5)
a, b = socket(AF_INET, SOCK_DGRAM), socket(AF_INET, SOCK_DGRAM)
attempt(lambda: a.bind(('127.0.0.2', 0)))
attempt(lambda: b.sendto(bytes(20000), ('127.0.0.1', 9)))
fresh = socket(); poller = select.poll(); poller.register(fresh, select.POLLOUT); poller.poll(0)
listener.getsockopt(SOL_SOCKET, SO_REUSEADDR)`);
  const { report } = await reportOf(t, '--as freebsd', program);
  t.is(report.uncompared, 0);
  t.deepEqual(
    differences(report).map((difference) => difference.slice(0, 3)),
    [
      ['bind', 'EADDRNOTAVAIL', '0'],
      ['sendto', 'EMSGSIZE', '20000'],
      ['poll', 'not ready', 'POLLOUT|POLLHUP'],
      // A flag reads as its own constant, which for this program is Linux's.
      ['getsockopt SO_REUSEADDR', '2', '1'],
    ],
  );
  t.true(report.differences.every(({ causes }) => causes.length === 1));
  t.like(report.differences[2].causes[0], {
    kind: 'quirk',
    name: 'poll-fresh-stream',
    answers: { 'linux-6': { evidence: { kind: 'measured' } }, freebsd: { evidence: { kind: 'kernel-source' } } },
  });
});

test('the report marks a difference that rests on a guess', async (t) => {
  const folder = folderWith(t, {
    'board.js': `import { definePersonality } from 'polysock';
      export default definePersonality({ name: 'board', releaseOf: 'linux-6', limits: { udpTtl: 30 } });`,
  });
  const as = `--as ${folder}/board.js`;
  const program = python('socket(AF_INET, SOCK_DGRAM).getsockopt(IPPROTO_IP, IP_TTL)');
  const { report } = await reportOf(t, as, program);
  t.like(report.differences, [{ assumed: [{ kind: 'limit', name: 'udpTtl' }] }]);
  t.regex(unwrapped((await polysock(t, `run ${as}`, program)).stderr), /assumed This rests on a guess: udpTtl on /);
});

test('of calls that a fault decided, the report gives the share, and still lists errors that a quirk chose', async (t) => {
  const program = python(`
listener = create_server(('127.0.0.1', 0)); client = socket(); client.setblocking(False)
client.connect_ex(listener.getsockname())
try: client.send(b'x')
except OSError: pass`);
  const { report } = await reportOf(t, '--as freebsd --loss 1', program);
  t.true(report.uncompared > 0);
  t.deepEqual(differences(report).at(-1), ['send', 'ENOTCONN', undefined, 'send-while-connecting']);
  const { stderr } = await polysock(t, 'run --as freebsd --loss 1', program);
  t.regex(stderr.split('\n')[1], /^ +\d+% of the calls \(\d of \d+\) could not be compared/);
});

test('a close that would have lingered is reported as not reproduced', async (t) => {
  const program = python(`
import struct
listener = create_server(('127.0.0.1', 0)); client = create_connection(listener.getsockname())
client.setsockopt(SOL_SOCKET, SO_LINGER, struct.pack('ii', 1, 5)); client.send(bytes(10**7), MSG_DONTWAIT)
client.close(); listener.getsockname()`);
  t.deepEqual(features((await reportOf(t, '--as linux-6', program)).report.notReproduced), [
    'the wait of close under SO_LINGER',
  ]);
});

test('the example server works on Linux and fails as FreeBSD, and the report says why', async (t) => {
  const server = compiled(t, 'examples/c/echo-server.c');
  for (const platform of ['native', 'linux-6']) {
    t.like(await polysock(t, `run --as ${platform}`, [server]), { status: 0, stdout: 'echoed: hello\n', stderr: '' });
  }
  const { status, stderr } = await polysock(t, 'run --as freebsd', [server]);
  t.is(status, 1);
  t.regex(
    unwrapped(stderr),
    /read: EAGAIN; on Linux, a wait quirk accept-inherits-flags .* \(manual: FreeBSD accept\(2\)\)/,
  );
});

test('blame names accept-inherits-flags alone for the example server, and shows its progress', async (t) => {
  const server = compiled(t, 'examples/c/echo-server.c');
  const { status, stdout, stderr } = await polysock(t, 'blame --good linux-6 --bad freebsd --json', [server]);
  t.is(status, 0);
  t.deepEqual(JSON.parse(stdout), { quirks: ['accept-inherits-flags'] });
  t.regex(stderr, /Run \d+: swapping/);
});

test('blame finds a limit', async (t) => {
  const program = python('print(socket().getsockopt(SOL_SOCKET, SO_SNDBUF))');
  const { stdout } = await polysock(t, 'blame --good linux-6 --bad freebsd --json', program);
  t.deepEqual(JSON.parse(stdout), { quirks: [], limits: ['tcpSendBuffer'] });
});

test('blame says so when an outcome is not repeatable', async (t) => {
  const { status, stdout } = await polysock(t, 'blame --good linux-6 --bad freebsd', ['sh', '-c', 'echo $$']);
  t.is(status, 1);
  t.regex(unwrapped(stdout), /not repeatable/);
});

test('compare runs a command as each platform, and compares its exit status and output', async (t) => {
  const same = await polysock(t, 'compare --json', ['sh', '-c', 'echo same >/dev/stdout; echo $$ >&2; exit 3']);
  const [{ agree, results }] = JSON.parse(same.stdout);
  t.like({ agree, ...same }, { agree: true, status: 0 });
  t.deepEqual(Object.keys(results), ['linux-6', 'freebsd', 'darwin', 'solaris', 'mvs']);
  t.like(results.mvs, { status: 'returned', value: { exit: 3, stdout: 'same\n' } });

  const server = compiled(t, 'examples/c/echo-server.c');
  const different = await polysock(t, 'compare --as native,freebsd --json', [server]);
  t.is(different.status, 1);
  t.like(JSON.parse(different.stdout)[0].results.freebsd, { value: { exit: 1 }, quirks: ['accept-inherits-flags'] });
});

test('compare ends a command that hangs, and names the call that it waits in', async (t) => {
  const server = compiled(t, 'test/run/programs/hang.c', '-static');
  const { stdout } = await polysock(t, 'compare --as freebsd --timeout 2 --json', [server]);
  t.like(JSON.parse(stdout)[0].results.freebsd, { status: 'blocked', waiting: [{ call: 'recv' }] });
});

// fcntl(2) and socket(7): an owner may be any process or group that exists.
test('naming the owner of a socket is no difference', async (t) => {
  const program = python(`
import fcntl, struct
FIOSETOWN, SIOCSPGRP, udp = 0x8901, 0x8902, socket(AF_INET, SOCK_DGRAM)
os.setpgid(0, 0)
for owner in (os.getpid(), -os.getpid()):
  fcntl.fcntl(udp, fcntl.F_SETOWN, owner)
  for request in (FIOSETOWN, SIOCSPGRP): fcntl.ioctl(udp, request, struct.pack('i', owner))
fcntl.fcntl(udp, fcntl.F_SETOWN, os.getpid())
print(fcntl.fcntl(udp, fcntl.F_GETOWN) == os.getpid())`);
  for (const platform of ['freebsd', 'darwin', 'illumos']) {
    const { stdout, report } = await reportOf(t, `--as ${platform}`, program);
    t.deepEqual([stdout, differences(report)], ['True\n', []], platform);
  }
});
