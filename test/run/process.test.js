// The program as a process: its streams, its end, and what it leaves behind.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import plainTest from 'ava';
import { unsupportedBecause } from '#dist/bridges/run/machine/release.js';
import { unwrapped } from '../support/cli.js';
import { isolated, POLYSOCK, polysock, python, runTest, script } from './support.js';

const test = runTest({ tools: ['python3', 'setsid', 'prlimit'] });

/** A daemon that has left the process group and the session, and waits in a socket call. */
const DAEMON = {
  'daemon.py':
    'import os, socket\na, b = socket.socketpair()\nprint(os.getpid(), file=open("pid", "w"), flush=True)\n' +
    'try: a.recv(1)\nfinally: __import__("time").sleep(100)',
  'start.sh': '(setsid python3 -S daemon.py >/dev/null 2>&1 &); until [ -s pid ]; do sleep 0.05; done',
};

function isRunning(folder) {
  return existsSync(`/proc/${readFileSync(join(folder, 'pid'), 'utf8').trim()}`);
}

test('arguments, environment, streams and the exit status pass through', async (t) => {
  const command = [
    'sh',
    '-c',
    'cat; printf "[%s]" "$@" "$WORD"; echo error >&2; exit 7',
    'sh',
    '--as',
    '',
    'é ✓',
    '--',
  ];
  const result = await polysock(t, 'run', command, { input: 'input\n', env: { WORD: 'a=b\nc' } });
  t.like(result, { status: 7, stdout: 'input\n[--as][][é ✓][--][a=b\nc]', stderr: 'error\n' });
});

test('arguments and variables that are not UTF-8 keep their bytes', async (t) => {
  const text = `export WORD="$(printf '\\376')"; polysock run -- sh -c 'printf "$0$WORD" | od -An -tx1' "$(printf '\\377')"`;
  t.like(await script(t, text), { stdout: ' ff fe\n' });
});

test('the program starts with blocking streams, no other descriptors, and the usual signals', async (t) => {
  const command = [
    'sh',
    '-c',
    'grep -h flags /proc/$$/fdinfo/[012]; ls /proc/$$/fd; grep -E "SigIgn|SigBlk" /proc/self/status',
  ];
  const real = await isolated(t, command);
  t.like(await polysock(t, 'run --trace --as freebsd', command), { status: 0, stdout: real.stdout });
});

test('a program that a signal ends makes polysock end by the same signal', async (t) => {
  for (const signal of ['SIGPIPE', 'SIGSEGV']) {
    const result = await polysock(t, 'run', ['sh', '-c', `ulimit -c 0; kill -${signal.slice(3)} $$`]);
    t.like(result, { signal, stderr: '' });
  }
});

test('a signal to polysock reaches the program, which can still use its sockets', async (t) => {
  const files = {
    'main.py':
      'import signal, socket\na, b = socket.socketpair()\nsignal.signal(signal.SIGTERM, lambda *_: b.send(b"bye"))\n' +
      'print(1, file=open("ready", "w"), flush=True)\nprint(a.recv(9))\nraise SystemExit(3)',
  };
  const result = await script(t, 'polysock run -- python3 -S main.py & await_file ready; kill $!; wait $!', { files });
  t.like(result, { status: 3, stdout: "b'bye'\n" });
});

test('on a terminal the program reads it, and gets Ctrl-C and a signal to polysock once each', async (t) => {
  const files = {
    'main.py':
      'import signal as s\ns.pthread_sigmask(s.SIG_BLOCK, [s.SIGINT])\nprint(input("name? ").upper())\n' +
      'for _ in range(2):\n  s.sigwait([s.SIGINT])\n  print("again" if s.sigtimedwait([s.SIGINT], 0.5) else "once")',
  };
  const driver = python(`
import pty
pid, terminal = pty.fork()
if pid == 0: os.execv(sys.argv[1], sys.argv[1:])
def expect(*words):
  seen = b''
  while not any(word in seen for word in words): seen += os.read(terminal, 1)
  return seen.decode().strip('^C\\r\\n')
expect(b'name? '); os.write(terminal, b'ann\\n'); expect(b'ANN')
os.write(terminal, b'\\x03'); print(expect(b'once', b'again'))
os.kill(pid, 2); print(expect(b'once', b'again'))
print(os.waitpid(pid, 0)[1])`);
  const result = await isolated(t, [...driver, ...POLYSOCK, 'run', '--', 'python3', '-S', 'main.py'], { files });
  t.like(result, { stdout: 'once\nonce\n0\n', stderr: '' });
});

