import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execute, folderWith, polysock } from '../support/cli.js';
import { testWith } from '../support/namespace.js';
import { record, STRICT } from './support.js';

const test = testWith({ tools: ['cc'] });
const files = { 's.txt': 'a = socket AF_INET SOCK_DGRAM\nbind a 127.0.0.1:2000\nrecv a 9\nsendto a 5 127.0.0.1:2000' };

for (const [title, flags] of [
  ['optimised', ['-O2', '-D_FORTIFY_SOURCE=2', '-std=c99', '-pedantic']],
  ['as for illumos and NetBSD', ['-DLATE_SOCKETS', '-DLATE_THREADS', '-DLATE_LIBRARY="libpthread.so.0"']],
]) {
  test(`what polysock agent prints builds without a warning and works, ${title}`, async (t) => {
    const cwd = folderWith(t, files);
    writeFileSync(join(cwd, 'agent.c'), (await polysock('agent')).stdout);
    t.like(await execute(['cc', ...STRICT, ...flags, '-o', 'agent', 'agent.c'], { cwd }), { status: 0, stderr: '' });
    const { read } = await record(t, ['--scripts', 's.txt'], { cwd, via: './agent' });
    t.deepEqual(read().sequences[0].results, ['ok; a: OUT', 'ok', 'waits', '5; recv a ends with 5 "a5"']);
  });
}

test("calls are laid out as the agent's compiler says, whatever the system is called", async (t) => {
  const script = [
    ['a, b = socketpair AF_UNIX SOCK_DGRAM', 'ok; a: OUT; b: OUT'],
    ['sendmsg a 2+3 null 0 a', '5; b: IN|OUT'],
    ['recvmsg b 4', '4 "a2 b2" from nobody MSG_TRUNC rights:r1; b: OUT'],
    ['c = socket AF_INET6 SOCK_DGRAM', 'ok; c: OUT'],
    ['bind c [::1]:2000', 'ok'],
    ['getsockname c', '[::1]:2000'],
    ['setsockopt c SO_RCVTIMEO sec=3,usec=0', 'ok'],
    ['getsockopt c SO_RCVTIMEO', 'sec=3,usec=0'],
    ['listen c 1', 'EOPNOTSUPP'],
  ];
  const cwd = folderWith(t, { 's.txt': script.map(([line]) => line).join('\n') });
  writeFileSync(join(cwd, 'agent.c'), (await polysock('agent')).stdout.replace('system.sysname', 'getenv("NAME")'));
  await execute(['cc', '-o', 'agent', 'agent.c'], { cwd });
  for (const name of ['SunOS', 'Darwin', 'NetBSD']) {
    const { read, stderr } = await record(t, ['--scripts', 's.txt', '--force'], { cwd, via: `NAME=${name} ./agent` });
    t.is(stderr, '');
    t.is(read().header.system.name, name);
    t.deepEqual(
      read().sequences[0].results,
      script.map(([, result]) => result),
      name,
    );
  }
});

test('an agent of another release is refused', async (t) => {
  const cwd = folderWith(t, files);
  writeFileSync(join(cwd, 'agent.c'), (await polysock('agent')).stdout.replace(/PROTOCOL = \d+/, 'PROTOCOL = 0'));
  await execute(['cc', '-o', 'agent', 'agent.c'], { cwd });
  const { status, stderr } = await record(t, ['--scripts', 's.txt'], { cwd, via: './agent' });
  t.is(status, 2);
  t.regex(stderr, /another release of polysock\. Build it again/);
});
