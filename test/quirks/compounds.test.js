// An id that was split stands for its parts, wherever an id can stand.
import test from 'ava';
import { compoundsOf } from '#dist/porting/catalog.js';
import { definePersonality, getPersonality, Network } from 'polysock';
import { z } from 'zod';
import { closedPort, fillSendBuffer, listening, setOption, status, unixPair, within } from '../support/kit.js';
import { stage } from '../support/stage.js';
import { PERSONALITIES } from './probing.js';

const changed = (parent, quirks) => definePersonality({ name: 'changed', extends: parent, quirks });
const valuesOf = ({ quirks }, ...ids) => ids.map((id) => quirks[id].value);
const DONTWAIT = ['send-dontwait-blocks', 'send-dontwait-waits', 'send-dontwait-waits-unix', 'send-timeout-unix'];

test('every answer of a compound reads back as it was stated, on every platform', (t) => {
  for (const base of PERSONALITIES) {
    for (const { id, answers } of compoundsOf([base])) {
      for (const answer of answers)
        t.is(changed(base, { [id]: answer }).quirks[id].value, answer, `${base.name} ${id}`);
    }
  }
});

test('each platform gives one of the answers of each compound exactly', (t) => {
  for (const { name, quirks, index } of PERSONALITIES) {
    for (const id of index.compounds.keys()) t.notRegex(quirks[id].evidence.citation, /^the nearest/, `${name} ${id}`);
  }
});

test('no quirk is part of two compounds, and a first answer is the first of each part', (t) => {
  const compounds = compoundsOf(PERSONALITIES);
  const parts = compounds.flatMap((compound) => compound.parts);
  t.is(new Set(parts).size, parts.length);
  for (const { id, parts, meanings } of compounds) {
    for (const [part, answer] of meanings[0].parts) t.is(answer, parts.find((each) => each.id === part).answers[0], id);
  }
});

test('a compound gives its evidence to its parts, and a part that is stated beside it wins', (t) => {
  const evidence = { kind: 'manual', citation: 'page 7' };
  const whole = { value: 'in-AF_UNIX', evidence };
  const { quirks } = changed('linux', { 'send-dontwait-blocks': whole });
  t.deepEqual(quirks['send-dontwait-blocks'], whole);
  t.deepEqual(quirks['send-timeout-unix'], { value: false, evidence });

  const mixed = changed('linux', { 'bind-tcp-spent': 'EPERM', 'connect-after-failure': 'EINVAL' });
  t.deepEqual(valuesOf(mixed, 'bind-tcp-spent', 'listen-tcp-spent'), ['EPERM', 'EINVAL']);
  t.deepEqual(mixed.quirks['connect-after-failure'], {
    value: 'EINVAL',
    evidence: { kind: 'assumed', citation: 'the nearest answer, but for bind-tcp-spent' },
  });
});

test('a copy of all the answers of another can be changed in a compound or in a part', (t) => {
  const { quirks } = getPersonality('darwin');
  const shared = Object.fromEntries(Object.entries(quirks).filter(([id]) => id in getPersonality('linux').quirks));
  const copy = (change) => valuesOf(changed('linux', { ...shared, ...change }), ...DONTWAIT);
  t.deepEqual(copy({}), ['always', true, true, true]);
  t.deepEqual(copy({ 'send-dontwait-blocks': 'never' }), ['never', false, false, true]);
  t.deepEqual(copy({ 'send-dontwait-waits': false, 'send-dontwait-waits-unix': false }), ['never', false, false, true]);
});

async function timedSend(t, quirks) {
  const scene = stage(t, changed('linux', quirks));
  const { os } = scene;
  const [fd] = unixPair(os);
  await fillSendBuffer(scene, fd);
  setOption(os, fd, 'SO_SNDTIMEO', { sec: 1, usec: 0 });
  return within(
    scene,
    status(() => os.send(fd, 'x')),
    60_000,
  );
}

test('a timed send ends when MSG_DONTWAIT alone is changed, and waits on under the id that stands for both', async (t) => {
  t.is(await timedSend(t, { 'send-dontwait-waits-unix': true }), 'EAGAIN');
  t.is(await timedSend(t, { 'send-dontwait-blocks': 'in-AF_UNIX' }), 'waits');
});

test('a host setting can state a compound, and an error names that id', async (t) => {
  const settings = { listener: z.string().transform((answer) => ({ quirks: { 'connect-on-listener': answer } })) };
  const personality = definePersonality({ name: 'tunable', extends: 'linux', settings });
  const network = new Network();
  t.teardown(() => network.close());
  const os = network.addHost({ personality, address: '10.0.0.1', settings: { listener: 'EOPNOTSUPP' } }).spawn();
  const error = await t.throwsAsync(os.connect(listening(os).fd, closedPort(os)));
  t.like(error, { code: 'EOPNOTSUPP', quirk: 'connect-on-listener' });
});
