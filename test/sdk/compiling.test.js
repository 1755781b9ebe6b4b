// What compiles and links as each platform, and what build systems find.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { execute, folderWith, polysock } from '../support/cli.js';
import { isolated, POLYSOCK, runTest } from '../run/support.js';
import { cc, sdkOf } from './support.js';

const test = runTest({ tools: ['gcc', 'ar'] });
const including = (headers) => headers.map((header) => `#include <${header}>\n`).join('');

for (const [platform, ...own] of [
  ['freebsd', 'sys/event.h', 'sys/ucred.h'],
  ['darwin', 'sys/event.h', 'sys/ucred.h'],
  ['illumos', 'port.h'],
]) {
  test(`the structures of ${platform} have the sizes and offsets of its own headers`, async (t) => {
    const facts = readFileSync(`test/abi/layouts/${platform}.txt`, 'utf8').matchAll(/^(\w+) (\d+): (.*)$/gm);
    // A program has the machine's of the first kind, and the last has another tag.
    const checks = [...facts]
      .filter(([, tag]) => !/^(timeval|addrinfo|epoll_\w+|sendfilevec|omsghdr)$/.test(tag))
      .flatMap(([, tag, size, fields]) => [
        `sizeof(struct ${tag}) == ${size}`,
        ...[...fields.matchAll(/(\w+) (\d+)\+(\d+)/g)].map(
          ([, field, offset, width]) =>
            `offsetof(struct ${tag}, ${field}) == ${offset} && sizeof(((struct ${tag} *)0)->${field}) == ${width}`,
        ),
      ]);
    t.true(checks.length > 50);
    const headers = including(['stddef.h', 'poll.h', 'sys/socket.h', 'sys/un.h', 'netinet/in.h', ...own]);
    const source = headers + checks.map((check) => `_Static_assert(${check}, "${check}");\n`).join('');
    t.like(await cc(t, platform, ['-fsyntax-only', 'a.c'], { 'a.c': source }), { status: 0, stderr: '' });
  });
}

const HAS = {
  freebsd: [
    '__FreeBSD__ <sys/event.h> <sys/eventfd.h> SO_NOSIGPIPE SO_REUSEPORT_LB SOCK_NONBLOCK TCP_NOPUSH FIONREAD',
    '<sys/epoll.h> <sys/sendfile.h> <port.h> TCP_CORK SO_PEERCRED ENONET',
  ],
  darwin: [
    '__APPLE__ <sys/event.h> SO_NOSIGPIPE TCP_KEEPALIVE F_SETNOSIGPIPE',
    '<sys/epoll.h> <sys/eventfd.h> <linux/tcp.h> SOCK_NONBLOCK TCP_KEEPIDLE POLLRDHUP SOL_TCP IPV6_PKTINFO',
  ],
  solaris: [
    '__sun <port.h> <sys/filio.h> SO_EXCLBIND TCP_CORK',
    '<sys/event.h> <sys/epoll.h> __illumos__ SO_NOSIGPIPE SO_REUSEPORT FIONREAD',
  ],
  illumos: ['__sun __illumos__ <port.h> <sys/epoll.h>', '<sys/event.h>'],
  mvs: [
    '__MVS__ <socket.h> <inet.h> <uio.h> SOCK_ASSOC ESFAULT ETPEND',
    '<poll.h> <sys/epoll.h> AF_INET6 MSG_DONTWAIT',
  ],
};

for (const [platform, [has, lacks]] of Object.entries(HAS)) {
  test(`${platform} has its own headers and macros, and not Linux's`, async (t) => {
    const asked = (name) => (name.startsWith('<') ? `__has_include(${name})` : `defined ${name}`);
    const source = [
      including(['errno.h', 'fcntl.h', 'sys/ioctl.h', 'sys/socket.h', 'netinet/in.h', 'netinet/tcp.h']),
      '#if __has_include(<poll.h>)\n#include <poll.h>\n#endif',
      ...has.split(' ').map((name) => `#if !${asked(name)}\n#error no ${name}\n#endif`),
      ...`${lacks} __linux__ linux`.split(' ').map((name) => `#if ${asked(name)}\n#error ${name}\n#endif`),
    ].join('\n');
    // pkg-config often names the machine's own folder.
    const words = [
      '-D_GNU_SOURCE',
      '-I/usr/include',
      '-isystem',
      '/usr/include/x86_64-linux-gnu',
      '-fsyntax-only',
      'a.c',
    ];
    t.like(await cc(t, platform, words, { 'a.c': source }), { status: 0, stderr: '' });
  });
}

