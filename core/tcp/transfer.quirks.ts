// When a TCP socket can send and receive.
import {
  attempt,
  connection,
  listening,
  nonblocking,
  pendingError,
  receiveText,
  resetByPeer,
  setOption,
  settle,
  status,
  tcp,
  within,
} from '../probing/kit.js';
import type { Stage } from '../probing/stage.js';
import { defineChecks } from '../quirks/checks.js';
import { defineCompound } from '../quirks/compound.js';
import { defineQuirk } from '../quirks/quirk.js';
import { defineCell, defineTable } from '../quirks/table.js';
import { disconnect, stillConnecting, wasReset } from './probe-kit.js';
import { TCP_SEND_ORDERS, TCP_URGENT_ORDERS } from './transfer-orders.js';

const NO_ADDRESS = 'Pass no address on a connected socket.';
const ORDINARY_READ = 'Let an ordinary read find out whether the connection is over.';
const PEER_GONE = 'Treat ECONNRESET from a receive as one more way in which the peer can be gone.';

const sendOne = ({ os }: Stage, fd: number): Promise<string> => status(() => os.send(fd, 'x'));
const takeUrgent = ({ os }: Stage, fd: number): Promise<string> => receiveText(os, fd, os.constants.MSG_OOB);

/** A socket whose peer closed, and then answered a send with a reset. */
async function resetAfterFin(stage: Stage): Promise<number> {
  const { fd, peerFd } = await connection(stage);
  await stage.peer.close(peerFd);
  await settle(stage);
  await stage.os.send(fd, 'x');
  await settle(stage);
  return fd;
}

export const sendTcpChecks = defineChecks({
  id: 'send-tcp-checks',
  summary: 'The order in which a TCP send makes its checks',
  checks: {
    listener: 'Refuses a listener',
    record: 'Refuses MSG_EOR, where that is refused',
    shut: 'Refuses a socket whose sending side has ended',
    error: 'Reports the pending error',
    state: 'Refuses a socket that is not connected, or waits for its handshake',
    control: 'Refuses control messages, where they are refused',
    address: 'Refuses an address, or connects to it',
  },
  needs: { address: ['listener', 'shut', 'error', 'state'] },
  answers: [TCP_SEND_ORDERS.listenerFirst, TCP_SEND_ORDERS.errorBeforeListener, TCP_SEND_ORDERS.controlBeforeListener],
  portable: 'Send only on a connected socket, and only with the flags that every platform takes.',
  async probe({ os }) {
    const { fd } = listening(os);
    const withRecordEnd = await status(() => os.send(fd, 'x', os.constants.MSG_EOR));
    const control = [{ level: os.constants.SOL_SOCKET, type: os.constants.SCM_RIGHTS, fds: [fd] }];
    const isControlFirst =
      'SCM_RIGHTS' in os.constants && (await status(() => os.sendmsg(fd, { iov: ['x'], control }))) === 'EOPNOTSUPP';
    await status(() => os.shutdown(fd, 0));
    return [withRecordEnd, await status(() => os.send(fd, 'x')), ...(isControlFirst ? ['control first'] : [])];
  },
});

/** Asked only where the flag exists. */
export const sendMsgEof = defineQuirk({
  id: 'send-msg-eof',
  summary: 'What MSG_EOF does in a TCP send',
  answers: ['shuts-sending', 'ignored'],
  portable: 'Call shutdown with SHUT_WR after the last send.',
  virtualOnly: 'It needs MSG_EOF.',
  runsWith: 'MSG_EOF',
  async probe(stage) {
    const { os } = stage;
    const { fd } = await connection(stage);
    await os.send(fd, 'x', os.constants.MSG_EOF);
    return sendOne(stage, fd);
  },
});

export const sendTcp = defineTable({
  id: 'send-tcp',
  portable: 'Ignore SIGPIPE, and treat EPIPE and ECONNRESET from send alike.',
  cells: {
    /** It covers listeners too. In every state, EPIPE comes with SIGPIPE. */
    unconnected: {
      id: 'send-never-connected',
      summary: 'The error of a send on a TCP socket that was never connected',
      answers: ['ENOTCONN', 'EPIPE'],
      portable: 'Treat ENOTCONN and EPIPE from send alike, and ignore SIGPIPE.',
      probe: (stage) => sendOne(stage, tcp(stage.os)),
    },
    /** One that `waits` does so even if the socket was shut down. */
    connecting: {
      id: 'send-while-connecting',
      summary: 'What a send does during the TCP handshake',
      answers: ['ENOTCONN', 'waits'],
      portable: 'After EINPROGRESS, wait for POLLOUT before the first send.',
      probe: async (stage) => sendOne(stage, await stillConnecting(stage)),
    },
    shut: {
      summary: 'The error of a send on a TCP socket whose sending side has ended',
      answers: ['EPIPE'],
      async probe(stage) {
        const { fd } = await connection(stage);
        stage.os.shutdown(fd, 1);
        return sendOne(stage, fd);
      },
    },
    /** With an errno, the error stays pending for a receive or SO_ERROR. */
    reset: {
      id: 'send-after-reset',
      summary: 'The error of the first send after a TCP connection was reset',
      answers: ['EPIPE', 'pending-error'],
      probe: async (stage) => sendOne(stage, await wasReset(stage)),
    },
  },
});

