// How large the segments of TCP are, and when a short one or its acknowledgment leaves.
import {
  connection,
  getOption,
  listening,
  nonblocking,
  receiveText,
  setOption,
  settle,
  status,
  tcp,
} from '../probing/kit.js';
import type { Stage } from '../probing/stage.js';
import { type SentSegment, watchSegments } from '../probing/wire.js';
import { defineQuirk } from '../quirks/quirk.js';
import { loopbackConnection } from './probe-kit.js';

const NO_SIZES = 'Do not rely on the value of TCP_MAXSEG, SO_SNDBUF or SO_RCVBUF.';
const NODELAY_FIRST = 'Set TCP_NODELAY before the first send, on connections that carry requests and replies.';

/** A non-blocking connection whose data is all lost. */
async function unheard(stage: Stage): Promise<{ fd: number; sent: SentSegment[] }> {
  const { fd } = await connection(stage);
  return { fd: nonblocking(stage.os, fd), sent: watchSegments(stage, ({ payload }) => payload.length > 0) };
}

const bytesIn = (sent: readonly SentSegment[]): number => sent.reduce((sum, { payload }) => sum + payload.length, 0);

/** The rounding of `sockbuf-defaults` goes by the same size. */
export const tcpMaxsegCountsOptions = defineQuirk({
  id: 'tcp-maxseg-counts-options',
  summary: 'Whether TCP_MAXSEG of a connection includes the room that the timestamp option takes',
  answers: [false, true],
  portable: NO_SIZES,
  async probe(stage) {
    const { fd, sent } = await unheard(stage);
    await stage.os.send(fd, new Uint8Array(4000));
    await settle(stage);
    return getOption(stage.os, fd, 'TCP_MAXSEG') - (sent[0]?.payload.length ?? 0) === 12;
  },
});

export const tcpMaxsegSurvivesHandshake = defineQuirk({
  id: 'tcp-maxseg-survives-handshake',
  summary: 'Whether a TCP_MAXSEG that was set before the handshake holds after it',
  answers: [true, false],
  portable: 'Set TCP_MAXSEG both before and after connecting, and treat a failure as harmless.',
  async probe(stage) {
    const fd = tcp(stage.os);
    await status(() => setOption(stage.os, fd, 'TCP_MAXSEG', 500));
    await connection(stage, fd);
    return getOption(stage.os, fd, 'TCP_MAXSEG') <= 500;
  },
});

/** `raises-buffer`: the send buffer is raised instead, to four segments. */
export const tcpMssWithinSendBuffer = defineQuirk({
  id: 'tcp-mss-within-send-buffer',
  summary: 'Whether the handshake lowers the segment size to a send buffer that is smaller',
  answers: [false, true, 'raises-buffer'],
  portable: NO_SIZES,
  async probe(stage) {
    const { os } = stage;
    const fd = tcp(os);
    setOption(os, fd, 'SO_SNDBUF', 5000);
    await loopbackConnection(stage, fd);
    const segments = getOption(os, fd, 'SO_SNDBUF') / getOption(os, fd, 'TCP_MAXSEG');
    return segments >= 4 ? 'four segments' : segments >= 1;
  },
});

/** RFC 6928 section 2. It shows only with segments larger than Ethernet's, as on the loopback. */
export const tcpInitialWindowCapped = defineQuirk({
  id: 'tcp-initial-window-capped',
  summary: 'Whether each segment of the initial window counts as at most 1,460 bytes, down to two segments in all',
  answers: [false, true],
  portable: 'Do not build timeouts on the throughput of one platform.',
  virtualOnly: 'It needs a link with jumbo frames.',
  async probe(stage) {
    const { os, peer, network } = stage;
    const link = network.addLink({ type: 'ethernet', mtu: 9000 });
    os.host.attach(link, { address: '10.9.0.1/24' });
    peer.host.attach(link, { address: '10.9.0.2/24' });
    const fd = tcp(os);
    await os.connect(fd, { ...listening(peer).address, address: '10.9.0.2' });
    const sent = watchSegments(stage, () => true);
    await os.send(nonblocking(os, fd), new Uint8Array(30_000));
    return bytesIn(sent) > 20_000;
  },
});

/** `when-full` adds 8 KiB each time that a buffer which is seven eighths full could all be sent. */
export const tcpSendBufferGrows = defineQuirk({
  id: 'tcp-send-buffer-grows',
  summary: 'When a TCP send buffer whose size was never set grows',
  answers: ['with-window', 'when-full'],
  portable: NO_SIZES,
  virtualOnly: 'How far a real buffer has grown depends on timing.',
  async probe(stage) {
    const { os, peer } = stage;
    const { fd, peerFd } = await connection(stage);
    const before = getOption(os, fd, 'SO_SNDBUF');
    const data = new Uint8Array(20_000);
    for (let round = 0; round < 4; round++) {
      await os.send(fd, data);
      await peer.recv(peerFd, data, peer.constants.MSG_WAITALL);
    }
    return getOption(os, fd, 'SO_SNDBUF') > before;
  },
});

