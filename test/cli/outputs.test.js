// What becomes of a command's output never changes its status, and it never writes over another output or an input.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { CLI, execute, folderWith, unwrapped } from '../support/cli.js';
import { runInNamespace, testWith } from '../support/namespace.js';

const onLinux = process.platform === 'linux' ? test.serial : test.serial.skip;
const withRun = testWith({ tools: ['python3'] });

const FILES = {
  'same.ts': 'export default () => 1;',
  'differs.ts': `export default async ({ os }) => {
    console.log('printed');
    return os.getsockopt(os.socket(2, os.constants.SOCK_STREAM, 0), os.constants.SOL_SOCKET, os.constants.SO_SNDBUF);
  };`,
  'long.ts': "export default () => 'x'.repeat(500_000);",
  'mine.js': `import { definePersonality } from 'polysock';
    export default definePersonality({ name: 'mine', extends: 'linux' });`,
  'data.txt': 'precious',
  'sub/deep/keep': '',
  // SO_DOMAIN, which Darwin lacks, gives the closing report something to say.
  'program.py': `import os, socket, sys
for _ in range(int(sys.argv[2])): socket.socket().getsockopt(socket.SOL_SOCKET, socket.SO_DOMAIN)
os._exit(7) if sys.argv[1] == 'exits' else os.kill(os.getpid(), 15)`,
};

/** Runs lines of bash, in which `polysock` is the command. */
async function shell(t, script, run = execute) {
  const cwd = folderWith(t, FILES);
  const preamble = 'cd "$0"; node=$1 cli=$2; polysock() { "$node" "$cli" "$@"; }';
  return { cwd, ...(await run(['bash', '-c', `${preamble}\n${script}`, cwd, process.execPath, CLI])) };
}

/** Makes descriptor 5 a pipe whose reader has gone. */
const CLOSED_PIPE = 'mkfifo pipe; exec 4<>pipe 5>pipe 4<&-';

for (const [line, status] of [
  ['--help', 0],
  ['list', 0],
  ['compar', 2],
  ['compare same.ts --as linux,freebsd --junit /dev/stdout', 0],
  ['compare differs.ts --as linux,freebsd --trace', 1],
  ['blame differs.ts --good linux --bad freebsd', 0],
]) {
  onLinux(`"polysock ${line}" exits with ${status} though its streams are full or closed`, async (t) => {
    const { stdout } = await shell(
      t,
      `${CLOSED_PIPE}
      polysock ${line} >/dev/full 2>/dev/full; echo $?
      polysock ${line} >&5 2>&5; echo $?`,
    );
    t.is(stdout, `${status}\n${status}\n`);
  });
}

onLinux('a full standard output is told once, and a reader that has left is not', async (t) => {
  const { stderr } = await shell(
    t,
    `${CLOSED_PIPE}; polysock compare same.ts long.ts --as linux >/dev/full; polysock list >&5`,
  );
  t.is(stderr, 'polysock: Cannot write to standard output: no space left on device.\n');
});

onLinux('a slow reader gets everything, also from a pipe that is non-blocking', async (t) => {
  const { stdout } = await shell(
    t,
    `{ "$node" -e 'process.stdout; process.kill(process.pid, 9)'; polysock compare long.ts --as linux --json; } |
      { dd bs=1 count=1; sleep 0.5; cat; }`,
  );
  t.is(JSON.parse(stdout)[0].results.linux.value.length, 500_000);
});

const LINKS = `echo old >old; ln old hard; ln -s old soft; ln -s new dangling; ln -s sub/deep far
  ln same.ts twin; ln -s differs.ts alias; ln mine.js mine`;