export const sendtoTcpImpliedConnect = defineQuirk({
  id: 'sendto-tcp-implied-connect',
  summary: 'Whether sendto on a fresh TCP socket connects to the address',
  answers: [false, true],
  portable: 'Call connect first.',
  probe: ({ os, peer }) => attempt(() => os.sendto(tcp(os), 'x', 0, listening(peer).address)),
});

export const sendtoTcpConnected = defineCell({
  id: 'sendto-tcp-connected',
  summary: 'What sendto does with an address on a connected TCP socket',
  answers: ['ignored', 'EISCONN'],
  portable: NO_ADDRESS,
  async probe(stage) {
    const { os, peer } = stage;
    const { fd } = await connection(stage);
    return attempt(() => os.sendto(fd, 'x', 0, { address: peer.host.address, port: 9 }));
  },
});

export const sendtoTcpOwnPeer = defineQuirk({
  id: 'sendto-tcp-own-peer',
  summary: 'Whether sendto takes the address of the socket’s own peer, where it refuses others',
  answers: [false, true],
  portable: NO_ADDRESS,
  async probe(stage) {
    const { os } = stage;
    const { fd } = await connection(stage);
    return attempt(() => os.sendto(fd, 'x', 0, os.getpeername(fd)));
  },
});

export const sendmsgTcpControl = defineCell({
  id: 'sendmsg-tcp-control',
  summary: 'What sendmsg on TCP does with control messages',
  answers: ['ignored', 'EINVAL', 'EOPNOTSUPP'],
  portable: 'Pass control data only on sockets that have a use for it.',
  async probe(stage) {
    const { os } = stage;
    const { fd } = await connection(stage);
    const control = [{ level: os.constants.IPPROTO_IP, type: 250, data: new Uint8Array(4) }];
    return attempt(() => os.sendmsg(fd, { iov: ['x'], control }));
  },
});

export const recvOobTcpChecks = defineChecks({
  id: 'recv-oob-tcp-checks',
  summary: 'The order in which a TCP receive with MSG_OOB makes its checks',
  checks: {
    unconnected: 'Refuses a socket that has never tried to connect',
    state: 'Refuses a listener, and a socket that is connecting where that is refused',
    urgent: 'Gives the urgent byte, or says why there is none',
  },
  optional: ['unconnected'],
  answers: [TCP_URGENT_ORDERS.stateFirst, TCP_URGENT_ORDERS.urgentFirst, TCP_URGENT_ORDERS.connectionFirst],
  portable: ORDINARY_READ,
  async probe(stage) {
    const onListener = await takeUrgent(stage, listening(stage.os).fd);
    return (await takeUrgent(stage, tcp(stage.os))) === 'ENOTCONN' ? [onListener, 'ENOTCONN'] : onListener;
  },
});

export const recvTcp = defineTable({
  id: 'recv-tcp',
  portable: 'Receive only on a socket that is connected.',
  cells: {
    unconnected: {
      summary: 'The error of a receive on a TCP socket that was never connected',
      answers: ['ENOTCONN'],
      probe: ({ os }) => receiveText(os, tcp(os)),
    },
    listening: {
      summary: 'The error of a receive on a listening TCP socket',
      answers: ['ENOTCONN'],
      probe: ({ os }) => receiveText(os, listening(os).fd),
    },
    connecting: {
      id: 'recv-unconnected',
      summary: 'What a receive does during the TCP handshake',
      answers: ['waits', 'ENOTCONN'],
      portable: 'After EINPROGRESS, wait for POLLOUT before the first receive.',
      probe: async (stage) => receiveText(stage.os, await stillConnecting(stage)),
    },
    /** With an errno, the pending error stays. A receive that has some bytes returns those. */
    disconnected: {
      summary: 'How a receive that waits ends when another thread disconnects the socket',
      answers: ['unnoticed', 'EPIPE'],
      portable: 'To end a receive from another thread, call shutdown.',
      async probe(stage) {
        const { fd } = await connection(stage);
        const receiving = receiveText(stage.os, fd);
        await settle(stage);
        await disconnect(stage, fd);
        return within(stage, receiving);
      },
    },
    'error-after-fin': {
      summary: 'What a receive gives when an error is pending behind the FIN of the peer',
      answers: ['pending-error', 'end-of-file'],
      portable: PEER_GONE,
      probe: async (stage) => receiveText(stage.os, await resetAfterFin(stage)),
    },
  },
});

