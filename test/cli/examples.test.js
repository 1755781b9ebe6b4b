import test from 'ava';
import { execute, polysock } from '../support/cli.js';

let status;
let scenarios;

test.before(async () => {
  const ended = await execute([process.execPath, 'scripts/compare-examples.js', '--json']);
  status = ended.status;
  scenarios = new Map(JSON.parse(ended.stdout).map((entry) => [entry.scenario.slice('examples/'.length), entry]));
});

test('npm start succeeds, every bug shows, and every fix works everywhere', (t) => {
  t.is(status, 0);
  for (const [name, { agree, results, differences = [] }] of scenarios) {
    t.is(agree, name.endsWith('#portable'), name);
    if (agree) t.is(results.linux.status, 'returned', name);
    // This one calls attach on MVS and fork elsewhere, so no quirk is its cause.
    if (name === 'forking-server.ts#sameDescriptor') continue;
    for (const { verdict } of differences) t.regex(verdict, /^(explained|unsupported)$/, name);
  }
});

test('npm start alone shows one finding, on one screen', async (t) => {
  const { status: own, stdout } = await execute([process.execPath, 'scripts/compare-examples.js']);
  t.is(own, 0);
  t.regex(stdout, /accept-inherits-flags[^]*portable[^]*Try next/);
  t.true(stdout.split('\n').length <= 25);
});

test('zos runs as mvs, and says once that this is not z/OS UNIX', async (t) => {
  const { stdout, stderr } = await polysock('compare examples/pending-bytes.ts#default --as linux,zos');
  t.regex(stdout, /mvs differs from linux/);
  t.regex(stderr, /^polysock: zos stands for mvs.*not z\/OS UNIX\.\n$/);
});

const threw = (code, syscall) => ({ status: 'threw', error: { code, syscall } });
const returned = (value) => ({ status: 'returned', value });

// Each outcome is what that platform's manual says.
for (const [name, platform, outcome, cause] of [
  ['nonblocking-accept.ts', 'freebsd', threw('EAGAIN', 'recv'), 'accept-inherits-flags'],
  ['nonblocking-accept.ts#withAccept4', 'freebsd', returned('GET /'), 'accept4-flags'],
  ['signal-driven-accept.ts', 'freebsd', returned({ falseAlarms: 1 }), 'accept-inherits-flags'],
  ['accept-after-reset.ts', 'freebsd', threw('ECONNABORTED', 'accept'), 'accept-reset-in-queue'],
  ['accept-network-error.ts', 'linux', threw('EHOSTUNREACH', 'accept'), 'accept-pending-error'],
  ['urgent-check.ts', 'solaris', threw('EINVAL', 'recv'), 'oob-always-inline'],
  ['careless-length.ts', 'solaris', threw('EINVAL', 'recv'), 'recv-length-overflow'],
  ['careless-length.ts#inVectors', 'solaris', threw('EINVAL', 'recvmsg'), 'iov-length-overflow'],
  ['scatter-read.ts', 'solaris', threw('EINVAL', 'recvmsg'), 'iov-count-recvmsg-too-many'],
  ['scatter-read.ts#noFields', 'solaris', threw('EINVAL', 'recvmsg'), 'iov-count-recvmsg-none'],
  ['pending-bytes.ts', 'mvs', returned('H'), 'fionread-as-flag'],
  ['server-address.ts', 'mvs', threw('EADDRNOTAVAIL', 'bind'), 'bind-port-classes'],
  ['server-address.ts#oneInterface', 'mvs', threw('EINVAL', 'bind'), 'bind-specific-address'],
  ['datagram-session.ts', 'mvs', threw('EOPNOTSUPP', 'connect'), 'udp-connect'],
  ['datagram-session.ts#listensOnUdp', 'mvs', returned('hello')],
]) {
  test(`${name} shows ${cause ?? 'SOCK_ASSOC'} on ${platform}`, (t) => {
    t.deepEqual(scenarios.get(name).results[platform], { ...outcome, quirks: cause ? [cause] : [] });
  });
}
