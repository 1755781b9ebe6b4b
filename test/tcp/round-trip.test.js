// How the retransmission timeout follows a path that has become slow, or a handshake that lost its SYN.
import test from 'ava';
import { definePersonality } from 'polysock';
import { connection, getOption, receiveText } from '#dist/core/probing/kit.js';
import { watchSegments } from '#dist/core/probing/wire.js';
import { stage } from '../support/stage.js';

const peerWith = (options) =>
  definePersonality({ name: 'peer', extends: 'linux-6', quirks: { 'tcp-syn-options': options } });

/** Raises the round trip from 20 ms to 2 s, and gives what `look` sees after each of the requests that follow. */
async function afterRise(t, personality, options, count, look) {
  const opened = stage(t, personality, { peer: peerWith(options), latency: 10 });
  const { os, peer, network } = opened;
  const { fd, peerFd } = await connection(opened);
  const seen = [];
  for (let request = -5; request < count; request++) {
    if (request === 0) await network.sleep(300).then(() => network.setFaults({ latency: 1000 }));
    await os.send(fd, 'q');
    await receiveText(peer, peerFd);
    await peer.send(peerFd, 'a');
    await receiveText(os, fd);
    if (request >= 0) seen.push(look(os, fd));
  }
  return seen;
}

// Measured on Linux 6.18 with TCP_INFO: against another Linux, and against a peer without options on a TUN device.
for (const [options, retransmissions, lastSmoothed] of [
  ['all', [4, 5, 6, 7, 8, 8, 8, 8, 8, 8, 8, 8], 1605],
  ['none', [3, 4, 4, 4, 4, 4, 4, 4, 4, 4, 4, 4], 1481],
]) {
  test(`linux-6 learns a longer round trip as the kernel does, where the peer's options are ${options}`, async (t) => {
    const seen = await afterRise(t, 'linux-6', options, 12, (os, fd) => getOption(os, fd, 'TCP_INFO'));
    t.deepEqual(
      seen.map((info) => info.tcpi_total_retrans),
      retransmissions,
    );
    const smoothed = seen.at(-1).tcpi_rtt / 1000;
    t.true(Math.abs(smoothed - lastSmoothed) < 20, `The smoothed round trip is ${smoothed} ms.`);
  });
}

const retransmissions = (os) => os.host.netstat().tcpRetransmits;

for (const personality of ['linux-6', 'linux-2.0', 'freebsd', 'darwin', 'solaris', 'mvs']) {
  test(`${personality} stops retransmitting on a slower path (RFC 6298 section 5)`, async (t) => {
    const seen = await afterRise(t, personality, 'all', 30, retransmissions);
    t.is(seen.at(-1), seen[5]);
  });
}

test('without timestamps darwin never does, since any acknowledgment ends its backoff (xnu tcp_input)', async (t) => {
  const seen = await afterRise(t, 'darwin', 'none', 30, retransmissions);
  t.true(seen.every((count, request) => count > request));
});

for (const [personality, options, expected, why] of [
  ['linux-6', 'none', [3080], 'measured on Linux 6.18, and RFC 6298 section 5.7'],
  ['linux-6', 'no-timestamps', [1040, 4230], 'measured on Linux 6.18: the first is a tail loss probe'],
  ['linux-6', 'all', [240, 470, 930, 1860], 'measured on Linux 6.18: the echo gives a round trip'],
  ['freebsd', 'none', [2000], 'FreeBSD tcp_timer_rexmt, less the slop'],
  ['illumos', 'all', [2000], 'illumos tcp_timer'],
  ['darwin', 'none', [1000], 'xnu tcp_input, less the slop'],
]) {
  test(`after a lost SYN ${personality} resends data at ${expected} ms, with options ${options} (${why})`, async (t) => {
    const opened = stage(t, personality, { peer: peerWith(options), latency: 10 });
    const sent = watchSegments(opened, ({ payload }) => sent.length === 1 || payload.length > 0);
    const { fd } = await connection(opened);
    await opened.os.send(fd, 'x');
    await opened.network.sleep(10_000);
    const [first, ...copies] = sent.filter(({ payload }) => payload.length > 0).map(({ at }) => at);
    // A kernel's timer wheel rounds a wait up, by as much as an eighth.
    for (const [index, ms] of expected.entries()) {
      const waited = copies[index] - first;
      t.true(waited <= ms && waited >= (7 / 8) * ms, `Copy ${index + 1} left after ${waited} ms.`);
    }
  });
}