for (const [flags, message] of [
  ['--html old --junit hard', /--html old and --junit hard each need their own file/],
  ['--pcap soft --junit old', /each need their own file/],
  ['--html dangling --junit new', /each need their own file/],
  ['--html far/../new --junit sub/new', /each need their own file/],
  ['--pcap out.x --html out-freebsd.x', /--pcap out-freebsd.x and --html out-freebsd.x each need/],
  ['--html twin', /--html twin would overwrite same\.ts, which is an input/],
  ['--junit mine --peer mine.js', /would overwrite mine\.js/],
  ['--html alias', /differs\.ts is a source file/],
  ['--html ""', /--html needs the name of a file/],
]) {
  onLinux(`compare refuses ${flags}, and writes nothing`, async (t) => {
    const state = 'ls -lR --full-time | cksum';
    const line = `polysock compare same.ts --as linux,freebsd ${flags}`;
    const { stdout, stderr } = await shell(t, `${LINKS}; ${state}; ${line}; echo $?; ${state}`);
    const [before, status, after] = stdout.split('\n');
    t.regex(unwrapped(stderr), message);
    t.deepEqual([status, after], ['2', before]);
  });
}

onLinux('outputs may share /dev/null, and names that only look alike', async (t) => {
  const { status, cwd } = await shell(
    t,
    `set -e; ${LINKS}
    polysock compare same.ts --as linux --html /dev/null --junit /dev/null
    polysock compare same.ts --as linux --pcap far/../new --junit new`,
  );
  t.is(status, 0);
  t.regex(readFileSync(join(cwd, 'new'), 'utf8'), /^<\?xml/);
  t.deepEqual(readdirSync(join(cwd, 'sub')).sort(), ['deep', 'new']);
});

withRun("run passes the program's status on, whatever becomes of the report and the trace", async (t) => {
  const run = (flags, redirection) =>
    `polysock run --as darwin ${flags} -- python3 program.py exits 1 ${redirection}; echo $?`;
  const lines = [
    run('--trace', '2>/dev/full'),
    run('--trace', '2>&5'),
    run('--report /dev/stdout', '>&5'),
    run('--report /dev/full', ''),
  ];
  const { stdout, stderr } = await shell(t, [CLOSED_PIPE, ...lines].join('\n'), runInNamespace);
  t.is(stdout, '7\n7\n7\n7\n');
  t.regex(unwrapped(stderr), /^polysock: Cannot write \/dev\/full: no space left on device\. .*SO_DOMAIN/);
});

withRun('a slow reader gets the whole trace and report of a program that a signal ends', async (t) => {
  const script = `polysock run --as darwin --trace -- python3 program.py dies 1500 2>&1 |
    { dd bs=1 count=1; sleep 1; cat; }; echo $PIPESTATUS`;
  const { stdout } = await shell(t, script, runInNamespace);
  t.is(stdout.match(/\] +socket\(AF_INET,/g).length, 1500);
  t.regex(stdout, /SO_DOMAIN +1,500 uses\n(.*\n)*143\n$/);
});

withRun("a report to /dev/stdout follows the program's output in a file", async (t) => {
  const { stdout } = await shell(t, 'polysock run --report /dev/stdout -- echo first >log; cat log', runInNamespace);
  t.regex(stdout, /^first\npolysock: As linux-6/);
});

for (const [line, message] of [
  ['run --report data.txt --pcap ./data.txt -- touch ran', /each need their own file/],
  ['run --pcap data.txt -- cp ./data.txt ran', /would overwrite \.\/data\.txt, which is an input/],
  ['run --report data.txt -- touch --reference=data.txt ran', /would overwrite data\.txt/],
  ['run --pcap data.txt -- touch ran <data.txt', /would overwrite the standard input/],
  ['run --pcap data.txt -- data.txt', /would overwrite .*data\.txt/],
  ['compare --as linux-6 --junit data.txt -- cp data.txt ran', /would overwrite data\.txt/],
]) {
  withRun(`"polysock ${line}" is refused before the program starts`, async (t) => {
    const script = `PATH=$PATH:$PWD; polysock ${line}; echo $?; cat data.txt; test -e ran && echo ran; true`;
    const { stdout, stderr } = await shell(t, script, runInNamespace);
    t.regex(unwrapped(stderr), message);
    t.is(stdout, '2\nprecious');
  });
}
