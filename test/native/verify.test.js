import { CLI, execute, polysock, unwrapped } from '../support/cli.js';
import { runInNamespace, testWith } from '../support/namespace.js';

const test = testWith({ tun: true });

test('every probe that can run on the kernel agrees with linux-6', async (t) => {
  // Not through `runInNamespace`, which has no second user. Each probe gets namespaces of its own all the same.
  const { status, stdout } = await execute([process.execPath, CLI, 'verify', '--json']);
  const { agree, probes } = JSON.parse(stdout);
  t.deepEqual(
    probes.filter((probe) => probe.status === 'differ'),
    [],
  );
  t.true(probes.filter((probe) => probe.status === 'agree').length > 0.9 * probes.length);
  t.deepEqual([agree, status], [true, 0]);
});

test('verify shows where the manuals that linux follows differ from the kernel', async (t) => {
  const ids = ['accept-pending-error', 'udp-icmp-refused', 'udp-over-path-mtu', 'accept-inherits-flags'];
  const { status, stdout } = await polysock(['verify', '--as', 'linux', ...ids]);
  t.is(status, 1);
  t.regex(
    unwrapped(stdout),
    /^accept-pending-error native "ok" linux "EHOSTUNREACH" udp-icmp-refused .* udp-over-path/,
  );
  t.regex(unwrapped(stdout), /4 probes as linux and on Linux \S+: 1 agree, 3 differ, 0 skipped\.$/);
});

test('a probe that is skipped is listed with its reason', async (t) => {
  const { status, stdout } = await runInNamespace([process.execPath, CLI, 'verify', 'keepalive-always', 'other-user']);
  t.is(status, 0);
  t.regex(unwrapped(stdout), /Skipped\. It waits for a day\. keepalive-always/);
  t.regex(unwrapped(stdout), /Skipped\. It acts as a second user, which only real root can\. reuse-other-user/);
});

test('verify refuses what it cannot do', async (t) => {
  const unprivileged = ['setpriv', '--bounding-set=-all', '--inh-caps=-all', process.execPath, CLI, 'verify'];
  for (const [{ status, stderr }, message] of [
    [await polysock('verify accept-inherit-flags'), /Did you mean "accept-inherits-flags"/],
    [await polysock('verify --as native'), /Name one, as in --as linux/],
    [await runInNamespace(unprivileged, { env: { POLYSOCK_UNSHARED: '1' } }), /needs network namespaces of its own/],
  ]) {
    t.is(status, 2);
    t.regex(unwrapped(stderr), message);
  }
});
