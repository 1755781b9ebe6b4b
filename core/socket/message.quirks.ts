// What is read from a queue of messages. AF_UNIX has code of its own in every kernel, so it is asked apart.
import { nonblocking, pollNow, receiveText, setOption, status, unixPair } from '../probing/kit.js';
import { defineCompound } from '../quirks/compound.js';
import { defineQuirk } from '../quirks/quirk.js';
import { watchEdges, withDatagrams, withRefusal } from './probe-kit.js';

const KEEP_READING = 'Keep reading after ECONNREFUSED or ECONNRESET: messages may still be queued.';
const JUST_READ = 'Do not size a read by FIONREAD; read into a buffer that is large enough.';
const ORDERS = ['data-first', 'error-first'] as const;
const COUNTS = ['all-payloads', 'next-datagram', 'payloads-and-addresses'] as const;
/** What `udp-receive-overflow` or `unix-unread-cost` counts against the buffer. */
const ALL_THAT_COUNTS = 'all-that-counts';
const TEXTS = ['x'.repeat(10), 'x'.repeat(20)];

export const recvDatagramOrder = defineQuirk({
  id: 'recv-datagram-order',
  summary: 'Which a receive reports first when both a datagram and an error from the network are waiting',
  answers: ORDERS,
  portable: KEEP_READING,
  probe: async (stage) => receiveText(stage.os, await withRefusal(stage)),
});

export const recvUnixMessageOrder = defineQuirk({
  id: 'recv-unix-message-order',
  summary: 'Which a receive reports first when both an AF_UNIX message and an error are waiting',
  answers: ORDERS,
  portable: KEEP_READING,
  async probe({ os }) {
    const [fd, other] = unixPair(os, 'SOCK_SEQPACKET');
    await Promise.all([os.send(fd, 'unread'), os.send(other, 'data')]);
    await os.close(other);
    return receiveText(os, fd);
  },
});

export const udpIcmpOrder = defineCompound({
  id: 'udp-icmp-order',
  summary: 'Which a receive reports first when both a datagram and an error are waiting',
  parts: [recvDatagramOrder, recvUnixMessageOrder],
  answers: ORDERS.map((order) => [order, order, order] as const),
});

export const fionreadDatagram = defineQuirk({
  id: 'fionread-datagram',
  summary: 'What FIONREAD counts on a datagram socket of a network',
  answers: [...COUNTS, ALL_THAT_COUNTS],
  portable: JUST_READ,
  probe: async (stage) => stage.os.ioctl(await withDatagrams(stage, ...TEXTS), stage.os.constants.FIONREAD),
});

export const fionreadUnixDatagram = defineQuirk({
  id: 'fionread-unix-datagram',
  summary: 'What FIONREAD counts on an AF_UNIX datagram socket',
  answers: [...COUNTS, ALL_THAT_COUNTS],
  portable: JUST_READ,
  async probe({ os }) {
    const [fd, other] = unixPair(os, 'SOCK_DGRAM');
    for (const text of TEXTS) await os.send(other, text);
    return os.ioctl(fd, os.constants.FIONREAD);
  },
});

export const fionreadUdp = defineCompound({
  id: 'fionread-udp',
  summary: 'What FIONREAD counts on a datagram socket',
  parts: [fionreadDatagram, fionreadUnixDatagram],
  answers: [
    ...COUNTS.map((count) => [count, count, count] as const),
    ['payloads-and-addresses', ALL_THAT_COUNTS, ALL_THAT_COUNTS],
  ],
});

/** It arises where `recv-zero-length-empty` says `returns-0`, and not on AF_UNIX datagram sockets. */
export const recvZeroLengthTruncWaits = defineQuirk({
  id: 'recv-zero-length-trunc-waits',
  summary: 'Whether a receive of 0 bytes with MSG_TRUNC waits for something to measure',
  answers: [false, true],
  portable: 'Wait with poll before you ask for the size of the next datagram.',
  probe: async (stage) =>
    receiveText(stage.os, nonblocking(stage.os, await withDatagrams(stage)), stage.os.constants.MSG_TRUNC, 0),
});

const ANY_EDGE = 'Take an edge as a reason to try, never as news of one thing.';

export const shutdownWakesBothWays = defineQuirk({
  id: 'shutdown-wakes-both-ways',
  summary: 'Whether shutdown of one direction is an edge for both, on a datagram or AF_UNIX socket',
  answers: [true, false],
  portable: ANY_EDGE,
  async probe(stage) {
    const [fd, other] = unixPair(stage.os);
    const cameEdge = await watchEdges(stage, fd);
    stage.os.shutdown(other, 0);
    return cameEdge();
  },
});

export const datagramConnectIsEdge = defineQuirk({
  id: 'datagram-connect-is-edge',
  summary: 'Whether connect on a datagram socket is an event for EPOLLET or EV_CLEAR',
  answers: [false, true],
  portable: ANY_EDGE,
  async probe(stage) {
    const fd = await withDatagrams(stage);
    const cameEdge = await watchEdges(stage, fd);
    await stage.os.connect(fd, { address: '127.0.0.1', port: 9 });
    return cameEdge();
  },
});

/** True: the error is cleared, and the socket has its new peer all the same. */
export const connectDatagramEndsWithError = defineQuirk({
  id: 'connect-datagram-ends-with-error',
  summary: 'Whether a connect that has given a datagram socket its peer then fails with an error that is still pending',
  answers: [false, true],
  portable: 'Read SO_ERROR before you connect a datagram socket again.',
  async probe(stage) {
    const fd = await withRefusal(stage);
    const outcome = await status(() => stage.os.connect(fd, { address: stage.peer.host.address, port: 9 }));
    return { outcome, hasNewPeer: stage.os.getpeername(fd).port === 9 };
  },
});

export const emptyMessageTruncated = defineQuirk({
  id: 'empty-message-truncated',
  summary: 'Whether an empty message that is received into no bytes is reported as cut off',
  answers: [false, true],
  portable: 'Receive into at least one byte.',
  async probe(stage) {
    const { os } = stage;
    const { flags } = await os.recvmsg(await withDatagrams(stage, ''), { iov: [new Uint8Array(0)] });
    return (flags & os.constants.MSG_TRUNC) !== 0;
  },
});

/** The sender's address counts with each message. A receive takes one all the same. */
export const pollMessagesLowWater = defineQuirk({
  id: 'poll-messages-low-water',
  summary: 'Whether a socket that keeps boundaries polls readable only once SO_RCVLOWAT is reached',
  answers: [false, true],
  portable: 'Set SO_RCVLOWAT on streams only.',
  async probe(stage) {
    const fd = await withDatagrams(stage, 'a');
    setOption(stage.os, fd, 'SO_RCVLOWAT', 1000);
    return pollNow(stage.os, fd, ['POLLIN']);
  },
});
