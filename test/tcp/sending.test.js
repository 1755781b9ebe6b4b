import test from 'ava';
import { icmp, join, u16 } from '../wire/packets.js';
import { Dialogue, established, HOST, PEER, segments } from './dialogue.js';

const SACK = { sackPermitted: true };

test("Nagle's algorithm holds small data back until the last is acknowledged (RFC 9293 section 3.7.4)", async (t) => {
  const tcp = await established(t);
  for (let count = 0; count < 3; count++) await tcp.send(10);
  tcp.leaves('A 1:11 ack 1');
  tcp.arrives('A 1 ack 11').leaves('A 11:31 ack 1');
  tcp.set('IPPROTO_TCP', 'TCP_NODELAY', 1);
  await tcp.send(10);
  tcp.leaves('A 31:41 ack 1');
});

test("the peer's window bounds the flight, and is scaled (RFC 7323 section 2.3)", async (t) => {
  const tcp = await established(t, { window: 2000, shift: 3 });
  await tcp.send(9000);
  tcp.leaves(...segments(1, 2));
  tcp.arrives('A 1 ack 2001', { window: 500 }).leaves(...segments(2001, 4));
});

test('a sliver of window is not used (RFC 9293 section 3.8.6.2.1)', async (t) => {
  const tcp = await established(t, { window: 3000 });
  await tcp.send(9000);
  tcp.leaves(...segments(1, 3));
  tcp.arrives('A 1 ack 1001', { window: 2100 }).leaves();
});

test('a closed window is probed with backoff, for as long as the peer answers (RFC 9293 section 3.8.6.1)', async (t) => {
  const tcp = await established(t, { window: 0 });
  await tcp.send(10);
  t.deepEqual(
    (await tcp.during(7500)).map(([time]) => time),
    [1000, 3000, 7000],
  );
  for (let round = 0; round < 30; round++) {
    t.is((await tcp.arrives('A 1 ack 1', { window: 0 }).during(120_000)).length > 0, true);
  }
  tcp.arrives('A 1 ack 1').leaves('A 1:11 ack 1');
});

test('the timeout follows the round trip, and doubles (RFC 6298 sections 2 and 5.5)', async (t) => {
  const tcp = await new Dialogue(t, { limits: { rtoMinMs: 200 } }).startConnecting();
  await tcp.during(400);
  tcp.arrives('SA 0 ack 1').take();
  await tcp.send(10);
  // SRTT is 400 and RTTVAR 200, so RTO is 1200.
  t.deepEqual(
    (await tcp.during(9000)).map(([time]) => time),
    [0, 1200, 3600, 8400],
  );
  // Karn: what was sent twice gives no sample, and without one the timeout stays backed off.
  await tcp.arrives('A 1 ack 11').send(10);
  t.deepEqual(
    (await tcp.during(10_000)).map(([time]) => time),
    [0, 9600],
  );
  await tcp.arrives('A 1 ack 21').send(10);
  await tcp.during(400);
  // A second sample of 400 leaves SRTT at 400 and RTTVAR at 150, so RTO is 1000.
  await tcp.arrives('A 1 ack 31').send(10);
  t.deepEqual(
    (await tcp.during(1500)).map(([time]) => time),
    [0, 1000],
  );
});

test('a connection whose data is never acknowledged times out (RFC 9293 section 3.8.3)', async (t) => {
  const tcp = await established(t, {}, { limits: { retransmits: 3 } });
  await tcp.send(10);
  t.is((await tcp.during(600_000)).length, 4);
  t.is(tcp.error(), 'ETIMEDOUT');
});

test('slow start begins with ten segments, and doubles each round trip (RFC 6928, RFC 5681 section 3.1)', async (t) => {
  const tcp = await established(t);
  await tcp.send(60_000);
  tcp.leaves(...segments(1, 10));
  for (let acknowledged = 1001; acknowledged <= 10_001; acknowledged += 1000) tcp.arrives(`A 1 ack ${acknowledged}`);
  tcp.leaves(...segments(10_001, 20));
});

test('a timeout sends one segment, and slow start begins again (RFC 5681 section 3.1)', async (t) => {
  const tcp = await established(t);
  await tcp.send(10_000);
  tcp.take();
  t.deepEqual(await tcp.during(1500), [[1000, 'A 1:1001 ack 1']]);
  tcp.arrives('A 1 ack 1001').leaves(...segments(1001, 2));
});

