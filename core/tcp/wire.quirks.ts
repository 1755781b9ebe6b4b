import { connection, listening, nonblocking, receiveText, setOption, settle, status, tcp } from '../probing/kit.js';
import type { Stage } from '../probing/stage.js';
import { type SentSegment, watchSegments } from '../probing/wire.js';
import { defineCompound } from '../quirks/compound.js';
import { defineQuirk } from '../quirks/quirk.js';
import { parseIp } from '../wire/ip.js';
import { parseTcp } from '../wire/tcp.js';

const LONGEST_ACK_DELAY_MS = 500;
const ONE_WRITE = 'Write each request with one call, or set TCP_NODELAY, so that nothing waits for a delayed ACK.';
/** Shorter than any platform delays an acknowledgment. */
const WITHIN_ACK_DELAY_MS = 10;

/** The SYNs of a connect that nobody answers. */
async function synsWithin(stage: Stage, ms: number): Promise<SentSegment[]> {
  const { os, peer, network } = stage;
  const sent = watchSegments(stage, () => true);
  const fd = nonblocking(os, tcp(os));
  await status(() => os.connect(fd, listening(peer).address));
  await network.sleep(ms);
  return sent;
}

/** `all` is window scaling and timestamps (RFC 7323) and SACK (RFC 2018). */
export const tcpSynOptions = defineQuirk({
  id: 'tcp-syn-options',
  summary: 'Which options TCP offers and accepts beside the segment size',
  answers: ['all', 'no-timestamps', 'none'],
  portable: 'Expect at most 64 KiB for each round trip where windows do not scale.',
  portableFor: { 'no-timestamps': 'Do not count on reusing a pair of endpoints in TIME_WAIT: that takes timestamps.' },
  async probe(stage) {
    const [{ bytes }] = await synsWithin(stage, 1);
    const header = parseTcp(bytes, parseIp(bytes)?.start ?? 0, bytes.length)?.header;
    return { sack: header?.sackPermitted, timestamps: header?.timestamp !== undefined };
  },
});

/** With `steady-at-first` the first five waits are equal. */
export const tcpSynBackoff = defineQuirk({
  id: 'tcp-syn-backoff',
  summary: 'How the wait between SYNs grows',
  answers: ['doubles', 'steady-at-first'],
  portable: 'Allow a connect several seconds for each lost packet.',
  probe: async (stage) => (await synsWithin(stage, 20_000)).length,
});

export const tcpPathMtuDiscovery = defineQuirk({
  id: 'tcp-path-mtu-discovery',
  summary: 'Whether TCP forbids fragmentation, and learns the path MTU instead',
  answers: [true, false],
  portable: 'Let ICMP "fragmentation needed" through your filters.',
  portableFor: { false: 'Let IP fragments through your filters, and ICMP "fragmentation needed" too.' },
  probe: async (stage) => parseIp((await synsWithin(stage, 1))[0].bytes)?.dontFragment,
});

export const tcpCongestionControl = defineQuirk({
  id: 'tcp-congestion-control',
  summary: 'The congestion control of a new TCP socket',
  answers: ['newreno', 'cubic'],
  portable: 'Do not build timeouts on the throughput of one platform.',
  virtualOnly: 'The algorithm is a setting of the machine, and the count of segments depends on timing.',
  async probe(stage) {
    const { os, peer, network } = stage;
    network.setFaults({ latency: 10 });
    const { fd, peerFd } = await connection(stage);
    const sent = watchSegments(stage, () => sent.length === 20);
    void status(() => os.send(fd, new Uint8Array(1 << 20)));
    void status(() => peer.recv(peerFd, new Uint8Array(1 << 20), peer.constants.MSG_WAITALL));
    await network.sleep(200);
    return sent.length;
  },
});

export const tcpTailLossProbe = defineQuirk({
  id: 'tcp-tail-loss-probe',
  summary: 'Whether TCP probes for a lost tail before the retransmission timeout',
  answers: [false, true],
  portable: 'Allow a request the shortest retransmission timeout of any platform, a second or more.',
  async probe(stage) {
    const { fd } = await connection(stage);
    const sent = watchSegments(stage, () => true);
    await stage.os.send(fd, new Uint8Array(8000));
    await stage.network.sleep(100);
    return sent.some(({ at }) => at > sent[0].at);
  },
});