test('a daemon ends with the program', async (t) => {
  const { status, folder } = await polysock(t, 'run', ['sh', 'start.sh'], { files: DAEMON });
  t.is(status, 0);
  t.false(isRunning(folder));
});

test('a daemon ends when the supervisor is killed', async (t) => {
  const text = 'polysock run -- sh -c "sh start.sh; exec sleep 100" & await_file pid; kill -KILL $!';
  const { folder } = await script(t, text, { files: DAEMON });
  for (let tries = 0; tries < 400 && isRunning(folder); tries++) await sleep(50);
  t.false(isRunning(folder));
});

for (const platform of ['linux-6', 'native']) {
  test(`as ${platform}, a daemon ends when the keeper is killed`, async (t) => {
    const program = "sh -c 'sh start.sh; echo $PPID >keeper; exec sleep 100'";
    const text = `polysock run --as ${platform} -- ${program} & await_file keeper; kill -KILL $(cat keeper); wait $!`;
    const { folder, status, stderr } = await script(t, text, { files: DAEMON });
    t.is(status, 2);
    t.regex(unwrapped(stderr), /watches over the program was killed/);
    t.false(isRunning(folder));
  });
}

test('standard error stays blocking, so a slow reader loses nothing', async (t) => {
  const text = `(polysock run --trace -- sh -c 'head -c 1000000 /dev/zero >&2') 2>&1 | (sleep 2; tr -cd '\\0' | wc -c)`;
  t.is((await script(t, text)).stdout, '1000000\n');
});

test('threads cost the supervisor no descriptors that it lacks', async (t) => {
  const program = python(`
import threading
a, b = socketpair(); sink = os.open('/dev/null', os.O_WRONLY); barrier = threading.Barrier(601)
def work(): os.write(sink, b'x'); barrier.wait(); a.send(a.recv(1))
threading.stack_size(1 << 18)
for _ in range(600): threading.Thread(target=work).start()
barrier.wait(); b.sendall(bytes(600)); print(len(b.recv(600, MSG_WAITALL)))`);
  const command = ['prlimit', '--nofile=1024', ...POLYSOCK, 'run', '--', ...program];
  t.like(await isolated(t, command), { status: 0, stdout: '600\n', stderr: '' });
});

test("sockets past the supervisor's own limit are refused and reported, and the rest go on working", async (t) => {
  const program = python(`
a, b = socketpair(); held = []
try:
  while True: held.append(socket())
except OSError as error: print(errno.errorcode[error.errno], len(held) > 200)
a.send(b'x'); print(b.recv(1)); held.clear(); socket()`);
  const { status, stdout, stderr } = await isolated(t, [
    'prlimit',
    '--nofile=256',
    ...POLYSOCK,
    'run',
    '--',
    ...program,
  ]);
  t.deepEqual({ status, stdout }, { status: 0, stdout: "EMFILE True\nb'x'\n" });
  t.regex(unwrapped(stderr), /more files than polysock may open 1 use/);
});

