import test from 'ava';
import { definePersonality, NotOnPlatformError, UsageError } from 'polysock';
import {
  attempt,
  checker,
  decide,
  defineCell,
  defineChecks,
  defineExtension,
  defineTable,
  fail,
  mapStep,
} from 'polysock/extend';
import { stage } from '../support/stage.js';
import { bytes, connection, extended, fails, someQuirk, stageWith, tcp, text } from './support.js';

const immediate = (step) => ({ blocks: false, step });
const refuses = (t, action, message) => t.throws(action, { instanceOf: UsageError, message });

test('a call that builds on one that blocks waits, and ends as that does', async (t) => {
  const step = (process, fd, buffer = bytes(64)) => mapStep(process.call('recv', fd, buffer), (n) => text(buffer, n));
  const s = stageWith(t, { calls: { recv_text: { blocks: true, step } } });
  const { os, peer, network } = s;
  const { fd, peerFd } = await connection(s);
  const reading = os.recv_text(fd);
  await network.sleep(100);
  await peer.send(peerFd, 'late');
  t.is(await reading, 'late');
  await fails(t, 'EBADF', () => os.recv_text(99));
  os.signal('SIGALRM', () => {});
  os.alarm(1);
  await fails(t, 'EINTR', () => os.recv_text(fd));
});

test('each replacement builds on the one beneath it', (t) => {
  const adding = (more) => ({ calls: { getpid: immediate((process) => process.call('getpid') + more) } });
  const plain = stage(t, 'freebsd').os.getpid();
  t.is(stageWith(t, adding(1000), extended(adding(20))).os.getpid(), plain + 1020);
});

test('a call can build only on what the platform has, and meets its checks', async (t) => {
  const calls = { relay: { blocks: true, step: (process, ...rest) => process.call(...rest) } };
  const s = stageWith(t, { calls }, 'mvs');
  for (const name of ['fork', 'kqueue', 'toString']) {
    await t.throwsAsync(s.os.relay(name), { instanceOf: NotOnPlatformError }, name);
  }
  const { fd } = await connection(s);
  await fails(t, 'EFAULT', () => s.os.relay('recv', fd, bytes(1), s.c.MSG_PEEK));
});

test('a call sees its process, its clock, and the state of its own host', async (t) => {
  class Count {
    value = 0;
  }
  const step = ({ kernel, pid, uid }) => [++kernel.state(Count).value, pid, uid, kernel.now(), kernel.constants.EAGAIN];
  const { os, peer, network } = stageWith(t, { calls: { look: immediate(step) } });
  const user = os.host.spawn({ uid: 7 });
  await network.sleep(30);
  os.look();
  t.deepEqual(user.look(), [2, user.getpid(), 7, 30, 35]);
  t.is(peer.look()[0], 1);
});

test('a quirk has the answer of the personality, and is named in the error that it chose', (t) => {
  const quirk = someQuirk({ answers: ['EPERM', 'EACCES'] });
  const definition = { quirks: [quirk], calls: { deny: immediate(({ kernel }) => fail(kernel.ask(quirk), quirk)) } };
  t.like(
    t.throws(() => stageWith(t, definition).os.deny()),
    { code: 'EPERM', errno: 1, quirk: 'mine' },
  );
  t.is(t.throws(() => stageWith(t, definition, 'linux', { quirks: { mine: 'EACCES' } }).os.deny()).code, 'EACCES');
});

test('a cell, a table and an order of checks are stated by their ids', async (t) => {
  const about = { summary: 'What comes', portable: 'Ask.', probe() {} };
  const cell = defineCell({ ...about, id: 'knock', answers: ['opens'] });
  const cells = { root: { ...about, answers: ['opens'] }, user: { ...about, answers: ['EPERM'] } };
  const table = defineTable({ id: 'enter', portable: 'Ask.', cells });
  const order = defineChecks({
    ...about,
    id: 'pay-checks',
    checks: { sum: 'The sum', coin: 'The coin' },
    answers: [['sum', 'coin']],
  });
  const calls = {
    knock: immediate(({ kernel }) => decide(kernel, cell)),
    enter: immediate(({ kernel, uid }) => decide(kernel, table[uid === 0 ? 'root' : 'user'])),
    pay: immediate(checker(order, { sum: () => fail('ERANGE'), coin: () => fail('EINVAL') })),
  };
  const outcomes = (quirks) => {
    const { os } = stageWith(t, { quirks: [cell, table, order], calls }, 'freebsd', { quirks });
    const user = os.host.spawn({ uid: 7 });
    return Promise.all([() => os.knock(), () => os.enter(), () => user.enter(), () => os.pay()].map(attempt));
  };
  t.deepEqual(await outcomes({}), ['opens', 'opens', 'EPERM', 'ERANGE']);
  const stated = { knock: 'EBUSY', 'enter-user': 'EACCES', 'pay-checks': ['coin', 'sum'] };
  t.deepEqual(await outcomes(stated), ['EBUSY', 'opens', 'EACCES', 'EINVAL']);
});

test('a slip in a step is a UsageError, never an errno', async (t) => {
  const unlisted = someQuirk();
  const calls = {
    misspelt: immediate(() => fail('EINVALID')),
    asks: immediate(({ kernel }) => kernel.ask(unlisted)),
    awaits: immediate(async () => 0),
    waits: immediate((process, fd) => process.call('recv', fd, bytes(1))),
  };
  const s = stageWith(t, { calls });
  const { fd } = await connection(s);
  refuses(t, () => s.os.misspelt(), /"EINVALID". Did you mean "EINVAL"/);
  refuses(t, () => s.os.asks(), /quirk mine was asked, but is not among/);
  refuses(t, () => s.os.awaits(), /cannot be async/);
  refuses(t, () => s.os.waits(fd), /blocks: true/);
  t.true(tcp(s.os) > fd);
});

test('a bad definition is refused where it is made', (t) => {
  const type = { family: 'AF_INET', type: 'SOCK_RDM', open() {} };
  for (const [definition, message] of [
    [undefined, /Bad extension/],
    [{ call: {} }, /Did you mean "calls"/],
    [{ calls: { x: () => 0 } }, /calls\.x/],
    [{ calls: { x: { step() {} } } }, /calls\.x\.blocks/],
    [{ calls: { host: immediate(() => 0) } }, /cannot have the name "host"/],
    [{ calls: { constructor: immediate(() => 0) } }, /cannot have the name "constructor"/],
    [{ quirks: [{ id: 'plain' }] }, /defineQuirk/],
    [{ quirks: [someQuirk({ id: 'Not Kebab' })] }, /hyphens/],
    [{ quirks: [someQuirk({ answers: [] })] }, /answers/],
    [{ quirks: [someQuirk({ probe: undefined })] }, /probe/],
    [{ socketTypes: [{ ...type, type: 'SOCK_DGRAM' }] }, /carries its packets/],
  ]) {
    refuses(t, () => defineExtension(definition), message);
  }
  refuses(t, () => extended({ socketTypes: [type] }, 'mvs'), /mvs cannot have socket types/);
  const twice = defineExtension({ quirks: [someQuirk()] });
  t.is(definePersonality({ name: 'twice', extends: 'linux', extensions: [twice, twice] }).quirks.mine.value, 'a');
});