/** Sends one byte, of which so many copies are lost. @returns the wait between the first two */
async function firstTimeout(stage: Stage, fd: number, peerFd: number, losses: number): Promise<number> {
  const copies: number[] = [];
  watchSegments(stage, ({ payload }) => payload.length > 0 && copies.push(stage.network.now()) <= losses);
  await stage.os.send(fd, 'x');
  await receiveText(stage.peer, peerFd);
  await stage.network.sleep(LONGEST_ACK_DELAY_MS);
  return copies[1] - copies[0];
}

async function timeoutAfterRecovery(stage: Stage): Promise<'short again' | 'still long'> {
  const { fd, peerFd } = await connection(stage);
  const before = await firstTimeout(stage, fd, peerFd, 3);
  return (await firstTimeout(stage, fd, peerFd, 1)) > 3 * before ? 'still long' : 'short again';
}

/** `on-sample` is Karn's rule (RFC 6298 section 5). It shows only where no timestamp gives a sample at once. */
export const tcpBackoffEnds = defineQuirk({
  id: 'tcp-backoff-ends',
  summary: 'When a retransmission timeout that has doubled goes back to the estimate',
  answers: ['on-sample', 'on-acknowledgment'],
  portable: 'Allow a request that follows an outage as long as the outage took.',
  probe: timeoutAfterRecovery,
});

export const tcpTimesRetransmissions = defineQuirk({
  id: 'tcp-times-retransmissions',
  summary: 'Whether TCP takes the round trip of a segment that it sent twice from the echoed timestamp',
  answers: [true, false],
  portable: 'Allow a request that follows an outage as long as the outage took.',
  probe: timeoutAfterRecovery,
});

/** `three-seconds` is RFC 6298 section 5.7. With `backed-off` the handshake's last wait carries over. */
export const tcpTimeoutAfterLostSyn = defineQuirk({
  id: 'tcp-timeout-after-lost-syn',
  summary: 'The first retransmission timeout after a handshake that lost a SYN and gave no round trip',
  answers: ['three-seconds', 'backed-off', 'backed-off-if-active', 'initial'],
  portable: 'Allow the first request several seconds for each lost packet.',
  async probe(stage) {
    const { os, peer, network } = stage;
    const loseOneSyn = (syns = 0): unknown =>
      watchSegments(stage, ({ tcp }) => tcp?.flags.includes('SYN') === true && syns++ === 0);
    const seconds = async (fd: number, peerFd: number): Promise<number> =>
      Math.floor((await firstTimeout(stage, fd, peerFd, 1)) / 1000);
    loseOneSyn();
    const opened = await connection(stage);
    const active = await seconds(opened.fd, opened.peerFd);
    const [listener, peerFd] = [listening(os), tcp(peer)];
    loseOneSyn();
    // The peer's second SYN would draw the answer before the timer does.
    let syns = 0;
    network.intercept(({ from, tcp }) =>
      from === peer.host && tcp?.flags.includes('SYN') && syns++ > 0 ? 'drop' : 'pass',
    );
    await peer.connect(peerFd, listener.address);
    return { active, passive: await seconds((await os.accept(listener.fd)).fd, peerFd) };
  },
});

/** There are sixteen such acknowledgments, unless `tcp-watches-for-dialogues` ends them sooner, or else `only-two`. */
export const tcpAckAtOnce = defineQuirk({
  id: 'tcp-ack-at-once',
  summary: 'Whether TCP acknowledges a lone segment at once on a young connection',
  answers: [false, true, 'only-two'],
  portable: ONE_WRITE,
  async probe(stage) {
    const { peerFd } = await connection(stage);
    const sent = watchSegments(stage);
    const isAnswered = async (): Promise<boolean> => {
      const before = sent.length;
      await stage.peer.send(peerFd, 'x');
      await settle(stage);
      return sent.length > before;
    };
    if (!(await isAnswered())) return false;
    return ((await isAnswered()) && (await isAnswered())) || 'not the third';
  },
});

