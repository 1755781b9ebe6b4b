import test from 'ava';
import { definePersonality, getPersonality } from 'polysock';

const { SO_NOSIGPIPE } = getPersonality('freebsd').options;

for (const [slip, changes, message] of [
  ['no parent', { extends: undefined }, /needs either a parent/],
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