test('each header compiles beside the others, in strict C and in C++', async (t) => {
  for (const platform of ['freebsd', 'solaris', 'mvs']) {
    const own = readdirSync(join(sdkOf(platform), 'include'), { recursive: true }).filter((path) =>
      path.endsWith('.h'),
    );
    const source = including([...own.sort().reverse(), 'resolv.h', 'netinet/icmp6.h', 'pthread.h', 'stdlib.h']);
    for (const words of [
      ['-std=c99', '-pedantic'],
      ['-x', 'c++'],
    ]) {
      t.like(await cc(t, platform, [...words, '-Wall', '-fsyntax-only', 'a.c'], { 'a.c': source }), {
        status: 0,
        stderr: '',
      });
    }
  }
});

test('a call that the platform lacks neither compiles nor links, unless the project has its own', async (t) => {
  const check = (name) => `char ${name}(void);\nint main(void) { return ${name}(); }\n`;
  const files = {
    'use.c': '#define _GNU_SOURCE\n#include <sys/socket.h>\nint main(void) { return accept4(0, 0, 0, 0); }\n',
    'accept4.c': check('accept4'),
    'kqueue.c': check('kqueue'),
    'own.c': 'char accept4(void) { return 0; }\n',
  };
  t.regex((await cc(t, 'darwin', ['-c', 'use.c'], files)).stderr, /error: implicit declaration of function 'accept4'/);
  for (const more of [[], ['-shared', '-fPIC']]) {
    const { status, stderr } = await cc(t, 'darwin', ['accept4.c', ...more], files);
    t.is(status, 1);
    t.regex(stderr, /accept4_is_not_on_darwin/);
  }
  t.like(await cc(t, 'darwin', ['accept4.c', 'own.c'], files), { status: 0 });
  t.like(await cc(t, 'darwin', ['kqueue.c'], files), { status: 0 });
  t.like(await cc(t, 'solaris', ['kqueue.c'], files), { status: 1 });
  t.like(await cc(t, 'solaris', ['use.c', '-lsocket', '-lnsl'], files), { status: 0 });
});

test('a missing header comes with what to do, and --no-platform-macros avoids its branch', async (t) => {
  const files = {
    'epoll.c': including(['sys/epoll.h']),
    'clock.c':
      '#if defined __APPLE__ || defined __linux__\n#include <mach/mach_time.h>\n#endif\n#include <sys/event.h>\n',
  };
  t.regex(
    (await cc(t, 'darwin', ['-c', 'epoll.c'], files)).stderr,
    /polysock: darwin has no <sys\/epoll.h>. Use poll; or kqueue/,
  );
  const { folder, status, stderr } = await cc(t, 'darwin', ['-c', 'clock.c'], files);
  t.is(status, 1);
  t.regex(stderr, /Only the sockets and readiness of darwin are imitated.*--no-platform-macros/);
  // A build that is given this as its compiler passes the variable on.
  const env = { CC: 'polysock cc --as darwin' };
  t.like(await polysock('cc -c clock.c --as darwin --no-platform-macros', { cwd: folder, env }), {
    status: 0,
    stderr: '',
  });
});

test('a wrapper passes words on as they are, adds nothing to a question, and starts no Node', async (t) => {
  const wrapper = join(sdkOf('darwin'), 'bin/cc');
  t.like(await execute([wrapper, '-dumpversion'], { env: { PATH: '' } }), await execute(['gcc', '-dumpversion']));
  t.is((await execute([wrapper, '-v'])).status, 0);
  const words = ['-E', '-P', '-I', 'a b', '-DTEXT="$(exit) `x` *"', 'a.c'];
  const { stdout } = await cc(t, 'darwin', words, { 'a.c': '#include <b.h>\n', 'a b/b.h': 'TEXT\n' });
  t.is(stdout.trim(), '"$(exit) `x` *"');
  t.false(readFileSync(wrapper, 'utf8').includes(process.execPath));
});

test('without a compiler there is one message, and a folder with files of its own is left alone', async (t) => {
  const cwd = folderWith(t, { 'a.c': '', 'mine/include/mine.h': '' });
  for (const line of ['cc --as darwin a.c', 'sdk --as darwin sdk', 'compare a.c']) {
    const { status, stderr } = await polysock(line, { cwd, env: { PATH: cwd } });
    t.is(status, 2);
    t.regex(stderr, /^polysock: There is no C compiler here\.[^\n]*\n$/);
  }
  t.regex((await polysock('sdk --as darwin mine', { cwd })).stderr, /mine has include in it already/);
  t.true(existsSync(join(cwd, 'mine/include/mine.h')));
});