export const tcpWindowRoundsUp = defineQuirk({
  id: 'tcp-window-rounds-up',
  summary: 'Whether TCP rounds its window up to what the scale can express, and so may take more than SO_RCVBUF',
  answers: [false, true],
  portable: NO_SIZES,
  virtualOnly: 'A kernel that counts memory offers a window that depends on its allocations.',
  async probe(stage) {
    const { fd, peerFd } = await connection(stage);
    const sent = watchSegments(stage);
    await stage.peer.send(peerFd, new Uint8Array(1001));
    await stage.network.sleep(300);
    await stage.os.send(fd, 'x');
    return sent.at(-1)?.tcp?.window;
  },
});

/** A listener ignores data on a SYN, so it arrives only after a retransmission timeout. Captures show the SYN bare. */
export const tcpDataRidesOnSyn = defineQuirk({
  id: 'tcp-data-rides-on-syn',
  summary: 'Whether the data of a sendto that opens a TCP connection counts as sent with the SYN',
  answers: [false, true],
  portable: 'Call connect before the first send.',
  virtualOnly: 'It shows only where a sendto opens a connection.',
  async probe(stage) {
    const { os, peer } = stage;
    const { fd, address } = listening(peer);
    await os.sendto(tcp(os), 'x', 0, address);
    await settle(stage);
    return receiveText(peer, nonblocking(peer, (await peer.accept(fd)).fd));
  },
});

/** With `any`, a window that is nearly closed is no reason to hurry. */
export const tcpAckSecondSegment = defineQuirk({
  id: 'tcp-ack-second-segment',
  summary: 'Which second segment makes TCP send the acknowledgment that it had delayed',
  answers: ['full-sized', 'any'],
  portable: NODELAY_FIRST,
  async probe(stage) {
    const { os, peer, network } = stage;
    const sent = watchSegments(stage);
    // With two segments out, the peer soon probes for a loss, and a duplicate is acknowledged at once.
    let segments = 0;
    network.intercept(({ from, payload }) =>
      from === peer.host && payload.length > 0 && ++segments > 3 ? 'drop' : 'pass',
    );
    const { fd, peerFd } = await connection(stage);
    setOption(peer, peerFd, 'TCP_NODELAY');
    // A dialogue ends the quick acknowledgments of a young connection.
    await peer.send(peerFd, 'a');
    await os.recv(fd, new Uint8Array(1));
    await os.send(fd, 'b');
    await peer.recv(peerFd, new Uint8Array(1));
    const before = sent.length;
    for (const text of 'cd') await peer.send(peerFd, text);
    await network.sleep(5);
    return sent.length > before ? 'acknowledged' : 'delayed';
  },
});

/** Otherwise the full segments that have just left hold it back, where `tcp-nagle-waits-for` is `any-data`. */
export const tcpNagleSparesTail = defineQuirk({
  id: 'tcp-nagle-spares-tail',
  summary: 'Whether the short end of a burst leaves with it, if nothing was in flight before the burst',
  answers: [false, true],
  portable: NODELAY_FIRST,
  async probe(stage) {
    const { fd, sent } = await unheard(stage);
    await stage.os.send(fd, new Uint8Array(2000));
    await settle(stage);
    return bytesIn(sent) >= 2000 ? 'sent' : 'held';
  },
});

/** Otherwise it leaves with the next send, receive or acknowledgment. */
export const tcpNodelaySends = defineQuirk({
  id: 'tcp-nodelay-sends',
  summary: 'Whether setting TCP_NODELAY sends a short segment that was held back',
  answers: [true, false],
  portable: NODELAY_FIRST,
  async probe(stage) {
    const { os } = stage;
    const { fd, sent } = await unheard(stage);
    for (const text of 'ab') await os.send(fd, text);
    setOption(os, fd, 'TCP_NODELAY');
    await settle(stage);
    return bytesIn(sent) > 1 ? 'sent' : 'held';
  },
});

/** So does a segment that only has a larger window to tell of. */
export const tcpAckCarriesData = defineQuirk({
  id: 'tcp-ack-carries-data',
  summary: 'Whether an acknowledgment takes along data that was held back for being short',
  answers: [false, true],
  portable: NODELAY_FIRST,
  async probe(stage) {
    const { os } = stage;
    const { fd, sent } = await unheard(stage);
    await os.send(fd, 'a');
    setOption(os, fd, 'SO_RCVBUF', 200_000);
    await os.send(fd, 'b');
    await settle(stage);
    return bytesIn(sent);
  },
});

/** It takes data that comes over some time, so a burst within one instant leaves the buffer as it is. */
export const tcpBufferGrowsOnArrival = defineQuirk({
  id: 'tcp-buffer-grows-on-arrival',
  summary: 'Whether a TCP receive buffer that was not set grows by half when much arrives, though nothing is read',
  answers: [false, true],
  portable: 'Set SO_RCVBUF if a sender must be held back at a known point.',
  async probe(stage) {
    const { os, peer } = stage;
    const { fd, peerFd } = await connection(stage);
    const before = getOption(os, fd, 'SO_RCVBUF');
    for (const size of [1, 60_000, 1]) {
      await peer.send(peerFd, new Uint8Array(size));
      // Longer than a delayed acknowledgment, which the end of the burst may wait for.
      await stage.network.sleep(150);
    }
    return getOption(os, fd, 'SO_RCVBUF') > before;
  },
});
