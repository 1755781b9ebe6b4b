// RFC 9293 sections 3.5.3, 3.6 and 3.10.7.4, with the checks of RFC 5961.
import test from 'ava';
import { Dialogue, established, stream } from './dialogue.js';

const TIME_WAIT = { limits: { timeWaitMs: 240_000 } };

test('an active close passes through FIN_WAIT_1, FIN_WAIT_2 and two MSL of TIME_WAIT (figure 12)', async (t) => {
  const tcp = await established(t, {}, TIME_WAIT);
  t.is(tcp.shutdown().leaves('FA 1 ack 1').state, 'FIN_WAIT_1');
  t.is(tcp.arrives('A 1 ack 2').leaves().state, 'FIN_WAIT_2');
  t.is(tcp.arrives('FA 1:11 ack 2').leaves('A 2 ack 12').state, 'TIME_WAIT');
  t.deepEqual(await tcp.read(), stream(1, 11));
  t.deepEqual(await tcp.during(239_999), []);
  t.is(tcp.state, 'TIME_WAIT');
  await tcp.during(2);
  t.is(tcp.state, 'CLOSED');
});

test('a passive close passes through CLOSE_WAIT, where sending goes on, and LAST_ACK', async (t) => {
  const tcp = await established(t);
  t.is(tcp.arrives('FA 1 ack 1').leaves('A 1 ack 2').state, 'CLOSE_WAIT');
  t.is((await tcp.read()).length, 0);
  await tcp.send(10);
  await tcp.os.close(tcp.fd);
  t.is(tcp.leaves('A 1:11 ack 2', 'FA 11 ack 2').state, 'LAST_ACK');
  t.is(tcp.arrives('A 2 ack 11').state, 'LAST_ACK');
  t.is(tcp.arrives('A 2 ack 12').leaves().state, 'CLOSED');
});

test('a simultaneous close passes through CLOSING (figure 13)', async (t) => {
  const tcp = (await established(t)).shutdown().leaves('FA 1 ack 1');
  t.is(tcp.arrives('FA 1 ack 1').leaves('A 2 ack 2').state, 'CLOSING');
  t.is(tcp.arrives('A 2 ack 2').leaves().state, 'TIME_WAIT');
});

test('a FIN is sent again until it is acknowledged', async (t) => {
  const tcp = (await established(t)).shutdown().leaves('FA 1 ack 1');
  t.deepEqual(await tcp.during(3500), [
    [1000, 'FA 1 ack 1'],
    [3000, 'FA 1 ack 1'],
  ]);
  t.deepEqual(await tcp.arrives('A 1 ack 2').during(600_000), []);
});

test('a FIN waits behind the data that is queued', async (t) => {
  const tcp = await established(t, { window: 1000 });
  await tcp.send(1500);
  tcp.shutdown().leaves('A 1:1001 ack 1');
  tcp.arrives('A 1 ack 1001').leaves('FA 1001:1501 ack 1');
});

test('a FIN that overtakes data counts only once the data is there', async (t) => {
  const tcp = await established(t);
  t.is(tcp.arrives('FA 11 ack 1').leaves('A 1 ack 1').state, 'ESTABLISHED');
  t.is(tcp.arrives('A 1:11 ack 1').leaves('A 1 ack 12').state, 'CLOSE_WAIT');
});

test('TIME_WAIT: a repeated FIN is acknowledged and restarts the wait', async (t) => {
  const tcp = (await established(t, {}, TIME_WAIT)).shutdown().arrives('FA 1 ack 2');
  await tcp.during(200_000);
  tcp.arrives('FA 1 ack 2').leaves('A 2 ack 2');
  await tcp.during(200_000);
  t.is(tcp.state, 'TIME_WAIT');
});

test('TIME_WAIT: old data is acknowledged, a bare ACK is not, and only an exact reset ends it', async (t) => {
  const tcp = (await established(t, { timestamp: 7 })).shutdown().arrives('FA 1:11 ack 2', { timestamp: 8 });
  tcp.take();
  t.is(tcp.arrives('A 1:6 ack 1', { timestamp: 7 }).leaves('A 2 ack 12').last.echo, 8);
  tcp.arrives('A 12 ack 2').arrives('R 11').leaves();
  t.is(tcp.arrives('R 13').leaves('A 2 ack 12').state, 'TIME_WAIT');
  t.is(tcp.arrives('R 12').leaves().state, 'CLOSED');
});

