// RFC 9293 sections 3.5 and 3.10.7.1 to 3.10.7.3.
import test from 'ava';
import { Network } from 'polysock';
import { Dialogue, established, PEER, stream } from './dialogue.js';

function listening(t, personality) {
  const tcp = new Dialogue(t, personality);
  tcp.os.listen(tcp.fd, 5);
  return tcp;
}

test('CLOSED: all but a reset is answered with one', (t) => {
  const tcp = new Dialogue(t);
  tcp.arrives('S 0').leaves('RA zero ack 1');
  tcp.arrives('F 1:11').leaves('RA zero ack 12');
  tcp.arrives('A 1 ack 777').leaves('R 777');
  tcp.arrives('R 1').leaves();
});

test('LISTEN: a reset is ignored, an ACK is reset, and anything else but a SYN is dropped', (t) => {
  const tcp = listening(t);
  tcp.arrives('R 0').leaves();
  tcp.arrives('SA 0 ack 5').leaves('R 5');
  tcp.arrives('F 0').leaves();
  t.is(tcp.state, 'CLOSED');
});

test('a passive open takes three segments, and the last may carry data', async (t) => {
  const tcp = listening(t);
  tcp.arrives('S 0').leaves('SA 0 ack 1');
  t.is(tcp.state, 'SYN_RECEIVED');
  tcp.arrives('A 1:31 ack 1');
  t.is(tcp.state, 'ESTABLISHED');
  const { fd, address } = await tcp.os.accept(tcp.fd);
  t.deepEqual(address, PEER);
  tcp.fd = fd;
  t.deepEqual(await tcp.read(), stream(1, 31));
});

test('SYN_RECEIVED: a repeated SYN is answered again, and a wrong ACK is reset', (t) => {
  const tcp = listening(t);
  tcp.arrives('S 0').arrives('S 0').leaves('SA 0 ack 1', 'SA 0 ack 1');
  tcp.arrives('A 1 ack 9').leaves('R 9');
  t.is(tcp.state, 'SYN_RECEIVED');
});

test('SYN_RECEIVED: a reset returns to LISTEN, and the program hears nothing', (t) => {
  const tcp = listening(t);
  tcp.arrives('S 0').leaves('SA 0 ack 1');
  tcp.arrives('R 1').leaves();
  t.is(tcp.state, 'CLOSED');
  t.is(tcp.error(), undefined);
  tcp.arrives('S 0').leaves('SA 0 ack 1');
});

test('SYN_RECEIVED: the SYN-ACK backs off, and the handshake is given up (tcp(7), tcp_synack_retries)', async (t) => {
  const tcp = listening(t).arrives('S 0').leaves('SA 0 ack 1');
  t.deepEqual(
    await tcp.during(200_000),
    [1000, 3000, 7000, 15_000, 31_000].map((time) => [time, 'SA 0 ack 1']),
  );
  t.is(tcp.state, 'CLOSED');
});

test('a SYN-ACK offers only what the SYN did (RFC 7323 sections 2.2 and 3.2, RFC 2018 section 2)', (t) => {
  const tcp = listening(t).arrives('S 0');
  t.like(tcp.last, { mss: 1460, shift: undefined, sackPermitted: undefined, echo: undefined });
  tcp.arrives('S 0', { port: 10, shift: 2, sackPermitted: true, timestamp: 42 });
  t.like(tcp.last, { mss: 1460, sackPermitted: true, echo: 42 });
  t.not(tcp.last.shift, undefined);
});

test('SYN_SENT: a wrong ACK is reset, and only a reset that acknowledges the SYN is believed', async (t) => {
  const tcp = await new Dialogue(t).startConnecting();
  tcp.arrives('SA 0 ack 2').leaves('R 2');
  tcp.arrives('R 0').arrives('RA 0 ack 2').arrives('A 0 ack 1').leaves();
  t.is(tcp.state, 'SYN_SENT');
  tcp.arrives('RA 0 ack 1').leaves();
  t.is(tcp.error(), 'ECONNREFUSED');
});

test('SYN_SENT: the SYN backs off from one second (RFC 6298 sections 2.1 and 5.5)', async (t) => {
  const personality = { limits: { connectTimeoutMs: 20_000 }, quirks: { 'tcp-syn-backoff': 'doubles' } };
  const tcp = await new Dialogue(t, personality).startConnecting();
  t.deepEqual(
    await tcp.during(60_000),
    [1000, 3000, 7000, 15_000].map((time) => [time, 'S 0']),
  );
  t.is(tcp.error(), 'ETIMEDOUT');
});

test('a simultaneous open (figure 7)', async (t) => {
  const tcp = await new Dialogue(t).startConnecting();
  tcp.arrives('S 0').leaves('SA 0 ack 1');
  t.is(tcp.state, 'SYN_RECEIVED');
  tcp.arrives('SA 0 ack 1');
  t.is(tcp.state, 'ESTABLISHED');
  await tcp.send(5);
  t.is(tcp.last.text, 'A 1:6 ack 1');
});

test('without an MSS option, segments hold 536 bytes (section 3.7.1)', async (t) => {
  const tcp = await established(t, { mss: undefined });
  await tcp.send(1072);
  tcp.leaves('A 1:537 ack 1', 'A 537:1073 ack 1');
});

test('without a seed, initial sequence numbers differ from run to run and port to port (RFC 6528)', async (t) => {
  const starts = [];
  for (let run = 0; run < 2; run++) {
    const network = new Network();
    const os = network.addHost({ personality: 'linux-6', address: '10.0.0.1/24' }).spawn();
    network.addHost({ address: '10.0.0.2/24' });
    network.intercept(({ tcp }) => void (tcp.flags.includes('SYN') && starts.push(tcp.sequence)));
    for (const port of [1, 2]) {
      const fd = os.socket(os.constants.AF_INET, os.constants.SOCK_STREAM, 0);
      os.bind(fd, { address: '0.0.0.0', port: 5000 + port });
      await t.throwsAsync(os.connect(fd, { address: '10.0.0.2', port: 1 }));
    }
    network.close();
  }
  t.is(new Set(starts.map((start) => start >>> 4)).size, 4);
});
