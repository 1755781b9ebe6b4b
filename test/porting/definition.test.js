import test from 'ava';
import { definePersonality, getPersonality } from 'polysock';

const { SO_NOSIGPIPE } = getPersonality('freebsd').options;

for (const [slip, changes, message] of [
  ['no parent', { extends: undefined }, /needs either a parent/],
  ['two parents', { releaseOf: 'linux-6' }, /not in both/],
  ['a misspelt part', { quirk: {} }, /Did you mean "quirks"/],
  ['a misspelt limit', { limits: { descriptor: 4 } }, /Did you mean "descriptors"/],
  ['an answer of the wrong type', { quirks: { 'accept-inherits-flags': 'true' } }, /Its answers are true, false/],
  ['a misspelt call', { lacks: ['acept4'] }, /Did you mean "accept4"/],
  ['a misspelt option to remove', { options: { TCP_CROK: null } }, /Did you mean "TCP_CORK"/],
  ['an option without a number', { options: { SO_NOSIGPIPE } }, /needs its number in abi\.constants/],
  [
    'an unknown kind of evidence',
    { limits: { backlog: { value: 5, evidence: { kind: 'manuel', citation: 'page 3' } } } },
    /limits\.backlog.*manual/,
  ],
]) {
  test(`a personality with ${slip} is refused, with the remedy`, (t) => {
    t.throws(() => definePersonality({ name: 'mine', extends: 'linux', ...changes }), { name: 'UsageError', message });
  });
}

test('a release keeps the evidence that it inherits, and a derivative does not', (t) => {
  const parent = getPersonality('freebsd');
  const quirks = { 'close-unread-data': 'RST' };
  const release = definePersonality({ name: 'freebsd-15', releaseOf: 'freebsd', quirks });
  const derivative = definePersonality({ name: 'mine', extends: 'freebsd', quirks });
  const samples = ({ quirks, limits, options, abi }) =>
    [quirks['accept-emfile'], quirks['listen-clamp'], limits.backlog, options.SO_LINGER, abi.definition].map(
      ({ evidence }) => evidence,
    );
  t.deepEqual(samples(release), samples(parent));
  t.false(samples(release).some(({ kind }) => kind === 'assumed'));
  t.true(samples(derivative).every(({ kind }) => kind === 'assumed'));
  t.is(release.notes, parent.notes);
  t.like(release.quirks['close-unread-data'], { value: 'RST', evidence: { kind: 'assumed' } });
});

test('numbers that a release changes are not put down to its parent’s source', (t) => {
  const { abi } = definePersonality({ name: 'next', releaseOf: 'freebsd', abi: { constants: { SOMAXCONN: 4096 } } });
  t.is(abi.definition.evidence.kind, 'assumed');
});
