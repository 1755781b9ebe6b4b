// The expected results are those of the kernels' sources, which each personality's races cite.
import test from 'ava';
import { definePersonality, getPersonality, personalityNames } from 'polysock';
import {
  closedPort,
  connection,
  listening,
  nonblocking,
  pendingError,
  pollNow,
  receiveText,
  resetByPeer,
  status,
  tcp,
} from '#dist/core/probing/kit.js';
import { wasReset } from '#dist/core/tcp/probe-kit.js';
import { pickBySeed } from '#dist/porting/races.js';
import { openStage } from '#dist/porting/stage.js';

function stageOf(t, parent, quirks) {
  const personality = definePersonality({ name: 'racing', extends: parent, quirks });
  const stage = openStage({ personality, peer: getPersonality('linux-6') });
  t.teardown(() => stage.network.close());
  return stage;
}

const AT_ONCE = { 'connect-loopback-nonblocking': 'finishes-at-once' };
const RESETS = Object.fromEntries(['send', 'shutdown', 'close'].map((call) => [`${call}-racing-reset`, 'ECONNRESET']));
const local = ({ port }) => ({ address: '127.0.0.1', port });

async function dial({ os }, address) {
  const fd = nonblocking(os, tcp(os));
  const result = await os.connect(fd, address).then(
    () => 0,
    ({ code }) => code,
  );
  return { fd, result };
}

for (const name of ['freebsd', 'illumos']) {
  test(`${name}: a connect that finishes at once leaves nothing for SO_ERROR`, async (t) => {
    const stage = stageOf(t, name, AT_ONCE);
    const { os, peer } = stage;
    const none = pendingError(os, tcp(os));
    const [open, closed] = [await dial(stage, local(listening(os).address)), await dial(stage, local(closedPort(os)))];
    t.deepEqual([open.result, closed.result], [0, 'ECONNREFUSED']);
    t.deepEqual([pendingError(os, open.fd), pendingError(os, closed.fd)], [none, none]);
    t.is(await os.send(open.fd, 'x'), 1);
    t.is((await dial(stage, listening(peer).address)).result, 'EINPROGRESS');
  });

  test(`${name}: without the race, it is in progress`, async (t) => {
    const stage = stageOf(t, name);
    t.is((await dial(stage, local(closedPort(stage.os)))).result, 'EINPROGRESS');
  });
}

test('a connect whose SYN goes unanswered does not wait', async (t) => {
  const stage = stageOf(t, 'linux-6', AT_ONCE);
  const address = local(listening(stage.os, 1).address);
  const results = [];
  for (let count = 0; count < 3; count++) results.push((await dial(stage, address)).result);
  t.deepEqual(results, [0, 0, 'EINPROGRESS']);
});

test('only the first send races a reset, and it raises no SIGPIPE', async (t) => {
  const stage = stageOf(t, 'darwin', { 'send-racing-reset': 'EPROTOTYPE' });
  const { os } = stage;
  const fd = await wasReset(stage);
  t.is(await status(() => os.send(fd, 'x')), 'EPROTOTYPE');
  t.deepEqual(os.signals, []);
  t.is(await status(() => os.send(fd, 'x')), 'EPIPE');
});

test('a close that races a reset closes the descriptor', async (t) => {
  const stage = stageOf(t, 'freebsd', RESETS);
  const fd = await wasReset(stage);
  t.is(await status(() => stage.os.close(fd)), 'ECONNRESET');
  t.is(await status(() => stage.os.close(fd)), 'EBADF');
});

test('only a shutdown for sending races a reset', async (t) => {
  const stage = stageOf(t, 'freebsd', RESETS);
  const { os } = stage;
  const [one, other] = [await wasReset(stage), await wasReset(stage)];
  t.is(await status(() => os.shutdown(one, os.constants.SHUT_RD)), 'ENOTCONN');
  t.is(await status(() => os.shutdown(other, os.constants.SHUT_RDWR)), 'ECONNRESET');
  t.is(await status(() => os.shutdown(other, os.constants.SHUT_RDWR)), 'ENOTCONN');
});

test('a reset that the program has seen races nothing', async (t) => {
  const stage = stageOf(t, 'freebsd', RESETS);
  for (const look of [receiveText, pendingError, pollNow]) {
    const fd = await wasReset(stage);
    await look(stage.os, fd);
    await t.notThrowsAsync(async () => stage.os.close(fd), look.name);
  }
});

test('a send after shutdown fails as it would without the reset', async (t) => {
  const stage = stageOf(t, 'freebsd', RESETS);
  const { os } = stage;
  const { fd, peerFd } = await connection(stage);
  os.shutdown(fd, os.constants.SHUT_WR);
  await resetByPeer(stage, peerFd);
  t.is(await status(() => os.send(fd, 'x')), 'EPIPE');
});

test('races are inherited as assumed, replaced, and checked', (t) => {
  const define = (races) => definePersonality({ name: 'own', extends: 'darwin', races }).races;
  t.like(define()['send-racing-reset'], [{ value: 'EPROTOTYPE', evidence: { kind: 'assumed' } }]);
  t.deepEqual(define({ 'send-racing-reset': [] }), {});
  t.is(define({ 'send-racing-reset': ['EIO', 'EIO', 'reset-first'] })['send-racing-reset'].length, 1);
  t.throws(() => define({ 'send-racing-rest': [] }), { message: /send-racing-reset/ });
  t.throws(() => define({ 'send-racing-reset': 'EIO' }), { message: /races/ });
  t.throws(() => define({ 'send-racing-reset': ['EPROTOTYP'] }), { message: /EPROTOTYPE/ });
  t.throws(() => define({ 'accept-inherits-flags': ['often'] }), { message: /no answer "often"/ });
  t.throws(() => define({ 'send-dontwait-blocks': ['never'] }), { message: /stands for several/ });
});

test('no usual answer is a racing one', (t) => {
  for (const name of personalityNames()) {
    const { quirks } = getPersonality(name);
    const usual = Object.keys({ ...AT_ONCE, ...RESETS }).map((id) => quirks[id].value);
    t.deepEqual(usual, ['EINPROGRESS', 'reset-first', 'reset-first', 'reset-first'], name);
  }
});

test('a seed always picks the same, and a few seeds pick every answer', (t) => {
  const picks = () =>
    Array.from({ length: 20 }, (_, seed) => pickBySeed(getPersonality('darwin'), seed)['send-racing-reset'].value);
  t.deepEqual(picks(), picks());
  t.deepEqual([...new Set(picks())].sort(), ['ECONNRESET', 'EPROTOTYPE', 'reset-first']);
});
