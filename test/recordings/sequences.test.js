import { readFileSync } from 'node:fs';
import test from 'ava';
import { CALLS } from '#dist/porting/sequences/calls.js';
import { EXPLANATION_IDS } from '#dist/porting/sequences/explained.js';
import { generate, LAST_WILD_SEED } from '#dist/porting/sequences/generate.js';
import { dialectOfModel, onModel } from '#dist/porting/sequences/model.js';
import { OPENINGS } from '#dist/porting/sequences/openings.js';
import { parseLine } from '#dist/porting/sequences/performance.js';
import { getPersonality } from 'polysock';

const scriptsFor = (name, count, { after = 0, reach } = {}) => {
  const dialect = dialectOfModel(getPersonality(name));
  return Array.from({ length: count }, (_, at) => generate(after + at + 1, dialect, reach));
};
const linesOf = (scripts) => scripts.flatMap(({ lines }) => lines);

test('a seed gives one sequence, and a few hundred reach every call and opening', (t) => {
  const scripts = [...scriptsFor('linux-6', 400, { reach: 'link' }), ...scriptsFor('freebsd', 50)];
  t.deepEqual(scriptsFor('linux-6', 1, { after: 6, reach: 'link' }), [scripts[6]]);
  const calls = new Set(linesOf(scripts).map((line) => parseLine(line).call));
  const openings = new Set(scripts.map(({ opening }) => opening));
  t.deepEqual(
    Object.keys(CALLS).filter((call) => !calls.has(call)),
    [],
  );
  t.deepEqual(
    Object.values(OPENINGS)
      .flatMap(Object.keys)
      .filter((opening) => !openings.has(opening)),
    [],
  );
  t.true(scripts.every(({ lines }) => lines.length >= 20));
});

test('by default a sequence names only the loopback and the wildcards', (t) => {
  const hosts = linesOf(scriptsFor('linux-6', 1000)).flatMap(
    (line) => line.match(/[\d.]+(?=:\d)|\[\S*\]|@\w*|peer\./g) ?? [],
  );
  t.deepEqual([...new Set(hosts)].filter((host) => host !== '999').sort(), [
    '0.0.0.0',
    '127.0.0.1',
    '[::1]',
    '[::]',
    '[::ffff:0.0.0.0]',
    '[::ffff:127.0.0.1]',
  ]);
});

test('an everyday sequence has no odd argument', (t) => {
  const odd =
    /family=|length=|bytes:|999|MSG_(OOB|EOR|TRUNC|EOF|WAITALL|DONTROUTE)|\bnone\b|closed|0x|shutdown \w+ -?\d/;
  t.deepEqual(
    linesOf(scriptsFor('freebsd', 300, { after: LAST_WILD_SEED })).filter((line) => odd.test(line)),
    [],
  );
});

for (const name of ['linux-6', 'linux-2.0', 'freebsd', 'darwin', 'solaris', 'illumos']) {
  test.serial(`${name} has all that its sequences say, and performs them to their end`, async (t) => {
    for (const { lines } of [0, LAST_WILD_SEED].flatMap((after) => scriptsFor(name, 25, { after, reach: 'link' }))) {
      const results = await onModel(getPersonality(name), lines);
      t.is(results.length, lines.length);
      t.deepEqual(
        results.filter((result) => /crash|not on the platform/.test(result)),
        [],
      );
    }
  });
}

test('the manual gives the reason for each disagreement that is let pass', (t) => {
  const page = readFileSync('docs/verification.md', 'utf8');
  for (const id of EXPLANATION_IDS) t.true(page.includes(`\`${id}\``), id);
});

test('credentials name no ordinary user, so a recording replays whoever made it', async (t) => {
  const lines = [
    'a, b = socketpair AF_UNIX SOCK_DGRAM',
    'setsockopt b SO_PASSCRED 1',
    'send a 1',
    'recvmsg b 10',
    'getsockopt b SO_PEERCRED',
  ];
  const as = async (uid) => (await onModel(getPersonality('linux-6'), lines, { uid })).slice(3).join();
  t.regex(await as(1234), /credentials:e8030000e8030000.*uid=1000,gid=1000/);
  t.regex(await as(0), /credentials:0000000000000000.*uid=0,gid=0/);
});