test("a user's personality has its own headers, and its names and path stay text", async (t) => {
  const personality = (constants) => `import { definePersonality, getPersonality } from 'polysock';
    export default definePersonality({
      name: 'acme.1', extends: 'solaris', description: '*/ #error "', lacks: ['accept4'],
      abi: { constants: { SO_QUIET: 0x7777, __ACME__: 3, TCP_CORK: null, ...${JSON.stringify(constants)} } },
      options: { SO_QUIET: getPersonality('freebsd').options.SO_NOSIGPIPE, TCP_CORK: null },
    });`;
  const file = 'a "$(touch hurt)" `touch hurt` é.mjs';
  const source = `${including(['errno.h', 'stdio.h', 'unistd.h', 'sys/socket.h', 'netinet/tcp.h'])}
    #ifdef TCP_CORK
    #error
    #endif
    int main(void) {
      int fd = socket(AF_INET, SOCK_STREAM, 0), on = 1;
      setsockopt(fd, SOL_SOCKET, SO_QUIET, &on, sizeof on);
      on = 0;
      getsockopt(fd, SOL_SOCKET, SO_QUIET, &on, &(socklen_t){sizeof on});
      printf("%d %d\\n", __ACME__, on != 0);
    }`;
  const files = { [file]: personality({}), 'bad.mjs': personality({ 'X 1\n#error': 1 }), 'a.c': source };
  const cwd = folderWith(t, files);
  t.like(await polysock(['sdk', '--as', file, 'sdk'], { cwd }), { status: 0, stderr: '' });
  t.like(await execute(['sdk/bin/cc', 'a.c'], { cwd }), { status: 0, stderr: '' });
  t.like(await isolated(t, [...POLYSOCK, 'run', '--', join(cwd, 'a.out')]), { status: 0, stdout: '3 1\n' });
  t.false(existsSync(join(cwd, 'hurt')));
  const { status, stderr } = await polysock('cc --as bad.mjs a.c', { cwd });
  t.is(status, 2);
  t.regex(stderr, /"X 1\\n#error", which C cannot have/);
});

const SOCKET_PROGRAM = '#include <sys/socket.h>\nint main(void) { return socket(AF_INET, SOCK_STREAM, 0) < 0; }\n';

runTest({ tools: ['gcc', 'cmake', 'make'] })(
  'CMake finds what it would on the platform, and runs what it builds',
  async (t) => {
    const project = `cmake_minimum_required(VERSION 3.15)
    project(checks C)
    include(CheckIncludeFile)
    include(CheckFunctionExists)
    include(CheckCSourceRuns)
    check_include_file(sys/epoll.h EPOLL)
    check_function_exists(accept4 ACCEPT4)
    check_function_exists(kqueue KQUEUE)
    file(READ a.c source)
    check_c_source_runs("\${source}" RUNS)
    message("found \${CMAKE_SYSTEM_NAME} epoll=\${EPOLL} accept4=\${ACCEPT4} kqueue=\${KQUEUE} runs=\${RUNS}")`;
    const command = ['cmake', '-B', 'build', `-DCMAKE_TOOLCHAIN_FILE=${join(sdkOf('darwin'), 'toolchain.cmake')}`];
    const { status, stderr } = await isolated(t, command, {
      files: { 'CMakeLists.txt': project, 'a.c': SOCKET_PROGRAM },
    });
    t.deepEqual({ status, stderr }, { status: 0, stderr: 'found Darwin epoll= accept4= kqueue=1 runs=1\n' });
  },
);

runTest({ tools: ['gcc', 'meson'] })('Meson does too', async (t) => {
  const project = `project('checks', 'c')
    cc = meson.get_compiler('c')
    message('found', host_machine.system(), cc.has_header('sys/epoll.h'), cc.has_function('accept4'), cc.has_function('kqueue'))
    executable('a', 'a.c', link_with: shared_library('b', 'b.c'))`;
  const files = { 'meson.build': project, 'a.c': SOCKET_PROGRAM, 'b.c': 'int b;\n' };
  const line = 'meson setup build --cross-file "$0" && ninja -C build';
  const { status, stdout } = await isolated(t, ['sh', '-c', line, join(sdkOf('darwin'), 'meson.ini')], { files });
  t.is(status, 0, stdout);
  t.regex(stdout, /found darwin false false true/i);
});
