// Signals, which can come between a call and the supervisor, and what it takes to keep them from doing harm.
import plainTest from 'ava';
import { mayDropAnswers } from '#dist/bridges/run/machine/release.js';
import { CLI } from '../support/cli.js';
import { compiled, features, isolated, POLYSOCK, polysock, python, reportOf, runTest } from './support.js';

const test = runTest({ tools: ['gcc', 'python3'] });

/** polysock as it acts on Linux 6.1: without pidfds for threads, and on its guard against dropped answers. */
function onOldKernel(t) {
  const preload = `import os from 'node:os'; import m from 'node:module'; os.release = () => '6.1.0'; m.syncBuiltinESMExports()`;
  const wrapper = compiled(t, 'test/run/programs/without-thread-pidfds.c');
  return [wrapper, process.execPath, '--import', `data:text/javascript,${preload}`, CLI];
}

const CASES = [
  ['storms', 'this kernel'],
  ['interruptions', 'this kernel'],
  ['storms', 'an old kernel'],
  ['uncommon', 'an old kernel'],
];
for (const [name, kernel] of CASES) {
  test(`${name}.c sees what it sees on the real kernel, with the precautions for ${kernel}`, async (t) => {
    const program = compiled(t, `test/run/programs/${name}.c`, '-static');
    const real = await isolated(t, [program], { env: { IS_REAL: '1' } });
    const runner = kernel === 'this kernel' ? POLYSOCK : onOldKernel(t);
    const { status, stdout, stderr } = await isolated(t, [...runner, 'run', '--', program]);
    t.is(real.status, 0);
    t.deepEqual({ status, stdout, stderr }, { status: 0, stdout: real.stdout, stderr: '' });
  });
}

plainTest('answers are secured on each kernel before 6.18', (t) => {
  t.deepEqual(['5.19.0', '6.8.0-45-generic', '6.17.9', '6.18.0', '7.0.1'].filter(mayDropAnswers), [
    '5.19.0',
    '6.8.0-45-generic',
    '6.17.9',
  ]);
});

test('--no-ptrace leaves the program untraced, and the report tells of the EINTR that it may meet', async (t) => {
  const program = python(`
import ctypes, signal
print(open('/proc/self/status').read().split('TracerPid:')[1].split()[0])
signal.signal(signal.SIGALRM, lambda *_: None); signal.setitimer(signal.ITIMER_REAL, 0.0001, 0.0001)
sink = os.open('/dev/null', os.O_WRONLY); write = ctypes.CDLL(None).write
while write(sink, b'x', 1) == 1: pass
signal.setitimer(signal.ITIMER_REAL, 0)`);
  const { stdout, report } = await reportOf(t, '--no-ptrace', program);
  t.is(stdout, '0\n');
  t.deepEqual(features(report.notReproduced), ['the guard against EINTR']);
});

// As measured on Linux 6.18 and on FreeBSD 14.0.
for (const [platform, expected] of Object.entries({ 'linux-6': 'EINTR', freebsd: 'EAGAIN' })) {
  test(`a receive with a timeout that is stopped and continued ends with ${expected} as ${platform}`, async (t) => {
    const program = python(`
import ctypes, errno, signal, struct, time
a, b = socketpair(); a.setsockopt(SOL_SOCKET, SO_RCVTIMEO, struct.pack('ll', 3, 0))
libc = ctypes.CDLL(None, use_errno=True)
if not (child := os.fork()):
  libc.recv(a.fileno(), ctypes.create_string_buffer(1), 1, 0)
  print(errno.errorcode[ctypes.get_errno()], flush=True); os._exit(0)
while not open(f'/proc/{child}/syscall').read().startswith('45 '): time.sleep(0.01)
time.sleep(0.3); os.kill(child, signal.SIGSTOP); os.waitpid(child, os.WUNTRACED); os.kill(child, signal.SIGCONT); os.wait()`);
    t.is((await polysock(t, `run --as ${platform}`, program)).stdout, `${expected}\n`);
  });
}

test('LeakSanitizer finds a leak, while a thread waits on a socket', async (t) => {
  const { status, stderr } = await polysock(t, 'run', [compiled(t, 'test/run/programs/leak.c', '-fsanitize=leak')]);
  t.is(status, 23);
  t.regex(stderr, /77 byte\(s\) leaked in 1 allocation/);
});

runTest({ tools: ['gcc', 'gdb'] })('gdb starts a program and stops at a breakpoint', async (t) => {
  const program = compiled(t, 'test/run/programs/portable.c', '-g');
  const commands = ['break main', 'run', 'continue'].flatMap((line) => ['-ex', line]);
  const { stdout } = await polysock(t, 'run', [
    'gdb',
    '-nx',
    '-batch',
    '-iex',
    'set debuginfod enabled off',
    ...commands,
    program,
  ]);
  t.regex(stdout, /Breakpoint 1, main .*1000000 bytes echoed\n.*exited normally/s);
});

runTest({ tools: ['strace', 'python3'] })('strace attaches to a process that waits on a socket', async (t) => {
  const program = python(`
import ctypes, subprocess
a, b = socketpair()
if not (child := os.fork()):
  # PR_SET_PTRACER, where Yama asks for it.
  ctypes.CDLL(None).prctl(0x59616d61, os.getppid()); b.recv(9); os._exit(0)
time.sleep(0.3)
tracer = subprocess.Popen(['strace', '-e', 'trace=recvfrom', '-p', str(child)], stderr=subprocess.PIPE)
seen = b''
while b'recvfrom(' not in seen and (more := tracer.stderr.read1()): seen += more
a.send(b'hello'); print(tracer.stderr.read().decode())`);
  t.regex((await polysock(t, 'run', program)).stdout, /"hello", 9, 0, NULL, NULL\) += 5\n/);
});
