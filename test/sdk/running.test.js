// Programs that are compiled as a platform, under `polysock run`, `compare` and `blame`.
import { join } from 'node:path';
import { execute, folderWith, polysock as polysockHere, ROOT, unwrapped } from '../support/cli.js';
import { isolated, POLYSOCK, polysock, reportOf, runTest } from '../run/support.js';
import { built, cc, program } from './support.js';

const test = runTest({ tools: ['gcc', 'ar'] });
const example = (name) => join(ROOT, 'examples/c', name);
const linesOf = (...lines) => `${lines.join('\n')}\n`;

// The sizes are those of test/abi/layouts, and CMSG_LEN(4) is 12, rounded up as the platform's headers do, and 4.
const BSD = [
  'sizes 104 128 12 1',
  'peer 127.0.0.1 1 16 16 16',
  'peer ::1 1 28 28 28',
  'interface 127.0.0.1',
  'request 127.0.0.1',
];
const SUN = ['sizes 108 256 12 0', 'peer 127.0.0.1 1 16', 'peer ::1 1 32', 'interface 127.0.0.1', 'request 127.0.0.1'];
const FOUND = {
  freebsd: linesOf(...BSD, 'control 20 0 1', 'passed 3', 'xucred 88 1', 'FIONWRITE 0', 'EPIPE 1', 'joined 0'),
  darwin: linesOf(...BSD, 'control 16 0 1', 'passed 3', 'xucred 76 1', 'F_GETNOSIGPIPE 1', 'EPIPE 1', 'joined 0'),
  solaris: linesOf(...SUN, 'accrights 4', 'passed 3', 'joined 0'),
  'solaris -D_XPG4_2': linesOf(...SUN, 'control 16 0 1', 'passed 3', 'joined 0'),
};

for (const [how, expected] of Object.entries(FOUND)) {
  test(`addresses, control messages and options work as ${how}, and the program names its platform`, async (t) => {
    const [platform, ...words] = how.split(' ');
    const path = await built(t, platform, program('interface.c'), '-Wextra', ...words);
    const { status, stdout, report } = await reportOf(t, '--no-ptrace', [path]);
    t.deepEqual({ status, stdout }, { status: 0, stdout: expected });
    t.like(report, { platform, notReproduced: [], differences: [] });
  });
}

runTest({ tools: ['clang', 'ar'] })('clang compiles the same as C++', async (t) => {
  const cwd = folderWith(t);
  const words = [
    'c++',
    '--as',
    'darwin',
    '-Wall',
    '-Werror',
    '-O1',
    '-include',
    'system_error',
    '-x',
    'c++',
    program('interface.c'),
  ];
  t.like(await polysockHere(words, { cwd, env: { CC: 'clang' } }), { status: 0, stderr: '' });
  t.like(await polysock(t, 'run', [join(cwd, 'a.out')]), { status: 0, stdout: FOUND.darwin });
});

test('a program runs as a related platform, and says why it does not as another or outside polysock', async (t) => {
  const path = await built(t, 'freebsd', example('greeter-ported.c'), '-static');
  const related = await polysock(t, 'run --as freebsd-14', [path]);
  t.like(related, { status: 0, stdout: 'greeted: hello\n' });
  t.regex(related.stderr, /^polysock: As freebsd-14, no finding is open/);
  const outside = await isolated(t, [path]);
  t.is(outside.status, 126);
  t.regex(
    outside.stderr,
    /a.out was compiled as freebsd, and runs only under polysock. Start it with: polysock run -- /,
  );
  const asOther = await polysock(t, 'run --as darwin', ['env', path]);
  t.is(asOther.status, 126);
  t.regex(asOther.stderr, /a.out was compiled as freebsd, and cannot run as darwin. Run it with --as freebsd/);
});

test("a finding starts at the program's own function, and not in the stubs", async (t) => {
  const source = `#include <sys/socket.h>
    #include <netinet/in.h>
    int main(void) { return recv(socket(AF_INET, SOCK_DGRAM, 0), 0, 0, MSG_OOB | MSG_DONTWAIT) == 0; }`;
  const { folder } = await cc(t, 'darwin', ['a.c'], { 'a.c': source });
  t.regex((await polysock(t, 'run --all', [join(folder, 'a.out')])).stderr, /from +main \(a.out\)/);
});

