import {
  connection,
  fillSendBuffer,
  listening,
  nonblocking,
  pollNow,
  receiveText,
  setOption,
  settle,
  status,
  tcp,
  within,
} from '../probing/kit.js';
import type { Stage } from '../probing/stage.js';
import { watchSegments } from '../probing/wire.js';
import { defineCompound } from '../quirks/compound.js';
import { defineQuirk } from '../quirks/quirk.js';
import { defineCell, defineTable } from '../quirks/table.js';
import { stillConnecting } from './probe-kit.js';

const [SHUT_RD, SHUT_WR, SHUT_RDWR] = [0, 1, 2];
const NO_SHUT_RD = 'Do not use SHUT_RD; read and ignore what you do not want.';
const DRAIN_FIRST = 'Shut down sending, read until the end of the stream, and close only then.';
const DAY_MS = 86_400_000;

/** A socket that lingers, with data that its peer never takes. */
async function lingeringAndStuck(stage: Stage): Promise<number> {
  const { fd } = await connection(stage);
  await fillSendBuffer(stage, fd);
  setOption(stage.os, fd, 'SO_LINGER', { onoff: 1, linger: 1 });
  return fd;
}

/** A socket that was shut down, and to which its peer then sent. */
async function sentToAfter(stage: Stage, how: number, flags = 0): Promise<number> {
  const { fd, peerFd } = await connection(stage);
  stage.os.shutdown(fd, how);
  await stage.peer.send(peerFd, 'late', flags);
  await settle(stage);
  return fd;
}

export const closeUnreadData = defineQuirk({
  id: 'close-unread-data',
  summary: 'What closing a TCP socket with unread data sends to the peer',
  answers: ['FIN', 'RST'],
  portable: DRAIN_FIRST,
  async probe(stage) {
    const { os, peer } = stage;
    const { fd, peerFd } = await connection(stage);
    await peer.send(peerFd, 'unread');
    await settle(stage);
    await os.close(fd);
    return receiveText(peer, peerFd);
  },
});

/** It matters where `close-unread-data` sends a reset. */
export const closeCountsUrgentByte = defineQuirk({
  id: 'close-counts-urgent-byte',
  summary: 'Whether an urgent byte that no ordinary read has passed counts as unread data when a TCP socket is closed',
  answers: [true, false],
  portable: DRAIN_FIRST,
  async probe(stage) {
    const { os, peer } = stage;
    const { fd, peerFd } = await connection(stage);
    await peer.send(peerFd, 'x', peer.constants.MSG_OOB);
    await settle(stage);
    await receiveText(os, fd, os.constants.MSG_OOB);
    await os.close(fd);
    return receiveText(peer, peerFd);
  },
});

export const closeOutOfOrderData = defineQuirk({
  id: 'close-out-of-order-data',
  summary: 'What closing a TCP socket sends to the peer while data is held behind a gap',
  answers: ['FIN', 'RST'],
  portable: DRAIN_FIRST,
  async probe(stage) {
    const { os, peer, network } = stage;
    const { fd, peerFd } = await connection(stage);
    setOption(peer, peerFd, 'TCP_NODELAY');
    network.intercept(({ tcp, payload }) => (tcp && payload[0] === 1 ? 'drop' : 'pass'));
    for (const byte of [1, 2]) await peer.send(peerFd, Uint8Array.of(byte));
    await settle(stage);
    await os.close(fd);
    return receiveText(peer, peerFd);
  },
});

export const closeLingerZero = defineQuirk({
  id: 'close-linger-zero',
  summary: 'What close sends to the peer when SO_LINGER is on with a time of 0',
  answers: ['RST', 'FIN'],
  portable: 'Signal failure in your protocol, not with a reset.',
  async probe(stage) {
    const { fd, peerFd } = await connection(stage);
    setOption(stage.os, fd, 'SO_LINGER', { onoff: 1, linger: 0 });
    await stage.os.close(fd);
    return receiveText(stage.peer, peerFd);
  },
});

/** Either way the descriptor is gone, and sending goes on. */
export const closeLingerExpires = defineCell({
  id: 'close-linger-expires',
  summary: 'What close returns when its linger time runs out',
  answers: ['succeeds', 'EAGAIN'],
  portable: 'Never retry close; to learn that data arrived, have the peer say so.',
  async probe(stage) {
    const fd = await lingeringAndStuck(stage);
    return status(() => stage.os.close(fd));
  },
});