test('an idle connection starts again from the initial window (RFC 5681 section 4.1)', async (t) => {
  const tcp = await established(t);
  await tcp.send(10_000);
  await tcp.arrives('A 1 ack 10001').during(5000);
  await tcp.send(30_000);
  tcp.leaves(...segments(10_001, 10));
});

test('three duplicates resend at once, and a partial acknowledgment resends the next hole (RFC 6582)', async (t) => {
  const tcp = await established(t);
  await tcp.send(10_000);
  tcp.take();
  tcp.arrives('A 1 ack 1').arrives('A 1 ack 1').leaves();
  tcp.arrives('A 1 ack 1').leaves('A 1:1001 ack 1');
  for (let count = 0; count < 5; count++) tcp.arrives('A 1 ack 1');
  tcp.leaves();
  tcp.arrives('A 1 ack 4001').leaves('A 4001:5001 ack 1');
});

test('a window update is no duplicate (RFC 5681 section 2)', async (t) => {
  const tcp = await established(t, { window: 20_000 });
  await tcp.send(10_000);
  tcp.take();
  for (const window of [21_000, 22_000, 23_000, 24_000]) tcp.arrives('A 1 ack 1', { window }).leaves();
});

test('SACK recovery resends the holes and nothing else (RFC 6675)', async (t) => {
  const tcp = await established(t, SACK);
  await tcp.send(10_000);
  tcp.take();
  tcp.arrives('A 1 ack 1', { sack: [[1001, 2001]] }).leaves();
  const sack = [
    [3001, 10_001],
    [1001, 2001],
  ];
  tcp.arrives('A 1 ack 1', { sack }).leaves('A 1:1001 ack 1', 'A 2001:3001 ack 1');
  t.deepEqual(await tcp.arrives('A 1 ack 10001').during(60_000), []);
});

test('data that the peer SACKed and then dropped is sent again (RFC 2018 section 8)', async (t) => {
  const tcp = await established(t, SACK);
  await tcp.send(2000);
  tcp.arrives('A 1 ack 1', { sack: [[1001, 2001]] }).arrives('A 1 ack 1001');
  tcp.take();
  t.is((await tcp.during(1500))[0][1], 'A 1001:2001 ack 1');
});

for (const [algorithm, window, source] of [
  ['newreno', 5, 'RFC 5681 section 3.2'],
  ['cubic', 7, 'RFC 9438 section 4.6'],
]) {
  test(`a loss leaves ${algorithm} ${window} of 10 segments (${source})`, async (t) => {
    const tcp = await established(t, SACK, { quirks: { 'tcp-congestion-control': algorithm } });
    await tcp.send(10_000);
    tcp.arrives('A 1 ack 1', { sack: [[1001, 10_001]] }).arrives('A 1 ack 10001');
    tcp.take();
    await tcp.send(30_000);
    tcp.leaves(...segments(10_001, window));
  });
}

test('a lost tail is probed well before the timeout (RFC 8985 section 7)', async (t) => {
  const tcp = await new Dialogue(t, { quirks: { 'tcp-tail-loss-probe': true } }).startConnecting();
  await tcp.during(100);
  await tcp.arrives('SA 0 ack 1', { mss: 1000, ...SACK }).send(3000);
  tcp.take();
  t.deepEqual(await tcp.during(900), [[200, 'A 2001:3001 ack 1']]);
});

function tooBig(tcp, quoted, mtu) {
  const body = join([0, 0], u16(mtu), quoted.subarray(0, 28));
  tcp.host.interface().inject(icmp({ from: PEER.address, to: HOST.address }, 3, 4, body));
  return tcp;
}

test('"fragmentation needed" shrinks the segments, and resends at once (RFC 1191 section 6.4)', async (t) => {
  const tcp = await established(t, { mss: 1460 });
  await tcp.send(1460);
  tooBig(tcp, tcp.take()[0].packet, 1040).leaves('A 1:1001 ack 1', 'A 1001:1461 ack 1');
});

test('an ICMP error that quotes data no longer in flight is ignored (RFC 5927 section 4.1)', async (t) => {
  const tcp = await established(t, { mss: 1460 });
  await tcp.send(1460);
  const [{ packet }] = tcp.take();
  await tooBig(tcp.arrives('A 1 ack 1461'), packet, 1040).send(1460);
  tcp.leaves('A 1461:2921 ack 1');
});