test('it needs no privilege, and a program without any cannot bind a low port', async (t) => {
  const program = python(`
print(os.getuid(), open('/proc/self/status').read().split('CapEff:')[1].split()[0].strip('0') or 'no capabilities')
listener = create_server(('127.0.0.1', 8080))
create_connection(('127.0.0.1', 8080)).send(b'hello')
poller = select.epoll(); poller.register(listener); poller.poll()
print(listener.accept()[0].recv(9))
try: socket().bind(('', 80))
except OSError as error: print(errno.errorcode[error.errno])`);
  const result = await isolated(t, ['unshare', '--map-user=1000', ...POLYSOCK, 'run', '--', ...program]);
  t.like(result, { stdout: "1000 no capabilities\nb'hello'\nEACCES\n", stderr: '' });
});

test('other families and io_uring are refused, and netlink is real', async (t) => {
  const program = python(`
import ctypes
for family in AF_PACKET, AF_VSOCK, AF_NETLINK:
  try: print(socket(family, SOCK_DGRAM).getsockname())
  except OSError as error: print(errno.errorcode[error.errno])
try: socket(AF_INET, SOCK_DGRAM, IPPROTO_UDPLITE)
except OSError as error: print(errno.errorcode[error.errno])
libc = ctypes.CDLL(None, use_errno=True)
print(libc.syscall(425, 1, ctypes.create_string_buffer(120)), errno.errorcode[ctypes.get_errno()])`);
  const { stdout, stderr } = await polysock(t, 'run', program);
  t.is(stdout, 'EAFNOSUPPORT\nEAFNOSUPPORT\n(0, 0)\nEPROTONOSUPPORT\n-1 ENOSYS\n');
  t.regex(unwrapped(stderr), /Not reproduced .* AF_PACKET 1 use.* IPPROTO_UDPLITE 1 use/);
});

test('a command that cannot start gives the status that a shell would', async (t) => {
  const missing = await polysock(t, 'run', ['no-such-command']);
  t.like(missing, { status: 127, stderr: 'polysock: Cannot run "no-such-command": there is no such command.\n' });
  const text = await polysock(t, 'run', ['./notes'], { files: { notes: 'text' } });
  t.like(text, { status: 126, stderr: 'polysock: Cannot run "./notes": it is not an executable file.\n' });
});

test('a closed folder on PATH does not hide that a command is missing', async (t) => {
  const lines = [
    'mkdir -m 0 closed',
    'PATH=$PWD/closed:$PATH setpriv --bounding-set -dac_override,-dac_read_search "$NODE" "$CLI" run -- no-such-command',
    'echo $?; rmdir closed',
  ];
  t.is((await script(t, lines.join('\n'))).stdout, '127\n');
});

test('bad flags are refused before the program starts', async (t) => {
  const mistakes = {
    '--as freebds': /Did you mean "freebsd"/,
    '--publish 80': /Expected two TCP ports/,
    '--report missing/report': /Cannot write missing\/report/,
    '--as native --loss 0.1': /--loss needs a virtual host/,
    '--address 10.9.0.2/24': /--address needs --tun/,
    '--mtu 5': /mtu/,
  };
  for (const [flags, message] of Object.entries(mistakes)) {
    const { status, stdout, stderr } = await polysock(t, `run ${flags}`, ['echo', 'started']);
    t.deepEqual({ flags, status, stdout }, { flags, status: 2, stdout: '' });
    t.regex(unwrapped(stderr), message);
  }
});

test('one run inside another is refused with the cause', async (t) => {
  const { status, stderr } = await polysock(t, 'run', [...POLYSOCK, 'run', '--', 'true']);
  t.is(status, 2);
  t.regex(unwrapped(stderr), /an outer "polysock run"/);
});

plainTest('another machine, or an old kernel, is named as the obstacle', (t) => {
  t.regex(unsupportedBecause('darwin', 'arm64', '24.0.0'), /needs Linux on x86-64, and this is darwin on arm64/);
  t.regex(unsupportedBecause('linux', 'x64', '5.15.0-91-generic'), /5\.19 or later, and this is 5\.15/);
  t.is(unsupportedBecause('linux', 'x64', '5.19.0'), undefined);
  t.is(unsupportedBecause('linux', 'x64', '6.1.0'), undefined);
});