export const closeLingerNonblocking = defineQuirk({
  id: 'close-linger-nonblocking',
  summary: 'Whether close lingers on a non-blocking socket',
  answers: ['returns-at-once', 'waits'],
  portable: 'Leave SO_LINGER off on non-blocking sockets.',
  async probe(stage) {
    const fd = nonblocking(stage.os, await lingeringAndStuck(stage));
    const closing = status(() => stage.os.close(fd));
    const result = await within(stage, closing);
    await closing;
    return result;
  },
});

export const shutdownUnconnectedStream = defineQuirk({
  id: 'shutdown-unconnected-stream',
  summary: 'Whether shutdown on a fresh TCP socket takes effect, although it fails with ENOTCONN',
  answers: ['no-effect', 'takes-effect'],
  portable: 'Call shutdown only on a connected socket.',
  async probe({ os }) {
    const fd = tcp(os);
    await status(() => os.shutdown(fd, SHUT_RD));
    return receiveText(os, fd);
  },
});

export const shutdownTcp = defineTable({
  id: 'shutdown-tcp',
  portable: 'Call shutdown only on a connected socket.',
  cells: {
    /** It covers a connection that is over too. Whether it takes effect is `shutdown-unconnected-stream`. */
    unconnected: {
      summary: 'What shutdown gives on a TCP socket without a connection',
      answers: ['ENOTCONN', 'succeeds'],
      probe: ({ os }) => status(() => os.shutdown(tcp(os), SHUT_WR)),
    },
    /**
     * `stops-listening` succeeds, and does so for SHUT_RD and SHUT_RDWR. `aborts-one-accept` gives ENOTCONN and keeps
     * listening, but one `accept` fails with ECONNABORTED.
     */
    listening: {
      id: 'shutdown-listener',
      summary: 'What shutdown does to a listening TCP socket',
      answers: ['ENOTCONN', 'stops-listening', 'aborts-one-accept'],
      portable: 'To stop a thread in accept, have it poll the listener together with a pipe.',
      async probe({ os }) {
        const fd = nonblocking(os, listening(os).fd);
        return [await status(() => os.shutdown(fd, SHUT_RD)), await status(() => os.accept(fd))];
      },
    },
    /**
     * `fin-follows` shuts the directions and lets the handshake finish. `disconnects` leaves a fresh socket with
     * ECONNRESET pending. `abandons` leaves a dead one, unless only receiving was shut.
     */
    connecting: {
      id: 'shutdown-while-connecting',
      summary: 'What shutdown does during the TCP handshake',
      answers: ['fin-follows', 'disconnects', 'abandons', 'ENOTCONN'],
      portable: 'To give up on a connect, close the socket.',
      async probe(stage) {
        const { os } = stage;
        const fd = await stillConnecting(stage);
        return [await status(() => os.shutdown(fd, SHUT_WR)), await pollNow(os, fd), await receiveText(os, fd)];
      },
    },
    /** With an errno, SHUT_RDWR after the peer's FIN fails before it reaches the sending side, so no FIN goes out. */
    shut: {
      id: 'shutdown-repeat',
      summary: 'What shutdown gives for a direction of a TCP connection that has already ended',
      answers: ['succeeds', 'ENOTCONN'],
      portable: 'Shut down with SHUT_WR alone, and ignore ENOTCONN.',
      async probe(stage) {
        const { fd } = await connection(stage);
        stage.os.shutdown(fd, SHUT_WR);
        return status(() => stage.os.shutdown(fd, SHUT_WR));
      },
    },
  },
});

/** It takes SHUT_RD before the acknowledgment, or another SHUT_WR after it, which then ends reading too. */
export const tcpDisconnectsEarly = defineQuirk({
  id: 'tcp-disconnects-early',
  summary: 'Whether a TCP socket that was shut both ways counts as unconnected once its FIN is acknowledged',
  answers: [false, true],
  portable: 'Call shutdown once, and ask for the peer’s name before it.',
  async probe(stage) {
    const { os } = stage;
    const { fd } = await connection(stage);
    os.shutdown(fd, SHUT_WR);
    await stage.network.sleep(300);
    await status(() => os.shutdown(fd, SHUT_WR));
    return [await pollNow(os, fd), await status(() => os.getpeername(fd))];
  },
});