/** In a dialogue that takes two segments without a reply. */
export const tcpAckOnRead = defineQuirk({
  id: 'tcp-ack-on-read',
  summary: 'Whether a read that empties the receive buffer sends the acknowledgment that TCP had delayed',
  answers: [false, true],
  portable: ONE_WRITE,
  async probe(stage) {
    const { os, peer, network } = stage;
    const { fd, peerFd } = await connection(stage);
    setOption(peer, peerFd, 'TCP_NODELAY');
    await peer.send(peerFd, 'ask');
    await receiveText(os, fd);
    await os.send(fd, 'reply');
    await receiveText(peer, peerFd);
    const sent = watchSegments(stage);
    for (const text of ['a', 'b']) await peer.send(peerFd, text);
    await receiveText(os, fd, os.constants.MSG_WAITALL, 2);
    await network.sleep(WITHIN_ACK_DELAY_MS);
    return sent.length > 0;
  },
});

/** Otherwise it has sixteen more for each pause, and for each acknowledgment that had to wait for its timer. */
export const tcpWatchesForDialogues = defineQuirk({
  id: 'tcp-watches-for-dialogues',
  summary: 'Whether TCP stops acknowledging at once when the program replies to what it receives',
  answers: [true, false],
  portable: ONE_WRITE,
  async probe(stage) {
    const { os, peer, network } = stage;
    const { fd, peerFd } = await connection(stage);
    await peer.send(peerFd, 'ask');
    await receiveText(os, fd);
    await os.send(fd, 'reply');
    await receiveText(peer, peerFd);
    const sent = watchSegments(stage);
    await peer.send(peerFd, 'x');
    await network.sleep(WITHIN_ACK_DELAY_MS);
    return sent.length === 0;
  },
});

export const tcpDelaysFinAck = defineQuirk({
  id: 'tcp-delays-fin-ack',
  summary: 'Whether TCP delays the acknowledgment of a FIN, so that its own FIN can carry it',
  answers: [false, true],
  portable: 'Do not time a close by the packets that it draws.',
  async probe(stage) {
    const { peer, network } = stage;
    const { peerFd } = await connection(stage);
    await peer.send(peerFd, 'x');
    await network.sleep(300);
    const sent = watchSegments(stage);
    peer.shutdown(peerFd, 1);
    await network.sleep(WITHIN_ACK_DELAY_MS);
    return sent.length === 0;
  },
});

export const tcpQuickAck = defineCompound({
  id: 'tcp-quick-ack',
  summary: 'Whether TCP acknowledges a lone segment at once on a young or one-way connection',
  parts: [tcpAckAtOnce, tcpAckOnRead, tcpDelaysFinAck],
  answers: [
    [false, false, false, false],
    [true, true, true, true],
    [true, true, false, false],
    [true, true, true, false],
    [true, 'only-two', false, false],
  ],
});

/** `any-data` is RFC 896. `short-segment` is Minshall's variant, which lets the tail of a long write go. */
export const tcpNagleWaitsFor = defineQuirk({
  id: 'tcp-nagle-waits-for',
  summary: 'What must be acknowledged before TCP sends a short segment',
  answers: ['any-data', 'short-segment'],
  portable: 'Set TCP_NODELAY on connections that carry requests and replies.',
  async probe(stage) {
    const { os } = stage;
    const sent = watchSegments(stage, ({ payload }) => payload.length > 0);
    const { fd } = await connection(stage);
    // A write that is long enough shows what a full segment is; the second connection sends one and a little.
    await os.send(fd, new Uint8Array(4000));
    const full = sent.find(({ payload }) => payload.length > 0)?.payload.length ?? 0;
    const second = await connection(stage);
    for (const length of [full, 1]) await os.send(second.fd, new Uint8Array(length));
    return sent.some(({ payload }) => payload.length === 1) ? 'sent' : 'held';
  },
});
