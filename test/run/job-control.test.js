// Ctrl-Z and `fg`. The driver does what a shell does, and prints what it and the terminal see.
import { isolated, POLYSOCK, python, runTest } from './support.js';

const test = runTest({ tools: ['python3'] });

const SHELL = python(`
import pty, signal
pid, terminal = pty.fork()
if pid == 0:
  signal.signal(signal.SIGTTOU, signal.SIG_IGN)
  if not (job := os.fork()):
    os.setpgid(0, 0); os.tcsetpgrp(0, os.getpid()); signal.signal(signal.SIGTTOU, signal.SIG_DFL)
    os.execvp(sys.argv[2], sys.argv[2:])
  while os.WIFSTOPPED(status := os.waitpid(job, os.WUNTRACED)[1]):
    os.tcsetpgrp(0, os.getpgrp()); time.sleep(0.5); print('[stopped]', flush=True); os.tcsetpgrp(0, job)
    if sys.argv[1] == 'fg': os.killpg(job, signal.SIGCONT)
    else: os.kill(job if sys.argv[1] == 'first' else int(open('pid').read()), signal.SIGCONT)
  print('[exit %d]' % os.WEXITSTATUS(status), flush=True); os._exit(0)
def expect(word):
  seen = b''
  while word not in seen: seen += os.read(terminal, 1)
  print(*seen.decode().replace('^Z', '').split(), end=' ')
expect(b'ready')
for _ in range(2): os.write(terminal, b'\\x1a'); expect(b'ready'); time.sleep(0.4)
os.write(terminal, b'\\n'); expect(b'[exit'); expect(b']')`);

/** Like an editor, it has work to do on its terminal before it stops. */
const editor = (stop) => `
import os, signal, time
def suspend(*_):
  time.sleep(0.1); os.write(1, b'restored\\n')
  ${stop}
  signal.signal(signal.SIGTSTP, suspend); os.write(1, b'ready\\n')
signal.signal(signal.SIGTSTP, suspend)
print(os.getpid(), file=open('pid', 'w'), flush=True); os.write(1, b'ready\\n'); os.read(0, 1)`;

const FILES = {
  'tstp.py': editor('signal.signal(signal.SIGTSTP, signal.SIG_DFL); signal.raise_signal(signal.SIGTSTP)'),
  'stop.py': editor('signal.raise_signal(signal.SIGSTOP)'),
};
const CASES = {
  'stops itself with SIGTSTP': ['fg', 'exec python3 -S tstp.py'],
  'stops itself with SIGSTOP': ['fg', 'exec python3 -S stop.py'],
  'is the child of a script': ['fg', 'python3 -S stop.py; true'],
  'is woken through polysock alone': ['first', 'exec python3 -S tstp.py'],
  'is woken alone': ['program', 'exec python3 -S tstp.py'],
};

for (const [title, [waking, line]] of Object.entries(CASES)) {
  test(`Ctrl-Z works as without polysock for a program that ${title}`, async (t) => {
    const transcripts = [];
    for (const runner of [[], [...POLYSOCK, 'run', '--']]) {
      transcripts.push((await isolated(t, [...SHELL, waking, ...runner, 'sh', '-c', line], { files: FILES })).stdout);
    }
    t.is(transcripts[0], `ready ${'restored [stopped] ready '.repeat(2)}[exit 0] `);
    t.is(transcripts[1], transcripts[0]);
  });
}
