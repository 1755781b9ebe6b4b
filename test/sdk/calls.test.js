// The calls that Linux lacks, from C. records/ has what each program printed on FreeBSD 14.0-STABLE (1400507, amd64),
// compiled with that system's headers and C library. What is expected of Darwin and illumos is from their source.
import { readFileSync } from 'node:fs';
import { GLIBC_RESOLVER } from '#dist/personalities/shared/address-info/resolvers.js';
import { compiled, isolated, polysock, runTest } from '../run/support.js';
import { built, program } from './support.js';

const cTest = runTest({ commands: ['gcc'] });

function byLabel(text) {
  return Object.fromEntries(
    text
      .trimEnd()
      .split('\n')
      .map((line) => line.split(/: (.*)/, 2)),
  );
}

const recorded = (name) => byLabel(readFileSync(new URL(`records/${name}.txt`, import.meta.url), 'utf8'));

const build = (t, platform, name) => built(t, platform, program(`${name}.c`), '-Wextra');

async function printed(t, platform, name) {
  const { status, stdout, stderr } = await polysock(t, 'run', [await build(t, platform, name)]);
  t.is(status, 0, stderr);
  t.notRegex(stderr, /Not reproduced|found to be the cause/);
  return byLabel(stdout);
}

for (const name of ['kqueue', 'connections', 'look-ups']) {
  cTest(`${name}.c prints the same as freebsd-14 and on the real kernel`, async (t) => {
    t.deepEqual(await printed(t, 'freebsd-14', name), recorded(name));
  });
}

cTest('look-ups.c prints the same with the answers of glibc and with glibc itself', async (t) => {
  const quirks = Object.fromEntries(Object.entries(GLIBC_RESOLVER.answers).map(([id, { value }]) => [id, value]));
  const definition = JSON.stringify({ name: 'glibc', extends: 'freebsd-14', quirks });
  const files = {
    'glibc.mjs': `import { definePersonality } from 'polysock';\nexport default definePersonality(${definition});`,
  };
  const ours = await polysock(t, 'run --as ./glibc.mjs', [await build(t, 'freebsd-14', 'look-ups')], { files });
  const real = await isolated(t, [compiled(t, 'test/sdk/programs/look-ups.c')]);
  t.deepEqual(byLabel(ours.stdout), byLabel(real.stdout), ours.stderr);
});

cTest('kqueue.c as darwin differs where xnu does', async (t) => {
  t.deepEqual(await printed(t, 'darwin', 'kqueue'), {
    ...recorded('kqueue'),
    // kqueue_internal, kevent_internal, kevent_legacy_internal and kevent_register.
    'close-on-exec': '1',
    'negative room': 'ok',
    'bad timeout, no room': 'EINVAL',
    'filter 0': 'EINVAL',
    'add and delete': 'ENOENT',
    'delete after close': 'ENOENT',
    // pipe_kqfilter and filt_pipe_draincommon.
    'pipe without a reader': 'write+eof',
    'adding one without a reader': 'ok',
    // filt_timervalidate, filt_timerattach and filt_timertouch.
    'enabled with a new period': 'timer+clear',
    'period 0, later': 'nothing',
    'negative period': 'ok',
    'unknown timer flag': 'ok',
    'added again with two units': 'EINVAL',
    'after that': 'nothing',
    'a moment in the past': 'timer+clear+oneshot data=1',
    'that moment again': 'nothing',
    // filt_userattach, filt_usertouch and filt_userprocess.
    'triggered with EV_CLEAR': 'user+clear data=0 fflags=0x5',
    'triggered as it is added': 'user+clear data=0 fflags=0x1000000',
    'one-shot user event': 'user+oneshot data=7 fflags=0x6',
    // psignal_internal, filt_procattach and filt_procevent.
    raise: 'nothing',
    'child that exits': 'proc+eof+clear+oneshot data=0 fflags=0x80000000',
    'adding a zombie': 'ESRCH',
    zombie: 'nothing',
    'child that is killed': 'proc+eof+clear+oneshot data=9 fflags=0x84000000',
  });
});

const withoutFilters = Object.entries(recorded('connections')).filter(([label]) => !label.includes('accept filter'));

cTest('connections.c as darwin differs where xnu does', async (t) => {
  t.deepEqual(await printed(t, 'darwin', 'connections'), {
    ...Object.fromEntries(withoutFilters),
    framed: "ok 4 '<<0>'",
    'framed, nothing of the file': "ok 3 '<<>'",
    'negative offset': "EINVAL 0 ''",
    'closed file': "EBADF 0 ''",
    'from a pipe': "ENOTSUP 0 ''",
    connectx: 'ok',
    disconnectx: 'ok',
    'what the peer got': "5 'first'",
  });
});

cTest('connections.c as illumos differs where its sendfile.c does', async (t) => {
  t.deepEqual(await printed(t, 'illumos', 'connections'), {
    ...Object.fromEntries(withoutFilters),
    'length 0': "ok 0 ''",
    'past the end': "EINVAL 2 '89'",
    'framed, nothing of the file': "ok 3 '<<>'",
    'negative offset': "EINVAL 0 ''",
    'closed file': "EBADF 0 ''",
    'to a datagram socket': 'EOPNOTSUPP',
    SIGPIPE: '1',
    interrupted: 'ok, a part',
    'peer over TCP': 'ourselves',
  });
});

cTest('event ports work over sockets and pipes, across threads and fork', async (t) => {
  const descriptors = (kind) => ({
    [`${kind}, idle`]: 'ETIME',
    [`${kind}, with data`]: `fd ${kind} IN`,
    [`${kind}, retrieved`]: 'ETIME',
    [`${kind}, dissociating it`]: 'ENOENT',
    [`${kind}, closed`]: 'ETIME',
  });
  t.deepEqual(await printed(t, 'illumos', 'event-ports'), {
    ...descriptors('socket'),
    ...descriptors('pipe'),
    'associating what is not open': 'EBADFD',
    'from a thread': 'user thread 7',
    port_sendn: '1',
    'its errors': '0 EBADF',
    'fewer than wanted': 'ETIME 1 8',
    alert: 'alert stop 9',
    'a second alert': 'EBUSY',
    lifted: 'ETIME',
    'a child dissociates': 'EACCES',
    'a child retrieves': 'fd shared IN',
    'after the child': 'user child 3',
  });
});

cTest('an accept filter holds a connection back as freebsd', async (t) => {
  const { stdout } = await polysock(t, 'run --as freebsd', [await build(t, 'freebsd-14', 'accept-filter')]);
  t.deepEqual(byLabel(stdout), { filter: 'ok', connected: '0', 'first line': '0', 'whole request': '1' });
});
