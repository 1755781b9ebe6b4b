// A citation can be looked up, and a guess is rare and gives its reason.
import test from 'ava';
import { getPersonality } from 'polysock';
import { citesSource, factsOf, parseCitation } from '../../scripts/citations.js';

const CITED_IN_FULL = [
  // One a line.
  'freebsd',
  'freebsd-14',
  'darwin',
  'illumos',
  'solaris',
  'linux',
  'linux-2.0',
  'linux-6',
];
const FEW_GUESSES = [
  // One a line.
  'illumos',
  'darwin',
  'freebsd',
  'freebsd-14',
  'linux',
  'linux-6',
];
const MOST_GUESSES = 5;
/** What an answer gets when nobody has stated it, or has stated it bare. */
const NO_REASON = /^(no source; |as on [\w.-]+$|stated by .* without a source$)/;

for (const name of CITED_IN_FULL) {
  test(`each citation of source for ${name} names the release, the file and the function`, (t) => {
    const vague = factsOf(getPersonality(name)).filter(
      (fact) => citesSource(fact) && !parseCitation(fact.evidence.citation),
    );
    t.deepEqual(
      vague.map((fact) => `${fact.name}: ${fact.evidence.citation}`),
      [],
    );
  });
}

for (const name of FEW_GUESSES) {
  test(`${name} has at most ${MOST_GUESSES} assumed answers, each with a reason`, (t) => {
    const guesses = factsOf(getPersonality(name))
      .filter(({ table, evidence }) => ['quirks', 'races'].includes(table) && evidence.kind === 'assumed')
      .map(({ name: id, evidence }) => ({ id, reason: evidence.citation }));
    t.true(guesses.length <= MOST_GUESSES, guesses.map(({ id }) => id).join(' '));
    t.deepEqual(
      guesses.filter(({ reason }) => NO_REASON.test(reason)),
      [],
    );
  });
}

test('a citation is taken apart, and one without its release, file or function is refused', (t) => {
  t.deepEqual(parseCitation('xnu-11417 uipc_socket.c sosend, sosendcheck; netinet/tcp.h TCP_MSS: only when bound'), {
    release: 'xnu-11417',
    places: [
      { file: 'uipc_socket.c', names: ['sosend', 'sosendcheck'] },
      { file: 'netinet/tcp.h', names: ['TCP_MSS'] },
    ],
  });
  const vague = [
    'illumos tcp.c tcp_close',
    'xnu-11417 sosend',
    'Linux 6.12 socket.c',
    'Linux 6.12 tcp.c and its tables',
  ];
  t.deepEqual(vague.filter(parseCitation), []);
});