export const recvOobTcp = defineTable({
  id: 'recv-oob-tcp',
  portable: ORDINARY_READ,
  cells: {
    /** `as-connected` gives the urgent byte if there is one, and otherwise EINVAL. */
    finished: {
      summary: 'What a receive with MSG_OOB gives on a TCP connection that is over',
      answers: ['as-connected', 'ECONNRESET', 'EINVAL'],
      async probe(stage) {
        const { os, peer } = stage;
        const withoutByte = await takeUrgent(stage, await wasReset(stage));
        if (withoutByte !== 'EINVAL') return withoutByte;
        const { fd, peerFd } = await connection(stage);
        await peer.send(peerFd, 'x', peer.constants.MSG_OOB);
        await peer.close(peerFd);
        await settle(stage);
        os.shutdown(fd, 1);
        await settle(stage);
        return (await takeUrgent(stage, fd)) === 'EINVAL' ? 'EINVAL even with a byte' : withoutByte;
      },
    },
    /** Asked only where the urgent byte is looked for before the state. */
    listening: {
      summary: 'What a receive with MSG_OOB gives on a TCP listener',
      answers: ['EINVAL', 'EAGAIN'],
      portable: 'Receive only on a socket that is connected.',
      probe: (stage) => takeUrgent(stage, listening(stage.os).fd),
    },
    /** Ordinary data outlasts a reset everywhere. */
    'reset-unread': {
      summary: 'What a receive with MSG_OOB gives when a reset came before the urgent byte was taken',
      answers: ['as-finished', 'ENOTCONN'],
      async probe(stage) {
        const { fd, peerFd } = await connection(stage);
        await stage.peer.send(peerFd, 'x', stage.peer.constants.MSG_OOB);
        await settle(stage);
        await resetByPeer(stage, peerFd);
        return takeUrgent(stage, fd);
      },
    },
  },
});

export const tcpResetAfterFin = defineCell({
  id: 'tcp-reset-after-fin',
  summary: 'The error that a reset leaves pending when the FIN of the peer came first',
  answers: ['ECONNRESET', 'EPIPE'],
  portable: PEER_GONE,
  probe: async (stage) => pendingError(stage.os, await resetAfterFin(stage)),
});

/** Asked only where `recv-zero-length-empty` is `waits`. */
export const recvZeroLengthWakes = defineQuirk({
  id: 'recv-zero-length-wakes',
  summary: 'Whether a TCP receive of 0 bytes that waits returns at any change in the state of the connection',
  answers: [true, false],
  portable: 'Never receive into a full buffer: its 0 looks like the end of the stream.',
  async probe(stage) {
    const { fd } = await connection(stage);
    const receiving = receiveText(stage.os, fd, 0, 0);
    await settle(stage);
    stage.os.shutdown(fd, 1);
    return within(stage, receiving);
  },
});

export const recvTcpTimestamp = defineQuirk({
  id: 'recv-tcp-timestamp',
  summary: 'Whether SO_TIMESTAMP makes a TCP receive tell when data last came',
  answers: [false, true],
  portable: 'Read the clock yourself after a receive.',
  async probe(stage) {
    const { os, peer } = stage;
    const { fd, peerFd } = await connection(stage);
    setOption(os, nonblocking(os, fd), 'SO_TIMESTAMP');
    await settle(stage);
    await peer.send(peerFd, 'x');
    await settle(stage);
    return (await os.recvmsg(fd, { iov: [new Uint8Array(1)] })).control.length;
  },
});

/** Otherwise even a receive that asks for less than has come goes on waiting, and no SIGIO is sent. */
export const tcpWakesBelowLowWater = defineQuirk({
  id: 'tcp-wakes-below-low-water',
  summary: 'Whether TCP data wakes a waiting receive while less than SO_RCVLOWAT is queued',
  answers: [true, false],
  portable: 'Keep SO_RCVLOWAT no higher than the least that a blocking receive asks for.',
  async probe(stage) {
    const { fd, peerFd } = await connection(stage);
    setOption(stage.os, fd, 'SO_RCVLOWAT', 50);
    const received = receiveText(stage.os, fd, 0, 2);
    await settle(stage);
    await stage.peer.send(peerFd, 'abc');
    return within(stage, received);
  },
});

export const sendAfterPeerClose = defineCompound({
  id: 'send-after-peer-close',
  summary: 'What a receive gives once a send to a peer that had closed has drawn a reset',
  parts: [recvTcp['error-after-fin'], tcpResetAfterFin],
  answers: [
    ['ECONNRESET', 'pending-error', 'ECONNRESET'],
    ['end-of-file', 'end-of-file', 'EPIPE'],
  ],
});

export const oobErrors = defineCompound({
  id: 'oob-errors',
  summary: 'The error of a receive with MSG_OOB on a connection that is over',
  parts: [recvOobTcp.finished, recvOobTcpChecks],
  answers: [
    ['EINVAL', 'as-connected', TCP_URGENT_ORDERS.stateFirst],
    ['EINVAL', 'as-connected', TCP_URGENT_ORDERS.connectionFirst],
    ['EINVAL', 'EINVAL', TCP_URGENT_ORDERS.urgentFirst],
    ['ECONNRESET', 'ECONNRESET', TCP_URGENT_ORDERS.urgentFirst],
  ],
});
