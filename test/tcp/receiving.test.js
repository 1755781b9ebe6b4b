import test from 'ava';
import { established, stream } from './dialogue.js';

const SMALL_BUFFER = { limits: { tcpReceiveBuffer: 4000, tcpReceiveBufferGrowth: 0 } };

test('an acknowledgment is delayed, but not past a second full segment (RFC 9293 section 3.8.6.3)', async (t) => {
  const tcp = await established(t);
  t.deepEqual(await tcp.arrives('A 1:11 ack 1').during(5000), [[200, 'A 1 ack 11']]);
  tcp.arrives('A 11:1011 ack 1').leaves();
  tcp.arrives('A 1011:2011 ack 1').leaves('A 1 ack 2011');
  t.deepEqual(await tcp.during(5000), []);
});

test('a reply carries the acknowledgment that was waiting', async (t) => {
  const tcp = (await established(t)).arrives('A 1:11 ack 1');
  await tcp.send(5);
  tcp.leaves('A 1:6 ack 11').arrives('A 11 ack 6');
  t.deepEqual(await tcp.during(5000), []);
});

test('a gap, and its filling, are acknowledged at once (RFC 5681 section 4.2)', async (t) => {
  const tcp = await established(t);
  tcp.arrives('A 21:41 ack 1').leaves('A 1 ack 1');
  await t.throwsAsync(tcp.read(), { code: 'EAGAIN' });
  tcp.arrives('A 1:11 ack 1').leaves('A 1 ack 11');
  tcp.arrives('A 6:31 ack 1').leaves('A 1 ack 41');
  t.deepEqual(await tcp.read(), stream(1, 41));
  tcp.arrives('A 1:11 ack 1').leaves('A 1 ack 41');
  await t.throwsAsync(tcp.read(), { code: 'EAGAIN' });
});

test('SACK blocks put the newest first (RFC 2018 section 7, case 3)', async (t) => {
  const tcp = await established(t, { sackPermitted: true });
  const after = (text) => `${tcp.arrives(text).last.text} ${tcp.last.sack.map((block) => block.join('-'))}`;
  tcp.arrives('A 1:5500 ack 1');
  t.is(after('A 6000:6500 ack 1'), 'A 1 ack 5500 6000-6500');
  t.is(after('A 7000:7500 ack 1'), 'A 1 ack 5500 7000-7500,6000-6500');
  t.is(after('A 8000:8500 ack 1'), 'A 1 ack 5500 8000-8500,7000-7500,6000-6500');
  t.is(after('A 6500:7000 ack 1'), 'A 1 ack 5500 6000-7500,8000-8500');
  t.is(after('A 5500:6000 ack 1'), 'A 1 ack 7500 8000-8500');
});

test('no SACK goes to a peer that did not permit it (RFC 2018 section 4)', async (t) => {
  t.is((await established(t)).arrives('A 11:21 ack 1').last.sack, undefined);
});

test('the window closes, refuses more, and opens only by a useful amount (RFC 9293 section 3.8.6.2.2)', async (t) => {
  const tcp = await established(t, {}, SMALL_BUFFER);
  t.is(tcp.arrives('A 1:4501 ack 1').leaves('A 1 ack 4001').last.window, 0);
  t.is(tcp.arrives('A 4001:4002 ack 1').leaves('A 1 ack 4001').last.window, 0);
  await tcp.read(999);
  tcp.leaves();
  await tcp.read(1);
  t.is(tcp.leaves('A 1 ack 4001').last.window, 1000);
  t.deepEqual(await tcp.read(), stream(1001, 4001));
});

test('a closed window still lets acknowledgments and resets in (RFC 9293 section 3.10.7.4)', async (t) => {
  const tcp = (await established(t, {}, SMALL_BUFFER)).arrives('A 1:4001 ack 1');
  await tcp.send(10);
  tcp.arrives('A 4001 ack 11').take();
  t.deepEqual(await tcp.during(10_000), []);
  t.is(tcp.arrives('R 4001').state, 'CLOSED');
});

test('the window is scaled after the SYN, and only if both ends offered that (RFC 7323 section 2.2)', async (t) => {
  const large = { limits: { tcpReceiveBuffer: 1_000_000, tcpReceiveBufferGrowth: 0 } };
  const scaled = await established(t, { shift: 0 }, large);
  t.like(scaled.log[0], { window: 65_535, shift: 4 });
  t.is(scaled.last.window, 62_500);
  t.is((await established(t, {}, large)).last.window, 65_535);
});

test('a delayed acknowledgment echoes the earliest timestamp, and a gap the last in order (RFC 7323 section 4.3)', async (t) => {
  const tcp = await established(t, { timestamp: 0 });
  tcp.arrives('A 1:11 ack 1', { timestamp: 1 }).arrives('A 11:21 ack 1', { timestamp: 2 });
  await tcp.during(200);
  t.is(tcp.last.echo, 1);
  t.is(tcp.arrives('A 31:41 ack 1', { timestamp: 4 }).last.echo, 1);
  t.is(tcp.arrives('A 21:31 ack 1', { timestamp: 5 }).last.echo, 5);
});

test('PAWS drops a segment with an old timestamp, until the connection has idled 24 days (RFC 7323 section 5)', async (t) => {
  const tcp = await established(t, { timestamp: 2 ** 32 - 1 });
  tcp.arrives('A 1:11 ack 1', { timestamp: 2 ** 32 - 2 }).leaves('A 1 ack 1');
  t.deepEqual(await tcp.arrives('A 1:11 ack 1', { timestamp: 3 }).read(), stream(1, 11));
  await tcp.during(25 * 86_400_000);
  t.deepEqual(await tcp.arrives('A 11:21 ack 1', { timestamp: 2 }).read(), stream(11, 21));
});

test('the urgent pointer names the byte after the urgent one (RFC 6093 section 4)', async (t) => {
  const tcp = (await established(t)).arrives('AU 1:11 ack 1', { urgent: 5 });
  t.deepEqual(await tcp.read(1, tcp.constants.MSG_OOB), stream(5, 6));
  t.deepEqual(await tcp.read(), stream(1, 5));
  t.deepEqual(await tcp.read(), stream(6, 11));
  await tcp.send(3, tcp.constants.MSG_OOB);
  t.like(tcp.last, { text: 'AU 1:4 ack 11', urgent: 3 });
});