test('TIME_WAIT gives way only to a SYN that is clearly new (RFC 6191 section 2)', async (t) => {
  const tcp = new Dialogue(t);
  tcp.os.listen(tcp.fd, 1);
  tcp.arrives('S 0', { timestamp: 5 }).arrives('A 1 ack 1', { timestamp: 5 });
  await tcp.os.close((await tcp.os.accept(tcp.fd)).fd);
  tcp.arrives('FA 1 ack 2', { timestamp: 6 }).take();
  tcp.arrives('S 500', { timestamp: 4 }).arrives('S 0', { timestamp: 6 }).leaves('A 2 ack 2', 'A 2 ack 2');
  t.is(tcp.arrives('S 0', { timestamp: 7 }).leaves('SA 0 ack 1').state, 'SYN_RECEIVED');
});

test('FIN_WAIT_2 ends after a time only once the socket is closed', async (t) => {
  const tcp = (await established(t, {}, { limits: { finWait2Ms: 5000 } })).shutdown().arrives('A 1 ack 2');
  await tcp.during(60_000);
  await tcp.os.close(tcp.fd);
  t.is(tcp.state, 'FIN_WAIT_2');
  t.deepEqual(await tcp.during(5001), []);
  t.is(tcp.state, 'CLOSED');
});

test('closing with unread data, or getting data after closing, sends a reset (RFC 1122 section 4.2.2.13)', async (t) => {
  const unread = (await established(t)).arrives('A 1:11 ack 1');
  await unread.os.close(unread.fd);
  t.is(unread.leaves('RA 1 ack 11').state, 'CLOSED');

  const late = await established(t);
  await late.os.close(late.fd);
  t.is(late.arrives('A 1:11 ack 2').state, 'CLOSED');
  t.regex(late.last.text, /^RA? 2/);
});

test('a linger of zero resets, and a longer one waits for the FIN to be acknowledged', async (t) => {
  const abrupt = await established(t);
  abrupt.set('SOL_SOCKET', 'SO_LINGER', { onoff: 1, linger: 0 });
  await abrupt.os.close(abrupt.fd);
  abrupt.leaves('RA 1 ack 1');

  const patient = await established(t);
  patient.set('SOL_SOCKET', 'SO_LINGER', { onoff: 1, linger: 30 });
  const closed = patient.os.close(patient.fd).then(() => patient.network.now());
  await patient.during(700);
  patient.arrives('A 1 ack 2');
  t.is(await closed, 700);
});

test('only a reset with the exact sequence number is believed (RFC 5961 section 3.2)', async (t) => {
  const tcp = await established(t);
  tcp.arrives('R 0').arrives('R 10000000').leaves();
  t.is(tcp.arrives('R 2').leaves('A 1 ack 1').state, 'ESTABLISHED');
  t.is(tcp.arrives('R 1').leaves().state, 'CLOSED');
  t.is(tcp.error(), 'ECONNRESET');
});

test('a SYN on an open connection draws a challenge (RFC 5961 section 4.2)', async (t) => {
  const tcp = await established(t);
  t.is(tcp.arrives('S 1').arrives('S 10000000').leaves('A 1 ack 1', 'A 1 ack 1').state, 'ESTABLISHED');
});

test('data with an impossible acknowledgment is dropped (RFC 5961 section 5.2)', async (t) => {
  const tcp = await established(t);
  tcp.arrives('A 1:11 ack 2').arrives('A 1:11 ack -70000').leaves('A 1 ack 1', 'A 1 ack 1');
  await t.throwsAsync(tcp.read(), { code: 'EAGAIN' });
});

test('challenges are throttled (RFC 5961 section 7)', async (t) => {
  const tcp = await established(t);
  for (let count = 0; count < 1000; count++) tcp.arrives('R 2');
  t.true(tcp.take().length < 100);
});

test('keepalives probe an idle connection, and end it when none is answered (section 3.8.4)', async (t) => {
  const limits = { keepaliveIdleMs: 7_200_000, keepaliveIntervalMs: 1000, keepaliveProbes: 2 };
  const tcp = await established(t, {}, { limits });
  t.deepEqual(await tcp.during(10_000_000), []);
  tcp.arrives('A 1 ack 1').set('SOL_SOCKET', 'SO_KEEPALIVE', 1);
  t.deepEqual(await tcp.during(7_200_500), [[7_200_000, 'A 0 ack 1']]);
  t.deepEqual(await tcp.arrives('A 1 ack 1').during(8_000_000), [
    [7_200_000, 'A 0 ack 1'],
    [7_201_000, 'A 0 ack 1'],
    [7_202_000, 'RA 1 ack 1'],
  ]);
  t.is(tcp.error(), 'ETIMEDOUT');
});

test('a keepalive from the peer is answered, with or without its byte', async (t) => {
  const tcp = (await established(t)).arrives('A 1:11 ack 1');
  await tcp.during(1000);
  tcp.arrives('A 10 ack 1').arrives('A 10:11 ack 1').leaves('A 1 ack 11', 'A 1 ack 11');
});
