// The buffers of a TCP socket, and when it counts as ready.
import {
  connection,
  fillSendBuffer,
  getOption,
  nonblocking,
  pollNow,
  receiveText,
  setOption,
  settle,
  tcp,
} from '../probing/kit.js';
import type { Stage } from '../probing/stage.js';
import { watchSegments } from '../probing/wire.js';
import { defineCompound } from '../quirks/compound.js';
import { defineQuirk } from '../quirks/quirk.js';
import { watchEdges } from '../socket/probe-kit.js';
import { loopbackConnection, wasReset } from './probe-kit.js';

const SHORT_SENDS = 'Expect any send to be short, and take POLLOUT to promise no more than one byte.';
const SPURIOUS_EDGES =
  'After an edge, call until EAGAIN; expect edges that bring nothing, and none while there is room.';

/** A non-blocking connection whose segments are all lost, with the size that its send buffer reads as. */
async function unheard(stage: Stage, sendBuffer: number): Promise<{ fd: number; size: number }> {
  const { os } = stage;
  const fd = tcp(os);
  setOption(os, fd, 'SO_SNDBUF', sendBuffer);
  await connection(stage, fd);
  watchSegments(stage, () => true);
  return { fd: nonblocking(os, fd), size: getOption(os, fd, 'SO_SNDBUF') };
}

async function isWritableAfter({ os }: Stage, fd: number, size: number): Promise<boolean> {
  await os.send(fd, new Uint8Array(size));
  return (await pollNow(os, fd, ['POLLOUT'])) === 'POLLOUT';
}

export const tcpSendBufferCounts = defineQuirk({
  id: 'tcp-send-buffer-counts',
  summary: 'Which bytes fill the send buffer of TCP',
  answers: ['unacknowledged', 'unsent'],
  portable: SHORT_SENDS,
  async probe(stage) {
    const { fd, size } = await unheard(stage, 4096);
    return isWritableAfter(stage, fd, size);
  },
});

/** With SO_SNDLOWAT free, with a third of the buffer free, or with no more than a tenth of it filled. */
export const tcpWritableWhen = defineQuirk({
  id: 'tcp-writable-when',
  summary: 'When a TCP socket counts as writable',
  answers: ['low-water', 'third-free', 'tenth-filled'],
  portable: SHORT_SENDS,
  async probe(stage) {
    const { fd, size } = await unheard(stage, 65_536);
    const quarter = size >> 2;
    return {
      halfFull: await isWritableAfter(stage, fd, 2 * quarter),
      threeQuartersFull: await isWritableAfter(stage, fd, quarter),
    };
  },
});

/** A chunk is up to ten segments. Once the buffer has overflowed, nothing is taken until it has nearly drained. */
export const tcpSendChunks = defineQuirk({
  id: 'tcp-send-chunks',
  summary: 'Whether a TCP send takes whole chunks until the buffer overflows, as opposed to just what fits',
  answers: [false, true],
  portable: SHORT_SENDS,
  virtualOnly: 'A kernel that counts memory overshoots by its last allocation, which looks the same.',
  async probe(stage) {
    const { fd, size } = await unheard(stage, 8192);
    return (await stage.os.send(fd, new Uint8Array(8 * size))) > 1.5 * size;
  },
});

export const tcpSendSpace = defineCompound({
  id: 'tcp-send-space',
  summary: 'What fills the send buffer of TCP, and when the socket counts as writable',
  parts: [tcpWritableWhen, tcpSendBufferCounts, tcpSendChunks],
  answers: [
    ['low-water', 'low-water', 'unacknowledged', false],
    ['third-free', 'third-free', 'unacknowledged', false],
    ['unsent-only', 'tenth-filled', 'unsent', undefined],
  ],
});

export const tcpEorEndsSegment = defineQuirk({
  id: 'send-eor-ends-segment',
  summary: 'Whether TCP keeps later data out of a segment that was sent with MSG_EOR, and so holds that back no longer',
  answers: [false, true],
  portable: 'Pass MSG_EOR only on SOCK_SEQPACKET.',
  async probe(stage) {
    const { os, peer } = stage;
    const { fd, peerFd } = await connection(stage);
    setOption(os, fd, 'TCP_CORK');
    await os.send(fd, 'a', os.constants.MSG_EOR);
    await os.send(fd, 'b');
    await settle(stage);
    return receiveText(peer, nonblocking(peer, peerFd));
  },
});

/** `sized-to-window` makes an unset send buffer hold two initial windows. `whole-segments` rounds both buffers up. */
export const sockbufDefaults = defineQuirk({
  id: 'sockbuf-defaults',
  summary: 'How the buffer sizes of a TCP socket change when it connects',
  answers: ['unchanged', 'whole-segments', 'sized-to-window'],
  portable: 'Do not rely on the value of SO_SNDBUF or SO_RCVBUF.',
  async probe(stage) {
    const { os } = stage;
    const fd = tcp(os);
    const before = getOption(os, fd, 'SO_SNDBUF');
    await connection(stage, fd);
    const growth = getOption(os, fd, 'SO_SNDBUF') - before;
    return growth === 0 ? 'same' : growth < 1460 ? 'less than a segment more' : 'more';
  },
});

export const tcpReceiveWindowRounds = defineQuirk({
  id: 'tcp-receive-window-rounds',
  summary: 'Whether a TCP socket that connects rounds its receive buffer up to whole segments, and to at least four',
  answers: [false, true],
  portable: 'Do not rely on the value of SO_SNDBUF or SO_RCVBUF.',
  async probe(stage) {
    const { os } = stage;
    const fd = tcp(os);
    setOption(os, fd, 'SO_RCVBUF', 2000);
    await connection(stage, fd);
    return getOption(os, fd, 'SO_RCVBUF') > 5000;
  },
});

