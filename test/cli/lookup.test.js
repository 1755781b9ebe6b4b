import { readFileSync } from 'node:fs';
import test from 'ava';
import { polysock } from '../support/cli.js';

test.serial('list has the ten personalities, and only Linux 6 and FreeBSD claim measurements', async (t) => {
  const entries = JSON.parse((await polysock('list --json')).stdout);
  const names = 'darwin freebsd freebsd-14 illumos linux linux-2.0 linux-6 mvs netcon solaris'.split(' ');
  t.deepEqual(entries.map(({ name }) => name).sort(), names);
  for (const { name, evidence } of entries)
    t.is(evidence.measured > 0, /^(linux(-6)?|freebsd(-14)?)$/.test(name), name);
});

test.serial('quirks with two names gives those in which they differ', async (t) => {
  const quirks = JSON.parse((await polysock('quirks --as linux,freebsd --json')).stdout);
  const byId = Object.fromEntries(quirks.map(({ id, personalities }) => [id, personalities]));
  t.like(byId['accept-inherits-flags'], { linux: { answer: false }, freebsd: { answer: true } });
  t.false('fionread-as-flag' in byId);
});

test.serial('quirks finds a word of a summary, and --as may be repeated', async (t) => {
  const quirks = JSON.parse((await polysock('quirks msg_peek --as linux --as mvs --json')).stdout);
  t.true(quirks.some(({ id }) => id === 'recv-peek'));
  t.true(quirks.some(({ personalities }) => Object.keys(personalities).join() === 'linux,mvs'));
});

test.serial(
  'quirks gives the cells of a table, the checks of a list, and the parts of an id that was split',
  async (t) => {
    const lookUp = async (id) => JSON.parse((await polysock(`quirks ${id} --as freebsd --json`)).stdout);
    const cells = await lookUp('shutdown-tcp');
    t.true(cells.every(({ table, takesAnyErrno }) => table === 'shutdown-tcp' && takesAnyErrno));
    t.true(cells.some(({ id }) => id === 'shutdown-listener'));
    t.deepEqual(Object.keys((await lookUp('recv-oob-tcp-checks'))[0].checks), ['unconnected', 'state', 'urgent']);
    t.like((await lookUp('connect-on-listener'))[0], {
      answers: ['EOPNOTSUPP', 'EISCONN', 'EOPNOTSUPP-or-EINVAL'],
      parts: ['connect-tcp-listening', 'connect-tcp-listening-v6', 'connect-tcp-checks'],
      personalities: { freebsd: { answer: 'EOPNOTSUPP-or-EINVAL' } },
    });
  },
);

const LOOK_UPS = ['accept-inherits-flags', 'connect-tcp', 'connect-tcp-checks', 'connect-on-listener', '--as all'];
for (const line of ['--help', 'compare --help', 'list', ...LOOK_UPS.map((id) => `quirks ${id}`)]) {
  test.serial(`"polysock ${line}" fits 80 columns, without colour in a pipe`, async (t) => {
    const { status, stdout } = await polysock(line, { env: { CI: 'true' } });
    t.is(status, 0);
    t.regex(stdout, line.includes('help') ? /Examples:/ : /freebsd/);
    t.false(stdout.includes('\u001b'));
    t.deepEqual(stdout.match(/^.{81,}$/gm), null);
  });
}

test.serial('--version is that of the package', async (t) => {
  t.is((await polysock('--version')).stdout.trim(), JSON.parse(readFileSync('package.json', 'utf8')).version);
});
