// What kernels were recorded to do can be stated as data: a cell, an order of checks, or the place of a side effect.
import test from 'ava';
import { checkBlueprint } from '#dist/core/personality/check.js';
import { quirksOf } from '#dist/porting/catalog.js';
import { definePersonality, getPersonality, personalityNames } from 'polysock';
import { closedPort, fails, listening, pollNow, status, tcp } from '../support/kit.js';
import { stage } from '../support/stage.js';
import { PERSONALITIES } from './probing.js';

const changed = (parent, quirks) => definePersonality({ name: 'changed', extends: parent, quirks });
const TO_ENDPOINTS = ['port-zero', 'port-class', 'route', 'role', 'endpoints'];

// To save time at each start, the built-in ones are checked only here.
test('each built-in personality has the shape that is asked of a user', (t) => {
  for (const name of personalityNames()) {
    const parts = { ...getPersonality(name) };
    delete parts.index;
    t.notThrows(() => checkBlueprint({ ...parts, abi: parts.abi.definition }, false), name);
  }
});

test('a cell takes an errno that no platform gives, and changes its own state alone', async (t) => {
  const { os, peer } = stage(t, changed('linux', { 'recv-tcp-listening': 'EPERM' }));
  const error = await t.throwsAsync(os.recv(listening(os).fd, new Uint8Array(1)));
  t.like(error, { code: 'EPERM', errno: 1, quirk: 'recv-tcp-listening' });
  await fails(t, 'ENOTCONN', () => os.recv(tcp(os), new Uint8Array(1)));
  await fails(t, 'EISCONN', () => os.connect(listening(os).fd, closedPort(peer)));
});

// Recorded from the code of xnu-7195.
test('an errno by state: MSG_OOB gives EINVAL once the connection has failed', async (t) => {
  const { os, peer, c } = stage(t, changed('darwin', { 'recv-oob-tcp-finished': 'EINVAL' }));
  const fd = tcp(os);
  await fails(t, 'ECONNREFUSED', () => os.connect(fd, closedPort(peer)));
  await fails(t, 'EINVAL', () => os.recv(fd, new Uint8Array(10), c.MSG_OOB));
});

// Recorded from the code of xnu-7195.
test('a side effect of a failed call: a connect that fails on its address has bound a port', async (t) => {
  const order = ['unspec', 'listener', 'state', 'address', 'group', 'take-port', ...TO_ENDPOINTS];
  const { os } = stage(t, changed('darwin', { 'connect-tcp-checks': order }));
  const fd = tcp(os);
  await fails(t, 'EADDRNOTAVAIL', () => os.connect(fd, { address: '127.0.0.1', port: 0 }));
  t.not(os.getsockname(fd).port, 0);
});

// Recorded on FreeBSD 14.0-STABLE.
test('a side effect of a failed call: connect clears the error that shutdown left on a listener', async (t) => {
  const { os, peer, c } = stage(t, changed('freebsd', { 'connect-tcp-error-listening': 'erased' }));
  const { fd } = listening(os);
  await fails(t, 'ENOTCONN', () => os.shutdown(fd, c.SHUT_RD));
  t.is(await pollNow(os, fd), 'POLLIN+POLLHUP');
  await fails(t, 'EOPNOTSUPP', () => os.connect(fd, closedPort(peer)));
  t.is(await pollNow(os, fd), 'none');
});

// Recorded on FreeBSD 14.0-STABLE.
test('an order of checks: MSG_EOR on a listener is refused before its state is', async (t) => {
  const { os, c } = stage(
    t,
    changed('freebsd', { 'send-tcp-checks': 'record listener shut error state control address' }),
  );
  const { fd } = listening(os);
  await fails(t, 'EINVAL', () => os.send(fd, 'x', c.MSG_EOR));
  await fails(t, 'ENOTCONN', () => os.send(fd, 'x'));
});

test('an order reads the same however it was written', (t) => {
  const evidence = { kind: 'manual', citation: 'page 7' };
  for (const order of [['urgent', 'state'], 'urgent state', 'urgent,state', { value: ['urgent', 'state'], evidence }]) {
    const { quirks } = changed('linux', { 'recv-oob-tcp-checks': order });
    t.is(quirks['recv-oob-tcp-checks'].value, getPersonality('freebsd').quirks['recv-oob-tcp-checks'].value);
  }
});

/** The order of a list that comes of always taking, of the checks that may come next, the one that `pick` says. */
function orderBy({ checks, needs = {} }, pick) {
  const order = [];
  for (let left = Object.keys(checks); left.length > 0; left = left.filter((name) => !order.includes(name))) {
    order.push(pick(left.filter((name) => (needs[name] ?? []).every((needed) => order.includes(needed)))));
  }
  return order;
}

test('every order that a list allows can be run', async (t) => {
  let seed = 1;
  const pick = (names) => names[(seed = (seed * 48_271) % 2_147_483_647) % names.length];
  for (let round = 0; round < 40; round++) {
    const lists = quirksOf([getPersonality('freebsd')]).filter(({ steps }) => steps);
    const orders = Object.fromEntries(lists.map(({ id, steps }) => [id, orderBy(steps, pick)]));
    const { os, peer } = stage(t, changed('freebsd', orders));
    const [fd, { address }] = [tcp(os), listening(peer)];
    const outcomes = [
      await status(() => os.connect(listening(os).fd, address)),
      await status(() => os.connect(fd, address)),
      await status(() => os.connect(fd, address)),
      await status(() => os.sendto(tcp(os), 'x', 0, address)),
    ];
    t.deepEqual(outcomes, ['EOPNOTSUPP', 'ok', 'EISCONN', 'ok'], JSON.stringify(orders));
  }
});

test('each order that a list gives as known is one that it allows, and no rule of a cell looks like an errno', (t) => {
  for (const { id, answers, steps, takesAnyErrno } of quirksOf(PERSONALITIES)) {
    const [base] = PERSONALITIES.filter(({ quirks }) => id in quirks);
    for (const answer of answers) {
      if (steps) t.is(changed(base, { [id]: answer.split(', ') }).quirks[id].value, answer);
      if (takesAnyErrno) t.regex(answer, /^(E[A-Z0-9]+|[^E].*)$/, id);
    }
  }
});

for (const [slip, quirks, message] of [
  ['a misspelt errno', { 'connect-tcp-connected': 'EISCON' }, /Did you mean "EISCONN"/],
  ['a rule that a cell lacks', { 'connect-tcp-connected': 'waits' }, /Its answers are "EISCONN", or any errno/],
  ['an errno for a quirk that takes none', { 'close-unread-data': 'EPERM' }, /Its answers are "FIN", "RST"\./],
  ['a list for a quirk that is none', { 'close-unread-data': ['FIN'] }, /has no answer \["FIN"\]/],
  ['a misspelt check', { 'recv-oob-tcp-checks': ['state', 'urgnet'] }, /Did you mean "urgent"/],
  ['a check left out', { 'recv-oob-tcp-checks': ['state'] }, /lacks "urgent"/],
  ['a check given twice', { 'recv-oob-tcp-checks': 'state, urgent, state' }, /has "state" twice/],
  ['no order at all', { 'recv-oob-tcp-checks': true }, /takes an order of its checks: unconnected, state, urgent/],
  [
    'a check before one that it needs',
    { 'connect-tcp-checks': ['unspec', 'state', 'listener', 'group', 'address', ...TO_ENDPOINTS] },
    /"address" must come before "group"/,
  ],
]) {
  test(`a personality with ${slip} is refused, with the remedy`, (t) => {
    t.throws(() => changed('linux', quirks), { name: 'UsageError', message });
  });
}