test('a program without sockets runs anywhere, as the tools of a build must', async (t) => {
  const source =
    '#include <iostream>\n#include <sys/un.h>\nint main() { std::cout << sizeof(sockaddr_un::sun_path); }\n';
  const { folder } = await cc(t, 'darwin', ['a.cpp'], { 'a.cpp': source });
  t.like(await execute([join(folder, 'a.out')]), { status: 0, stdout: '104' });
});

for (const platform of ['darwin', 'mvs']) {
  test(`OpenSSL and the resolver work in a program that is compiled as ${platform}`, async (t) => {
    const path = await built(t, platform, program('libraries.c'), '-lssl', '-lcrypto', '-lresolv');
    // A handshake record has the type 22 (RFC 8446 section 5.1). The query has 12 bytes, its name 8, and 4 more (RFC 1035).
    const stdout = linesOf('wants to read 1', 'record 22', 'query 24', '127.0.0.1');
    t.like(await polysock(t, 'run', [path]), { status: 0, stdout });
  });
}

test('the MVS library does in C what its manual says', async (t) => {
  const stdout = linesOf(
    ...['before a socket 1', 'apart 1', 'size 16', 'time 0', 'read 1', 'Operation would block', 'sstat 1', 'table 1'],
    ...['no socket 1', 'taken 1', 'once 1', 'close waited 1', 'sent 3', 'socket and ECB 2', 'given away 1', 'closed 0'],
  );
  t.like(await polysock(t, 'run', [await built(t, 'mvs', program('mvs.c'), '-O1', '-D_FORTIFY_SOURCE=2')]), {
    status: 0,
    stdout,
  });
});

test('NetCon sends a datagram between AF_NS sockets', async (t) => {
  const path = await built(t, 'netcon', program('netcon.c'), '-lsocket');
  t.like(await polysock(t, 'run', [path]), { status: 0, stdout: 'hello 16 1 5000\n1\n' });
});

test('compare takes not compiling for an outcome, and a mistake for none', async (t) => {
  const files = {
    'flag.c':
      '#include <sys/socket.h>\nint main(void) {\n  return socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK, 0) < 0;\n}\n',
    'slip.c': 'int main(void) { return misspelt; }\n',
  };
  const compare = (line) => isolated(t, [...POLYSOCK, 'compare', ...line.split(' ')], { files });
  const { status, stdout } = await compare('flag.c --as linux-6,darwin');
  t.is(status, 1);
  t.regex(
    unwrapped(stdout),
    /It does not compile as darwin at flag.c:3 return socket.* error 'SOCK_NONBLOCK' undeclared.* portable Set O_NONBLOCK/,
  );
  const alone = await compare('flag.c --as darwin --json');
  t.is(alone.status, 1);
  t.regex(alone.stdout, /"status": "unsupported",\s+"feature": "SOCK_NONBLOCK",\s+"error": /);
  const slip = await compare('slip.c --as linux-6,darwin');
  t.is(slip.status, 2);
  t.regex(slip.stderr, /slip.c compiles as none of the platforms.*misspelt/s);
});

test('blame finds a cause that is compiled in', async (t) => {
  const source = `#include <errno.h>
    #include <fcntl.h>
    #include <netinet/in.h>
    #include <sys/socket.h>
    int main(void) {
      struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons(2000)};
      int fd = socket(AF_INET, SOCK_STREAM, 0);
      bind(fd, (struct sockaddr *)&address, sizeof address), listen(fd, 1), fcntl(fd, F_SETFL, O_NONBLOCK);
      return !(accept(fd, 0, 0) < 0 && errno == EAGAIN);
    }`;
  const command = [...POLYSOCK, 'blame', '--good', 'linux-6', '--bad', 'mvs', 'again.c'];
  const { status, stdout } = await isolated(t, command, { files: { 'again.c': source } });
  t.is(status, 0, stdout);
  t.regex(unwrapped(stdout), /errno EWOULDBLOCK Whether EWOULDBLOCK is an error apart from EAGAIN/);
});