export const tcpDataAfterShutRd = defineQuirk({
  id: 'tcp-data-after-shut-rd',
  summary: 'What becomes of TCP data that arrives after SHUT_RD, while the socket can still send',
  answers: ['dropped', 'readable', 'resets'],
  portable: NO_SHUT_RD,
  probe: async (stage) => receiveText(stage.os, await sentToAfter(stage, SHUT_RD)),
});

export const tcpDataAfterShutBoth = defineQuirk({
  id: 'tcp-data-after-shut-both',
  summary: 'What becomes of TCP data that arrives after both directions were shut down',
  answers: ['dropped', 'readable', 'resets'],
  portable: NO_SHUT_RD,
  probe: async (stage) => receiveText(stage.os, await sentToAfter(stage, SHUT_RDWR)),
});

export const tcpUrgentBeforeReset = defineQuirk({
  id: 'tcp-urgent-before-reset',
  summary: 'Whether urgent data is announced although it comes after a shutdown, and draws a reset',
  answers: [false, true],
  portable: NO_SHUT_RD,
  probe: async (stage) =>
    pollNow(stage.os, await sentToAfter(stage, SHUT_RDWR, stage.peer.constants.MSG_OOB), ['POLLPRI']),
});

export const tcpWindowAfterShutRd = defineQuirk({
  id: 'tcp-window-after-shut-rd',
  summary: 'Whether a read after SHUT_RD tells the TCP peer of the room that it made',
  answers: [true, false],
  portable: NO_SHUT_RD,
  async probe(stage) {
    const { os, peer } = stage;
    const fd = tcp(os);
    setOption(os, fd, 'SO_RCVBUF', 16_384);
    const { peerFd } = await connection(stage, fd);
    setOption(peer, peerFd, 'SO_SNDBUF', 16_384);
    await fillSendBuffer({ ...stage, os: peer }, peerFd);
    os.shutdown(fd, SHUT_RD);
    const sent = watchSegments(stage);
    await os.recv(fd, new Uint8Array(65_536));
    await settle(stage);
    return sent.length > 0;
  },
});

export const shutdownRdLaterData = defineCompound({
  id: 'shutdown-rd-later-data',
  summary: 'What becomes of TCP data that arrives after SHUT_RD',
  parts: [tcpDataAfterShutRd, tcpDataAfterShutBoth, tcpUrgentBeforeReset, tcpWindowAfterShutRd],
  answers: [
    ['dropped', 'dropped', 'dropped', false, true],
    ['readable-while-sending', 'readable', 'resets', true, false],
    ['readable', 'readable', 'readable', false, true],
    ['resets', 'resets', 'resets', false, true],
  ],
});

export const timeWaitLocal = defineQuirk({
  id: 'time-wait-local',
  summary: 'Whether TIME_WAIT holds the port of a connection within one host',
  answers: [true, false],
  portable: 'Set SO_REUSEADDR on every listener before bind.',
  async probe(stage) {
    const { os } = stage;
    const listener = listening(os);
    const client = tcp(os);
    await os.connect(client, { ...listener.address, address: '127.0.0.1' });
    const { fd } = await os.accept(listener.fd);
    for (const each of [listener.fd, fd, client]) {
      await os.close(each);
      await settle(stage);
    }
    return status(() => os.bind(tcp(os), { ...listener.address, address: '0.0.0.0' }));
  },
});

export const keepaliveAlways = defineQuirk({
  id: 'keepalive-always',
  summary: 'Whether an idle TCP connection is probed even with SO_KEEPALIVE off',
  answers: [false, true],
  portable: 'Set SO_KEEPALIVE if you want dead peers noticed, and be ready for ETIMEDOUT if you do not.',
  virtualOnly: 'It waits for a day.',
  async probe(stage) {
    await connection(stage);
    const sent = watchSegments(stage);
    await stage.network.sleep(DAY_MS);
    return sent.length > 0;
  },
});