/** Otherwise only a writer that has found the buffer full hears of room. */
export const tcpAckWakesWriters = defineQuirk({
  id: 'tcp-ack-wakes-writers',
  summary: 'Whether each acknowledgment of TCP data is a new edge for writers',
  answers: [false, true],
  portable: SPURIOUS_EDGES,
  async probe(stage) {
    const { fd } = await connection(stage);
    const hasEdge = await watchEdges(stage, fd);
    await stage.os.send(fd, 'x');
    await stage.network.sleep(300);
    return hasEdge();
  },
});

export const tcpFinAckWakes = defineQuirk({
  id: 'tcp-fin-ack-wakes',
  summary: 'Whether the acknowledgment of a FIN is a new edge for every event',
  answers: [false, true],
  portable: SPURIOUS_EDGES,
  async probe(stage) {
    const { fd } = await connection(stage);
    // The first FIN is lost, so that its acknowledgment comes well after the edge of the shutdown itself.
    const sent = watchSegments(stage, () => sent.length === 1);
    stage.os.shutdown(fd, 1);
    const hasEdge = await watchEdges(stage, fd);
    await stage.network.sleep(1200);
    return hasEdge();
  },
});

export const tcpShutWakesBoth = defineQuirk({
  id: 'tcp-shut-wakes-both',
  summary: 'Whether the end of one direction of TCP is a new edge for the other too',
  answers: [true, false],
  portable: SPURIOUS_EDGES,
  async probe(stage) {
    const { fd, peerFd } = await connection(stage);
    const hasEdge = await watchEdges(stage, fd, 'write');
    stage.peer.shutdown(peerFd, 1);
    await settle(stage);
    return hasEdge();
  },
});

export const tcpDroppedDataWakes = defineQuirk({
  id: 'tcp-dropped-data-wakes',
  summary: 'Whether TCP data that is dropped after SHUT_RD is a new edge for readers',
  answers: [false, true],
  portable: SPURIOUS_EDGES,
  virtualOnly: 'It shows only where such data is dropped.',
  async probe(stage) {
    const { fd, peerFd } = await connection(stage);
    stage.os.shutdown(fd, 0);
    const hasEdge = await watchEdges(stage, fd);
    await stage.peer.send(peerFd, 'x');
    await settle(stage);
    return hasEdge();
  },
});

/**
 * `with-reading`: if its size was never set, and the program reads quickly. `ahead-of-need`: also by sixteen segments
 * when less than that is free, whatever SO_RCVBUF was set to. Reads then take that back.
 */
export const tcpReceiveBufferGrows = defineQuirk({
  id: 'tcp-receive-buffer-grows',
  summary: 'When a TCP receive buffer grows',
  answers: ['with-reading', 'ahead-of-need'],
  portable: 'Do not count on a small SO_RCVBUF to hold a sender back; send until EAGAIN.',
  async probe(stage) {
    const { os } = stage;
    const fd = tcp(os);
    setOption(os, fd, 'SO_RCVBUF', 8192);
    const before = getOption(os, fd, 'SO_RCVBUF');
    await connection(stage, fd);
    return { isDoubled: getOption(os, fd, 'SO_RCVBUF') > 2 * before };
  },
});

export const tcpLoopbackRaisesBuffers = defineQuirk({
  id: 'tcp-loopback-raises-buffers',
  summary: 'Whether a handshake over the loopback raises both buffers to three packets, whatever they were set to',
  answers: [false, true],
  portable: 'To test with small buffers, set them after the connection is made.',
  async probe(stage) {
    const { os } = stage;
    const fd = tcp(os);
    setOption(os, fd, 'SO_SNDBUF', 4096);
    await loopbackConnection(stage, fd);
    return getOption(os, fd, 'SO_SNDBUF') > 32_768;
  },
});

/** With `true` it does so even while the send buffer is full. */
export const pollWriteBandTcp = defineQuirk({
  id: 'poll-write-band-tcp',
  summary: 'Whether a connected TCP socket sets POLLWRBAND',
  answers: [false, true, 'with-room'],
  portable: 'Ask for POLLOUT.',
  async probe(stage) {
    const { fd } = await connection(stage);
    const look = (): Promise<string> => pollNow(stage.os, fd, ['POLLOUT', 'POLLWRBAND']);
    const withRoom = await look();
    if (!withRoom.includes('POLLWRBAND')) return withRoom;
    await fillSendBuffer(stage, fd);
    return [withRoom, await look()];
  },
});

/** Asked only where `poll-error-pending` is `IN+OUT-only`. */
export const pollTcpHangupBehindError = defineQuirk({
  id: 'poll-tcp-hangup-behind-error',
  summary: 'Whether a poll for neither reading nor writing sees POLLHUP on a TCP socket whose error is pending',
  answers: [false, true],
  portable: 'Always ask for POLLIN.',
  probe: async (stage) => pollNow(stage.os, await wasReset(stage), ['POLLPRI']),
});

/** It never does when it is the next byte. */
export const pollUrgentLowWater = defineQuirk({
  id: 'poll-urgent-low-water',
  summary: 'Whether an urgent byte that is not in line counts towards SO_RCVLOWAT on TCP',
  answers: [false, true],
  portable: 'Leave SO_RCVLOWAT alone on a connection that carries urgent data.',
  async probe(stage) {
    const { os, peer } = stage;
    const { fd, peerFd } = await connection(stage);
    setOption(os, fd, 'SO_RCVLOWAT', 3);
    await peer.send(peerFd, 'abc', peer.constants.MSG_OOB);
    await settle(stage);
    return pollNow(os, fd, ['POLLIN']);
  },
});
